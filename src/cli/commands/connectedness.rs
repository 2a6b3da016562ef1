//! `comove connectedness`

use std::path::PathBuf;

use clap::Args;

use super::{Data, Outcome, Output, output, progress, unless_closed};
use crate::{
    analysis::ConnectednessRequest,
    export::{self, tables::no_connectedness_path},
    report::{self, ReportOptions},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    request: ConnectednessRequest,
    /// Write the total, to, from and net indices of each date
    #[arg(long, value_name = "CSV")]
    path: Option<PathBuf>,
    /// Write the table as LaTeX
    #[arg(long, value_name = "TEX")]
    latex: Option<PathBuf>,
    /// Write a report with the indices over time and the network
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let targets = [("--path", &self.path), ("--latex", &self.latex), ("--report", &self.report)];
        output::check_targets(&self.data.paths(), &targets)?;
        if self.path.is_some() && !self.request.is_dynamic() {
            return Err(no_connectedness_path().into());
        }
        let reading = self.data.read()?;
        let mut found = progress::watch(|_| self.request.run(&reading.returns))?;
        output::warn(&found.notices);
        out.converged &= found.converged;
        found.notices.splice(..0, reading.notices.clone());
        self.path.iter().try_for_each(|path| unless_closed(export::connectedness_path(path, &found)))?;
        self.latex.iter().try_for_each(|path| output::write_text(path, &export::connectedness_latex(&found)))?;
        if let Some(path) = &self.report {
            unless_closed(report::of_connectedness(&reading.returns, &found, &ReportOptions::new())?.save(path))?;
        }
        if out.wants_json { out.json(&found) } else { out.print(&found) }
    }
}
