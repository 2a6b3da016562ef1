//! What each column of a table is: dates, tickers, a series, or nothing of use.

mod dates;
mod keys;
mod outline;
mod picks;

use dates::{DateColumn, date_columns, follows_calendar, is_date_part};
use keys::Key;
pub(crate) use outline::{MAX_PREAMBLE, Outline};
pub(crate) use picks::Pick;

use super::cells::number::{self, Evidence};
use super::cells::{Cell, DateFormat, Kind, Role, cell, vocabulary};
use super::records::Records;
use super::{Log, Reader, clean, quoted};
use crate::{Error, MessageKind, Result, data::Decimal};

/// Series that share a column of dates. Terminals export several such blocks side by side.
pub(crate) struct Block {
    pub date: Option<DateColumn>,
    pub picks: Vec<Pick>,
}

pub(crate) struct Layout {
    pub blocks: Vec<Block>,
    /// The columns that name the series of each row, in a long table.
    pub key: Option<Key>,
    /// No row may have more cells than this.
    pub width: usize,
    pub headers: Vec<Vec<String>>,
    pub delimiter: u8,
    pub decimal: Decimal,
    /// Whether `decimal` is known, and not just harmless.
    pub decimal_is_known: bool,
}

impl Layout {
    pub fn new(outline: &Outline, file: &str, reader: &Reader, log: &mut Log) -> Result<Self> {
        let delimiter = outline.body.delimiter();
        let roles: Vec<Option<Role>> = (0..outline.kinds.len()).map(|j| vocabulary::role(outline.label(j))).collect();
        let dates = date_columns(outline, &roles)?;
        let is_date = |j: usize| dates.iter().any(|date| date.columns().any(|k| k == j));
        let key = dates.first().filter(|_| dates.len() == 1).and_then(|date| Key::find(outline, &roles, date));
        let width = outline.headers.iter().map(Vec::len).max().filter(|&width| width > 1 || dates.is_empty());
        let width = width.unwrap_or(outline.kinds.len());
        let others = (0..width).filter(|&j| !is_date(j) && !key.is_some_and(|key| key.has(j))).collect();
        let values = value_columns(outline, others, &roles, &dates, file, reader, log);
        let picks = picks::pick(outline, &values, file, key.is_some(), reader, log)?;
        if let Some(j) = outline.side_table {
            log.notes.push(format!("{file}: left out the short table beside the data, from column {} on.", j + 1));
        }
        let mut blocks: Vec<Block> = dates.iter().map(|&date| Block { date: Some(date), picks: Vec::new() }).collect();
        if blocks.is_empty() {
            blocks.push(Block { date: None, picks: Vec::new() });
        }
        for pick in picks {
            blocks[dates.iter().rposition(|date| date.position < pick.position).unwrap_or(0)].picks.push(pick);
        }
        blocks.retain(|block| !block.picks.is_empty());
        let positions: Vec<usize> = values.into_iter().filter(|&j| outline.kinds[j] == Kind::Number).collect();
        let decimal = decimal_mark(outline.body.clone(), &positions, delimiter, reader)?;
        Ok(Self {
            blocks,
            key,
            width,
            headers: outline.headers.clone(),
            delimiter,
            decimal: decimal.or(reader.remembered().decimal).unwrap_or(Decimal::Point),
            decimal_is_known: decimal.is_some(),
        })
    }

    /// The name of the series of a table that has dates and just one.
    pub fn only_series(&self) -> Option<&str> {
        match &self.blocks[..] {
            [Block { date: Some(_), picks }] if picks.len() == 1 && self.key.is_none() => Some(&picks[0].name),
            _ => None,
        }
    }

    /// Takes bare numbers among the dates to count days from 1904.
    pub fn count_from_1904(&mut self) {
        for date in
            self.blocks.iter_mut().flat_map(|block| &mut block.date).filter(|date| date.form == DateFormat::Serial)
        {
            date.form = DateFormat::Serial1904;
        }
    }

    /// Whether this row repeats a header, as where files were pasted together.
    pub fn is_header(&self, cells: &[Cell]) -> bool {
        self.headers.iter().any(|header| {
            header.len() == cells.len() && header.iter().zip(cells).all(|(label, cell)| *label == cell.label())
        })
    }

    /// The values of one block in one row, with NaN for those that are missing.
    #[inline]
    pub fn values(&self, block: &Block, cells: &[Cell], mut take: impl FnMut(usize, f64)) -> Result<()> {
        // Without delimiters for empty cells, a short row does not say which value it lacks.
        let is_short = self.delimiter == b' ' && cells.len() < self.width;
        if is_short || (cells.len() > self.width && !self.has_side_note(cells)) {
            return Err(Error::data(format!(
                "this row has {} cells, and the table has {} columns. Put quotes around numbers that contain the delimiter, or name the right one with ‹delimiter›.",
                cells.len(),
                self.width
            )));
        }
        for (i, pick) in block.picks.iter().enumerate() {
            let found = cell(cells, pick.position);
            let coded = || (pick.is_return && found.is_text(number::is_letter_code)).then_some(f64::NAN);
            let mut value =
                found.value(self.decimal).or_else(coded).ok_or_else(|| self.not_a_number(cells, found, pick))?;
            if let Some(ask) = pick.ask.map(|j| cell(cells, j)) {
                value = value.midpoint(ask.value(self.decimal).ok_or_else(|| self.not_a_number(cells, ask, pick))?);
            }
            take(i, value);
        }
        Ok(())
    }

