//! `comove fit`

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::{
    Annual, Data, Model, Outcome, Output, Paths, PerYear, Rows, States, Warnings, analysis, of_kind, output, progress,
    records, unless_closed,
};
use crate::{
    Convergence, MessageKind, Parameter, export,
    models::{ChosenMargin, Detail},
    report::{self, ReportOptions},
};

/// Above this many series, a log-likelihood that the search did not give is computed only on request.
const MANY_SERIES: usize = 200;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: Model,
    /// Add standard errors, t statistics, p-values and, where the model links series, tests of spillover and Granger causality
    #[arg(long)]
    se: bool,
    /// Write the parameters with their standard errors and tests
    #[arg(long, value_name = "CSV")]
    parameters: Option<PathBuf>,
    /// Write the same as a LaTeX table
    #[arg(long, value_name = "TEX")]
    latex: Option<PathBuf>,
    /// Compute the full log-likelihood even above 200 series
    #[arg(long)]
    likelihood: bool,
    /// Save the model, for --from. A name that ends in .safetensors gets the binary form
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
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    observations: usize,
    converged: bool,
    convergence: Convergence,
    #[serde(flatten)]
    warnings: Warnings,
    log_likelihood: Option<f64>,
    aic: Option<f64>,
    bic: Option<f64>,
    persistence: Option<f64>,
    parameters: Vec<records::ParameterRecord>,
    mean: Vec<f64>,
    covariance: Rows<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tail_dependence: Option<Rows<'a>>,
    details: Vec<Detail>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    margins: Vec<ChosenMargin>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parameter_covariance: Option<Rows<'a>>,
    #[serde(flatten)]
    per_year: PerYear,
    #[serde(flatten)]
    analysis: analysis::Analysis,
}

impl Arguments {
    fn write_tables(&self, parameters: &[Parameter]) -> Outcome {
        self.parameters.iter().try_for_each(|path| output::write_text(path, &export::parameters_csv(parameters)))?;
        self.latex.iter().try_for_each(|path| output::write_text(path, &export::parameters_latex(parameters)))
    }

    pub fn run(&self, out: &mut Output) -> Outcome {
        let own = [
            ("--save", &self.save),
            ("--parameters", &self.parameters),
            ("--latex", &self.latex),
            ("--report", &self.report),
            ("--chart", &self.chart),
            ("--coefficients", &self.states.coefficients),
        ];
        output::check_targets(&self.data.paths(), &[&own[..], &self.paths.targets()].concat())?;
        let reading = self.model.read(&self.data)?;
        let spec = self.model.spec(&reading.returns)?;
        self.states.check(&self.paths, &spec)?;
        self.analysis.check(&spec, &reading.returns)?;
        self.chart.iter().try_for_each(|_| report::check_chart(&reading.returns))?;
        let shock = self.analysis.shock_row(&reading.returns)?;
        let fit = self.model.fit(&reading.returns, out)?;
        let wanted = self.likelihood || fit.has_log_likelihood() || reading.returns.dimension() <= MANY_SERIES;
        let shown = fit.warnings().len();
        let log_likelihood = wanted.then(|| progress::watch(|_| fit.log_likelihood())).transpose()?;
        output::warn(&fit.warnings()[shown..]);
        // A fit is worth having without its standard errors.
        let errors = self.se.then(|| progress::watch(|_| fit.standard_errors())).transpose();
        let lacking = errors.as_ref().err().map(ToString::to_string);
        let has_errors = self.se && lacking.is_none();
        let lacking = Vec::from_iter(lacking.into_iter().chain(fit.filter().regressor_warning()));
        output::warn(&lacking);
        let parameters = errors.ok().flatten().unwrap_or_else(|| fit.parameters());
        let filter = fit.filter();
        let analysis = self.analysis.run(&fit, shock, has_errors)?;
        out.converged &= analysis.converged;
        self.states.write(&fit, &self.paths)?;
        if let Some(path) = &self.save {
            // An update that is under way would put the old model back.
            let _lock = super::source::lock(path)?;
            unless_closed(filter.save(path))?;
        }
        if self.parameters.is_some() || self.latex.is_some() {
            self.write_tables(&progress::watch(|_| fit.standard_errors())?)?;
        }
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&reading.warnings).standard_errors(self.se);
            unless_closed(progress::watch(|_| report::of_fit(&fit, &options))?.save(path))?;
        }
        self.chart.iter().try_for_each(|path| unless_closed(report::chart(&fit)?.save(path)))?;
        if log_likelihood.is_none() {
            output::note("The log-likelihood was not computed. Add --likelihood to get it.");
        }
        let per_year = PerYear::new(self.annual.of(fit.returns()), filter.volatilities());
        if !out.wants_json {
            out.print(if has_errors { fit.summary_with_standard_errors()? } else { format!("{fit:#}") })?;
            per_year.print("the next date's volatility", filter.series(), out)?;
            return analysis.print(filter.series(), out);
        }
        let covariance = filter.covariance();
        let tails = (!filter.is_elliptical()).then(|| filter.tail_dependence());
        let of_parameters = has_errors.then(|| fit.parameter_covariance()).transpose();
        let too_large = Vec::from_iter(of_parameters.as_ref().err().map(ToString::to_string));
        output::warn(&too_large);
        let of_parameters = of_parameters.ok().flatten();
        let of_model = of_kind(MessageKind::Model, &[fit.warnings(), &lacking, &too_large].concat());
        let json = Json {
            observations: reading.returns.observations(),
            converged: fit.converged(),
            convergence: fit.convergence(),
            warnings: Warnings([reading.notices.clone(), of_model, analysis.notices()].concat()),
            log_likelihood,
            aic: log_likelihood.and_then(|_| fit.aic().ok()),
            bic: log_likelihood.and_then(|_| fit.bic().ok()),
            persistence: filter.persistence(),
            parameters: records::parameters(&parameters, self.se),
            mean: filter.mean(),
            covariance: Rows(covariance.as_ref()),
            tail_dependence: tails.as_ref().map(|tails| Rows(tails.as_ref())),
            details: filter.details(),
            margins: filter.chosen_margins(),
            parameter_covariance: of_parameters.as_ref().map(|matrix| Rows(matrix.as_ref())),
            per_year,
            analysis,
        };
        out.json_about(&filter, &json)
    }
}
