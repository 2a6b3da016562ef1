//! Decides what each column of a table is: dates, tickers, a series, or nothing of use.

use std::collections::{HashMap, HashSet};

use super::{
    Log, Reader,
    head::{Head, Kind, kind},
    names,
    number::{self, Evidence},
    quoted,
    records::{Records, cell},
    stamp::{Form, Stamp},
    words::{self, Role},
};
use crate::{Error, Result, data::Decimal};

/// A column of values to read.
#[derive(Clone)]
pub(super) struct Pick {
    pub position: usize,
    pub name: String,
    /// The header, if it does not name the series.
    pub field: Option<String>,
}

#[derive(Clone, Copy)]
pub(super) struct DateColumn {
    pub position: usize,
    pub form: Form,
    /// A separate column with the time of day.
    pub time: Option<usize>,
    /// Separate columns with the month and the day, when this one has the year.
    pub parts: [Option<usize>; 2],
}

impl DateColumn {
    #[inline]
    pub fn read(&self, cells: &[&str]) -> Option<Stamp> {
        let mut stamp = self.form.parse(cell(cells, self.position))?;
        if let [Some(month), day] = self.parts {
            let day = day.map_or(Some(1), |j| cell(cells, j).parse().ok())?;
            stamp = stamp.on(cell(cells, month).parse().ok()?, day)?;
        }
        match self.time.map(|j| cell(cells, j)) {
            None => Some(stamp),
            Some(time) if time.contains(':') => stamp.at(time),
            Some(digits) => stamp.at(&format!("{}:{}:{}", digits.get(..2)?, digits.get(2..4)?, digits.get(4..)?)),
        }
    }

    /// The columns that make up the date.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        [Some(self.position), self.time, self.parts[0], self.parts[1]].into_iter().flatten()
    }
}

/// Series that share a column of dates. Terminals export several such blocks side by side.
pub(super) struct Block {
    pub date: Option<DateColumn>,
    pub picks: Vec<Pick>,
}

pub(super) struct Layout {
    pub blocks: Vec<Block>,
    /// The column that names the series of each row, in a long table.
    pub key: Option<usize>,
    /// No row may have more cells than this.
    pub width: usize,
    pub headers: Vec<Vec<String>>,
    pub delimiter: u8,
    pub decimal: Decimal,
    /// Whether `decimal` is known, and not just harmless.
    pub decimal_is_known: bool,
}

impl Layout {
    pub fn new(head: &Head, file: &str, delimiter: u8, reader: &Reader, log: &mut Log) -> Result<Self> {
        let roles: Vec<Option<Role>> = (0..head.kinds.len()).map(|j| words::role(head.label(j))).collect();
        let dates = date_columns(head, &roles)?;
        let is_date = |j: usize| dates.iter().any(|date| date.columns().any(|k| k == j));
        let key = dates.first().filter(|_| dates.len() == 1).and_then(|date| key_column(head, &roles, date));
        let width = head.headers.iter().map(Vec::len).max().filter(|&width| width > 1 || dates.is_empty());
        let width = width.unwrap_or(head.kinds.len());

        let mut values = Vec::new();
        let several = head.kinds.iter().filter(|&&kind| kind == Kind::Number).count() > 1;
        for j in (0..width).filter(|&j| !is_date(j) && Some(j) != key) {
            let label = head.label(j);
            let is_asked_for = reader.wanted().is_some_and(|wanted| wanted.iter().any(|name| name == label));
            match head.kinds[j] {
                Kind::Number if !is_asked_for && several && is_row_label(head, j, roles[j], &dates) => {
                    log.notes.push(format!("{file}: left out column {}, which only labels the rows.", j + 1));
                }
                Kind::Missing
                    if !head.headers.is_empty() && !is_asked_for && (label.is_empty() || words::is_remark(label)) => {}
                Kind::Number | Kind::Missing => values.push(j),
                _ if is_asked_for || (j > 0 && roles[j].is_some_and(Role::is_price)) => values.push(j),
                Kind::Text if j == 0 && dates.is_empty() && head.column(j).all(|c| c.starts_with(char::is_numeric)) => {
                    let example = quoted(head.column(j).next().unwrap_or(""));
                    log.warnings.push(format!("{file}: left out the first column, as {example} is neither a number nor a date. The rows are taken as oldest first."));
                }
                _ if label.is_empty() || roles[j].is_some() || reader.wanted().is_some() => {}
                kind => {
                    let has_digits = head.column(j).all(|cell| cell.contains(|c: char| c.is_ascii_digit()));
                    let list = if has_digits && kind == Kind::Text { &mut log.warnings } else { &mut log.notes };
                    let example = quoted(head.column(j).next().unwrap_or(""));
                    list.push(format!("{file}: left out {}, which holds text such as {example}.", quoted(label)));
                }
            }
        }
        let picks = names::pick(head, &values, file, key.is_some(), reader, log)?;
        let mut blocks: Vec<Block> = dates.iter().map(|&date| Block { date: Some(date), picks: Vec::new() }).collect();
        if blocks.is_empty() {
            blocks.push(Block { date: None, picks: Vec::new() });
        }
        for pick in &picks {
            blocks[dates.iter().rposition(|date| date.position < pick.position).unwrap_or(0)].picks.push(pick.clone());
        }
        blocks.retain(|block| !block.picks.is_empty());
        let positions: Vec<usize> = values.into_iter().filter(|&j| head.kinds[j] == Kind::Number).collect();
        let decimal = decimal_mark(head.body.clone(), &positions, delimiter, reader)?;
        Ok(Self {
            blocks,
            key,
            width,
            headers: head.headers.iter().map(|row| row.iter().map(|&label| label.into()).collect()).collect(),
            delimiter,
            decimal: decimal.or(reader.remembered().decimal).unwrap_or(Decimal::Point),
            decimal_is_known: decimal.is_some(),
        })
    }

