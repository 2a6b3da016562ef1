//! What `fit` adds on request: tests of restrictions and spillovers, the Lyapunov exponent and impulse responses.

use clap::Args;
use faer::Mat;
use serde::{Serialize, Serializer};

use super::{Failure, Outcome, Output, Rows, output, progress};
use crate::{
    Error, Filter, Fit, Message, Returns, Spec,
    analysis::{HypothesisTest, restrictions::Restrictions},
    data::Date,
    export::csv::label_at,
    fit::check_forecast,
    models::Spillover,
    text::{Table, number},
};

#[derive(Args)]
pub struct Flags {
    /// Test linear restrictions on the parameters by a Wald test, such as "DAX.gamma=0,DAX.beta=SMI.beta"
    #[arg(long, value_name = "EQUATIONS", allow_hyphen_values = true)]
    restrict: Option<String>,
    /// Fit this model too, and test the smaller of the two by their likelihood ratio
    #[arg(long, value_name = "SPEC")]
    against: Option<Spec>,
    /// Show how the returns of this date, or row from 1, moved the expected covariances
    #[arg(long, value_name = "DATE|ROW")]
    impulse: Option<String>,
    /// The number of dates that the impulse response covers
    #[arg(long, value_name = "H", default_value_t = 20, requires = "impulse")]
    horizon: usize,
    /// Simulate the top Lyapunov exponent of a BEKK or VECH model
    #[arg(long)]
    lyapunov: bool,
    /// The seed of that simulation
    #[arg(long, value_name = "S", default_value_t = 0, requires = "lyapunov")]
    seed: u64,
}

#[derive(Serialize)]
pub struct Analysis {
    /// Whether the fit to compare with converged, if there is one.
    #[serde(skip)]
    pub converged: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    wald: Option<HypothesisTest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    likelihood_ratio: Option<HypothesisTest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    granger_causality: Option<Vec<Spillover>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    spillovers: Option<Vec<Spillover>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lyapunov_exponent: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    impulse_response: Option<Response>,
}

#[derive(Serialize)]
struct Response {
    shock: String,
    #[serde(serialize_with = "each_by_rows")]
    covariances: Vec<Mat<f64>>,
}

fn each_by_rows<S: Serializer>(matrices: &[Mat<f64>], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(matrices.iter().map(|matrix| Rows(matrix.as_ref())))
}

impl Flags {
    /// Refuses what the model, or these returns, cannot give.
    pub fn check(&self, model: &Spec, returns: &Returns) -> Outcome {
        let n = returns.dimension();
        if let Some(text) = &self.restrict
            && let Some(parameters) = Filter::planned_parameters(model, returns)
        {
            Restrictions::parse(text, &parameters)?;
        }
        if let Some(other) = &self.against {
            other.admit(returns.observations(), returns.series())?;
            other.admit_gaps(returns)?;
        }
        if self.lyapunov {
            model.check_lyapunov()?;
        }
        Ok(self.impulse.iter().try_for_each(|_| check_forecast(self.horizon, n * n))?)
    }

    /// The row of the shock, counted from 0.
    pub fn shock_row(&self, returns: &Returns) -> Outcome<Option<usize>> {
        let Some(text) = &self.impulse else { return Ok(None) };
        let refuse = |problem: String| Err(Failure::Input(format!("--impulse {text}: {problem}")));
        let rows = returns.observations();
        match (text.parse::<usize>(), returns.dates()) {
            (Ok(row), _) if (1..=rows).contains(&row) => Ok(Some(row - 1)),
            (Ok(_), _) => refuse(format!("the rows of returns run from 1 to {rows}.")),
            (Err(_), None) => refuse(format!("the data have no dates. Give a row from 1 to {rows}.")),
            (Err(_), Some(dates)) => dates.binary_search(&text.parse::<Date>()?).map(Some).or_else(|t| {
                let near: Vec<String> =
                    dates[t.saturating_sub(1)..rows.min(t + 1)].iter().map(Date::to_string).collect();
                refuse(format!("there is no return on this date. Try {}.", near.join(" or ")))
            }),
        }
    }

    pub fn run(&self, fit: &Fit, shock: Option<usize>, with_tests: bool) -> Outcome<Analysis> {
        let if_offered = |tests: fn(&Fit) -> crate::Result<Vec<Spillover>>| {
            match with_tests.then(|| progress::watch(|_| tests(fit))) {
                // Most models have no links to test.
                Some(Err(Error::Spec(_))) => Ok(None),
                other => other.transpose(),
            }
        };
        let response = |row| {
            let shock = label_at(fit.returns(), row);
            fit.impulse_response(row, self.horizon).map(|covariances| Response { shock, covariances })
        };
        let other = self.against.as_ref().map(|spec| progress::watch(|_| spec.fit(fit.returns()))).transpose()?;
        let analysis = Analysis {
            converged: other.as_ref().is_none_or(Fit::converged),
            wald: self.restrict.as_ref().map(|text| progress::watch(|_| fit.wald(text))).transpose()?,
            likelihood_ratio: other.map(|other| fit.likelihood_ratio(&other)).transpose()?,
            granger_causality: if_offered(Fit::granger_causality)?,
            spillovers: if_offered(Fit::spillovers)?,
            lyapunov_exponent: self.lyapunov.then(|| fit.filter().lyapunov_exponent(self.seed)).transpose()?,
            impulse_response: shock.map(response).transpose()?,
        };
        output::warn(&analysis.notices());
        Ok(analysis)
    }
}

fn table_of(title: &str, tests: &[Spillover]) -> Table {
    let pairs: Vec<String> = tests.iter().map(|test| format!("{} -> {}", test.from, test.to)).collect();
    let mut table = Table::new(title, &pairs, &["statistic", "df", "p-value"]).whole();
    for (i, test) in tests.iter().enumerate() {
        table.set(i, 0, number(test.statistic, 4));
        table.set(i, 1, test.degrees_of_freedom.to_string());
        table.set(i, 2, number(test.p_value, 3));
    }
    table
}

impl Analysis {
    fn tests(&self) -> impl Iterator<Item = &HypothesisTest> {
        self.wald.iter().chain(&self.likelihood_ratio)
    }

    pub fn notices(&self) -> Vec<Message> {
        self.tests().flat_map(|test| test.notices.clone()).collect()
    }

    pub fn print(&self, series: &[String], out: &mut Output) -> Outcome {
        if let Some(tests) = &self.granger_causality {
            let title = "Granger causality - a small p-value says that the first series moves the second's mean";
            out.table(&table_of(title, tests))?;
        }
        if let Some(tests) = &self.spillovers {
            let title =
                "score tests of spillover - a small p-value says that the first series moves the second's variance";
            out.table(&table_of(title, tests))?;
        }
        self.tests().try_for_each(|test| out.print(format_args!("\n{test}")))?;
        if let Some(exponent) = self.lyapunov_exponent {
            let verdict = if exponent < 0.0 { "strictly stationary" } else { "not strictly stationary" };
            out.print(format_args!("\nTop Lyapunov exponent {} ({verdict})\n", number(exponent, 3)))?;
        }
        let Some(Response { shock, covariances }) = &self.impulse_response else { return Ok(()) };
        let steps: Vec<String> = (1..=covariances.len()).map(|step| format!("+{step}")).collect();
        let changes = Mat::from_fn(steps.len(), series.len(), |t, i| covariances[t][(i, i)]);
        let title = format!("impulse response - the change in expected variances after the returns of {shock}");
        out.table(&Table::of_numbers(&title, &steps, series, changes.as_ref()))?;
        out.square("change in covariance, +1", series, covariances[0].as_ref())
    }
}