    /// Whether the cells beyond the table are a remark, and not the end of a row that has slipped to the right.
    fn has_side_note(&self, cells: &[Cell]) -> bool {
        let last = cells[self.width - 1];
        let next = cells[self.width];
        let ends_in_values = self.blocks.iter().flat_map(|block| &block.picks).any(|p| p.position + 1 == self.width);
        next.is_empty() || (ends_in_values && last.is_number() && next.kind() == Kind::Text)
    }

    #[cold]
    fn not_a_number(&self, cells: &[Cell], text: Cell, pick: &Pick) -> Error {
        let message = if text.is_number() {
            "has another decimal mark than the rest of the file. Correct it, or use ‹decimal=point› or comma"
        } else {
            "is not a finite number. Correct it, name it with ‹missing›, or leave the series out with ‹exclude›"
        };
        let series = self.key.map_or_else(|| pick.name.clone(), |key| clean(&cell(cells, key.ticker).label()));
        Error::data(format!("{} {message}.", quoted(text))).in_series(&series)
    }
}

/// Those of `columns` that hold values. The log says why any other is left out, unless that is evident.
fn value_columns(
    outline: &Outline,
    mut columns: Vec<usize>,
    roles: &[Option<Role>],
    dates: &[DateColumn],
    file: &str,
    reader: &Reader,
    log: &mut Log,
) -> Vec<usize> {
    let several = outline.kinds.iter().filter(|&&kind| kind == Kind::Number).count() > 1;
    columns.retain(|&j| {
        let label = outline.label(j);
        let example = || quoted(outline.column(j).next().unwrap_or(Cell::EMPTY));
        match outline.kinds[j] {
            _ if reader.wanted().is_some_and(|wanted| wanted.iter().any(|name| name == label)) => return true,
            Kind::Number if several && is_row_label(outline, j, roles[j], dates) => {
                log.notes.push(format!("{file}: left out column {}, which only labels the rows.", j + 1));
            }
            Kind::Missing if !outline.headers.is_empty() && (label.is_empty() || vocabulary::is_remark(label)) => {}
            Kind::Number | Kind::Missing => return true,
            _ if j > 0 && roles[j].is_some_and(Role::is_price) => return true,
            _ if vocabulary::is_return(label) && outline.column(j).any(|c| c.is_text(number::is_letter_code)) => return true,
            Kind::Text if j == 0 && dates.is_empty() && outline.column(j).all(|c| c.label().starts_with(char::is_numeric)) => {
                log.warn(MessageKind::Data, format!("{file}: left out the first column, as {} is neither a number nor a date. The rows are taken as oldest first.", example()));
            }
            _ if label.is_empty() || roles[j].is_some() || reader.wanted().is_some() => {}
            kind => {
                let has_digits = outline.column(j).all(|cell| cell.label().contains(|c: char| c.is_ascii_digit()));
                let held = if kind == Kind::Date { "dates" } else { "text" };
                let text = format!("{file}: left out {}, which holds {held} such as {}.", quoted(label), example());
                if has_digits && kind == Kind::Text { log.warn(MessageKind::Data, text) } else { log.notes.push(text) }
            }
        }
        false
    });
    columns
}

/// Whether a column of numbers only labels the rows: an index, or a part of the date.
fn is_row_label(outline: &Outline, j: usize, role: Option<Role>, dates: &[DateColumn]) -> bool {
    /// So many prices in a row do not each rise by exactly one.
    const SURELY_COUNTING: usize = 10;
    let is_whole = outline.is_whole(j);
    let is_unnamed = !outline.headers.is_empty() && outline.label(j).trim_matches('#').is_empty();
    let is_before_dates = dates.first().is_some_and(|date| j < date.position);
    let is_index = matches!(role, Some(Role::Index | Role::Name));
    let rises = || outline.column(j).map(|cell| cell.number(Decimal::Point)).is_sorted();
    (role == Some(Role::Date) && (is_whole || (j == 0 && rises())))
        || (is_whole
            && j == 0
            && (is_unnamed || (is_index && is_before_dates) || outline.label(j).starts_with("Unnamed")))
        || (is_whole
            && (is_date_part(outline, j) || dates.first().is_some_and(|date| follows_calendar(outline, j, date))))
        || (outline.rows.len() >= if is_index { 2 } else { SURELY_COUNTING } && outline.counts_rows(j))
}

/// The decimal mark of a file, or `None` if no cell shows it or depends on it.
fn decimal_mark(mut body: Records, columns: &[usize], delimiter: u8, reader: &Reader) -> Result<Option<Decimal>> {
    /// A majority of this many cells, so that one damaged cell gets the blame and not all the others.
    const VOTES: usize = 25;
    if reader.decimal.is_some() {
        return Ok(reader.decimal);
    }
    let mut cells = Vec::new();
    let mut points = 0;
    let mut commas = 0;
    let mut doubt = None;
    while points + commas < VOTES
        && let Some(line) = body.read(&mut cells)
    {
        for text in columns.iter().map(|&j| cell(&cells, j)) {
            match text.evidence() {
                Evidence::Only(Decimal::Point) => points += 1,
                Evidence::Only(Decimal::Comma) => commas += 1,
                // Where commas or spaces part the cells, nobody groups thousands with points.
                Evidence::Either if b", ".contains(&delimiter) && !text.label().contains(',') => {}
                Evidence::Either => doubt = doubt.or(Some((line, text))),
                Evidence::Nothing => {}
            }
        }
    }
    match doubt {
        _ if points + commas > 0 => Ok(Some(if points >= commas { Decimal::Point } else { Decimal::Comma })),
        Some((line, text)) if reader.remembered().decimal.is_none() => Err(Error::data(format!(
            "{} could be a fraction or a number of thousands, and no other cell tells which. Use ‹decimal=point› or ‹decimal=comma›.",
            quoted(text)
        ))
        .at_row(line)),
        _ => Ok(None),
    }
}
