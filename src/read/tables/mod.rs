//! The tables of one file: dated columns of numbers.

mod batches;
mod columns;
pub(super) mod dates;
mod days;
mod rows;
mod tickers;

pub(crate) use columns::{Series, Table, retain_marked};
use encoding_rs::Encoding;

use super::cells::{Marks, number, vocabulary};
use super::layout::{Layout, Outline};
use super::records::{self, Records};
use super::sources::text;
use super::{Log, Reader};
use crate::{Error, MessageKind, Result};

/// The tables of a text, and what a stream needs to read on.
pub(crate) struct Parsed {
    pub tables: Vec<Table>,
    pub layout: Layout,
    pub encoding: &'static Encoding,
}

/// The tables of a text file.
pub(crate) fn load(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    match (load_text(file, bytes, reader, log), &reader.cursor) {
        // A day without new rows can leave just the header.
        (Err(_), Some(cursor)) if is_only_header(bytes, &cursor.series) => {
            let dates = cursor.last_date.map(|_| Vec::new());
            Ok(vec![Table { dates, ..Table::new(file, cursor.series.iter().cloned()) }])
        }
        (parsed, _) => Ok(parsed?.tables),
    }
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
    let (tables, layout) = parse(file, Records::new(&text.content, delimiter), false, reader, log)?;
    if let Some(series) = tables.iter().flat_map(|table| &table.series).find(|s| text.is_guess && !s.name.is_ascii()) {
        log.warn(
            MessageKind::Data,
            format!(
                "{file} does not say its encoding, and was read as {}. If the name `{}` is wrong, use ‹encoding›.",
                text.encoding.name(),
                series.name
            ),
        );
    }
    Ok(Parsed { tables, layout, encoding: text.encoding })
}

/// The tables in rows of cells. `counts_from_1904` is for dates that a workbook has as bare numbers.
pub(crate) fn parse(
    file: &str,
    records: Records,
    counts_from_1904: bool,
    reader: &Reader,
    log: &mut Log,
) -> Result<(Vec<Table>, Layout)> {
    let marks = Marks::new(reader.missing_marks());
    let outline = Outline::find(records.with_missing(&marks.words))?;
    let mut layout = Layout::new(&outline, file, reader, log)?;
    if counts_from_1904 {
        layout.count_from_1904();
    }
    let mut tables = rows::read(file, outline.body, &layout, reader, log)?;
    let picks = || layout.blocks.iter().flat_map(|block| &block.picks);
    let is_signed = picks().all(|pick| pick.field.as_deref().is_some_and(vocabulary::is_signed_price));
    for series in tables.iter_mut().flat_map(|table| &mut table.series) {
        if !marks.numbers.is_empty() {
            series.values.iter_mut().filter(|x| marks.numbers.contains(x)).for_each(|x| *x = f64::NAN);
        }
        blank_missing_codes(file, &mut series.values, log);
        if is_signed && layout.key.is_some() && series.values.iter().any(|&x| x < 0.0) {
            log.note_once(format!("{file}: a negative price is taken as a midpoint of bid and ask, without its sign."));
            series.values.iter_mut().for_each(|x| *x = x.abs());
        }
    }
    log.style.decimal = Some(layout.decimal).filter(|_| layout.decimal_is_known).or(log.style.decimal);
    log.fields.extend(picks().filter_map(|pick| pick.field.clone()));
    if layout.blocks.iter().any(|block| block.date.is_some()) {
        dates::resolve(&mut tables, reader, log)?;
    }
    if layout.key.is_some_and(|key| key.id.is_some()) {
        tickers::follow_ids(&mut tables, reader, log);
    }
    Ok((tables, layout))
}

pub(crate) fn blank_missing_codes(file: &str, values: &mut [f64], log: &mut Log) {
    // Prices are ruled out by a pass without branches.
    if values.iter().fold(false, |any, &x| any | (x < 0.0)) && values.iter().any(|&x| number::is_sentinel(x, 0.0)) {
        let lowest = number::lowest(values);
        for x in values.iter_mut().filter(|x| number::is_sentinel(**x, lowest)) {
            log.note_once(format!("{file}: {x} is taken to mark a missing value."));
            *x = f64::NAN;
        }
    }
}
