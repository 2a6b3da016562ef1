//! The sheets of a workbook, as text.

use std::{collections::HashSet, fmt::Write, io::Cursor};

use calamine::{Data, DataRef, Reader as _, SheetType, SheetVisible, Sheets, Xlsx};

use super::{bytes::check_size, cells::number::STORED, counted, quoted};
use crate::{Error, Result, error::suggestion};

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// The sheets of a workbook, each of which can be had as comma-separated text.
pub(super) struct Workbook<'a>(Sheets<Cursor<&'a [u8]>>);

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::data(format!("this is not a readable workbook ({cause}). Unpack it if it is an archive, or save it again."))
}

/// The workbook parser indexes by what the file says, and so can panic on a damaged one.
fn guarded<T>(parse: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse)).unwrap_or_else(|_| Err(damaged("it is damaged")))
}

impl<'a> Workbook<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        guarded(|| calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map(Self).map_err(damaged))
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
fn streamed(book: &mut Xlsx<Cursor<&[u8]>>, name: &str) -> Result<Sheet> {
    let mut sheet = Sheet::default();
    let mut has_empty_cells = false;
    let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
    let formats = cells.styles().iter().map(|style| style.number_format.as_ref());
    let shows_number: Vec<bool> = formats.map(|format| format.is_some_and(|f| shows_digits(&f.format_code))).collect();
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        match cell.get_value() {
            DataRef::Empty => has_empty_cells = true,
            DataRef::DateTime(x) if shows_number.get(style) == Some(&true) => {
                sheet.push(cell.get_position(), &Data::Float(x.as_f64()))?;
            }
            value => sheet.push(cell.get_position(), &value.clone().into())?,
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

/// Whether a format shows a number. The parser takes the letters of `0.00 USD` for seconds and days.
fn shows_digits(format: &str) -> bool {
    let unquoted: String = format.split('"').step_by(2).collect();
    let bare: String = unquoted.split(['[', ']']).step_by(2).collect();
    bare.to_lowercase().split("s.0").next().is_some_and(|start| start.contains(['#', '0']))
}

/// The other kinds of workbook do not give their formats, so prices that pass for dates are told by their values.
fn whole(range: &calamine::Range<Data>) -> Result<Sheet> {
    /// The days from 1900 to 1913, in which no market data have a time of day.
    const TOO_EARLY: std::ops::Range<f64> = 1.0..5_000.0;
    let is_price = |value: &Data| matches!(value, Data::DateTime(x) if TOO_EARLY.contains(&x.as_f64()) && x.as_f64().fract() != 0.0);
    let prices: HashSet<usize> =
        range.used_cells().filter(|cell| is_price(cell.2)).map(|(_, column, _)| column).collect();
    let (top, left) = range.start().unwrap_or_default();
    let mut sheet = Sheet::default();
    for (row, column, value) in range.used_cells() {
        let position = (top + row as u32, left + column as u32);
        match value {
            Data::DateTime(x) if prices.contains(&column) => sheet.push(position, &Data::Float(x.as_f64()))?,
            value => sheet.push(position, value)?,
        }
    }
    Ok(sheet)
}

#[derive(Default)]
pub(super) struct Sheet {
    /// One line per row of the sheet, so that row numbers in messages are the sheet's own.
    pub text: String,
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

    fn push(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        if (row, column) < self.position {
            return Err(damaged("its cells are out of order"));
        }
        check_size("the sheet", self.text.len() as u64 + u64::from(row) + u64::from(column))?;
        let from = if row > self.position.0 { 0 } else { self.position.1 };
        self.text.extend((self.position.0..row).map(|_| '\n').chain((from..column).map(|_| ',')));
        self.position = (row, column);
        let text = &mut self.text;
        let written = match value {
            Data::Float(x) if x.fract() != 0.0 => write!(text, "{STORED}{x}"),
            Data::DateTime(stamp) => {
                let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
                let date = if stamp.as_f64() < 1.0 { String::new() } else { format!("{year:04}-{month:02}-{day:02} ") };
                write!(text, "{date}{hour}:{minute}:{second}.{milli:03}")
            }
            Data::String(label) => write!(text, "\"{}\"", label.replace('"', "\"\"").replace(['\n', '\r'], " ")),
            other => write!(text, "{other}"),
        };
        written.map_err(damaged)
    }
}
