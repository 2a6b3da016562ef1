//! `comove hedge`

use std::path::{Path, PathBuf};

use clap::Args;
use comove::{Fit, faer::MatRef, portfolio};
use serde::Serialize;

use crate::{
    failure::{Failure, Outcome},
    output::{self, Output},
    paths::write_rows,
    progress,
    source::{self, Heading, Source, variance_in_words},
    text::Table,
};

#[derive(Args)]
pub struct Arguments {
    /// The series that is held
    #[arg(long, value_name = "NAME")]
    hold: String,
    /// The series to hedge with [default: all the others]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    with: Option<Vec<String>>,
    /// Keep the hedge for this many dates
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Write the ratios chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with_all = ["from", "horizon"])]
    path: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    horizon: usize,
    hold: &'a str,
    with: &'a [String],
    ratios: &'a [f64],
    #[serde(flatten)]
    effect: Effect,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Effect>,
}

#[derive(Serialize)]
struct Effect {
    variance: f64,
    unhedged_variance: f64,
    effectiveness: f64,
}

impl Effect {
    fn print(&self, label: &str, out: &mut Output) -> Outcome {
        let (hedged, unhedged) = (variance_in_words(self.variance), variance_in_words(self.unhedged_variance));
        let change = if self.effectiveness < 0.0 { "more" } else { "less" };
        out.line(
            label,
            format_args!(
                "variance {hedged}, {:.1}% {change} than the unhedged {unhedged}",
                100.0 * self.effectiveness.abs()
            ),
        )
    }
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.source.data.paths(), &[("--path", &self.path)])?;
        let (filter, fit) = self.source.load(out)?;
        let (series, hold) = (filter.series(), source::position(&filter, &self.hold)?);
        let with: Vec<usize> = match &self.with {
            Some(names) => names.iter().map(|name| source::position(&filter, name)).collect::<Outcome<_>>()?,
            None => (0..series.len()).filter(|&i| i != hold).collect(),
        };
        if let Some(k) = (0..with.len()).find(|&k| with[k] == hold || with[..k].contains(&with[k])) {
            let name = &series[with[k]];
            return Err(Failure::Input(format!("{name} is named twice in --hold and --with. Name it once.")));
        }
        let names: Vec<String> = with.iter().map(|&i| series[i].clone()).collect();
        let hedge = portfolio::hedge(&source::covariance(&filter, self.horizon)?, hold, &with)?;
        let effect = Effect {
            variance: hedge.variance,
            unhedged_variance: hedge.unhedged_variance,
            effectiveness: hedge.effectiveness(),
        };
        let path =
            self.path.as_ref().zip(fit).map(|(path, fit)| write_path(path, &fit, hold, &with, &names)).transpose()?;
        if out.wants_json {
            let (heading, horizon, hold) = (Heading::of(&filter), self.horizon, &self.hold);
            return out.json(&Json { heading, horizon, hold, with: &names, ratios: &hedge.ratios, effect, path });
        }
        source::heading(&filter, out)?;
        out.line("Hedge", format_args!("of {}, for {}", self.hold, source::horizon_in_words(self.horizon)))?;
        effect.print("Predicted", out)?;
        path.iter().try_for_each(|achieved| achieved.print("In the sample", out))?;
        let ratios = MatRef::from_column_major_slice(&hedge.ratios, names.len(), 1);
        out.table(&Table::of_numbers("with", &names, &["units to sell per unit held"], ratios))
    }
}

fn write_path(file: &Path, fit: &Fit, hold: usize, with: &[usize], names: &[String]) -> Outcome<Effect> {
    let returns = fit.returns();
    let path = progress::watch(|_| portfolio::hedge_path(&fit.initial_filter(), returns, hold, with))?;
    write_rows(file, returns, &[names, &["predicted variance".into(), "hedged return".into()]].concat(), &mut |csv| {
        path.ratios.row_iter().enumerate().try_for_each(|(t, ratios)| {
            csv.row_at(returns, t, ratios.iter().copied().chain([path.predicted_variances[t], path.returns[t]]))
        })
    })?;
    Ok(Effect {
        variance: path.variance,
        unhedged_variance: path.unhedged_variance,
        effectiveness: path.effectiveness(),
    })
}
