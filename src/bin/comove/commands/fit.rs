//! `comove fit`

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::{
    analysis::{self, Analysis},
    states::States,
};
use crate::{
    failure::Outcome,
    input::Data,
    json::{self, Matrix},
    output::{self, Output},
    paths::Paths,
    progress, report,
    source::{Heading, Model},
};

/// Above this many series, a log-likelihood that the search did not give is computed only on request.
const MANY_SERIES: usize = 200;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: Model,
    /// Add standard errors and, for a full BEKK or VECH, tests of spillover
    #[arg(long)]
    se: bool,
    /// Compute the full log-likelihood even above 200 series
    #[arg(long)]
    likelihood: bool,
    /// Save the model, for --from
    #[arg(long, value_name = "MODEL")]
    save: Option<PathBuf>,
    /// Write a report with charts
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    /// Write a chart of the correlations over time
    #[arg(long, value_name = "SVG")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    analysis: analysis::Flags,
    #[command(flatten)]
    states: States,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    observations: usize,
    converged: bool,
    convergence: json::Search,
    warnings: &'a [String],
    log_likelihood: Option<f64>,
    aic: Option<f64>,
    bic: Option<f64>,
    persistence: Option<f64>,
    parameters: Vec<json::Named<'a>>,
    mean: Vec<f64>,
    covariance: Matrix<'a>,
    details: Vec<Detail<'a>>,
    #[serde(flatten)]
    analysis: &'a Analysis,
}

#[derive(Serialize)]
struct Detail<'a> {
    name: &'a str,
    rows: &'a [String],
    columns: &'a [String],
    values: Matrix<'a>,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let own = [
            ("--save", &self.save),
            ("--report", &self.report),
            ("--chart", &self.chart),
            ("--coefficients", &self.states.coefficients),
        ];
        output::check_targets(&self.data.paths(), &[&own[..], &self.paths.targets()].concat())?;
        self.states.check(&self.paths)?;
        let reading = self.data.read()?;
        let shock = self.analysis.shock_row(&reading.returns)?;
        let fit = self.model.fit(&reading.returns, out)?;
        let wanted = self.likelihood || fit.has_log_likelihood() || reading.returns.dimension() <= MANY_SERIES;
        let log_likelihood = wanted.then(|| progress::watch(|_| fit.log_likelihood())).transpose()?;
        // A fit is worth having without its standard errors.
        let errors = self.se.then(|| progress::watch(|_| fit.standard_errors())).transpose();
        let lacking = Vec::from_iter(errors.as_ref().err().map(ToString::to_string));
        output::warn(&lacking);
        let (parameters, se) =
            (errors.ok().flatten().unwrap_or_else(|| fit.parameters()), self.se && lacking.is_empty());
        let (filter, analysis) = (fit.filter(), self.analysis.run(&fit, shock, se)?);
        self.states.write(&fit, &self.paths)?;
        self.save.iter().try_for_each(|path| filter.save(path))?;
        let warnings = &[&reading.warnings, fit.warnings(), &lacking].concat();
        let summary = || if se { fit.summary_with_standard_errors() } else { Ok(format!("{fit:#}")) };
        self.report.iter().try_for_each(|path| progress::watch(|_| report::fit(path, &fit, &summary()?, warnings)))?;
        self.chart.iter().try_for_each(|path| report::chart(path, &fit))?;
        if log_likelihood.is_none() {
            output::note("The log-likelihood was not computed. Add --likelihood to get it.");
        }
        if !out.wants_json {
            out.print(summary()?)?;
            return analysis.print(filter.series(), out);
        }
        let details = filter.details();
        out.json(&Json {
            heading: Heading::of(&filter),
            observations: reading.returns.observations(),
            converged: fit.converged(),
            convergence: fit.convergence().into(),
            warnings,
            log_likelihood,
            aic: log_likelihood.and_then(|_| fit.aic().ok()),
            bic: log_likelihood.and_then(|_| fit.bic().ok()),
            persistence: filter.persistence(),
            parameters: json::parameters(&parameters, self.se),
            mean: filter.mean(),
            covariance: Matrix::from(&filter.covariance()),
            details: details
                .iter()
                .map(|d| Detail { name: d.name, rows: &d.rows, columns: &d.columns, values: Matrix::from(&d.values) })
                .collect(),
            analysis: &analysis,
        })
    }
}