    /// Whether this row repeats a header, as where files were pasted together.
    pub fn is_header(&self, cells: &[&str]) -> bool {
        self.headers.iter().any(|header| header == cells)
    }

    /// The values of one block in one row, with NaN for those that are missing.
    #[inline]
    pub fn values(&self, block: &Block, cells: &[&str], mut take: impl FnMut(usize, f64)) -> Result<()> {
        // Without delimiters for empty cells, a short row does not say which value it lacks.
        let is_short = self.delimiter == b' ' && cells.len() < self.width;
        if is_short || (cells.len() > self.width && !self.has_side_note(cells)) {
            return Err(Error::data(format!(
                "this row has {} cells, and the table has {} columns. Put quotes around numbers that contain the delimiter, or name the right one with --delimiter.",
                cells.len(),
                self.width
            )));
        }
        for (i, pick) in block.picks.iter().enumerate() {
            let text = cell(cells, pick.position);
            take(i, number::value(text, self.decimal).ok_or_else(|| self.not_a_number(cells, pick))?);
        }
        Ok(())
    }

    /// Whether the cells beyond the table are a remark, and not the end of a row that has slipped to the right.
    fn has_side_note(&self, cells: &[&str]) -> bool {
        let (last, next) = (cells[self.width - 1], cells[self.width]);
        let ends_in_values = self.blocks.iter().flat_map(|block| &block.picks).any(|p| p.position + 1 == self.width);
        next.is_empty() || (ends_in_values && number::is_number(last) && kind(next) == Kind::Text)
    }

    #[cold]
    fn not_a_number(&self, cells: &[&str], pick: &Pick) -> Error {
        let text = cell(cells, pick.position);
        let message = if number::is_number(text) {
            "has another decimal mark than the rest of the file. Correct it, or use --decimal point or comma"
        } else {
            "is not a finite number. Correct it, empty the cell, or leave the series out with --columns"
        };
        let series = self.key.map_or_else(|| pick.name.clone(), |j| names::clean(cell(cells, j)));
        Error::data(format!("{} {message}.", quoted(text))).in_series(&series)
    }
}

fn date_columns(head: &Head, roles: &[Option<Role>]) -> Result<Vec<DateColumn>> {
    let first_filled = head.kinds.iter().position(|&kind| kind != Kind::Missing);
    let is_named = |j: usize| head.headers.iter().any(|row| words::role(cell(row, j)) == Some(Role::Date));
    // `Date`, `Date_AAPL` or nothing. Among the parts of a quote, `Ex-dividend date` is not such a title.
    let is_quote = roles.iter().flatten().any(|role| role.is_quote());
    let is_titled = |j: usize| {
        is_named(j) || head.label(j).is_empty() || (!is_quote && head.label(j).to_lowercase().contains("dat"))
    };
    let named_dates = roles.iter().filter(|&&role| role == Some(Role::Date)).count();
    let mut dates: Vec<DateColumn> = Vec::new();
    for j in 0..roles.len() {
        let Some(form) = head.date_form(j, is_named(j), Some(j) == first_filled) else { continue };
        let has_times = |&k: &usize| match head.kinds.get(k) {
            Some(Kind::Text) => head.column(k).all(Stamp::is_time),
            Some(Kind::Number) => words::key(head.label(k)) == "time" && head.column(k).all(|cell| cell.len() == 6),
            _ => false,
        };
        let headed =
            |word| (0..roles.len()).find(|&k| head.kinds[k] == Kind::Number && words::key(head.label(k)) == word);
        let parts = ["month", "day"].map(|word| (form == Form::Year).then(|| headed(word)).flatten());
        let column = DateColumn { position: j, form, time: Some(j + 1).filter(has_times), parts };
        if dates.last().is_some_and(|last| last.time == Some(j)) {
            continue;
        }
        let same_cells = |other: &DateColumn| head.column(other.position).eq(head.column(j));
        match dates.last_mut() {
            // A year beside a fuller date, or beside a week, does not date the rows.
            _ if form == Form::Year
                && (head.kinds.contains(&Kind::Date) || (parts[0].is_none() && named_dates > 1)) => {}
            None => dates.push(column),
            Some(last) if last.form != Form::Text && last.position + 1 == j && form == Form::Text => *last = column,
            // Other dates, such as those of dividends, do not date the columns after them.
            Some(last) if last.position + 1 < j && (is_titled(j) || same_cells(last)) => dates.push(column),
            Some(_) => {}
        }
    }
    match (0..roles.len()).find(|&j| dates.is_empty() && roles[j] == Some(Role::Date) && head.kinds[j] == Kind::Text) {
        Some(j) => Err(Error::data(format!(
            "{} in the column {} is not a date in a known form. Write dates as 2020-04-20.",
            quoted(head.column(j).next().unwrap_or("")),
            quoted(head.label(j))
        ))),
        None => Ok(dates),
    }
}

