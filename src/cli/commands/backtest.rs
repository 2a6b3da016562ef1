//! `comove backtest`

use std::path::PathBuf;

use clap::Args;

use serde::Serialize;

use super::{Annual, Data, Model, Outcome, Output, apply, output, progress, unless_closed};
use crate::{
    backtest::{Backtest, BacktestOptions, backtest, options::BacktestSettings},
    export,
    report::{self, ReportOptions},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    settings: BacktestSettings,
    /// Write the model's weights on each date, and each strategy's return and wealth
    #[arg(long, value_name = "CSV")]
    path: Option<PathBuf>,
    /// Write a report with charts
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,

    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json {
    model: String,
    #[serde(flatten)]
    result: Backtest,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let inputs = [self.data.paths(), self.settings.constraints.files()].concat();
        output::check_targets(&inputs, &[("--path", &self.path), ("--report", &self.report)])?;
        let reading = self.model.read(&self.data)?;
        let returns = &reading.returns;
        let spec = self.model.spec(&reading.returns)?;
        let options = apply(self.settings.options(), self.annual.of(returns), BacktestOptions::annualise);
        let mut result = progress::watch(|report| backtest(returns, &spec, &options.clone().progress(report)))?;
        output::warn(&result.warnings);
        self.path.iter().try_for_each(|path| unless_closed(export::backtest(path, &result)))?;
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&reading.warnings);
            unless_closed(report::of_backtest(returns, &result, &options)?.save(path))?;
        }
        if !out.wants_json {
            return out.print(result);
        }
        result.notices.splice(0..0, reading.notices.clone());
        out.json(&Json { model: spec.to_string(), result })
    }
}
