//! `comove two-sample`

use std::path::{Path, PathBuf};

use clap::Args;
use comove::{
    Returns,
    diagnostics::{Resampling, TwoSample, TwoSampleOptions, two_sample},
};
use serde::Serialize;

use crate::{
    failure::{Failure, Outcome},
    input::{Layout, announce, choice},
    output::{self, Output},
    progress,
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
    layout: Layout,
}

#[derive(Serialize)]
struct Json<'a> {
    statistic: f64,
    critical_value: f64,
    p_value: f64,
    verdict: &'a str,
    observations: [usize; 2],
    replicates: usize,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let read = |path: &Path| self.layout.reader().read_sample(path).map(|reading| announce(reading).returns);
        let x = read(&self.first)?;
        let y = self.matched(&x, read(&self.second)?)?;
        let (replicates, observations) = (self.replicates, [x.observations(), y.observations()]);
        let options = TwoSampleOptions::new().replicates(replicates).resampling(self.resampling).seed(self.seed);
        let TwoSample { statistic, critical_value, p_value, verdict, .. } =
            progress::watch(|_| two_sample(x.matrix(), y.matrix(), &options))?;
        if out.wants_json {
            return out.json(&Json { statistic, critical_value, p_value, verdict, observations, replicates });
        }
        out.line("Test", format_args!("Baringhaus-Franz, on {} and {} rows", observations[0], observations[1]))?;
        out.line("Statistic", number(statistic, 5))?;
        out.line("Critical value", format_args!("{} at the 5% level", number(critical_value, 4)))?;
        out.line("p-value", format_args!("{} from {replicates} replicates", number(p_value, 3)))?;
        out.line("Verdict", verdict)
    }

    /// The second sample, with its columns in the order of the first if they have the same names.
    fn matched(&self, x: &Returns, y: Returns) -> Outcome<Returns> {
        if x.dimension() != y.dimension() {
            let (first, second) = (self.first.display(), self.second.display());
            return Err(Failure::Input(format!(
                "{first} has {} columns and {second} has {}. Pick the same ones with --columns.",
                x.dimension(),
                y.dimension()
            )));
        }
        Ok(y.select(x.series()).unwrap_or_else(|_| {
            if x.dimension() > 1 {
                output::note("The columns have other names in the second file, so they are matched by position.");
            }
            y
        }))
    }
}
