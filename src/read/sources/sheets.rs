//! The sheets of a workbook, as typed cells.

use std::{borrow::Cow, collections::BTreeMap, io::Cursor};

use calamine::{Data, DataRef, ExcelDateTime, Reader as _, SheetType, SheetVisible, Sheets, Xlsx};
use jiff::{SignedDuration, civil::Time};

use super::{bytes::check_size, compound};
use crate::read::cells::{Cell, Stamp, grid::Grid};
use crate::read::{counted, quoted};
use crate::{Error, Result, error::suggestion};

type Input<'a> = Cursor<Cow<'a, [u8]>>;

pub(crate) struct Workbook<'a>(Sheets<Input<'a>>);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::data(format!("this is not a readable workbook ({cause}). Download or save it again."))
}

/// The workbook parser indexes by what the file says, and so can panic on a damaged one.
fn guarded<T>(parse: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse)).unwrap_or_else(|_| Err(damaged("it is damaged")))
}

impl<'a> Workbook<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let open =
            |bytes| guarded(|| calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map(Self).map_err(damaged));
        open(Cow::Borrowed(bytes))
            .or_else(|error| compound::with_workbook_alone(bytes).map_or(Err(error), |repaired| open(repaired.into())))
    }

    /// The sheet with this name or number, or else all that are visible.
    pub fn sheets(&self, wanted: Option<&str>) -> Result<Vec<String>> {
        let names = self.0.sheet_names();
        let Some(wanted) = wanted else {
            // A chart on a tab of its own has no cells.
            let all = self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
            return Ok(all
                .filter(|sheet| sheet.visible == SheetVisible::Visible)
                .map(|sheet| sheet.name.clone())
                .collect());
        };
        let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        match names.iter().find(|name| *name == wanted).or_else(numbered) {
            Some(name) if self.0.sheets_metadata().iter().any(|s| s.name == *name && s.typ != SheetType::WorkSheet) => {
                Err(Error::data(format!(
                    "the sheet {} has no cells. Choose another, or leave out ‹sheet›.",
                    quoted(name)
                )))
            }
            Some(name) => Ok(vec![name.clone()]),
            None => {
                let hint = suggestion(wanted, names.iter().map(String::as_str));
                Err(Error::data(format!("there is no sheet {}. {hint}", quoted(wanted))))
            }
        }
    }

    /// Whether a date that is a bare number counts days from 1904, and not from 1900.
    pub fn counts_from_1904(&self) -> bool {
        match &self.0 {
            Sheets::Xlsx(book) => book.has_1904_epoch(),
            Sheets::Xlsb(book) => book.has_1904_epoch(),
            Sheets::Xls(book) => book.has_1904_epoch(),
            Sheets::Ods(_) => false,
        }
    }

    pub fn sheet(&mut self, name: &str) -> Result<Sheet> {
        guarded(|| match &mut self.0 {
            Sheets::Xlsx(book) => streamed(book, name),
            book => whole(&book.worksheet_range(name).map_err(damaged)?),
        })
    }
}

/// Cell by cell: one stray cell in a far corner would make the whole range too large for memory.
fn streamed(book: &mut Xlsx<Input>, name: &str) -> Result<Sheet> {
    let mut sheet = Sheet::default();
    let mut has_empty_cells = false;
    let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
    let formats = || cells.styles().iter().map(|style| style.number_format.as_ref().map_or("", |f| &f.format_code));
    let shows_number: Vec<bool> = formats().map(shows_digits).collect();
    let shows_percent: Vec<bool> =
        formats().map(|format| without_literals(format).replace("\\%", "").contains('%')).collect();
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        match cell.get_value() {
            DataRef::Empty => has_empty_cells = true,
            DataRef::DateTime(x) if shows_number.get(style) == Some(&true) => {
                sheet.push(cell.get_position(), Value::Typed(Cell::Number(x.as_f64())))?;
            }
            DataRef::Float(x) if shows_percent.get(style) == Some(&true) => {
                sheet.push(cell.get_position(), Value::Typed(Cell::Percentage(*x)))?;
            }
            value => sheet.push(cell.get_position(), Value::of(&value.clone().into()))?,
        }
    }
    drop(cells);
    if has_empty_cells {
        let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            if cell.formula.is_some() && cell.value == DataRef::Empty {
                sheet.first_uncalculated.get_or_insert(cell.pos);
                sheet.uncalculated += 1;
            }
        }
    }
    Ok(sheet)
}

fn without_literals(format: &str) -> String {
    let unquoted: String = format.split('"').step_by(2).collect();
    unquoted.split(['[', ']']).step_by(2).collect()
}

/// Whether a format shows a number. The parser takes the letters of `0.00 USD` for seconds and days.
fn shows_digits(format: &str) -> bool {
    without_literals(format).to_lowercase().split("s.0").next().is_some_and(|start| start.contains(['#', '0']))
}

/// The other kinds of workbook do not give their formats, so prices that pass for dates are told by their values.
fn whole(range: &calamine::Range<Data>) -> Result<Sheet> {
    let mut dated: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    for (_, column, value) in range.used_cells() {
        if let Data::DateTime(x) = value {
            dated.entry(column).or_default().push(x.as_f64());
        }
    }
    let has_row_per_date = dated
        .values()
        .next()
        .is_some_and(|days| share_of_turns(days) == 0.0 && days.windows(2).all(|pair| pair[0] != pair[1]));
    dated.retain(|&column, values| are_prices(values, column > 0, has_row_per_date));
    let (top, left) = range.start().unwrap_or_default();
    let mut sheet = Sheet::default();
    for (row, column, value) in range.used_cells() {
        let position = (top + row as u32, left + column as u32);
        match value {
            Data::DateTime(x) if dated.contains_key(&column) => {
                sheet.push(position, Value::Typed(Cell::Number(x.as_f64())))?
            }
            value => sheet.push(position, Value::of(value))?,
        }
    }
    Ok(sheet)
}

