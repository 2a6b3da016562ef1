//! `comove hedge`

use std::path::{Path, PathBuf};

use clap::Args;
use faer::MatRef;

use super::{
    Failure, Object, Outcome, Output, Source, lists, output, progress, source, unless_closed, variance_in_words,
};
use crate::{
    Fit,
    data::{checks, index_of},
    export::csv::write_rows,
    portfolio,
    text::Table,
};

#[derive(Args)]
pub struct Arguments {
    /// The series that is held
    #[arg(long, value_name = "NAME")]
    hold: String,
    /// The series to hedge with [default: all the others]
    #[arg(long, value_name = "NAME,...", value_parser = lists::names)]
    with: Vec<lists::Names>,
    /// Keep the hedge for this many dates
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Write the ratios chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with_all = ["from", "horizon"])]
    path: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

struct Effect {
    variance: f64,
    unhedged_variance: f64,
    effectiveness: f64,
}

impl Effect {
    fn add_to<'a>(&self, json: Object<'a>) -> Object<'a> {
        json.with("variance", self.variance)
            .with("unhedged_variance", self.unhedged_variance)
            .with("effectiveness", self.effectiveness)
    }

    fn print(&self, label: &str, out: &mut Output) -> Outcome {
        let (hedged, unhedged) = (variance_in_words(self.variance), variance_in_words(self.unhedged_variance));
        let change = if self.effectiveness < 0.0 { "more" } else { "less" };
        let percent = 100.0 * self.effectiveness.abs();
        out.line(label, format_args!("variance {hedged}, {percent:.1}% {change} than the unhedged {unhedged}"))
    }
}

impl Arguments {
    /// The index of the held series, and those of its hedges.
    fn positions(&self, series: &[String]) -> Outcome<(usize, Vec<usize>)> {
        let hold = index_of(series, &self.hold)?;
        let with: Vec<usize> = match lists::given(&self.with) {
            Some(names) => names.iter().map(|name| index_of(series, name)).collect::<crate::Result<_>>()?,
            None => (0..series.len()).filter(|&i| i != hold).collect(),
        };
        if let Some(k) = (0..with.len()).find(|&k| with[k] == hold || with[..k].contains(&with[k])) {
            let name = &series[with[k]];
            return Err(Failure::Input(format!("{name} is named twice in --hold and --with. Name it once.")));
        }
        portfolio::check_positions(series.len(), hold, &with)?;
        Ok((hold, with))
    }

    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.source.data.paths(), &[("--path", &self.path)])?;
        checks::horizon(self.horizon)?;
        let (filter, fit, (hold, with)) = self.source.load(out, |series, _| self.positions(series))?;
        let (series, unit) = (filter.series(), portfolio::ratio_unit(filter.unit()));
        let names: Vec<String> = with.iter().map(|&i| series[i].clone()).collect();
        let hedge = portfolio::hedge(&portfolio::return_covariance(&filter, self.horizon)?, hold, &with)?;
        let effect = Effect {
            variance: hedge.variance,
            unhedged_variance: hedge.unhedged_variance,
            effectiveness: hedge.effectiveness(),
        };
        let path =
            self.path.as_ref().zip(fit).map(|(path, fit)| write_path(path, &fit, hold, &with, &names)).transpose()?;
        if out.wants_json {
            let json = Object::about(&filter)
                .with("horizon", self.horizon)
                .with("hold", &self.hold)
                .with("with", names)
                .with("ratios", hedge.ratios)
                .with("ratio_unit", unit);
            return out.json(effect.add_to(json).with_some("path", path.map(|path| path.add_to(Object::default()))));
        }
        source::heading(&filter, out)?;
        out.line("Hedge", format_args!("of {}, for {}", self.hold, source::horizon_in_words(self.horizon)))?;
        effect.print("Predicted", out)?;
        path.iter().try_for_each(|achieved| achieved.print("In the sample", out))?;
        let ratios = MatRef::from_column_major_slice(&hedge.ratios, names.len(), 1);
        out.table(&Table::of_numbers("with", &names, &[unit], ratios))
    }
}

fn write_path(file: &Path, fit: &Fit, hold: usize, with: &[usize], names: &[String]) -> Outcome<Effect> {
    let returns = fit.returns();
    let path = progress::watch(|_| portfolio::hedge_path(&fit.initial_filter(), returns, hold, with))?;
    let columns = [names, &["predicted variance".into(), "hedged return".into()]].concat();
    unless_closed(write_rows(file, returns, &columns, &|t| {
        path.ratios.row(t).iter().copied().chain([path.predicted_variances[t], path.returns[t]]).collect()
    }))?;
    Ok(Effect {
        variance: path.variance,
        unhedged_variance: path.unhedged_variance,
        effectiveness: path.effectiveness(),
    })
}
