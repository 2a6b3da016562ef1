//! The flags that say which files to read, and how.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{
    failure::{Failure, Outcome},
    output,
};
use crate::{
    data::{Cursor, Gaps, Names, Reader, Reading, Stream},
    read::settings::ReadSettings,
};

/// Read like any other file, so that every input flag applies to it.
const DEMO: &[u8] = include_bytes!("../../datasets/ecb_exchange_rates.csv");

/// A reader that carries on from a saved checkpoint, which has settled the series.
pub fn resumed(layout: &ReadSettings, series: &[String], cursor: &Cursor) -> Outcome<Reader> {
    if Names::given(&layout.columns).is_some_and(|columns| columns != series) {
        let problem = "--columns differs from the saved series, which are matched by name. Leave it out.";
        return Err(Failure::Usage(problem.into()));
    }
    Ok(layout.reader().resume(cursor))
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("data").required(true))]
pub struct Data {
    /// CSV, workbooks or Parquet of prices or returns, also in gzip or zip, or - for standard input
    #[arg(value_name = "FILE", group = "data", help_heading = None::<&str>)]
    pub files: Vec<PathBuf>,
    /// Use the built-in exchange rates in place of files
    #[arg(long, group = "data", help_heading = "Input")]
    demo: bool,
    #[command(flatten)]
    pub layout: ReadSettings,
}

impl Data {
    pub fn paths(&self) -> Vec<&Path> {
        self.files.iter().map(PathBuf::as_path).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && !self.demo
    }

    pub fn read(&self) -> Outcome<Reading> {
        self.read_or(Gaps::Drop)
    }

    /// Reads with `default` for gaps, unless a flag says otherwise.
    pub fn read_or(&self, default: Gaps) -> Outcome<Reading> {
        self.read_with(&self.layout.reader().gaps(self.layout.gap_mode().unwrap_or(default)))
    }

    /// Reads for a command that cannot work on gaps, and has no use for regressors.
    pub fn read_complete(&self) -> Outcome<Reading> {
        self.layout.reader().without_regressors()?;
        let reading = self.read()?;
        if reading.returns.has_gaps() {
            return Err(Failure::Input("this command cannot take gaps. Use --gaps drop, or --exclude.".into()));
        }
        Ok(reading)
    }

    pub fn read_with(&self, reader: &Reader) -> Outcome<Reading> {
        Ok(announce(if self.demo { reader.read_bytes("demo", DEMO) } else { reader.read(&self.files) }?))
    }

    pub fn stream(&self, reader: &Reader, burn_in: usize) -> Outcome<Stream<'static>> {
        match &self.files[..] {
            [] => Ok(reader.stream_from("demo", DEMO, burn_in)?),
            [file] => Ok(reader.stream(file, burn_in)?),
            _ => Err(Failure::Usage("a stream is one file. Give only one, or - for standard input.".into())),
        }
    }
}

/// Says on stderr what was read.
pub fn announce(reading: Reading) -> Reading {
    output::note(&reading.summary);
    output::warn(&reading.warnings);
    reading
}
