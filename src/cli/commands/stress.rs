//! `comove stress`

use clap::Args;

use super::{Outcome, Output, Source, lists, money, output, percent, source, weights::holdings};
use crate::{
    data::Unit,
    portfolio::{Scale, StressRequest, holdings::Held, stress::StressSettings},
    text::number,
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    weights: lists::Weights,
    #[command(flatten)]
    settings: StressSettings,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let request = StressRequest(StressSettings { weights: self.weights.listed()?, ..self.settings.clone() });
        let (filter, fit, ()) = self.source.load_in_unit(out, |series, unit, _| Ok(request.check(series, unit)?))?;
        let found = request.run(&filter, fit.as_ref())?;
        output::warn(&found.warnings);
        if out.wants_json {
            return out.json_about(&filter, &found);
        }
        source::heading(&filter, out)?;
        out.line("Scenario", &found.scenario)?;
        if let Some(joint) = found.standard_deviations {
            let each: Vec<String> =
                found.shocks.iter().map(|shock| format!("{} {:+.1}", shock.name, shock.standard_deviations)).collect();
            let horizon = source::horizon_in_words(found.horizon);
            out.line("Size", format_args!("{joint:.1} standard deviations of {horizon} ({})", each.join(", ")))?;
        }
        out.line("Gain", format_args!("{} (in {})", found.figure(found.gain), found.unit))?;
        let (name, sizes, show): (_, _, fn(f64) -> String) = match &found.held {
            Held::Positions(amounts) => ("position", amounts, money),
            Held::Weights(weights) => ("weight", weights, |weight| format!("{weight:.4}")),
        };
        let is_level = filter.unit() == Unit::Difference || self.settings.scale == Some(Scale::Difference);
        let change = |i: usize| if is_level { number(found.returns[i], 4) } else { percent(found.returns[i]) };
        let losses: Vec<f64> = found.gains.iter().map(|gain| -gain).collect();
        out.table(&holdings(
            filter.series(),
            ("loss", &losses),
            &[(name, &|i| show(sizes[i])), ("change", &change), ("gain", &|i| found.figure(found.gains[i]))],
        ))
    }
}
