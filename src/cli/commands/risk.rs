//! `comove risk`

use clap::Args;

use super::{Failure, Object, Outcome, Output, Source, apply, lists, output, progress, source, weights::holdings};
use crate::{
    Filter,
    data::index_of,
    portfolio::{
        RiskOptions,
        horizon::{self, Assessment},
    },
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
    /// The paths of that simulation, over more than one date [default: 10000]
    #[arg(long, value_name = "N", requires = "historical")]
    paths: Option<usize>,
    /// The seed of those paths [default: 0]
    #[arg(long, value_name = "S", requires = "historical")]
    seed: Option<u64>,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (filter, fit) = self.source.load(out)?;
        let (weights, level, horizon) = (&self.weights(&filter)?, self.level, self.horizon);
        let options = RiskOptions::new().level(level).horizon(horizon);
        let options = apply(apply(options, self.paths, RiskOptions::paths), self.seed, RiskOptions::seed);
        let history = fit.as_ref().filter(|_| self.historical);
        let Assessment { method, risk, contributions } =
            progress::watch(|_| horizon::assess(&filter, history, weights, &options))?;
        output::warn(&horizon::warnings(&filter, horizon));
        if out.wants_json {
            let json = Object::about(&filter)
                .with("method", method)
                .with("level", level)
                .with("horizon", horizon)
                .with("weights", weights)
                .with("value_at_risk", risk.value_at_risk)
                .with("expected_shortfall", risk.expected_shortfall)
                .with("mean", risk.mean)
                .with("volatility", risk.volatility)
                .with("risk_contributions", contributions);
            return out.json(json);
        }
        source::heading(&filter, out)?;
        out.line("Loss", format_args!("over {}, at the level {level}, {method}", source::horizon_in_words(horizon)))?;
        out.line("Value at risk", number(risk.value_at_risk, 4))?;
        let shortfall = number(risk.expected_shortfall, 4);
        out.line("Shortfall", format_args!("{shortfall} (the expected loss beyond the value at risk)"))?;
        out.line("Return", format_args!("mean {}, volatility {}", number(risk.mean, 4), number(risk.volatility, 4)))?;
        out.table(&holdings(filter.series(), weights, &contributions))
    }

    fn weights(&self, filter: &Filter) -> Outcome<Vec<f64>> {
        let n = filter.series().len();
        let Some(given) = lists::given(&self.weights) else { return Ok(vec![1.0 / n as f64; n]) };
        if given.iter().all(|holding| holding.name.is_none()) {
            return Ok(given.iter().map(|holding| holding.value).collect());
        }
        let mut weights = vec![None; n];
        for lists::Entry { name, value } in &given {
            let name = name.as_ref().ok_or_else(|| Failure::Usage("name all of the --weights, or none.".into()))?;
            if weights[index_of(filter.series(), name)?].replace(*value).is_some() {
                return Err(Failure::Usage(format!("{name} has two --weights. Keep one.")));
            }
        }
        Ok(weights.into_iter().map(Option::unwrap_or_default).collect())
    }
}
