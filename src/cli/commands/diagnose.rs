//! `comove diagnose`

use std::path::PathBuf;

use clap::Args;

use super::{Annual, Data, Model, Object, Outcome, Output, PerYear, apply, output, progress, unless_closed};
use crate::{
    diagnostics::{DiagnoseOptions, diagnose},
    report::{self, ReportOptions},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: Model,
    /// Write a report with charts
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    /// The lags in each test of serial dependence [default: 10]
    #[arg(long, value_name = "N")]
    lags: Option<usize>,
    /// The replicates in the Baringhaus-Franz test [default: 499]
    #[arg(long, value_name = "B")]
    replicates: Option<usize>,
    /// Add a Baringhaus-Franz test that also allows for the estimated dynamics, with this many refits, such as 199
    #[arg(long, value_name = "N")]
    refits: Option<usize>,
    /// The seed of the simulations
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

impl Arguments {
    fn options<'a>(&self) -> DiagnoseOptions<'a> {
        let options = apply(DiagnoseOptions::new().seed(self.seed), self.lags, DiagnoseOptions::lags);
        apply(apply(options, self.replicates, DiagnoseOptions::replicates), self.refits, DiagnoseOptions::refits)
    }

    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--report", &self.report)])?;
        let reading = self.model.read(&self.data)?;
        self.options().check(&reading.returns)?;
        let fit = self.model.fit(&reading.returns, out)?;
        let diagnosis = progress::watch(|report| diagnose(&fit, &self.options().progress(report)))?;
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&reading.warnings);
            unless_closed(progress::watch(|_| report::of_diagnosis(&fit, &diagnosis, &options))?.save(path))?;
        }
        let deviations = diagnosis.descriptions.iter().map(|each| each.standard_deviation);
        let per_year = PerYear::new(self.annual.of(fit.returns()), deviations);
        if !out.wants_json {
            out.print(&diagnosis)?;
            return per_year.print("the standard deviation of the returns", &diagnosis.series, out);
        }
        let descriptions = diagnosis.series.iter().zip(&diagnosis.descriptions).map(|(series, d)| {
            Object::default()
                .with("series", series)
                .with("mean", d.mean)
                .with("median", d.median)
                .with("standard_deviation", d.standard_deviation)
                .with("minimum", d.minimum)
                .with("maximum", d.maximum)
                .with("skewness", d.skewness)
                .with("kurtosis", d.kurtosis)
        });
        let tests = diagnosis.tests.iter().enumerate().map(|(k, test)| {
            Object::default()
                .with("name", test.name)
                .with("series", &test.series)
                .with("statistic", test.statistic)
                .with("p_value", test.p_value)
                .with("verdict", test.verdict)
                .with("of", if k < diagnosis.data_tests { "data" } else { "model" })
        });
        let filter = fit.filter();
        let json = Object::about(&filter)
            .with("observations", reading.returns.observations())
            .with("converged", fit.converged())
            .with("warnings", [&reading.warnings, fit.warnings()].concat())
            .with("lags", diagnosis.lags)
            .with_list("descriptions", descriptions)
            .with_list("tests", tests)
            .with("notes", &diagnosis.notes);
        out.json(per_year.add_to(json))
    }
}
