//! `comove two-sample`

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::{Both, Failure, Outcome, Output, announce, choice, output, progress};
use crate::{
    diagnostics::{Resampling, TwoSample, TwoSampleOptions, match_columns, two_sample},
    read::settings::ReadSettings,
    text::number,
};

#[derive(Args)]
pub struct Arguments {
    /// The first sample: one observation per row
    #[arg(value_name = "FILE")]
    first: PathBuf,
    /// The second sample
    #[arg(value_name = "FILE")]
    second: PathBuf,
    /// The number of replicates behind the p-value
    #[arg(long, value_name = "B", default_value_t = 1000)]
    replicates: usize,
    /// How replicates are drawn
    #[arg(long, value_name = "KIND", default_value = "permutation", value_parser = choice(&[
        ("permutation", Resampling::Permutation), ("bootstrap", Resampling::Bootstrap),
    ]))]
    resampling: Resampling,
    /// The seed of the draws
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    layout: ReadSettings,
}

#[derive(Serialize)]
struct Sizes {
    observations: [usize; 2],
    replicates: usize,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let read = |path: &Path| self.layout.reader().read_sample(path).map(|reading| announce(reading).returns);
        let x = read(&self.first)?;
        let y = read(&self.second)?;
        if x.dimension() != y.dimension() {
            let first = self.first.display();
            let second = self.second.display();
            return Err(Failure::Input(format!(
                "{first} has {} columns and {second} has {}. Pick the same ones with --columns.",
                x.dimension(),
                y.dimension()
            )));
        }
        let (y, note) = match_columns(&x, y);
        note.inspect(|note| output::note(note));
        let replicates = self.replicates;
        let observations = [x.observations(), y.observations()];
        let options = TwoSampleOptions::new().replicates(replicates).resampling(self.resampling).seed(self.seed);
        let test = progress::watch(|_| two_sample(x.matrix(), y.matrix(), &options))?;
        if out.wants_json {
            return out.json(&Both(test, Sizes { observations, replicates }));
        }
        let TwoSample { statistic, critical_value, p_value, verdict, .. } = test;
        out.line("Test", format_args!("Baringhaus-Franz, on {} and {} rows", observations[0], observations[1]))?;
        out.line("Statistic", number(statistic, 5))?;
        out.line("Critical value", format_args!("{} at the 5% level", number(critical_value, 4)))?;
        out.line("p-value", format_args!("{} from {replicates} replicates", number(p_value, 3)))?;
        out.line("Verdict", verdict)
    }
}
