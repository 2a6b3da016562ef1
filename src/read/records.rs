//! Rows of cells, split from a text or taken from a typed grid.
//!
//! `csv-core` finds the end of each quoted cell. Any other cell runs to the next delimiter. Cells borrow from the text,
//! and blank lines are rows too, since they can end a table.

use csv_core::ReadFieldResult;

use super::cells::{Cell, grid::Grid, number, stamp::Stamp};
use crate::data::Decimal;

/// The rows of a text or a grid. Text is trimmed, and loses its outer quotes.
pub(crate) struct Records<'a> {
    grid: Option<&'a dyn Grid>,
    rest: &'a str,
    delimiter: u8,
    next_line: usize,
    /// The cells that the user says are missing.
    missing: &'a [String],
    /// Built at the first quote, as its tables cost more than many rows do.
    parser: Option<Box<csv_core::Reader>>,
}

impl Clone for Records<'_> {
    fn clone(&self) -> Self {
        Self { parser: None, ..*self }
    }
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        Self { grid: None, rest: text, delimiter, next_line: 1, missing: &[], parser: None }
    }

    pub fn of_grid(grid: &'a dyn Grid) -> Self {
        Self { grid: Some(grid), ..Self::new("", b',') }
    }

    pub fn delimiter(&self) -> u8 {
        self.delimiter
    }

    /// The names of the columns, if the source keeps them apart from its rows.
    pub fn header(&self) -> Option<&'a [String]> {
        self.grid?.header()
    }

    /// Reads these cells as `NA`. They are words: numbers have many spellings, and are emptied once they are read.
    pub fn with_missing(self, missing: &'a [String]) -> Self {
        Self { missing, ..self }
    }

    /// Fills `cells` with the next row, less its empty cells at the end, and gives its line number.
    pub fn read(&mut self, cells: &mut Vec<Cell<'a>>) -> Option<usize> {
        cells.clear();
        let line = self.next_line;
        match self.grid {
            Some(grid) if line <= grid.rows() => self.take_row(grid, cells),
            None if !self.rest.is_empty() => self.split_line(cells),
            _ => return None,
        }
        self.next_line += 1;
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        Some(line)
    }

    fn take_row(&self, grid: &'a dyn Grid, cells: &mut Vec<Cell<'a>>) {
        grid.row(self.next_line - 1, cells);
        for cell in cells {
            if let Cell::Text(text) = *cell {
                *cell = self.tidy(text);
            }
        }
    }

    fn split_line(&mut self, cells: &mut Vec<Cell<'a>>) {
        loop {
            self.rest = self.rest.trim_start_matches(' ');
            let text = self.take_quoted().unwrap_or_else(|| self.take_unquoted());
            cells.push(self.tidy(text));
            let Some(rest) = self.rest.strip_prefix(char::from(self.delimiter)) else { break };
            self.rest = rest;
        }
        self.rest = self.rest.strip_prefix('\r').unwrap_or(self.rest);
        self.rest = self.rest.strip_prefix('\n').unwrap_or(self.rest);
    }

    #[inline]
    fn tidy(&self, text: &'a str) -> Cell<'a> {
        let text = trim(text);
        Cell::Text(if self.missing.iter().any(|mark| mark == text) { "NA" } else { text })
    }

    /// Reads the next row in one sweep if it is the usual kind: a date that `parse` accepts, if there is a `parse`,
    /// and then a plain number or nothing for each other place of `row`. Any other row is left for `read`.
    #[inline]
    pub fn read_plain<T>(
        &mut self,
        parse: Option<impl Fn(&str) -> Option<T>>,
        mark: Decimal,
        row: &mut [f64],
    ) -> Option<Option<T>> {
        let mut rest = self.rest.as_bytes();
        let mut date = None;
        let mut first = 0;
        if let Some(parse) = parse {
            let end = rest.iter().position(|&byte| self.ends_cell(byte))?;
            (date, rest, first) = (Some(parse(&self.rest[..end])?), &rest[end..], 1);
        }
        for j in first..row.len() {
            if j > 0 {
                rest = rest.strip_prefix(&[self.delimiter])?;
            }
            // Without a date, a row of empty cells may be a blank line.
            let is_empty = || first > 0 && self.delimiter != b' ' && rest.first().is_some_and(|&b| self.ends_cell(b));
            let (x, length) = number::leading(rest, mark).or_else(|| is_empty().then_some((f64::NAN, 0)))?;
            (row[j], rest) = (x, &rest[length..]);
        }
        let rest = rest.strip_prefix(b"\n").or_else(|| rest.strip_prefix(b"\r\n"))?;
        self.rest = &self.rest[self.rest.len() - rest.len()..];
        self.next_line += 1;
        Some(date)
    }

    /// The bytes that are left.
    pub fn bytes_left(&self) -> usize {
        self.rest.len()
    }

    /// The next lines, in up to `count` pieces of about `bytes` each.
    pub fn pieces(&self, count: usize, bytes: usize) -> Vec<Self> {
        let mut rest = self.rest;
        let next = || {
            let piece;
            (piece, rest) = rest.split_at(bytes + rest.as_bytes().get(bytes..)?.iter().position(|&b| b == b'\n')? + 1);
            Some(Self::new(piece, self.delimiter))
        };
        std::iter::from_fn(next).take(count).collect()
    }

    /// Moves past lines that were read elsewhere, and gives their numbers.
    pub fn skip(&mut self, bytes: usize, lines: usize) -> std::ops::Range<usize> {
        (self.rest, self.next_line) = (&self.rest[bytes..], self.next_line + lines);
        self.next_line - lines..self.next_line
    }

    /// About how many rows are left, if they are as long as the next few.
    pub fn rows_left(&self) -> usize {
        const PROBES: usize = 8;
        if let Some(grid) = self.grid {
            return (grid.rows() + 1).saturating_sub(self.next_line);
        }
        let length: usize = self.rest.split_inclusive('\n').take(PROBES).map(str::len).sum();
        PROBES * (self.rest.len() / length.max(1) + 1)
    }

    #[inline]
    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r'
    }

    fn take_unquoted(&mut self) -> &'a str {
        let length = self.rest.bytes().position(|byte| self.ends_cell(byte)).unwrap_or(self.rest.len());
        let cell;
        (cell, self.rest) = self.rest.split_at(length);
        cell
    }

    /// What stands between the quotes of the next cell. A stray quote is an ordinary character, and opens no cell.
    fn take_quoted(&mut self) -> Option<&'a str> {
        let length = self.rest.starts_with('"').then(|| self.quoted_length())?;
        let cell = self.rest[1..length].trim_end_matches(' ').strip_suffix('"')?;
        if cell.bytes().any(|byte| matches!(byte, b'"' | b'\n' | b'\r')) {
            if cell.split("\"\"").any(|part| part.contains('"')) || self.holds_rows(cell) {
                return None;
            }
            self.next_line += cell.matches('\n').count();
        }
        self.rest = &self.rest[length..];
        Some(cell)
    }

    fn quoted_length(&mut self) -> usize {
        let build = || Box::new(csv_core::ReaderBuilder::new().delimiter(self.delimiter).build());
        let parser = self.parser.get_or_insert_with(build);
        parser.reset();
        let mut length = 0;
        let mut unused_copy = [0; 64];
        loop {
            let (outcome, read, _) = parser.read_field(&self.rest.as_bytes()[length..], &mut unused_copy);
            length += read;
            match outcome {
                ReadFieldResult::OutputFull => {}
                ReadFieldResult::Field { .. } if read > 0 => return length - 1,
                _ => return length,
            }
        }
    }

    /// Whether several lines of a cell are mostly values, as between two stray quotes such as ditto marks.
    fn holds_rows(&self, cell: &str) -> bool {
        let is_row = |line: &&str| {
            let parts = || line.split(char::from(self.delimiter)).map(trim).filter(|part| !part.is_empty());
            2 * parts().filter(|part| is_value(part)).count() > parts().count()
        };
        cell.split(['\n', '\r']).skip(1).filter(is_row).count() > 1
    }
}