/// Whether the values of a column with the format of a date are prices: they are too early, or go up and down.
fn are_prices(values: &[f64], follows_a_column: bool, has_row_per_date: bool) -> bool {
    /// The days from 1900 to 1913, in which no market data have a time of day.
    const TOO_EARLY: std::ops::Range<f64> = 1.0..5_000.0;
    /// Prices turn on half of their steps. Dates turn only where the next series begins.
    const WANDERING: f64 = 0.2;
    const MINUTES_PER_DAY: f64 = 1_440.0;
    let is_clock = |x: &f64| *x < 1.0 && (x * MINUTES_PER_DAY - (x * MINUTES_PER_DAY).round()).abs() < 1e-6;
    let has_fractions = values.iter().any(|x| x.fract() != 0.0);
    let wanders = follows_a_column && share_of_turns(values) > WANDERING && !values.iter().all(is_clock);
    values.iter().any(|x| TOO_EARLY.contains(x) && x.fract() != 0.0) || (wanders && (has_fractions || has_row_per_date))
}

/// The share of the values at which a rise turns into a fall, or a fall into a rise.
fn share_of_turns(values: &[f64]) -> f64 {
    values.windows(3).filter(|x| (x[1] - x[0]) * (x[2] - x[1]) < 0.0).count() as f64 / values.len() as f64
}

/// A cell that owns its text.
enum Value {
    Text(Box<str>),
    Typed(Cell<'static>),
}

impl Value {
    fn of(data: &Data) -> Self {
        let typed = match data {
            Data::Float(x) => Some(Cell::Number(*x)),
            Data::Int(count) => Some(Cell::Number(*count as f64)),
            Data::DateTime(stamp) => Some(date_or_time(stamp)),
            Data::DateTimeIso(text) => Stamp::parse(text).map(Cell::Date),
            Data::DurationIso(text) => {
                text.parse::<SignedDuration>().ok().and_then(|time| Time::MIN.checked_add(time).ok()).map(Cell::Time)
            }
            _ => None,
        };
        typed.map_or_else(|| Self::Text(data.to_string().replace(['\n', '\r'], " ").into()), Self::Typed)
    }
}

/// What is beyond the calendar stays a number.
fn date_or_time(stamp: &ExcelDateTime) -> Cell<'static> {
    const LAST_DAY: f64 = 2_958_465.0;
    let typed = || {
        let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
        let time = Time::new(hour as i8, minute as i8, second as i8, i32::from(milli) * 1_000_000).ok()?;
        if stamp.as_f64() < 1.0 {
            return Some(Cell::Time(time));
        }
        Some(Cell::Date(Stamp::fixed(year as i16, month.into(), day.into())?.at_time(time)))
    };
    (0.0..LAST_DAY).contains(&stamp.as_f64()).then(typed).flatten().unwrap_or(Cell::Number(stamp.as_f64()))
}

#[derive(Default)]
pub(crate) struct Sheet {
    /// The cells that are filled, row by row, each with its column.
    cells: Vec<(u32, Value)>,
    /// Where each row starts among them. Empty rows count too, so that row numbers in messages are the sheet's own.
    starts: Vec<usize>,
    /// The bytes that all this takes.
    size: u64,
    position: (u32, u32),
    /// The formulas that were saved without a result.
    uncalculated: usize,
    first_uncalculated: Option<(u32, u32)>,
}

impl Sheet {
    /// Says so if formulas have no results.
    pub fn lack_of_results(&self, name: &str) -> Option<String> {
        let (row, column) = self.first_uncalculated?;
        Some(format!(
            "the sheet `{name}` has {} never calculated, the first in row {}, column {}. Open the workbook in a spreadsheet program and save it, to store the values.",
            counted(self.uncalculated, "formula"),
            u64::from(row) + 1,
            u64::from(column) + 1
        ))
    }

    fn push(&mut self, (row, column): (u32, u32), value: Value) -> Result<()> {
        /// No spreadsheet program has more rows or columns.
        const FARTHEST: (u32, u32) = (1 << 24, 1 << 15);
        if (row, column) < self.position || row > FARTHEST.0 || column > FARTHEST.1 {
            return Err(damaged("its cells are out of order"));
        }
        let text = if let Value::Text(text) = &value { text.len() } else { 0 };
        self.size += (size_of::<(u32, Value)>() + text) as u64;
        check_size("the sheet", self.size)?;
        self.position = (row, column);
        self.starts.resize(row as usize + 1, self.cells.len());
        self.cells.push((column, value));
        Ok(())
    }
}

impl Grid for Sheet {
    fn rows(&self) -> usize {
        self.starts.len()
    }

    fn row<'a>(&'a self, row: usize, cells: &mut Vec<Cell<'a>>) {
        let end = self.starts.get(row + 1).copied().unwrap_or(self.cells.len());
        for (column, value) in &self.cells[self.starts[row]..end] {
            cells.resize(*column as usize, Cell::EMPTY);
            cells.push(match value {
                Value::Text(text) => Cell::Text(text),
                Value::Typed(cell) => *cell,
            });
        }
    }
}
