//! `comove risk`

use clap::Args;

use super::{Failure, Object, Outcome, Output, Source, apply, lists, output, progress, source, weights::holdings};
use crate::{
    data::index_of,
    portfolio::{Assessment, RiskOptions, assess},
    text::number,
};

#[derive(Args)]
pub struct Arguments {
    /// One weight per series, or NAME=W for those that are held [default: equal weights]
    #[arg(long, value_name = "W,...", allow_hyphen_values = true, value_parser = lists::entries)]
    weights: Vec<lists::Entries>,
    /// The probability that the loss stays below the value at risk
    #[arg(long, value_name = "P", default_value_t = 0.99)]
    level: f64,
    /// The number of dates over which returns add up
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Use filtered historical simulation in place of the model's distribution
    #[arg(long, conflicts_with = "from")]
    historical: bool,
    /// The paths simulated over more than one date, or under a copula [default: enough for an error of 0.25%]
    #[arg(long, value_name = "N")]
    paths: Option<usize>,
    /// The seed of those paths [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (level, horizon) = (self.level, self.horizon);
        let options = RiskOptions::new().level(level).horizon(horizon);
        let options = apply(apply(options, self.paths, RiskOptions::paths), self.seed, RiskOptions::seed);
        let (filter, fit, weights) = &self.source.load(out, |series, dates| {
            let weights = self.weights(series)?;
            options.check(series.len(), &weights, dates.filter(|_| self.historical))?;
            Ok(weights)
        })?;
        let active = filter.active();
        let equal = |i: usize| f64::from(active.contains(&i)) / active.len() as f64;
        let weights = &if self.weights.is_empty() { (0..weights.len()).map(equal).collect() } else { weights.clone() };
        let history = fit.as_ref().filter(|_| self.historical);
        let Assessment { method, risk, unit, contributions, warnings } =
            progress::watch(|_| assess(filter, history, weights, &options))?;
        output::warn(&warnings);
        if out.wants_json {
            let json = Object::about(filter)
                .with("method", method)
                .with("level", level)
                .with("horizon", horizon)
                .with("weights", weights)
                .with("value_at_risk", risk.value_at_risk)
                .with("expected_shortfall", risk.expected_shortfall)
                .with("mean", risk.mean)
                .with("volatility", risk.volatility)
                .with("risk_contributions", contributions)
                .with("risk_unit", unit)
                .with("paths", risk.paths)
                .with("value_at_risk_error", risk.value_at_risk_error)
                .with("expected_shortfall_error", risk.expected_shortfall_error)
                .with("warnings", warnings);
            return out.json(json);
        }
        source::heading(filter, out)?;
        out.line("Risk", format_args!("over {}, at the level {level}, {method}", source::horizon_in_words(horizon)))?;
        out.line("Value at risk", format_args!("{} (a fall, in {unit})", number(risk.value_at_risk, 4)))?;
        let shortfall = number(risk.expected_shortfall, 4);
        out.line("Shortfall", format_args!("{shortfall} (the expected fall beyond the value at risk, in {unit})"))?;
        let (mean, volatility) = (number(risk.mean, 4), number(risk.volatility, 4));
        out.line("Return", format_args!("mean {mean}, volatility {volatility} (in {unit})"))?;
        if risk.paths > 0 {
            let [first, second] =
                [risk.value_at_risk_error, risk.expected_shortfall_error].map(|error| number(error, 2));
            let errors = format!("standard error {first} in the value at risk, and {second} in the shortfall");
            out.line("Simulation", format_args!("{} paths; {errors}", risk.paths))?;
        }
        out.table(&holdings(filter.series(), weights, &contributions))
    }

    fn weights(&self, series: &[String]) -> Outcome<Vec<f64>> {
        let n = series.len();
        let Some(given) = lists::given(&self.weights) else { return Ok(vec![1.0 / n as f64; n]) };
        if given.iter().all(|holding| holding.name.is_none()) {
            return Ok(given.iter().map(|holding| holding.value).collect());
        }
        let mut weights = vec![None; n];
        for lists::Entry { name, value } in &given {
            let name = name.as_ref().ok_or_else(|| Failure::Usage("name all of the --weights, or none.".into()))?;
            if weights[index_of(series, name)?].replace(*value).is_some() {
                return Err(Failure::Usage(format!("{name} has two --weights. Keep one.")));
            }
        }
        Ok(weights.into_iter().map(Option::unwrap_or_default).collect())
    }
}
