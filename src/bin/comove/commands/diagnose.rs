//! `comove diagnose`

use std::path::PathBuf;

use clap::Args;
use comove::diagnostics::{DiagnoseOptions, diagnose};
use serde::Serialize;

use crate::{
    failure::Outcome,
    input::{Data, apply},
    output::{self, Output},
    progress, report,
    source::{Heading, Model},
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
    /// The permutations in the Baringhaus-Franz test [default: 499]
    #[arg(long, value_name = "B")]
    replicates: Option<usize>,
    /// Add a Baringhaus-Franz test that allows for estimation, with this many refits, such as 199
    #[arg(long, value_name = "N")]
    refits: Option<usize>,
    /// The seed of the simulations and permutations
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    observations: usize,
    converged: bool,
    warnings: &'a [String],
    lags: usize,
    descriptions: Vec<Description<'a>>,
    tests: Vec<Test<'a>>,
    notes: &'a [String],
}

#[derive(Serialize)]
struct Description<'a> {
    series: &'a str,
    mean: f64,
    median: f64,
    standard_deviation: f64,
    minimum: f64,
    maximum: f64,
    skewness: f64,
    kurtosis: f64,
}

#[derive(Serialize)]
struct Test<'a> {
    name: &'a str,
    series: Option<&'a str>,
    statistic: f64,
    p_value: f64,
    verdict: &'a str,
    /// Whether it describes the `data` or judges the `model`.
    of: &'a str,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--report", &self.report)])?;
        let reading = self.data.read()?;
        let fit = self.model.fit(&reading.returns, out)?;
        let diagnosis = progress::watch(|report| {
            let options =
                apply(DiagnoseOptions::new().seed(self.seed).progress(report), self.lags, DiagnoseOptions::lags);
            let options = apply(options, self.replicates, DiagnoseOptions::replicates);
            diagnose(&fit, &apply(options, self.refits, DiagnoseOptions::refits))
        })?;
        let warnings = &[&reading.warnings, fit.warnings()].concat();
        self.report
            .iter()
            .try_for_each(|path| progress::watch(|_| report::diagnosis(path, &fit, &diagnosis, warnings)))?;
        if !out.wants_json {
            return out.print(diagnosis);
        }
        let descriptions = diagnosis.series.iter().zip(&diagnosis.descriptions).map(|(series, d)| Description {
            series,
            mean: d.mean,
            median: d.median,
            standard_deviation: d.standard_deviation,
            minimum: d.minimum,
            maximum: d.maximum,
            skewness: d.skewness,
            kurtosis: d.kurtosis,
        });
        let tests = diagnosis.tests.iter().enumerate().map(|(k, test)| Test {
            name: test.name,
            series: test.series.as_deref(),
            statistic: test.statistic,
            p_value: test.p_value,
            verdict: test.verdict,
            of: if k < diagnosis.data_tests { "data" } else { "model" },
        });
        out.json(&Json {
            heading: Heading::of(&fit.filter()),
            observations: reading.returns.observations(),
            converged: fit.converged(),
            warnings,
            lags: diagnosis.lags,
            descriptions: descriptions.collect(),
            tests: tests.collect(),
            notes: &diagnosis.notes,
        })
    }
}
