//! Reads the rows of one file into columns of numbers.

use super::{
    Log, Reader, body,
    head::{Head, Kind},
    layout::Layout,
    listed, names, number, order,
    records::{self, Records},
    source::{self, Workbook},
    stamp::{self, Stamp},
};
use crate::{Error, Result, data::Date};

pub(super) struct Series {
    pub name: String,
    /// NaN where a value is missing.
    pub values: Vec<f64>,
}

/// Series of one file that share their rows, in the file's order.
#[derive(Default)]
pub(super) struct Table {
    pub file: String,
    pub lines: Vec<usize>,
    pub dates: Option<Vec<Date>>,
    pub series: Vec<Series>,
    /// The dates as written, until their order of day and month is settled.
    pub stamps: Vec<Stamp>,
}

impl Table {
    pub fn new(file: &str, names: impl IntoIterator<Item = String>) -> Self {
        let series = names.into_iter().map(|name| Series { name, values: Vec::new() }).collect();
        Self { file: file.into(), series, ..Self::default() }
    }
}

/// The tables of a text file or a workbook.
pub(super) fn load(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    source::check_size(file, bytes.len() as u64)?;
    if !source::is_workbook(bytes) {
        return match (load_text(file, bytes, reader, log), &reader.cursor) {
            // A day without new rows can leave just the header.
            (Err(_), Some(cursor)) if is_only_header(bytes, &cursor.series) => {
                let dates = cursor.last_date.map(|_| Vec::new());
                Ok(vec![Table { dates, ..Table::new(file, cursor.series.iter().cloned()) }])
            }
            (loaded, _) => Ok(loaded?.1),
        };
    }
    let mut workbook = Workbook::open(bytes)?;
    let mut found = Vec::new();
    for sheet in workbook.sheets(reader.sheet.as_deref())? {
        let text = workbook.text(&sheet)?;
        if let Ok(head) = Head::find(Records::new(&text, b',')) {
            let is_dated = head.kinds.contains(&Kind::Date);
            found.push(((head.rows.len(), is_dated), names::clean(&sheet), text));
        }
    }
    // Cover sheets and notes have few rows of numbers. Among full tables the first is read, and the user is told.
    found.sort_by_key(|(merit, ..)| std::cmp::Reverse(*merit));
    let Some((merit, sheet, text)) = found.first() else {
        return Err(Error::data("there is no sheet with a table of numbers."));
    };
    log.notes.push(format!("{file}: read the sheet `{sheet}`."));
    let others: Vec<_> = found[1..].iter().filter(|(other, ..)| 2 * other.0 > merit.0).map(|other| &other.1).collect();
    if !others.is_empty() {
        log.warnings.push(format!("{file} also has tables in {}. Choose one with --sheet.", listed(others)));
    }
    Ok(parse(file, text, b',', reader, log)?.1)
}

fn is_only_header(bytes: &[u8], series: &[String]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    !text.trim().contains(['\n', '\r']) && series.iter().all(|name| text.contains(name))
}

pub(super) fn load_text(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<(Layout, Vec<Table>)> {
    let (text, encoding, is_guess) = source::decode(bytes, reader.encoding.as_deref())?;
    let delimiter = match reader.delimiter {
        None => records::delimiter(&text),
        Some(c @ ('\t' | ' ' | '!' | '#'..='~')) => c as u8,
        Some(c) => return Err(Error::Argument(format!("{c:?} cannot be a delimiter. Use one such as ';' or ','."))),
    };
    let (layout, tables) = parse(file, &text, delimiter, reader, log)?;
    if let Some(series) = tables.iter().flat_map(|table| &table.series).find(|s| is_guess && !s.name.is_ascii()) {
        log.warnings.push(format!(
            "{file} does not say its encoding, and was read as {}. If the name `{}` is wrong, use --encoding.",
            encoding.name(),
            series.name
        ));
    }
    Ok((layout, tables))
}

fn parse(file: &str, text: &str, delimiter: u8, reader: &Reader, log: &mut Log) -> Result<(Layout, Vec<Table>)> {
    let head = Head::find(Records::new(text, delimiter))?;
    let layout = Layout::new(&head, file, delimiter, reader, log)?;
    let mut tables = body::read(file, head.body, &layout, reader, log)?;
    log.style.decimal = Some(layout.decimal).filter(|_| layout.decimal_is_known).or(log.style.decimal);
    let fields = layout.blocks.iter().flat_map(|block| &block.picks).filter_map(|pick| pick.field.clone());
    log.fields.extend(fields);
    resolve_dates(&mut tables, &layout, reader, log)?;
    for series in tables.iter_mut().flat_map(|table| &mut table.series) {
        if series.values.iter().fold(false, |any, &x| any | (x < 0.0))
            && series.values.iter().any(|&x| number::is_sentinel(x, 0.0))
        {
            let lowest = number::lowest(&series.values);
            for x in series.values.iter_mut().filter(|x| number::is_sentinel(**x, lowest)) {
                log.note_once(format!("{file}: {x} is taken to mark a missing value."));
                *x = f64::NAN;
            }
        }
    }
    Ok((layout, tables))
}

fn resolve_dates(tables: &mut [Table], layout: &Layout, reader: &Reader, log: &mut Log) -> Result<()> {
    if layout.blocks.iter().all(|block| block.date.is_none()) {
        return Ok(());
    }
    let columns: Vec<_> = tables.iter().map(|table| (&table.stamps[..], &table.lines[..])).collect();
    let order = order::decide(&columns, reader.date_order, reader.remembered().date_order)?;
    log.style.date_order = order.or(log.style.date_order);
    let intraday = match &reader.cursor {
        Some(cursor) if cursor.last_date.is_some() => reader.remembered().intraday,
        _ => tables.iter().any(|table| stamp::is_intraday(&table.stamps)),
    };
    log.style.intraday |= intraday;
    for table in tables {
        let mut dates = Vec::with_capacity(table.lines.len());
        for (stamp, &line) in std::mem::take(&mut table.stamps).iter().zip(&table.lines) {
            dates.push(stamp.date(order, intraday).ok_or_else(|| no_such_day().at_row(line))?);
        }
        table.dates = Some(dates);
    }
    Ok(())
}

pub(super) fn no_such_day() -> Error {
    Error::data(
        "there is no such day, in the order of day and month of the other rows. Correct it, or use --date-order.",
    )
}
