//! `comove compare`

use std::path::PathBuf;

use clap::Args;

use serde::Serialize;

use super::{Annual, Data, Outcome, Output, apply, lists, output, progress, unless_closed};
use crate::{
    compare::{CompareOptions, Comparison, compare, options::CompareSettings},
    data::Gaps,
    portfolio::holdings::Listed,
    report::{self, ReportOptions},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    settings: CompareSettings,
    #[command(flatten)]
    weights: lists::Weights,
    /// Write a report with charts
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    series: &'a [String],
    #[serde(flatten)]
    comparison: Comparison,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let settings = CompareSettings { weights: self.weights.listed()?, ..self.settings.clone() };
        let lists = settings.files()?.into_iter().map(|(_, file)| file).chain(Listed::file(&settings.weights));
        output::check_targets(
            &Vec::from_iter(self.data.paths().into_iter().chain(lists)),
            &[("--report", &self.report)],
        )?;
        let models = &self.settings.model;
        let all_keep = !models.is_empty() && models.iter().all(|spec| spec.default_gaps() == Gaps::Keep);
        let reading = self.data.read_or(if all_keep { Gaps::Keep } else { Gaps::Drop })?;
        let returns = &reading.returns;
        let options = apply(settings.read(returns, Vec::new())?, self.annual.of(returns), CompareOptions::annualise);
        let mut comparison = progress::watch(|report| compare(returns, &options.clone().progress(report)))?;
        output::warn(&comparison.warnings);
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&reading.warnings);
            unless_closed(progress::watch(|_| report::of_comparison(returns, &comparison, &options))?.save(path))?;
        }
        if !out.wants_json {
            return out.print(comparison);
        }
        comparison.notices.splice(0..0, reading.notices.clone());
        out.json(&Json { series: returns.series(), comparison })
    }
}
