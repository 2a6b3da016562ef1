//! The rows of a table, up to where it ends.

use std::{borrow::Cow, collections::HashMap};

use super::batches::{self, Batch};
use super::columns::Table;
use crate::read::cells::{Cell, Kind, Role, Stamp, cell, stamp, vocabulary};
use crate::read::layout::{Block, Layout};
use crate::read::records::Records;
use crate::read::{Log, Reader, clean, listed};
use crate::{Error, MessageKind, Result};

/// The most values to make room for before they are read, since the number of rows is only an estimate.
const MOST_RESERVED: usize = 1 << 24;

/// Rows without values that follow the last row read.
#[derive(Default)]
struct Break<'a> {
    first_line: usize,
    /// The first of them that has numbers but no date, and what it has instead.
    undated: Option<(usize, Cell<'a>)>,
    /// One of them is the header of another table.
    has_header: bool,
    /// The first of them has text in place of values, and nothing sets it apart from the rows above.
    is_broken_row: bool,
}

impl<'a> Break<'a> {
    /// Takes in one more row. `is_adjacent` says that it comes right after a row of values.
    fn add(&mut self, layout: &Layout, cells: &[Cell<'a>], line: usize, is_adjacent: bool) -> Result<()> {
        // A footnote may have a number after a comma, but it does not fill a row or start with a digit.
        let is_footnote =
            !is_adjacent && cells.len() < layout.width && cells[0].label().starts_with(char::is_alphabetic);
        let Some(block) = layout.blocks.iter().find(|block| !is_footnote && has(block, cells, Kind::Number)) else {
            let has_labels = layout.blocks.iter().any(|block| has(block, cells, Kind::Text));
            self.has_header |= has_labels && !is_adjacent && cells.len() > 1;
            self.is_broken_row |= has_labels && is_adjacent;
            return Ok(());
        };
        let text = block.date.map_or(cells[0], |date| cell(cells, date.position));
        if is_adjacent && text.label().starts_with(|c: char| c.is_ascii_digit()) {
            return Err(stamp::not_a_date(text).at_row(line));
        }
        self.undated = self.undated.or((!self.has_header).then_some((line, text)));
        Ok(())
    }

    /// Refuses a break in the middle of a table, if skipping it could lose values.
    fn check_harmless(&self, is_dated: bool) -> Result<()> {
        const INTERRUPTS: &str = "this row of text interrupts the numbers. Correct or delete it.";
        match self.undated {
            Some((line, text)) => Err(stamp::not_a_date(text).at_row(line)),
            None if !is_dated || self.is_broken_row => Err(Error::data(INTERRUPTS).at_row(self.first_line)),
            None => Ok(()),
        }
    }
}

/// A ticker, and its code if the table has codes.
type Security<'a> = (Cell<'a>, Option<Cell<'a>>);

/// The table that the rows of each security go to, if they are read.
#[derive(Default)]
struct Tickers<'a> {
    known: Vec<(Security<'a>, Option<usize>)>,
    places: HashMap<(Cow<'a, str>, Option<Cow<'a, str>>), usize>,
    last: usize,
}

impl<'a> Tickers<'a> {
    fn table_of(&mut self, security: Security<'a>, new_table: impl FnOnce() -> Option<usize>) -> Option<usize> {
        // Sorted by date or by ticker, nearly every row is of the next security or of the same, which saves the hash.
        let guess = [self.last + 1, self.last]
            .into_iter()
            .find(|&k| self.known.get(k).is_some_and(|known| known.0 == security));
        self.last = guess.unwrap_or_else(|| {
            *self.places.entry((security.0.label(), security.1.map(Cell::label))).or_insert_with(|| {
                self.known.push((security, new_table()));
                self.known.len() - 1
            })
        });
        self.known[self.last].1
    }
}

pub(crate) fn read(
    file: &str,
    mut body: Records,
    layout: &Layout,
    reader: &Reader,
    log: &mut Log,
) -> Result<Vec<Table>> {
    let blocks = layout.blocks.iter().filter(|_| layout.key.is_none());
    let mut tables: Vec<Table> = blocks.map(|b| Table::new(file, b.picks.iter().map(|p| p.name.clone()))).collect();
    if let ([table], rows) = (&mut tables[..], body.rows_left().min(MOST_RESERVED / layout.width.max(1))) {
        table.series.iter_mut().for_each(|series| series.values.reserve(rows));
        table.lines.reserve(rows);
        table.stamps.reserve(rows);
    }
    let mut batch = Batch::default();
    let mut skipped = Vec::new();
    let is_selected = reader.selection();
    let mut tickers = Tickers::default();
    let mut cells = Vec::new();
    let mut pause = None::<Break>;
    let mut after_blank = false;
    'rows: loop {
        if let ([table], None, None) = (&mut tables[..], layout.key, &pause) {
            after_blank &= !batches::read(&mut body, layout, table, &mut batch);
        }
        let Some(line) = body.read(&mut cells) else { break };
        let mut is_data = false;
        for (b, block) in layout.blocks.iter().enumerate() {
            let stamp = block.date.and_then(|date| date.read(&cells));
            if stamp.is_none() && (block.date.is_some() || !is_undated_row(layout, block, &cells)) {
                if let (Some(date), true) = (block.date, is_data && has(block, &cells, Kind::Number)) {
                    return Err(stamp::not_a_date(cell(&cells, date.position)).at_row(line));
                }
                continue;
            }
            if let Some(Break { first_line, has_header, .. }) = pause {
                if has_header {
                    log.warn(
                        MessageKind::Data,
                        format!("{file}: a second table, from row {first_line} on, was not read."),
                    );
                    pause = None;
                    break 'rows;
                }
                skipped.push(first_line);
            }
            pause.take().map_or(Ok(()), |pause| pause.check_harmless(stamp.is_some()))?;
            if let Some(earlier) = layout.blocks[..b].iter().find(|e| !is_data && has(e, &cells, Kind::Number)) {
                return Err(
                    stamp::not_a_date(earlier.date.map_or(Cell::EMPTY, |d| cell(&cells, d.position))).at_row(line)
                );
            }
            is_data = true;
            let index = match layout.key.map(|key| (cell(&cells, key.ticker), key.id.map(|j| cell(&cells, j)))) {
                None => Some(b),
                Some((ticker, id)) if ticker.is_empty() && id.is_none_or(Cell::is_empty) => {
                    if has(block, &cells, Kind::Number) {
                        return Err(Error::data("this row names no series. Fill in its ticker.").at_row(line));
                    }
                    None
                }
                Some((ticker, id)) => tickers.table_of((ticker, id), || {
                    let name = clean(&ticker.label());
                    log.available.extend(id.is_none().then(|| name.clone()));
                    // The name of a series with a code is known only at the end.
                    (id.is_some() || is_selected(&name)).then(|| {
                        tables.push(Table { id: id.map(|id| clean(&id.label())), ..Table::new(file, [name]) });
                        tables.len() - 1
                    })
                }),
            };
            if let Some(table) = index.map(|k| &mut tables[k]) {
                if let Err(error) = layout.values(block, &cells, |i, x| table.series[i].values.push(x)) {
                    if !stamp.is_some_and(|stamp| is_left_out(stamp, reader)) {
                        return Err(error.at_row(line));
                    }
                    table.series.iter_mut().for_each(|series| series.values.resize(table.lines.len() + 1, f64::NAN));
                }
                table.lines.push(line);
                table.stamps.extend(stamp);
            }
        }
        let is_blank = !is_data && cells.iter().all(|cell| cell.is_missing());
        if !is_data && !is_blank && (pause.is_some() || !layout.is_header(&cells)) {
            let is_adjacent = pause.is_none() && !after_blank;
            pause.get_or_insert(Break { first_line: line, ..Break::default() }).add(
                layout,
                &cells,
                line,
                is_adjacent,
            )?;
        }
        after_blank = is_blank;
    }
    if !skipped.is_empty() {
        log.warn(
            MessageKind::Data,
            format!("{file}: skipped text without a date or values at row {}.", listed(skipped)),
        );
    }
    if let Some(pause) = pause {
        let is_total = |(_, text): (usize, Cell)| vocabulary::role(&text.label()) == Some(Role::Total);
        let text = format!("{file}: the table ends above row {}, and the rest was not read.", pause.first_line);
        if pause.undated.is_none_or(is_total) && !pause.is_broken_row {
            log.notes.push(text)
        } else {
            log.warn(MessageKind::Data, text)
        }
    }
    Ok(tables)
}

