//! `comove diagnose`

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::{
    Annual, Data, Model, Outcome, Output, PerYear, Warnings, apply, of_kind, output, progress, records, unless_closed,
};
use crate::{
    MessageKind,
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

#[derive(Serialize)]
struct Json<'a> {
    observations: usize,
    converged: bool,
    #[serde(flatten)]
    warnings: Warnings,
    #[serde(flatten)]
    diagnosis: records::DiagnosisRecord<'a>,
    #[serde(flatten)]
    per_year: PerYear,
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
        let warnings = [reading.notices.clone(), of_kind(MessageKind::Model, fit.warnings())];
        let json = Json {
            observations: reading.returns.observations(),
            converged: fit.converged(),
            warnings: Warnings(warnings.concat()),
            diagnosis: records::DiagnosisRecord::new(&diagnosis),
            per_year,
        };
        out.json_about(&fit.filter(), &json)
    }
}
