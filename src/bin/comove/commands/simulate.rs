//! `comove simulate`

use clap::Args;
use serde::Serialize;

use crate::{
    csv::Csv,
    failure::Outcome,
    json::Matrix,
    output::{self, Output},
    source::{Heading, Source},
};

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
    #[serde(flatten)]
    heading: Heading<'a>,
    seed: u64,
    returns: Matrix<'a>,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (filter, _) = self.source.load(out)?;
        let returns = filter.simulate(self.steps, self.seed)?;
        output::note(format_args!("Simulated {} dates of {}, with seed {}.", self.steps, filter.unit(), self.seed));
        if out.wants_json {
            return out.json(&Json {
                heading: Heading::of(&filter),
                seed: self.seed,
                returns: Matrix(returns.matrix()),
            });
        }
        let mut csv = Csv::new(&mut out.stdout, returns.series().iter().cloned())?;
        returns.matrix().row_iter().try_for_each(|row| csv.row(None, row.iter().copied()))
    }
}
