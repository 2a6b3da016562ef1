//! `comove simulate`

use clap::Args;

use super::{Matrix, Object, Outcome, Output, Source, output};
use crate::{export::csv::Csv, fit::check_simulation};

#[derive(Args)]
pub struct Arguments {
    /// The number of dates to simulate
    #[arg(long, value_name = "T")]
    steps: usize,
    /// The same seed gives the same returns
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (filter, ..) = self.source.load(out, |series, _| Ok(check_simulation(self.steps, series.len())?))?;
        let returns = filter.simulate(self.steps, self.seed)?;
        output::note(format_args!("Simulated {} dates of {}, with seed {}.", self.steps, filter.unit(), self.seed));
        if out.wants_json {
            return out.json(Object::about(&filter).with("seed", self.seed).with("returns", Matrix(returns.matrix())));
        }
        let mut csv = Csv::new(&mut out.stdout, returns.series())?;
        Ok(returns.matrix().row_iter().try_for_each(|row| csv.row(None, &Vec::from_iter(row.iter().copied())))?)
    }
}
