//! `comove simulate`

use clap::Args;
use serde::Serialize;

use super::{Outcome, Output, Rows, Source, output};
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

#[derive(Serialize)]
struct Json<'a> {
    seed: u64,
    returns: Rows<'a>,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (filter, ..) = self.source.load(out, |series, _| Ok(check_simulation(self.steps, series.len())?))?;
        let returns = filter.simulate(self.steps, self.seed)?;
        output::note(format_args!("Simulated {} dates of {}, with seed {}.", self.steps, filter.unit(), self.seed));
        if out.wants_json {
            return out.json_about(&filter, &Json { seed: self.seed, returns: Rows(returns.matrix()) });
        }
        let mut csv = Csv::new(&mut out.stdout, returns.series())?;
        Ok(returns.matrix().row_iter().try_for_each(|row| csv.row(None, &Vec::from_iter(row.iter().copied())))?)
    }
}