fn is_value(cell: &str) -> bool {
    number::is_number(cell) || Stamp::parse(cell).is_some()
}

#[inline]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')),
    }
}

/// How many lines a delimiter splits into cells of which some, or all, are values.
struct Split {
    delimiter: u8,
    with_values: usize,
    only_values: usize,
}

impl Split {
    fn new(lines: &[&str], delimiter: u8) -> Self {
        let mut split = Self { delimiter, with_values: 0, only_values: 0 };
        let mut cells = Vec::new();
        for line in lines.iter().filter(|line| line.contains(char::from(delimiter))) {
            Records::new(line, delimiter).read(&mut cells);
            if cells.len() > 1 && cells.iter().any(|cell| cell.is_text(is_value)) {
                split.with_values += 1;
                split.only_values += usize::from(cells.iter().all(|cell| cell.is_text(is_value) || cell.is_missing()));
            }
        }
        split
    }
}

/// The delimiter, judged from lines spread over the top of the text.
pub(super) fn delimiter(text: &str) -> u8 {
    const TOP_LINES: usize = 100;
    const PROBES: usize = 10;
    if let [b's', b'e', b'p', b'=', declared, b'\r' | b'\n', ..] = text.as_bytes()
        && (declared.is_ascii_punctuation() || *declared == b'\t')
    {
        return *declared;
    }
    let has_digit = |line: &&str| line.bytes().any(|b| b.is_ascii_digit());
    let lines: Vec<&str> = text.split(['\n', '\r']).filter(has_digit).take(TOP_LINES).collect();
    let probes: Vec<&str> = lines.iter().copied().rev().step_by(lines.len() / PROBES + 1).collect();
    // Ties go to the earlier one, as a comma or space can also be part of a number.
    let mut best = Split { delimiter: b';', with_values: 0, only_values: 0 };
    for split in b"\t;|, ".map(|candidate| Split::new(&probes, candidate)) {
        let beats_comma = best.delimiter == b',' && split.only_values > 2 * best.only_values + probes.len() / 2;
        if 3 * split.with_values >= probes.len() && (split.with_values > 2 * best.with_values || beats_comma) {
            best = split;
        }
    }
    // One column with decimal commas, under a header that has no comma.
    let is_one_column = |(header, values): (&str, &[&str])| {
        !header.contains(',') && values.iter().all(|line| number::number(line.trim(), Decimal::Comma).is_some())
    };
    let values = lines.get(1..).filter(|values| !values.is_empty());
    if best.delimiter == b',' && text.lines().next().zip(values).is_some_and(is_one_column) {
        b';'
    } else {
        best.delimiter
    }
}
