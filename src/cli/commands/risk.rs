//! `comove risk`

use clap::Args;

use super::{
    Annual, Failure, Outcome, Output, Source, apply, lists, money, output, progress, source,
    weights::{holdings, percent},
};
use crate::{
    portfolio::{Assessment, Holdings, RiskRequest, risk::RiskSettings},
    text::number,
};

#[derive(Args)]
pub struct Arguments {
    /// One weight per series, or NAME=W for those that are held [default: equal weights]
    #[arg(long, value_name = "W,...", allow_hyphen_values = true, value_parser = lists::entries)]
    weights: Vec<lists::Entries>,
    #[command(flatten)]
    settings: RiskSettings,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let request = RiskRequest { settings: self.settings.clone(), year: None };
        let mut request = apply(request, self.weights()?, RiskRequest::weights);
        let (filter, fit, ()) =
            &self.source.load_in_unit(out, |series, unit, dates| Ok(request.check(series, unit, dates)?))?;
        request.year = self.annual.of_model(filter, fit.as_ref());
        let found = progress::watch(|_| request.run(filter, fit.as_ref()))?;
        output::warn(&found.warnings);
        if out.wants_json {
            return out.json_about(filter, &found);
        }
        let Assessment {
            method,
            level,
            horizon,
            risk,
            unit,
            contributions,
            components,
            holdings: held,
            is_money,
            year,
            annual_volatility,
            ..
        } = found;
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
        let given = self.weights.concat();
        if given.is_empty() {
            return Ok(None);
        }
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
