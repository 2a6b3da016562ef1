//! Reads the rows of one file into columns of numbers.

use std::collections::HashMap;

use super::{
    Log, Reader,
    head::{Head, Kind, kind},
    layout::{Block, Layout},
    listed, names, number,
    records::{self, Records, cell},
    source::{self, Workbook},
    stamp::{self, Stamp},
    words::{self, Role},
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
    stamps: Vec<Stamp>,
}

/// The tables of a text file or a workbook.
pub(super) fn load(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    source::check_size(file, bytes.len() as u64)?;
    if !source::is_workbook(bytes) {
        return Ok(load_text(file, bytes, reader, log)?.1);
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

pub(super) fn load_text(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<(Layout, Vec<Table>)> {
    let (encoding, is_guess) = source::encoding(bytes, reader.encoding.as_deref())?;
    let text = encoding.decode(bytes).0;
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
    let mut tables = read_body(file, head.body, &layout, reader, log)?;
    log.style.decimal = Some(layout.decimal).filter(|_| layout.decimal_is_known).or(log.style.decimal);
    let fields = layout.blocks.iter().flat_map(|block| &block.picks).filter_map(|pick| pick.field.clone());
    log.fields.extend(fields);
    resolve_dates(&mut tables, &layout, reader, log)?;
    for series in tables.iter_mut().flat_map(|table| &mut table.series) {
        if series.values.iter().any(|&x| number::is_sentinel(x, 0.0)) {
            let lowest = number::lowest(&series.values);
            for x in series.values.iter_mut().filter(|x| number::is_sentinel(**x, lowest)) {
                log.note_once(format!("{file}: {x} is taken to mark a missing value."));
                *x = f64::NAN;
            }
        }
    }
    Ok((layout, tables))
}

/// Rows without values that follow the last row read.
#[derive(Default)]
struct Break<'a> {
    first_line: usize,
    /// The first of them that has numbers but no date, and what it has instead.
    undated: Option<(usize, &'a str)>,
    /// One of them is the header of another table.
    has_header: bool,
}

fn read_body(file: &str, mut body: Records, layout: &Layout, reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    let new_table = |names: Vec<String>| {
        let series = names.into_iter().map(|name| Series { name, values: Vec::new() }).collect();
        Table { file: file.into(), series, ..Table::default() }
    };
    let blocks = layout.blocks.iter().filter(|_| layout.key.is_none());
    let mut tables: Vec<Table> = blocks.map(|b| new_table(b.picks.iter().map(|p| p.name.clone()).collect())).collect();
    let mut tickers: HashMap<&str, Option<usize>> = HashMap::new();
    let (mut cells, mut pause, mut after_blank) = (Vec::new(), None::<Break>, false);
    'rows: while let Some(line) = body.read(&mut cells) {
        let mut is_data = false;
        for (b, block) in layout.blocks.iter().enumerate() {
            let stamp = block.date.and_then(|date| date.read(&cells));
            if stamp.is_none() && (block.date.is_some() || !is_undated_row(layout, block, &cells)) {
                if let (Some(date), true) = (block.date, is_data && has(block, &cells, Kind::Number)) {
                    return Err(stamp::not_a_date(cell(&cells, date.position)).at_row(line));
                }
                continue;
            }
            match pause.take() {
                Some(pause @ Break { has_header: true, .. }) => {
                    let from = pause.first_line;
                    log.warnings.push(format!("{file}: a second table, from row {from} on, was not read."));
                    break 'rows;
                }
                Some(Break { undated: Some((line, text)), .. }) => return Err(stamp::not_a_date(text).at_row(line)),
                Some(Break { first_line, .. }) if stamp.is_none() => {
                    let message = "this row of text interrupts the numbers. Correct or delete it.";
                    return Err(Error::data(message).at_row(first_line));
                }
                Some(_) => log.note_once(format!("{file}: skipped lines of text between the rows.")),
                None => {}
            }
            if let Some(earlier) = layout.blocks[..b].iter().find(|e| !is_data && has(e, &cells, Kind::Number)) {
                return Err(stamp::not_a_date(earlier.date.map_or("", |d| cell(&cells, d.position))).at_row(line));
            }
            is_data = true;
            let index = match layout.key.map(|j| cell(&cells, j)) {
                None => Some(b),
                Some("") if !has(block, &cells, Kind::Number) => None,
                Some("") => return Err(Error::data("this row names no series. Fill in its ticker.").at_row(line)),
                Some(ticker) => *tickers.entry(ticker).or_insert_with(|| {
                    let name = names::clean(ticker);
                    log.available.push(name.clone());
                    reader.wanted().is_none_or(|wanted| wanted.contains(&name)).then(|| {
                        tables.push(new_table(vec![name]));
                        tables.len() - 1
                    })
                }),
            };
            if let Some(table) = index.map(|k| &mut tables[k]) {
                layout.values(block, &cells, |i, x| table.series[i].values.push(x)).map_err(|e| e.at_row(line))?;
                table.lines.push(line);
                table.stamps.extend(stamp);
            }
        }
        let is_blank = !is_data && cells.iter().all(|cell| number::is_missing(cell));
        if !is_data && !is_blank && (pause.is_some() || !layout.is_header(&cells)) {
            let is_adjacent = pause.is_none() && !after_blank;
            let pause = pause.get_or_insert(Break { first_line: line, ..Break::default() });
            let Some(block) = layout.blocks.iter().find(|block| has(block, &cells, Kind::Number)) else {
                let has_labels = layout.blocks.iter().any(|block| has(block, &cells, Kind::Text));
                pause.has_header |=
                    has_labels && (cells.len() >= layout.width.max(2) || (!is_adjacent && cells.len() > 1));
                continue;
            };
            let text = block.date.map_or(cells[0], |date| cell(&cells, date.position));
            if is_adjacent && text.starts_with(|c: char| c.is_ascii_digit()) {
                return Err(stamp::not_a_date(text).at_row(line));
            }
            pause.undated = pause.undated.or((!pause.has_header).then_some((line, text)));
        }
        after_blank = is_blank;
    }
    if let Some(pause) = pause {
        let is_total = |(_, text): (usize, &str)| words::role(text) == Some(Role::Total);
        let list = if pause.undated.is_none_or(is_total) { &mut log.notes } else { &mut log.warnings };
        list.push(format!("{file}: the table ends above row {}, and the rest was not read.", pause.first_line));
    }
    Ok(tables)
}

fn has(block: &Block, cells: &[&str], wanted: Kind) -> bool {
    block.picks.iter().any(|pick| kind(cell(cells, pick.position)) == wanted)
}

/// Whether a row of a table without dates holds values, even if all are marked as missing.
fn is_undated_row(layout: &Layout, block: &Block, cells: &[&str]) -> bool {
    let is_total = block.picks[0].position > 0 && words::role(cell(cells, 0)) == Some(Role::Total);
    let is_marked = || cells.len() == layout.width && cells.iter().all(|cell| kind(cell) != Kind::Text);
    !is_total && (has(block, cells, Kind::Number) || is_marked()) && !layout.is_header(cells)
}

fn resolve_dates(tables: &mut [Table], layout: &Layout, reader: &Reader, log: &mut Log) -> Result<()> {
    if layout.blocks.iter().all(|block| block.date.is_none()) {
        return Ok(());
    }
    let columns: Vec<_> = tables.iter().map(|table| (&table.stamps[..], &table.lines[..])).collect();
    let order = stamp::order(&columns, reader.date_order, reader.remembered().date_order)?;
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
