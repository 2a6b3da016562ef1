//! `comove compare`

use std::path::PathBuf;

use clap::Args;

use super::{Annual, Data, Object, Outcome, Output, TestPeriod, apply, output, progress, unless_closed};
use crate::{
    Spec,
    compare::{CompareOptions, Score, Unscored, compare},
    data::Gaps,
    report::{self, ReportOptions},
};

#[derive(Args)]
pub struct Arguments {
    /// A model to compare; repeat the flag for each [default: ten common ones]
    #[arg(long, value_name = "SPEC")]
    model: Vec<Spec>,
    #[command(flatten)]
    period: TestPeriod,
    /// Score the sums of this many dates
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Take the value at risk from the portfolio's own past standardised returns
    #[arg(long)]
    historical: bool,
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
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

fn scored(score: &Score) -> Object<'_> {
    Object::default()
        .with("model", score.spec.to_string())
        .with("log_score", score.log_score)
        .with("normal_log_score", score.normal_log_score)
        .with("min_variance_volatility", score.min_variance_volatility)
        .with("in_confidence_set", score.in_confidence_set)
        .with("confidence_p_value", score.confidence_p_value)
        .with("diebold_mariano_p_value", score.diebold_mariano.as_ref().map(|test| test.p_value))
        .with("frobenius_loss", score.frobenius_loss)
        .with("turnover", score.turnover)
        .with("hedge_effectiveness", score.hedge_effectiveness)
        .with("breaches", score.coverage.breaches)
        .with("expected_breaches", score.coverage.expected)
        .with("kupiec_p_value", score.coverage.kupiec.p_value)
        .with("christoffersen_p_value", score.coverage.christoffersen.p_value)
        .with("shortfall_p_value", score.shortfall.p_value)
        .with("traffic_light", score.coverage.traffic_light.to_string())
        .with_some("annual_volatility", score.annual_volatility)
        .with("bic", score.bic)
        .with("converged", score.converged)
        .with("refits", score.refits)
        .with("failed_refits", score.failed_refits)
        .with("seconds", score.time.as_secs_f64())
}

fn unscored(model: &Unscored) -> Object<'_> {
    Object::default().with("model", model.spec.to_string()).with("error", &model.reason)
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--report", &self.report)])?;
        let all_keep = !self.model.is_empty() && self.model.iter().all(|spec| spec.default_gaps() == Gaps::Keep);
        let reading = self.data.read_or(if all_keep { Gaps::Keep } else { Gaps::Drop })?;
        let returns = &reading.returns;
        let options = || apply(self.options(), self.annual.of(returns), CompareOptions::annualise);
        let comparison = progress::watch(|report| compare(returns, &options().progress(report)))?;
        output::warn(&comparison.warnings);
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&reading.warnings);
            unless_closed(progress::watch(|_| report::of_comparison(returns, &comparison, &options))?.save(path))?;
        }
        if !out.wants_json {
            return out.print(comparison);
        }
        let json = Object::default()
            .with("series", returns.series())
            .with("unit", returns.unit().to_string())
            .with("conclusion", comparison.conclusion())
            .with("test", comparison.test_rows.len())
            .with("horizon", comparison.horizon)
            .with("periods", comparison.scored_rows.len())
            .with("historical", comparison.historical)
            .with_some("dates_per_year", comparison.year.map(|year| year.dates))
            .with("refit", comparison.refit)
            .with("window", comparison.window)
            .with("level", comparison.level)
            .with("confidence", comparison.confidence)
            .with("warnings", [&reading.warnings[..], &comparison.warnings].concat())
            .with_list("models", comparison.scores.iter().map(scored).chain(comparison.failures.iter().map(unscored)))
            .with_list("left_out", comparison.left_out.iter().map(unscored));
        out.json(json)
    }

    fn options<'a>(&self) -> CompareOptions<'a> {
        let mut options =
            CompareOptions::new().models(self.model.iter().cloned()).seed(self.seed).horizon(self.horizon);
        options = if self.historical { options.historical() } else { options };
        options = apply(options, self.level, CompareOptions::level);
        options = apply(options, self.confidence, CompareOptions::confidence);
        options.schedule(self.period.schedule())
    }
}
