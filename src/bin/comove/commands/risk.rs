//! `comove risk`

use clap::Args;
use comove::{
    Filter,
    portfolio::{self, Risk, RiskOptions},
};
use serde::Serialize;

use super::weights::holdings;
use crate::{
    failure::{Failure, Outcome},
    input::apply,
    output::Output,
    progress,
    source::{self, Heading, Source},
    text::number,
};

#[derive(Args)]
pub struct Arguments {
    /// One weight per series, or NAME=W for those that are held [default: equal weights]
    #[arg(long, value_name = "W,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = holding)]
    weights: Option<Vec<Holding>>,
    /// The probability that the loss stays below the value at risk
    #[arg(long, value_name = "P", default_value_t = 0.99)]
    level: f64,
    /// The number of dates over which returns add up
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Use filtered historical simulation in place of the model's distribution
    #[arg(long, conflicts_with = "from")]
    historical: bool,
    /// The paths of that simulation, over more than one date [default: 10000]
    #[arg(long, value_name = "N", requires = "historical")]
    paths: Option<usize>,
    /// The seed of those paths [default: 0]
    #[arg(long, value_name = "S", requires = "historical")]
    seed: Option<u64>,
    #[command(flatten)]
    source: Source,
}

#[derive(Clone)]
struct Holding {
    name: Option<String>,
    weight: f64,
}

fn holding(text: &str) -> Result<Holding, &'static str> {
    let (name, weight) = text.rsplit_once('=').map_or((None, text), |(name, weight)| (Some(name.to_owned()), weight));
    let weight = weight.trim().parse().ok().filter(|weight: &f64| weight.is_finite());
    Ok(Holding { name, weight: weight.ok_or("write a number such as 0.25, or a name and a number such as DAX=0.25")? })
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    method: &'a str,
    level: f64,
    horizon: usize,
    weights: &'a [f64],
    value_at_risk: f64,
    expected_shortfall: f64,
    mean: f64,
    volatility: f64,
    risk_contributions: &'a [f64],
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (filter, fit) = self.source.load(out)?;
        let (weights, level, horizon) = (&self.weights(&filter)?, self.level, self.horizon);
        let options = RiskOptions::new().level(level).horizon(horizon);
        let options = apply(apply(options, self.paths, RiskOptions::paths), self.seed, RiskOptions::seed);
        let (method, risk) = match fit.filter(|_| self.historical) {
            Some(fit) => (
                "filtered historical simulation",
                progress::watch(|_| portfolio::historical_value_at_risk(&fit, weights, &options)),
            ),
            None if filter.degrees_of_freedom().is_some() => {
                ("Student-t", portfolio::value_at_risk(&filter, weights, &options))
            }
            None => ("normal", portfolio::value_at_risk(&filter, weights, &options)),
        };
        let Risk { value_at_risk, expected_shortfall, mean, volatility, .. } = risk?;
        let risk_contributions = &portfolio::risk_contributions(&source::covariance(&filter, horizon)?, weights)?;
        if out.wants_json {
            let heading = Heading::of(&filter);
            return out.json(&Json {
                heading,
                method,
                level,
                horizon,
                weights,
                value_at_risk,
                expected_shortfall,
                mean,
                volatility,
                risk_contributions,
            });
        }
        source::heading(&filter, out)?;
        out.line("Loss", format_args!("over {}, at the level {level}, {method}", source::horizon_in_words(horizon)))?;
        out.line("Value at risk", number(value_at_risk, 4))?;
        out.line(
            "Shortfall",
            format_args!("{} (the expected loss beyond the value at risk)", number(expected_shortfall, 4)),
        )?;
        out.line("Return", format_args!("mean {}, volatility {}", number(mean, 4), number(volatility, 4)))?;
        out.table(&holdings(filter.series(), weights, risk_contributions))
    }

    fn weights(&self, filter: &Filter) -> Outcome<Vec<f64>> {
        let n = filter.series().len();
        let Some(given) = &self.weights else { return Ok(vec![1.0 / n as f64; n]) };
        if given.iter().all(|holding| holding.name.is_none()) {
            return Ok(given.iter().map(|holding| holding.weight).collect());
        }
        let mut weights = vec![None; n];
        for Holding { name, weight } in given {
            let name = name.as_ref().ok_or_else(|| Failure::Usage("name all of the --weights, or none.".into()))?;
            if weights[source::position(filter, name)?].replace(*weight).is_some() {
                return Err(Failure::Usage(format!("{name} has two --weights. Keep one.")));
            }
        }
        Ok(weights.into_iter().map(Option::unwrap_or_default).collect())
    }
}
