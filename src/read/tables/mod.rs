//! The tables of one file: dated columns of numbers.

mod batches;
mod columns;
mod dates;
mod rows;

pub(crate) use columns::{Series, Table};
use encoding_rs::Encoding;

use super::cells::{Kind, number};
use super::layout::{Layout, Outline};
use super::records::{self, Records};
use super::sheets::{self, Workbook};
use super::text::{self, Text};
use super::{Log, Reader, bytes, clean, listed};
use crate::{Error, Result};

/// The tables of a text, and what a stream needs to read on.
pub(crate) struct Parsed {
    pub tables: Vec<Table>,
    pub layout: Layout,
    pub encoding: &'static Encoding,
}

/// A sheet that has a table.
struct Sheet {
    name: String,
    text: String,
    sampled_rows: usize,
    is_dated: bool,
}

/// The tables of a text file or a workbook.
pub(crate) fn load(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    bytes::check_size(file, bytes.len() as u64)?;
    if sheets::is_workbook(bytes) {
        let content = choose_sheet(file, Workbook::open(bytes)?, reader, log)?.into();
        let text = Text { content, encoding: encoding_rs::UTF_8, is_guess: false };
        return Ok(parse(file, &text, b',', reader, log)?.tables);
    }
    match (load_text(file, bytes, reader, log), &reader.cursor) {
        // A day without new rows can leave just the header.
        (Err(_), Some(cursor)) if is_only_header(bytes, &cursor.series) => {
            let dates = cursor.last_date.map(|_| Vec::new());
            Ok(vec![Table { dates, ..Table::new(file, cursor.series.iter().cloned()) }])
        }
        (parsed, _) => Ok(parsed?.tables),
    }
}

/// Cover sheets and notes have few rows of numbers. Among full tables the first is read, and the user is told.
fn choose_sheet(file: &str, mut workbook: Workbook, reader: &Reader, log: &mut Log) -> Result<String> {
    let mut found = Vec::new();
    for name in workbook.sheets(reader.sheet.as_deref())? {
        let text = workbook.text(&name)?;
        let Ok(outline) = Outline::find(Records::new(&text, b',')) else { continue };
        let (sampled_rows, is_dated) = (outline.rows.len(), outline.kinds.contains(&Kind::Date));
        found.push(Sheet { name: clean(&name), text, sampled_rows, is_dated });
    }
    found.sort_by_key(|sheet| std::cmp::Reverse((sheet.sampled_rows, sheet.is_dated)));
    let mut found = found.into_iter();
    let best = found.next().ok_or_else(|| Error::data("there is no sheet with a table of numbers."))?;
    log.notes.push(format!("{file}: read the sheet `{}`.", best.name));
    let others = listed(found.filter(|sheet| 2 * sheet.sampled_rows > best.sampled_rows).map(|sheet| sheet.name));
    if !others.is_empty() {
        log.warnings.push(format!("{file} also has tables in {others}. Choose one with --sheet."));
    }
    Ok(best.text)
}

fn is_only_header(bytes: &[u8], series: &[String]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    !text.trim().contains(['\n', '\r']) && series.iter().all(|name| text.contains(name))
}

pub(crate) fn load_text(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Parsed> {
    let text = text::decode(bytes, reader.encoding.as_deref())?;
    let delimiter = match reader.delimiter {
        None => records::delimiter(&text.content),
        Some(c @ ('\t' | ' ' | '!' | '#'..='~')) => c as u8,
        Some(c) => return Err(Error::Argument(format!("{c:?} cannot be a delimiter. Use one such as ';' or ','."))),
    };
    parse(file, &text, delimiter, reader, log)
}

fn parse(file: &str, text: &Text, delimiter: u8, reader: &Reader, log: &mut Log) -> Result<Parsed> {
    let outline = Outline::find(Records::new(&text.content, delimiter))?;
    let layout = Layout::new(&outline, file, delimiter, reader, log)?;
    let mut tables = rows::read(file, outline.body, &layout, reader, log)?;
    log.style.decimal = Some(layout.decimal).filter(|_| layout.decimal_is_known).or(log.style.decimal);
    log.fields.extend(layout.blocks.iter().flat_map(|block| &block.picks).filter_map(|pick| pick.field.clone()));
    if layout.blocks.iter().any(|block| block.date.is_some()) {
        dates::resolve(&mut tables, reader, log)?;
    }
    for series in tables.iter_mut().flat_map(|table| &mut table.series) {
        blank_missing_codes(file, &mut series.values, log);
    }
    if let Some(series) = tables.iter().flat_map(|table| &table.series).find(|s| text.is_guess && !s.name.is_ascii()) {
        log.warnings.push(format!(
            "{file} does not say its encoding, and was read as {}. If the name `{}` is wrong, use --encoding.",
            text.encoding.name(),
            series.name
        ));
    }
    Ok(Parsed { tables, layout, encoding: text.encoding })
}

fn blank_missing_codes(file: &str, values: &mut [f64], log: &mut Log) {
    // Prices are ruled out by a pass without branches.
    if values.iter().fold(false, |any, &x| any | (x < 0.0)) && values.iter().any(|&x| number::is_sentinel(x, 0.0)) {
        let lowest = number::lowest(values);
        for x in values.iter_mut().filter(|x| number::is_sentinel(**x, lowest)) {
            log.note_once(format!("{file}: {x} is taken to mark a missing value."));
            *x = f64::NAN;
        }
    }
}
