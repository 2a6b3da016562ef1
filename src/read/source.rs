//! From a path to text: files, standard input, encodings and workbooks.

use std::{
    borrow::Cow,
    fmt::Write,
    fs::File,
    io::{self, Cursor, Read},
    path::Path,
};

use calamine::{Data, DataRef, Reader as _, Sheets};
use encoding_rs::{EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs::{WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use super::{Reader, number::STORED, quoted, words};
use crate::{Error, Result, error::suggestion};

/// The name of standard input in messages.
pub(super) const STANDARD_INPUT: &str = "standard input";

/// The head of a file, which is enough to tell its kind.
const TOP_BYTES: usize = 2_000;

/// The name for messages, and the open file. `-` is standard input.
pub(super) fn open(path: &Path) -> Result<(String, Box<dyn Read + Send>, u64)> {
    if path == Path::new("-") {
        return Ok((STANDARD_INPUT.into(), Box::new(io::stdin()), 0));
    }
    let file = File::open(path).map_err(|e| Error::io(path, e))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    Ok((path.display().to_string(), Box::new(file), size))
}

/// The rest of the input, held in `buffer`. `size` is its length, if known.
pub(super) fn read_all<'a>(name: &str, mut input: impl Read, size: u64, buffer: &'a mut Vec<f64>) -> Result<&'a [u8]> {
    /// The numbers by which the buffer grows when the input is longer than it said.
    const GROWTH: usize = 1 << 14;
    check_size(name, size)?;
    let (mut length, needed) = (0, size as usize / size_of::<f64>() + 1);
    if buffer.len() < needed {
        *buffer = vec![0.0; needed];
    }
    loop {
        if length == size_of_val(&buffer[..]) {
            buffer.resize(buffer.len() + GROWTH, 0.0);
        }
        match input.read(&mut bytemuck::cast_slice_mut(buffer)[length..]) {
            Ok(0) => return Ok(&bytemuck::cast_slice(buffer)[..length]),
            Ok(count) => length += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::io(name, error)),
        }
        check_size(name, length as u64)?;
    }
}

pub(super) fn check_size(name: &str, size: u64) -> Result<()> {
    if size > Reader::MAX_BYTES {
        let limit = Reader::MAX_BYTES >> 30;
        return Err(Error::Limit(format!("{name} is larger than the limit of {limit} GiB. Split it, or thin it out.")));
    }
    Ok(())
}

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// The encoding of a text, and whether that is a guess.
pub(super) fn encoding(bytes: &[u8], label: Option<&str>) -> Result<(&'static Encoding, bool)> {
    let named = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::Argument(format!("{} is not an encoding. Use a name such as windows-1250.", quoted(label)))
        })
    });
    if let Some(known) = Encoding::for_bom(bytes).map(|(marked, _)| marked).or(named.transpose()?) {
        return Ok((known, false));
    }
    let top = &bytes[..bytes.len().min(TOP_BYTES)];
    if top.contains(&0) {
        for (parity, wide) in [(1, UTF_16LE), (0, UTF_16BE)] {
            if 3 * top.iter().skip(parity).step_by(2).filter(|&&b| b == 0).count() > top.len() {
                return Ok((wide, false));
            }
        }
    }
    if top.starts_with(b"\x1f\x8b") || top.starts_with(b"%PDF") || top.starts_with(b"PAR1") {
        return Err(Error::data("this is a compressed or binary file. Give the table as CSV, xlsx, xls or ods."));
    }
    if str::from_utf8(bytes).is_ok() {
        return Ok((UTF_8, false));
    }
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64 - chunk.invalid().len() as i64
    };
    if bytes.utf8_chunks().map(balance).sum::<i64>() >= 0 {
        return Ok((UTF_8, true));
    }
    // The code page in which most headers are known words. The last one wins a tie.
    let known_words = |page: &&'static Encoding| {
        page.decode(top).0.split([',', ';', '\t', '\n']).filter(|w| !w.is_ascii() && words::role(w).is_some()).count()
    };
    let pages = [EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1250, WINDOWS_1252];
    Ok((pages.into_iter().max_by_key(known_words).unwrap_or(WINDOWS_1252), true))
}

/// The text of a file without its byte-order mark, its encoding, and whether that is a guess.
pub(super) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, &'static Encoding, bool)> {
    // Nearly every file is UTF-8, and one pass shows it. Its top tells that from UTF-16 and from binary files.
    if let Ok(text) = str::from_utf8(bytes)
        && encoding(
            &bytes[..(0..=text.len().min(TOP_BYTES)).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0)],
            label,
        )?
        .0 == UTF_8
    {
        return Ok((text.strip_prefix('\u{feff}').unwrap_or(text).into(), UTF_8, false));
    }
    let (encoding, is_guess) = encoding(bytes, label)?;
    Ok((encoding.decode(bytes).0, encoding, is_guess))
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
            Data::String(label) => {
                let label = if label.contains(['"', '\n', '\r']) {
                    Cow::Owned(label.replace('"', "\"\"").replace(['\n', '\r'], " "))
                } else {
                    Cow::Borrowed(label)
                };
                write!(text, "\"{label}\"")
            }
            other => write!(text, "{other}"),
        };
        written.map_err(damaged)
    }
}