/// The column of tickers of a long table: one that is headed so, or else text that tells apart rows of one date.
fn key_column(head: &Head, roles: &[Option<Role>], date: &DateColumn) -> Option<usize> {
    let columns = || (0..roles.len()).filter(|&j| date.columns().all(|k| k != j));
    let tells_apart = |&j: &usize| {
        let (mut records, mut cells, mut seen, mut keys) = (head.body.clone(), vec![], HashMap::new(), HashSet::new());
        let (mut rows, mut clashes) = (0, 0);
        while records.read(&mut cells).is_some() {
            if date.read(&cells).is_some() {
                let when: Vec<&str> = date.columns().map(|k| cell(&cells, k)).collect();
                clashes += usize::from(*seen.entry(when).or_insert(cell(&cells, j)) != cell(&cells, j));
                keys.insert(cell(&cells, j));
                rows += 1;
            }
        }
        clashes > 0 && 10 * clashes >= rows && keys.len() <= Reader::MAX_SERIES
    };
    let is_label = |&j: &usize| head.kinds[j] == Kind::Text || roles[j] == Some(Role::Name);

    let is_ticker = |&j: &usize| roles[j] == Some(Role::Ticker) && head.kinds[j] != Kind::Missing;
    // TIC or RIC above numbers with fractions is a series.
    let is_whole = |&j: &usize| head.kinds[j] == Kind::Text || head.column(j).all(|cell| cell.parse::<u64>().is_ok());
    columns().filter(is_whole).find(is_ticker).or_else(|| columns().filter(is_label).filter(is_whole).find(tells_apart))
}

/// Whether a column of numbers only labels the rows: an index, or a part of the date.
fn is_row_label(head: &Head, j: usize, role: Option<Role>, dates: &[DateColumn]) -> bool {
    /// So many prices in a row do not each rise by exactly one.
    const SURELY_COUNTING: usize = 10;
    let is_whole = head.column(j).all(|cell| cell.parse::<u64>().is_ok());
    let is_unnamed = !head.headers.is_empty() && head.label(j).trim_matches('#').is_empty();
    let is_before_dates = dates.first().is_some_and(|date| j < date.position);
    let is_index = matches!(role, Some(Role::Index | Role::Name));
    let rises = || head.column(j).map(|cell| number::number(cell, Decimal::Point)).is_sorted();
    (role == Some(Role::Date) && (is_whole || (j == 0 && rises())))
        || (is_whole && j == 0 && (is_unnamed || (is_index && is_before_dates) || head.label(j).starts_with("Unnamed")))
        || (head.rows.len() >= if is_index { 2 } else { SURELY_COUNTING } && head.counts_rows(j))
}

/// The decimal mark of a file, or `None` if no cell shows it or depends on it.
fn decimal_mark(mut body: Records, columns: &[usize], delimiter: u8, reader: &Reader) -> Result<Option<Decimal>> {
    /// A majority of this many cells, so that one damaged cell gets the blame and not all the others.
    const VOTES: usize = 25;
    if reader.decimal.is_some() {
        return Ok(reader.decimal);
    }
    let (mut cells, mut points, mut commas, mut doubt) = (Vec::new(), 0, 0, None);
    while points + commas < VOTES
        && let Some(line) = body.read(&mut cells)
    {
        for text in columns.iter().map(|&j| cell(&cells, j)) {
            match number::evidence(text) {
                Evidence::Only(Decimal::Point) => points += 1,
                Evidence::Only(Decimal::Comma) => commas += 1,
                // Where commas or spaces part the cells, nobody groups thousands with points.
                Evidence::Either if b", ".contains(&delimiter) && !text.contains(',') => {}
                Evidence::Either => doubt = doubt.or(Some((line, text))),
                Evidence::Nothing => {}
            }
        }
    }
    match doubt {
        _ if points + commas > 0 => Ok(Some(if points >= commas { Decimal::Point } else { Decimal::Comma })),
        Some((line, text)) if reader.remembered().decimal.is_none() => Err(Error::data(format!(
            "{} could be a fraction or a number of thousands, and no other cell tells which. Use --decimal point or --decimal comma.",
            quoted(text)
        ))
        .at_row(line)),
        _ => Ok(None),
    }
}
