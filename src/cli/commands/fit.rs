//! `comove fit`

use std::path::PathBuf;

use clap::Args;

use super::{
    Annual, Data, Matrix, Model, Object, Outcome, Output, Paths, PerYear, States, analysis, output, progress,
    unless_closed,
};
use crate::{
    Parameter, export,
    report::{self, ReportOptions},
    storage::write_atomically,
};

/// Above this many series, a log-likelihood that the search did not give is computed only on request.
const MANY_SERIES: usize = 200;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: Model,
    /// Add standard errors, t statistics, p-values and, for a full BEKK or VECH, tests of spillover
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
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

impl Arguments {
    fn write_tables(&self, parameters: &[Parameter]) -> Outcome {
        let write = |path: &PathBuf, text: String| {
            unless_closed(write_atomically(path, &mut |file| file.write_all(text.as_bytes())))
        };
        self.parameters.iter().try_for_each(|path| write(path, export::parameters_csv(parameters)))?;
        self.latex.iter().try_for_each(|path| write(path, export::parameters_latex(parameters)))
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
        self.analysis.check(&spec, reading.returns.dimension())?;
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
        self.states.write(&fit, &self.paths)?;
        self.save.iter().try_for_each(|path| unless_closed(filter.save(path)))?;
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
        let details = filter.details();
        let tails = (!filter.is_elliptical()).then(|| filter.tail_dependence());
        let details = details.iter().map(|detail| {
            Object::default()
                .with("name", detail.name)
                .with("rows", &detail.rows)
                .with("columns", &detail.columns)
                .with("values", Matrix::from(&detail.values))
        });
        let json = Object::about(&filter)
            .with("observations", reading.returns.observations())
            .with("converged", fit.converged())
            .with_convergence(fit.convergence())
            .with("warnings", [&reading.warnings, fit.warnings(), &lacking].concat())
            .with("log_likelihood", log_likelihood)
            .with("aic", log_likelihood.and_then(|_| fit.aic().ok()))
            .with("bic", log_likelihood.and_then(|_| fit.bic().ok()))
            .with("persistence", filter.persistence())
            .with_parameters(parameters, self.se)
            .with("mean", filter.mean())
            .with("covariance", Matrix::from(&covariance))
            .with_some("tail_dependence", tails.as_ref().map(Matrix::from))
            .with_list("details", details);
        out.json(analysis.add_to(per_year.add_to(json)))
    }
}