/// Whether a row is outside the dates that are read, however its date turns out to be meant.
fn is_left_out(stamp: Stamp, reader: &Reader) -> bool {
    use crate::data::{Date, DateOrder};
    let orders = reader.date_order.map_or(vec![DateOrder::DayFirst, DateOrder::MonthFirst], |order| vec![order]);
    let days: Vec<_> = orders.into_iter().filter_map(|order| stamp.day(Some(order))).collect();
    // A time zone can move it by a day.
    let nearby = days.iter().flat_map(|&day| [day.yesterday().unwrap_or(day), day, day.tomorrow().unwrap_or(day)]);
    !days.is_empty() && !nearby.into_iter().any(|day| reader.covers(Date(day.into()), false))
}

fn has(block: &Block, cells: &[Cell], wanted: Kind) -> bool {
    block.picks.iter().any(|pick| cell(cells, pick.position).kind() == wanted)
}

/// Whether a row of a table without dates holds values, even if all are marked as missing.
fn is_undated_row(layout: &Layout, block: &Block, cells: &[Cell]) -> bool {
    let is_total = block.picks[0].position > 0 && vocabulary::role(&cell(cells, 0).label()) == Some(Role::Total);
    let is_marked = || cells.len() == layout.width && cells.iter().all(|cell| cell.kind() != Kind::Text);
    !is_total && (has(block, cells, Kind::Number) || is_marked()) && !layout.is_header(cells)
}
