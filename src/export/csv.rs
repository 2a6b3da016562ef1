//! CSV output, with numbers at full precision and text that no spreadsheet runs.

use std::io::{self, Write};

use crate::text::printable;
#[cfg(feature = "cli")]
use crate::{Returns, data::Date};

/// A cell of text. An apostrophe disarms what a spreadsheet would take for a formula; the reader takes it off again.
pub fn cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let text = format!("{guard}{}", printable(text));
    // Other delimiters than ours are quoted too, since readers guess which one is meant.
    if text.contains([',', ';', '|', ' ', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub struct Csv<'a> {
    pub out: &'a mut dyn Write,
    line: Vec<u8>,
}

impl<'a> Csv<'a> {
    /// Writes the header.
    pub fn new(out: &'a mut dyn Write, header: &[String]) -> io::Result<Self> {
        writeln!(out, "{}", header.iter().map(|name| cell(name)).collect::<Vec<_>>().join(","))?;
        Ok(Self { out, line: Vec::new() })
    }

    /// Writes the header of a table whose rows start with a date, or else a row number.
    #[cfg(feature = "cli")]
    pub fn over_time(out: &'a mut dyn Write, dated: bool, columns: &[String]) -> io::Result<Self> {
        let first = if dated { "date" } else { "row" };
        Self::new(out, &[&[first.to_owned()], columns].concat())
    }

    /// Writes one row. A value that is not finite stands for an empty cell.
    pub fn row(&mut self, label: Option<&str>, values: &[f64]) -> io::Result<()> {
        self.line.clear();
        self.line.extend(label.iter().flat_map(|label| label.bytes().chain([b','])));
        for value in values {
            if value.is_finite() {
                // The shortest digits that read back as the same bits.
                serde_json::to_writer(&mut self.line, value)?;
            }
            self.line.push(b',');
        }
        self.line.pop();
        self.line.push(b'\n');
        self.out.write_all(&self.line)
    }
}

/// The date, or else the row number.
#[cfg(feature = "cli")]
pub fn label(date: Option<Date>, number: u64) -> String {
    date.map_or_else(|| number.to_string(), |date| date.to_string())
}

/// The label of row `t`. Row numbers count from 1.
#[cfg(feature = "cli")]
pub fn label_at(returns: &Returns, t: usize) -> String {
    label(returns.dates().map(|dates| dates[t]), t as u64 + 1)
}
