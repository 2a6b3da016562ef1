//! What `fit` adds on request: tests of spillover, the Lyapunov exponent and impulse responses.

use clap::Args;
use faer::Mat;
use serde::{Serialize, Serializer};

use super::{Failure, Outcome, Output, Rows};
use crate::{
    Error, Fit, Returns, Spec,
    data::Date,
    export::csv::label_at,
    fit::check_forecast,
    models::Spillover,
    text::{Table, number},
};

#[derive(Args)]
pub struct Flags {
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
    /// Refuses what the model, or this many series, cannot give.
    pub fn check(&self, model: &Spec, n: usize) -> Outcome {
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
        let spillovers = match with_tests.then(|| fit.spillovers()) {
            // Most models have no spillovers to test.
            Some(Err(Error::Spec(_))) => None,
            other => other.transpose()?,
        };
        let response = |row| {
            let shock = label_at(fit.returns(), row);
            fit.impulse_response(row, self.horizon).map(|covariances| Response { shock, covariances })
        };
        Ok(Analysis {
            spillovers,
            lyapunov_exponent: self.lyapunov.then(|| fit.filter().lyapunov_exponent(self.seed)).transpose()?,
            impulse_response: shock.map(response).transpose()?,
        })
    }
}

impl Analysis {
    pub fn print(&self, series: &[String], out: &mut Output) -> Outcome {
        if let Some(tests) = &self.spillovers {
            let pairs: Vec<String> = tests.iter().map(|test| format!("{} -> {}", test.from, test.to)).collect();
            let title =
                "Wald tests of spillover - a small p-value says that the first series moves the second's variance";
            let mut table = Table::new(title, &pairs, &["statistic", "df", "p-value"]);
            for (i, test) in tests.iter().enumerate() {
                table.set(i, 0, number(test.statistic, 4));
                table.set(i, 1, test.degrees_of_freedom.to_string());
                table.set(i, 2, number(test.p_value, 3));
            }
            out.table(&table)?;
        }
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
