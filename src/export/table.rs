//! A table of numbers in the format that its file's name asks for: Parquet, CSV in gzip, or CSV.

use std::{
    io::{self, Write},
    path::Path,
};

use super::csv::{self, Csv};
use crate::{Result, Returns, data::Date, storage::write_atomically};

/// What stands in the first column of a row.
#[derive(Clone, Copy)]
pub enum RowLabel<'a> {
    Date(Date),
    Number(u64),
    Series(&'a str),
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    None,
}

impl RowLabel<'_> {
    /// That of row `t`: its date, or else its number from 1.
    pub fn at(dates: Option<&[Date]>, t: usize) -> Self {
        dates.map_or(Self::Number(t as u64 + 1), |dates| Self::Date(dates[t]))
    }
}

/// The kind of label that every row of a table has.
#[derive(Clone, Copy, PartialEq)]
pub enum Labels {
    Dates,
    Numbers,
    Series,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    None,
}

impl Labels {
    pub fn over_time(is_dated: bool) -> Self {
        if is_dated { Self::Dates } else { Self::Numbers }
    }

    pub fn header(self) -> Option<&'static str> {
        match self {
            Self::Dates => Some("date"),
            Self::Numbers => Some("row"),
            Self::Series => Some("series"),
            Self::None => None,
        }
    }
}

/// Takes one row. A value that is not finite stands for an empty cell.
pub type Sink<'a> = dyn FnMut(RowLabel, &[f64]) -> io::Result<()> + 'a;
/// Gives all rows to a sink.
pub type Rows<'a> = dyn Fn(&mut Sink) -> io::Result<()> + 'a;

pub fn write_table(path: &Path, labels: Labels, columns: &[String], rows: &Rows) -> Result<()> {
    let ending = path.extension().map(|ending| ending.to_string_lossy().to_lowercase());
    write_atomically(path, &mut |file| match ending.as_deref() {
        #[cfg(feature = "files")]
        Some("parquet" | "pq") => write_parquet(file, labels, columns, rows),
        #[cfg(feature = "files")]
        Some("gz") => {
            let mut packed = flate2::write::GzEncoder::new(file, flate2::Compression::fast());
            write_csv(&mut packed, labels, columns, rows)?;
            packed.try_finish()
        }
        #[cfg(not(feature = "files"))]
        Some("parquet" | "pq" | "gz") => Err(io::Error::other("this format needs comove's feature `files`.")),
        _ => write_csv(file, labels, columns, rows),
    })
}

/// Writes a file with one row for each row of the returns, labelled like it.
pub fn write_rows(path: &Path, returns: &Returns, columns: &[String], row: &dyn Fn(usize) -> Vec<f64>) -> Result<()> {
    write_table(path, Labels::over_time(returns.dates().is_some()), columns, &|sink| {
        (0..returns.observations()).try_for_each(|t| sink(RowLabel::at(returns.dates(), t), &row(t)))
    })
}

fn write_csv(out: &mut dyn Write, labels: Labels, columns: &[String], rows: &Rows) -> io::Result<()> {
    let header: Vec<String> = labels.header().map(String::from).into_iter().chain(columns.iter().cloned()).collect();
    let mut csv = Csv::new(out, &header)?;
    rows(&mut |label, values| {
        let text = match label {
            RowLabel::Date(date) => Some(date.to_string()),
            RowLabel::Number(number) => Some(number.to_string()),
            RowLabel::Series(name) => Some(csv::cell(name)),
            RowLabel::None => None,
        };
        csv.row(text.as_deref(), values)
    })
}

#[cfg(feature = "files")]
fn write_parquet(out: &mut dyn Write, labels: Labels, columns: &[String], rows: &Rows) -> io::Result<()> {
    use super::parquet::{First, Parquet};
    let kind = match labels {
        Labels::Dates => First::Microseconds,
        Labels::Series => First::Text,
        Labels::Numbers | Labels::None => First::Count,
    };
    let mut parquet = Parquet::new(out, labels.header().map(|name| (name, kind)), columns)?;
    rows(&mut |label, values| {
        match label {
            RowLabel::Date(date) => parquet.counts.push(date.microseconds()),
            RowLabel::Number(number) => parquet.counts.push(number as i64),
            RowLabel::Series(name) => parquet.texts.push(name.into()),
            RowLabel::None => {}
        }
        parquet.row(values)
    })?;
    parquet.finish()
}
