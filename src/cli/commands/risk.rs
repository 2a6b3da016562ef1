//! `comove risk`

use clap::Args;

use super::{
    Annual, Failure, Object, Outcome, Output, Scaling, Source, apply, lists, money, output, progress, source,
    weights::{holdings, percent},
};
use crate::{
    portfolio::{Assessment, Holdings, RiskOptions, RiskRequest},
    text::number,
};

#[derive(Args)]
pub struct Arguments {
    /// One weight per series, or NAME=W for those that are held [default: equal weights]
    #[arg(long, value_name = "W,...", allow_hyphen_values = true, value_parser = lists::entries)]
    weights: Vec<lists::Entries>,
    /// Amounts of money, negative if short, or a CSV file of them. The risk is then in their currency
    #[arg(long, value_name = "NAME=AMOUNT,...|CSV", conflicts_with = "weights")]
    positions: Option<String>,
    /// The probability that the loss stays below the value at risk
    #[arg(long, value_name = "P", default_value_t = 0.99)]
    level: f64,
    /// The number of dates over which returns add up
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Use filtered historical simulation in place of the model's distribution
    #[arg(long, conflicts_with = "from")]
    historical: bool,
    /// The paths simulated over more than one date, for several positions, or under a copula [default: enough for an error of 0.25%]
    #[arg(long, value_name = "N")]
    paths: Option<usize>,
    /// The seed of those paths [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    #[command(flatten)]
    scaling: Scaling,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let level = self.level;
        let horizon = self.horizon;
        let options = RiskOptions::new().level(level).horizon(horizon);
        let options = apply(apply(options, self.paths, RiskOptions::paths), self.seed, RiskOptions::seed);
        let mut request = apply(RiskRequest::new().options(options), self.weights()?, RiskRequest::weights);
        request = apply(request, lists::holdings(&self.positions)?, RiskRequest::positions);
        request =
            apply(if self.historical { request.historical() } else { request }, self.scaling.scale, RiskRequest::scale);
        let (filter, fit, ()) =
            &self.source.load_in_unit(out, |series, unit, dates| Ok(request.check(series, unit, dates)?))?;
        let request = apply(request, self.annual.of_model(filter, fit.as_ref()), RiskRequest::annualise);
        let Assessment {
            method,
            risk,
            unit,
            contributions,
            components,
            holdings: held,
            is_money,
            year,
            annual_volatility,
            warnings,
        } = progress::watch(|_| request.run(filter, fit.as_ref()))?;
        output::warn(&warnings);
        if out.wants_json {
            let json = Object::about(filter)
                .with("method", method)
                .with("level", level)
                .with("horizon", horizon)
                .with(if is_money { "positions" } else { "weights" }, held)
                .with("value_at_risk", risk.value_at_risk)
                .with("expected_shortfall", risk.expected_shortfall)
                .with("mean", risk.mean)
                .with("volatility", risk.volatility)
                .with("risk_contributions", contributions)
                .with("components", components)
                .with_annual(year, annual_volatility)
                .with("risk_unit", unit)
                .with("paths", risk.paths)
                .with("value_at_risk_error", risk.value_at_risk_error)
                .with("expected_shortfall_error", risk.expected_shortfall_error)
                .with("warnings", warnings);
            return out.json(json);
        }
        source::heading(filter, out)?;
        out.line("Risk", format_args!("over {}, at the level {level}, {method}", source::horizon_in_words(horizon)))?;
        let (show, fall, gain): (fn(f64) -> String, _, _) =
            if is_money { (money, "loss", "Gain") } else { (|x| number(x, 4), "fall", "Return") };
        out.line("Value at risk", format_args!("{} (a {fall}, in {unit})", show(risk.value_at_risk)))?;
        let shortfall = show(risk.expected_shortfall);
        out.line("Shortfall", format_args!("{shortfall} (the expected {fall} beyond the value at risk, in {unit})"))?;
        out.line(gain, format_args!("mean {}, volatility {} (in {unit})", show(risk.mean), show(risk.volatility)))?;
        out.annual(year, annual_volatility)?;
        if risk.paths > 0 {
            let [first, second] =
                [risk.value_at_risk_error, risk.expected_shortfall_error].map(|error| number(error, 2));
            let errors = format!("standard error {first} in the value at risk, and {second} in the shortfall");
            out.line("Simulation", format_args!("{} paths; {errors}", risk.paths))?;
        }
        let share = |i: usize| percent(contributions[i]);
        let series = filter.series();
        out.table(&if is_money {
            let amount = |i: usize| money(held[i]);
            let part = |i: usize| money(components[i]);
            holdings(
                series,
                ("share of risk", &contributions),
                &[("position", &amount), ("share of risk", &share), ("of the value at risk", &part)],
            )
        } else {
            holdings(
                series,
                ("weight", &held),
                &[("weight", &|i| format!("{:.4}", held[i])), ("share of risk", &share)],
            )
        })
    }

    fn weights(&self) -> Outcome<Option<Holdings>> {
        let Some(given) = lists::given(&self.weights) else { return Ok(None) };
        let names: Vec<&String> = given.iter().filter_map(|entry| entry.name.as_ref()).collect();
        if let Some(k) = (0..names.len()).find(|&k| names[..k].contains(&names[k])) {
            return Err(Failure::Usage(format!("{} has two --weights. Keep one.", names[k])));
        }
        let values = given.iter().map(|entry| entry.value);
        match names.len() {
            0 => Ok(Some(Holdings::in_order(values))),
            count if count == given.len() => Ok(Some(Holdings::named(names.into_iter().zip(values)))),
            _ => Err(Failure::Usage("name all of the --weights, or none.".into())),
        }
    }
}
