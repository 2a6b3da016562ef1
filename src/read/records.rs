//! Text split into rows and cells.
//!
//! The `csv` crate would copy every cell, hide the blank lines that end a table, and not split on runs of spaces.

use super::{number, stamp::Stamp};
use crate::data::Decimal;

/// The rows of a text. Cells are trimmed, lose their outer quotes, and borrow from the text.
#[derive(Clone)]
pub(super) struct Records<'a> {
    rest: &'a str,
    delimiter: u8,
    next_line: usize,
}

/// A quoted cell is a label of a few lines at most. A quote that is not closed by then is an ordinary character, so
/// that it cannot swallow rows.
const LONGEST_QUOTE: usize = 2_000;

impl<'a> Records<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        Self { rest: text, delimiter, next_line: 1 }
    }

    /// Fills `cells` with the next row, less its empty cells at the end, and gives its line number.
    pub fn read(&mut self, cells: &mut Vec<&'a str>) -> Option<usize> {
        cells.clear();
        let (text, bytes, line) = (self.rest, self.rest.as_bytes(), self.next_line);
        if bytes.is_empty() {
            return None;
        }
        let mut at = 0;
        loop {
            while bytes.get(at) == Some(&b' ') {
                at += 1;
            }
            let start = at;
            if bytes.get(at) == Some(&b'"')
                && let Some((close, end)) = self.closing_quote(at + 1)
            {
                cells.push(trim(&text[start + 1..close]));
                self.next_line += bytes[start..close].iter().filter(|&&b| b == b'\n').count();
                at = end;
            } else {
                while at < bytes.len() && !self.ends_cell(bytes[at]) {
                    at += 1;
                }
                cells.push(trim(&text[start..at]));
            }
            if bytes.get(at) != Some(&self.delimiter) {
                break;
            }
            at += 1;
        }
        at += if bytes[at..].starts_with(b"\r\n") { 2 } else { usize::from(at < bytes.len()) };
        self.rest = &text[at..];
        self.next_line += 1;
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        Some(line)
    }

    /// Reads the next row in one sweep if it is the usual kind: a date that `parse` accepts, if there is a `parse`,
    /// and then a plain number for each remaining place of `row`. Any other row is left for `read`.
    #[inline]
    pub fn read_plain<T>(
        &mut self,
        parse: Option<impl Fn(&str) -> Option<T>>,
        mark: Decimal,
        row: &mut [f64],
    ) -> Option<Option<T>> {
        let (mut rest, mut date, mut first) = (self.rest.as_bytes(), None, 0);
        if let Some(parse) = parse {
            let end = rest.iter().position(|&byte| self.ends_cell(byte))?;
            (date, rest, first) = (Some(parse(&self.rest[..end])?), &rest[end..], 1);
        }
        for j in first..row.len() {
            if j > 0 {
                rest = rest.strip_prefix(&[self.delimiter])?;
            }
            let (x, length) = number::leading(rest, mark)?;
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
            Some(Self { rest: piece, delimiter: self.delimiter, next_line: 0 })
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
        let length: usize = self.rest.split_inclusive('\n').take(PROBES).map(str::len).sum();
        PROBES * (self.rest.len() / length.max(1) + 1)
    }

    #[inline]
    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r'
    }

    /// The positions of the closing quote and of the end of its cell.
    fn closing_quote(&self, mut at: usize) -> Option<(usize, usize)> {
        let bytes = self.rest.as_bytes();
        let limit = bytes.len().min(at + LONGEST_QUOTE);
        loop {
            at += bytes.get(at..limit)?.iter().position(|&b| b == b'"')?;
            if bytes.get(at + 1) != Some(&b'"') {
                let end = at + 1 + bytes[at + 1..].iter().take_while(|&&b| b == b' ' && b != self.delimiter).count();
                return bytes.get(end).is_none_or(|&b| self.ends_cell(b)).then_some((at, end));
            }
            at += 2;
        }
    }
}

#[inline]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => cell,
        _ => cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')),
    }
}

/// The cell at a position, which is empty beyond the end of the row.
#[inline]
pub(super) fn cell<'a>(cells: &[&'a str], position: usize) -> &'a str {
    cells.get(position).copied().unwrap_or("")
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
    let is_value = |cell: &&str| number::is_number(cell) || Stamp::parse(cell).is_some();
    let mut cells = Vec::new();
    // The delimiter that leaves most lines as values alone, or else with some value. Ties go to the earlier one, as
    // a comma or space can also be part of a number.
    let mut best = ((0, 0), b';');
    for candidate in *b"\t;|, " {
        let mut score = (0, 0);
        for line in lines.iter().rev().step_by(lines.len() / PROBES + 1).filter(|l| l.contains(char::from(candidate))) {
            Records::new(line, candidate).read(&mut cells);
            if cells.len() > 1 && cells.iter().any(is_value) {
                score.0 += 1;
                score.1 += usize::from(cells.iter().all(|cell| is_value(cell) || number::is_missing(cell)));
            }
        }
        let probes = lines.len().div_ceil(lines.len() / PROBES + 1);
        let is_clearly_better = score.0 > 2 * best.0.0 || (best.1 == b',' && score.1 > 2 * best.0.1 + probes / 2);
        if 3 * score.0 >= probes && is_clearly_better {
            best = (score, candidate);
        }
    }
    // One column with decimal commas, under a header that has no comma.
    let is_one_column = |(header, values): (&str, &[&str])| {
        !header.contains(',') && values.iter().all(|line| number::number(line.trim(), Decimal::Comma).is_some())
    };
    let values = lines.get(1..).filter(|values| !values.is_empty());
    if best.1 == b',' && text.lines().next().zip(values).is_some_and(is_one_column) { b';' } else { best.1 }
}
