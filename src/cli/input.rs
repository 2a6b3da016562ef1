//! The flags that say which files to read, and how.

use std::path::{Path, PathBuf};

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};

use super::{
    failure::{Failure, Outcome},
    lists::{self, Names},
    output,
};
use crate::data::{Cursor, DateOrder, Decimal, Gaps, Input, Reader, Reading, Sampling, Stamps, Stream};
use crate::read::Bound;

/// Read like any other file, so that every input flag applies to it.
const DEMO: &[u8] = include_bytes!("../../datasets/ecb_exchange_rates.csv");

/// A parser for one of a few words.
pub fn choice<T: Copy + Send + Sync + 'static>(
    words: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words.iter().map(|(word, _)| *word))
        .try_map(move |given| words.iter().find(|(word, _)| *word == given).map(|pair| pair.1).ok_or("unknown word"))
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, `tab` or `space`"),
    }
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Layout {
    /// Read only these series, in this order
    #[arg(long, value_name = "NAME,...", value_parser = lists::names)]
    columns: Vec<Names>,
    /// Leave out these series
    #[arg(long, value_name = "NAME,...", value_parser = lists::names)]
    exclude: Vec<Names>,
    /// Take these columns as they are, as regressors of the mean. Each value must be known before the return on its row
    #[arg(long, value_name = "NAME,...", value_parser = lists::names)]
    mean_regressors: Vec<Names>,
    /// The same for the variance, under ccc and dcc
    #[arg(long, value_name = "NAME,...", value_parser = lists::names)]
    variance_regressors: Vec<Names>,
    /// What the numbers are [default: auto]
    #[arg(long, value_name = "KIND", value_parser = choice(&[
        ("auto", Input::Auto), ("prices", Input::Prices), ("levels", Input::Levels), ("returns", Input::Returns),
        ("gross", Input::Gross),
    ]))]
    input: Option<Input>,
    /// Read this number or word as a missing value. May be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Whether a date marks the start of its day, week or month, or the exact time of its value
    #[arg(long, value_name = "MARK", value_parser = choice(&[("start", Stamps::Start), ("exact", Stamps::Exact)]))]
    stamps: Option<Stamps>,
    /// Take this part of each quote, such as Open, in place of the close
    #[arg(long, value_name = "HEADER")]
    field: Option<String>,
    /// The sheet of a workbook, by name or by number from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Leave out the rows before this date
    #[arg(long, value_name = "DATE")]
    start: Option<Bound>,
    /// Leave out the rows after this date
    #[arg(long, value_name = "DATE")]
    end: Option<Bound>,
    /// Take one return per period
    #[arg(long, value_name = "PERIOD", value_parser = choice(&[("weekly", Sampling::Weekly), ("monthly", Sampling::Monthly)]))]
    sampling: Option<Sampling>,
    /// Where a value is missing: drop its date, keep the gap, or fill it as no change [default: drop; keep for multiscale]
    #[arg(long, value_name = "MODE", value_parser = choice(&[("drop", Gaps::Drop), ("keep", Gaps::Keep), ("fill", Gaps::Fill)]))]
    gaps: Option<Gaps>,
    /// The same as --gaps fill
    #[arg(long, conflicts_with = "gaps")]
    fill_gaps: bool,
    /// How to read 03/04/21
    #[arg(long, value_name = "ORDER", value_parser = choice(&[
        ("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst), ("ymd", DateOrder::YearFirst),
    ]))]
    date_order: Option<DateOrder>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", value_parser = choice(&[("point", Decimal::Point), ("comma", Decimal::Comma)]))]
    decimal: Option<Decimal>,
    /// What parts the cells: a character, `tab` or `space`
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    delimiter: Option<char>,
    /// The encoding of the text, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

/// Applies a builder's method if its flag was given.
pub fn apply<B, T>(builder: B, value: Option<T>, method: fn(B, T) -> B) -> B {
    value.into_iter().fold(builder, method)
}

impl Layout {
    pub fn reader(&self) -> Reader {
        let mut reader = Reader::new().input(self.input.unwrap_or_default()).exclude(self.exclude.concat());
        reader = apply(reader, lists::given(&self.columns), Reader::columns);
        reader = reader.mean_regressors(self.mean_regressors.concat());
        reader = reader.variance_regressors(self.variance_regressors.concat());
        reader = apply(reader, self.field.as_ref(), Reader::field);
        reader = apply(reader, self.sheet.as_ref(), Reader::sheet);
        reader = reader.between(self.start, self.end).missing(&self.missing);
        reader = apply(reader, self.stamps, Reader::stamps);
        reader = apply(reader, self.sampling, Reader::sampling);
        reader = apply(reader, self.date_order, Reader::date_order);
        reader = apply(reader, self.decimal, Reader::decimal);
        reader = apply(reader, self.delimiter, Reader::delimiter);
        reader = apply(reader, self.encoding.as_ref(), Reader::encoding);
        apply(reader, self.gaps(), Reader::gaps)
    }

    fn gaps(&self) -> Option<Gaps> {
        self.gaps.or(self.fill_gaps.then_some(Gaps::Fill))
    }

    /// A reader that carries on from a saved model or checkpoint, which has settled the series.
    pub fn resume(&self, series: &[String], cursor: &Cursor) -> Outcome<Reader> {
        if lists::given(&self.columns).is_some_and(|columns| columns != series) {
            let problem = "--columns differs from the saved series, which are matched by name. Leave it out.";
            return Err(Failure::Usage(problem.into()));
        }
        Ok(self.reader().resume(cursor))
    }
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("data").required(true))]
pub struct Data {
    /// CSV files or workbooks of prices or returns, or - for standard input
    #[arg(value_name = "FILE", group = "data", help_heading = None::<&str>)]
    pub files: Vec<PathBuf>,
    /// Use the built-in exchange rates in place of files
    #[arg(long, group = "data", help_heading = "Input")]
    demo: bool,
    #[command(flatten)]
    pub layout: Layout,
}

impl Data {
    pub fn paths(&self) -> Vec<&Path> {
        self.files.iter().map(PathBuf::as_path).collect()
    }

    pub fn read(&self) -> Outcome<Reading> {
        self.read_or(Gaps::Drop)
    }

    /// Reads with `default` for gaps, unless a flag says otherwise.
    pub fn read_or(&self, default: Gaps) -> Outcome<Reading> {
        self.read_with(&self.layout.reader().gaps(self.layout.gaps().unwrap_or(default)))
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
