//! A file of covariance forecasts, with a row for each date and a column for each pair of series.

use std::{collections::HashMap, path::Path};

use super::{
    bytes::{self, Source},
    cells::number,
    quoted,
    records::{self, Records},
    text,
};
use crate::{
    Error, Result, Returns,
    data::{Date, Decimal},
    numeric::linalg::{lower, packed},
};

/// For each row of the returns that the file has, the lower triangle of its covariance. An empty cell is NaN.
pub(crate) fn read(path: &Path, returns: &Returns) -> Result<Vec<(usize, Vec<f64>)>> {
    let Source { name, mut input, size } = Source::open(path)?;
    let mut buffer = Vec::new();
    let bytes = bytes::read_all(&name, &mut input, size, &mut buffer)?;
    text::decode(bytes, None).and_then(|text| parse(&text.content, returns)).map_err(|error| error.in_file(name))
}

fn parse(text: &str, returns: &Returns) -> Result<Vec<(usize, Vec<f64>)>> {
    let mut records = Records::new(text, b',');
    let mut cells = Vec::new();
    records.read(&mut cells);
    let columns = columns(&cells, returns.series())?;
    let mut rows = Vec::new();
    while let Some(line) = records.read(&mut cells) {
        let Some(label) = cells.first() else { continue };
        let Some(row) = row_of(label, returns).map_err(|problem| Error::data(problem).at_row(line))? else { continue };
        let value = |&column: &usize| match records::cell(&cells, column) {
            cell if number::is_missing(cell) => Ok(f64::NAN),
            cell => number::number(cell, Decimal::Point).ok_or_else(|| {
                Error::data(format!("{} is not a number. Write it as 1.25.", quoted(cell))).at_row(line)
            }),
        };
        rows.push((row, columns.iter().map(value).collect::<Result<_>>()?));
    }
    Ok(rows)
}

/// The column of each element of the lower triangle.
fn columns(header: &[&str], series: &[String]) -> Result<Vec<usize>> {
    let plain = |cell: &str| cell.strip_prefix('\'').unwrap_or(cell).replace("\"\"", "\"");
    let known: HashMap<String, usize> = header.iter().map(|cell| plain(cell)).zip(0..).collect();
    let mut columns = vec![0; packed(series.len(), 0)];
    for (i, j) in lower(series.len()) {
        let [pair, mirror] = [(i, j), (j, i)].map(|(a, b)| format!("{}:{}", series[a], series[b]));
        let problem = || {
            Error::data(format!("there is no column `{pair}`. Lay the forecasts out as ‹covariances› writes them."))
                .at_row(1)
        };
        columns[packed(i, j)] = *known.get(&pair).or(known.get(&mirror)).ok_or_else(problem)?;
    }
    Ok(columns)
}

/// The row of the returns that a date or a row number names, if they have it.
fn row_of(label: &str, returns: &Returns) -> Result<Option<usize>, String> {
    match returns.dates() {
        Some(dates) => {
            let date: Date =
                label.parse().map_err(|_| format!("{} is not a date. Write it as 2024-03-28.", quoted(label)))?;
            Ok(dates.binary_search(&date).ok())
        }
        None => {
            let row: usize = label
                .parse()
                .map_err(|_| format!("the returns have no dates, so {} must be a row number from 1.", quoted(label)))?;
            Ok(row.checked_sub(1).filter(|&row| row < returns.observations()))
        }
    }
}
