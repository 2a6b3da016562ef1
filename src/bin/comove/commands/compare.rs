//! `comove compare`

use std::path::PathBuf;

use clap::Args;
use comove::{
    Spec,
    compare::{CompareOptions, Score, Unscored, compare},
};
use serde::Serialize;

use crate::{
    failure::Outcome,
    input::{Data, apply},
    output::{self, Output},
    progress, report,
};

#[derive(Args)]
pub struct Arguments {
    /// A model to compare; repeat the flag for each [default: nine common ones]
    #[arg(long, value_name = "SPEC")]
    model: Vec<Spec>,
    /// Test on this many last dates [default: a third]
    #[arg(long, value_name = "N")]
    test: Option<usize>,
    /// Refit after every so many dates [default: a fifth of the test, and at least 21]
    #[arg(long, value_name = "N")]
    refit: Option<usize>,
    /// Fit on a rolling window, as long as the period before the test
    #[arg(long, conflicts_with = "window")]
    rolling: bool,
    /// Fit on a rolling window of this many dates
    #[arg(long, value_name = "N")]
    window: Option<usize>,
    /// The level of the value at risk whose breaches are counted [default: 0.99]
    #[arg(long, value_name = "P")]
    level: Option<f64>,
    /// The confidence of the model confidence set [default: 0.95]
    #[arg(long, value_name = "P")]
    confidence: Option<f64>,
    /// The seed of that set's bootstrap
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Write a report with charts
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    series: &'a [String],
    unit: String,
    conclusion: String,
    test: usize,
    refit: usize,
    window: Option<usize>,
    level: f64,
    confidence: f64,
    warnings: &'a [String],
    models: Vec<Model<'a>>,
    left_out: Vec<Model<'a>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Model<'a> {
    Scored {
        model: String,
        log_score: f64,
        min_variance_volatility: f64,
        in_confidence_set: bool,
        confidence_p_value: f64,
        diebold_mariano_p_value: Option<f64>,
        frobenius_loss: f64,
        turnover: f64,
        hedge_effectiveness: Option<f64>,
        breaches: usize,
        expected_breaches: f64,
        kupiec_p_value: f64,
        christoffersen_p_value: f64,
        bic: Option<f64>,
        converged: bool,
        refits: usize,
        failed_refits: usize,
        seconds: f64,
    },
    Unscored {
        model: String,
        error: &'a str,
    },
}

fn scored(score: &Score) -> Model<'_> {
    Model::Scored {
        model: score.spec.to_string(),
        log_score: score.log_score,
        min_variance_volatility: score.min_variance_volatility,
        in_confidence_set: score.in_confidence_set,
        confidence_p_value: score.confidence_p_value,
        diebold_mariano_p_value: score.diebold_mariano.as_ref().map(|test| test.p_value),
        frobenius_loss: score.frobenius_loss,
        turnover: score.turnover,
        hedge_effectiveness: score.hedge_effectiveness,
        breaches: score.coverage.breaches,
        expected_breaches: score.coverage.expected,
        kupiec_p_value: score.coverage.kupiec.p_value,
        christoffersen_p_value: score.coverage.christoffersen.p_value,
        bic: score.bic,
        converged: score.converged,
        refits: score.refits,
        failed_refits: score.failed_refits,
        seconds: score.time.as_secs_f64(),
    }
}

fn unscored(model: &Unscored) -> Model<'_> {
    Model::Unscored { model: model.spec.to_string(), error: &model.reason }
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--report", &self.report)])?;
        let reading = self.data.read()?;
        let returns = &reading.returns;
        let comparison = progress::watch(|report| compare(returns, &self.options().progress(report)))?;
        output::warn(&comparison.warnings);
        let warnings = &[&reading.warnings[..], &comparison.warnings].concat();
        self.report
            .iter()
            .try_for_each(|path| progress::watch(|_| report::comparison(path, returns, &comparison, warnings)))?;
        if !out.wants_json {
            return out.print(comparison);
        }
        out.json(&Json {
            series: returns.series(),
            unit: returns.unit().to_string(),
            conclusion: comparison.conclusion(),
            test: comparison.test_rows.len(),
            refit: comparison.refit,
            window: comparison.window,
            level: comparison.level,
            confidence: comparison.confidence,
            warnings,
            models: comparison.scores.iter().map(scored).chain(comparison.failures.iter().map(unscored)).collect(),
            left_out: comparison.left_out.iter().map(unscored).collect(),
        })
    }

    fn options<'a>(&self) -> CompareOptions<'a> {
        let mut options = CompareOptions::new().models(self.model.iter().cloned()).seed(self.seed);
        options = apply(options, self.test, CompareOptions::test);
        options = apply(options, self.refit, CompareOptions::refit);
        options = apply(options, self.window, CompareOptions::window);
        options = apply(options, self.level, CompareOptions::level);
        options = apply(options, self.confidence, CompareOptions::confidence);
        if self.rolling { options.rolling() } else { options }
    }
}
