//! `comove describe`

use std::path::PathBuf;

use clap::Args;

use super::{Data, Outcome, Output, output, progress};
use crate::{diagnostics::summary_statistics, export};

#[derive(Args)]
pub struct Arguments {
    /// The lags of every test [default: 10 for Ljung-Box and ARCH-LM, and each other test's own rule]
    #[arg(long, value_name = "N")]
    lags: Option<usize>,
    /// Write the table as LaTeX
    #[arg(long, value_name = "TEX")]
    latex: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.data.paths(), &[("--latex", &self.latex)])?;
        let reading = self.data.read()?;
        let mut found = progress::watch(|_| summary_statistics(&reading.returns, self.lags))?;
        output::warn(&found.notices);
        self.latex.iter().try_for_each(|path| output::write_text(path, &export::summary_statistics_latex(&found)))?;
        found.notices.splice(..0, reading.notices.clone());
        if out.wants_json { out.json(&found) } else { out.print(&found) }
    }
}
