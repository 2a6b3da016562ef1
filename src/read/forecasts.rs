//! A file of covariance forecasts, with a row for each date and a column for each pair of series.

use std::{collections::HashMap, path::Path};

use super::{
    cells::{Cell, cell},
    quoted,
    records::Records,
    sources::document::Document,
};
use crate::{
    Error, Result, Returns,
    data::{Date, Decimal},
    numeric::linalg::{lower, packed},
};

/// For each row of the returns that the file has, the lower triangle of its covariance. An empty cell is NaN.
pub(crate) fn read(path: &Path, returns: &Returns) -> Result<Vec<(usize, Vec<f64>)>> {
    let (name, documents) = Document::open(path)?;
    let rows = match &documents[..] {
        [document] => parse(document.records(b','), returns),
        _ => Err(Error::data("the forecasts must be the only table in their file.")),
    };
    rows.map_err(|error| error.in_file(name))
}

fn parse(mut records: Records, returns: &Returns) -> Result<Vec<(usize, Vec<f64>)>> {
    let mut cells = Vec::new();
    let header = records.header().map(Vec::from).unwrap_or_else(|| {
        records.read(&mut cells);
        cells.iter().map(Cell::to_string).collect()
    });
    let columns = columns(&header, returns.series())?;
    // pandas writes its index last.
    let labels = header.iter().position(|name| ["date", "row"].contains(&name.to_lowercase().as_str())).unwrap_or(0);
    let mut rows = Vec::new();
    while let Some(line) = records.read(&mut cells) {
        if cells.is_empty() {
            continue;
        }
        let label = cell(&cells, labels).label();
        let Some(row) = row_of(&label, returns).map_err(|problem| Error::data(problem).at_row(line))? else { continue };
        let value = |&column: &usize| {
            let found = cell(&cells, column);
            let problem = || Error::data(format!("{} is not a number. Write it as 1.25.", quoted(found))).at_row(line);
            found.value(Decimal::Point).ok_or_else(problem)
        };
        rows.push((row, columns.iter().map(value).collect::<Result<_>>()?));
    }
    Ok(rows)
}

/// The column of each element of the lower triangle.
fn columns(header: &[String], series: &[String]) -> Result<Vec<usize>> {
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
