//! The sheets of a workbook, as text.

use std::{fmt::Write, io::Cursor};

use calamine::{Data, DataRef, Reader as _, Sheets};

use super::{bytes::check_size, cells::number::STORED, quoted};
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
            let visible = self.0.sheets_metadata().iter().filter(|s| s.visible == calamine::SheetVisible::Visible);
            return Ok(visible.map(|sheet| sheet.name.clone()).collect());
        };
        let numbered = || names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        match names.iter().find(|name| *name == wanted).or_else(numbered) {
            Some(name) => Ok(vec![name.clone()]),
            None => {
                let hint = suggestion(wanted, names.iter().map(String::as_str));
                Err(Error::data(format!("there is no sheet {}. {hint}", quoted(wanted))))
            }
        }
    }

    /// One line per row of the sheet, so that row numbers in messages are the sheet's own.
    pub fn text(&mut self, sheet: &str) -> Result<String> {
        guarded(|| {
            let mut text = SheetText::default();
            if let Sheets::Xlsx(book) = &mut self.0 {
                // Cell by cell: one stray cell in a far corner would make the whole range too large for memory.
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)? {
                    if *cell.get_value() != DataRef::Empty {
                        text.push(cell.get_position(), &cell.get_value().clone().into())?;
                    }
                }
            } else {
                let range = self.0.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    text.push((top + row as u32, left + column as u32), value)?;
                }
            }
            Ok(text.text)
        })
    }
}

#[derive(Default)]
struct SheetText {
    text: String,
    position: (u32, u32),
}

impl SheetText {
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
