//! Short lists of names and numbers, such as positions and limits.

use std::path::Path;

use super::{
    bytes::{self, Source},
    cells::number::{self, Evidence},
    quoted,
    records::Records,
    text,
};
use crate::{Error, Result, data::Decimal};

/// The rows of a file that are not blank.
pub(crate) struct List {
    pub name: String,
    pub rows: Vec<ListRow>,
    /// `None` if no cell shows it, and the delimiter allows both.
    mark: Option<Decimal>,
}

pub(crate) struct ListRow {
    pub line: usize,
    pub cells: Vec<String>,
}

impl ListRow {
    pub fn cell(&self, position: usize) -> &str {
        self.cells.get(position).map_or("", String::as_str)
    }

    /// The position of the first of these words that heads a column, whatever its case and punctuation.
    pub fn find(&self, words: &[&str]) -> Option<usize> {
        let plain = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        words.iter().find_map(|word| self.cells.iter().position(|cell| plain(cell) == *word))
    }
}

/// A number as people write it.
pub(crate) struct Figure {
    /// A percentage is a share here.
    pub value: f64,
    pub is_percentage: bool,
    /// Empty if none was written.
    pub currency: String,
}

impl Figure {
    pub fn parse(cell: &str, mark: Decimal) -> Option<Self> {
        let value = number::number(cell, mark)?;
        let is_percentage = cell.contains('%');
        let is_decoration = |c: char| c.is_numeric() || c.is_whitespace() || "+-−–.,'’()%".contains(c);
        let currency = if cell.parse::<f64>().is_ok() { String::new() } else { cell.replace(is_decoration, "") };
        Some(Self { value: if is_percentage { value / 100.0 } else { value }, is_percentage, currency })
    }
}

pub(crate) fn is_figure(cell: &str) -> bool {
    number::is_number(cell)
}

impl List {
    pub fn read(path: &Path) -> Result<Self> {
        let Source { name, mut input, size } = Source::open(path)?;
        let mut buffer = Vec::new();
        let bytes = bytes::read_all(&name, &mut input, size, &mut buffer)?;
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf") {
            return Err(Error::data("this is a workbook. Save the list as CSV.").in_file(name));
        }
        let text = text::decode(bytes, None).map_err(|error| error.in_file(&name))?.content;
        let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
        // A name may hold a comma, but hardly any other delimiter. A later one may part the members of a group.
        let before_second =
            |other: &u8| first.find(char::from(*other)).is_some_and(|at| first[..at].matches(',').count() < 2);
        let delimiter = b"\t;|".iter().copied().find(before_second).unwrap_or(b',');
        let mut records = Records::new(&text, delimiter);
        let mut cells = Vec::new();
        let mut rows = Vec::new();
        while let Some(line) = records.read(&mut cells) {
            let cells: Vec<String> = cells.iter().map(|cell| cell.replace("\"\"", "\"")).collect();
            rows.extend((!cells.is_empty()).then_some(ListRow { line, cells }));
        }
        if rows.is_empty() {
            return Err(Error::data("the file is empty.").in_file(name));
        }
        let shown = rows.iter().flat_map(|row| &row.cells[1..]).find_map(|cell| match number::evidence(cell) {
            Evidence::Only(mark) => Some(mark),
            _ => None,
        });
        Ok(Self { name, mark: shown.or((delimiter == b',').then_some(Decimal::Point)), rows })
    }

    pub fn fault(&self, row: &ListRow, problem: impl Into<String>) -> Error {
        Error::data(problem).in_file(&self.name).at_row(row.line)
    }

    pub fn figure(&self, row: &ListRow, position: usize) -> Result<Figure> {
        let cell = row.cell(position);
        if self.mark.is_none() && number::evidence(cell) == Evidence::Either {
            let problem = "could have a decimal mark or a thousands separator. Write it without the separator, or with more decimals.";
            return Err(self.fault(row, format!("{} {problem}", quoted(cell))));
        }
        Figure::parse(cell, self.mark.unwrap_or(Decimal::Point)).ok_or_else(|| {
            self.fault(
                row,
                format!(
                    "{} is not a number, or has another decimal mark than the rest. Write it as 1250.5.",
                    quoted(cell)
                ),
            )
        })
    }
}

/// One amount of money, which may have thousands separators and a currency.
#[cfg(feature = "cli")]
pub(crate) fn amount(text: &str) -> Result<f64, &'static str> {
    let figure = Figure::parse(text, Decimal::Point).filter(|figure| !figure.is_percentage);
    figure.map(|figure| figure.value).ok_or("write an amount such as 2500000 or 2,500,000")
}
