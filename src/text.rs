//! Numbers and tables for a terminal.

use std::fmt;

use faer::MatRef;
use unicode_width::UnicodeWidthStr;

/// More rows than this are cut to the first and last few, which keeps a thousand series readable.
const MOST_ROWS: usize = 40;
/// Columns beyond about this many characters go on below, in a further block.
const MOST_WIDTH: usize = 118;
/// A table with more columns is a large matrix. Only its first block shows, and its later cells are not kept.
const MOST_COLUMNS: usize = MOST_WIDTH / 8 + 1;

/// Text in which nothing can move the cursor, change colours or reverse the line.
pub(crate) fn printable(text: &str) -> String {
    let is_command = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if is_command(c) { c.escape_default().collect() } else { c.to_string() }).collect()
}

/// A number with about this many significant digits, or a dash for NaN, which stands for no value.
pub(crate) fn number(x: f64, digits: usize) -> String {
    if x.is_nan() {
        return "-".to_owned();
    }
    if x == 0.0 {
        return "0".to_owned();
    }
    match x.abs().log10().floor() {
        power if (-4.0..7.0).contains(&power) => format!("{x:.*}", (digits as f64 - 1.0 - power).max(0.0) as usize),
        _ => format!("{x:.*e}", digits - 1),
    }
}

#[cfg(feature = "report")]
/// An amount in whole units with its thousands set apart, or with four digits if it is small.
pub(crate) fn money(amount: f64) -> String {
    if !(1e3..1e18).contains(&amount.abs()) {
        return number(amount, 4);
    }
    let digits: Vec<char> = format!("{:.0}", amount.abs()).chars().collect();
    let groups: Vec<String> = digits.rchunks(3).rev().map(String::from_iter).collect();
    format!("{}{}", if amount < 0.0 { "-" } else { "" }, groups.join(","))
}

/// The first few of some names, and how many more there are.
pub(crate) fn some_of(names: &[impl AsRef<str>]) -> String {
    /// More names than this would bury a message.
    const MOST_NAMED: usize = 8;
    let named: Vec<&str> = names.iter().take(MOST_NAMED).map(AsRef::as_ref).collect();
    let more = names.len() - named.len();
    named.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}

/// A share in percent.
#[cfg(feature = "report")]
pub(crate) fn percent(share: f64) -> String {
    // Adding zero takes the sign off a share that rounds to 0.
    if share.is_nan() { "-".to_owned() } else { format!("{:.2}%", (1e4 * share).round() / 100.0 + 0.0) }
}

/// Labelled rows and columns, which print aligned.
pub(crate) struct Table {
    /// The labels are the first row and the first column.
    cells: Vec<Vec<String>>,
    /// Text after ` - ` in the title goes on a line of its own.
    note: Option<String>,
    most_rows: usize,
}

impl Table {
    pub fn new(title: &str, rows: &[impl AsRef<str>], columns: &[impl AsRef<str>]) -> Self {
        let note = title.contains(" - ").then(|| printable(title));
        let corner = if note.is_some() { "" } else { title };
        let header = [corner].into_iter().chain(columns.iter().map(AsRef::as_ref)).map(printable).collect();
        let row = |label: &str| [vec![printable(label)], vec![String::new(); columns.len().min(MOST_COLUMNS)]].concat();
        let cells = [header].into_iter().chain(rows.iter().map(|label| row(label.as_ref()))).collect();
        Self { cells, note, most_rows: MOST_ROWS }
    }

    /// Shows every row, however many there are.
    pub fn whole(self) -> Self {
        Self { most_rows: usize::MAX, ..self }
    }

    pub fn of_numbers(title: &str, rows: &[impl AsRef<str>], columns: &[impl AsRef<str>], x: MatRef<'_, f64>) -> Self {
        Self::of_cells(title, rows, columns, &|i, j| x[(i, j)])
    }

    /// It asks only for the cells that can show.
    pub fn of_cells(
        title: &str,
        rows: &[impl AsRef<str>],
        columns: &[impl AsRef<str>],
        cell: &dyn Fn(usize, usize) -> f64,
    ) -> Self {
        let mut table = Self::new(title, rows, columns);
        for j in 0..columns.len().min(MOST_COLUMNS) {
            (0..rows.len()).for_each(|i| table.set(i, j, number(cell(i, j), 4)));
        }
        table
    }

    pub fn set(&mut self, row: usize, column: usize, cell: String) {
        if column < MOST_COLUMNS {
            self.cells[row + 1][column + 1] = cell;
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.cells.len() - 1;
        let columns = self.cells[0].len() - 1;
        let hidden = if rows > self.most_rows { 16..rows - 4 } else { 0..0 };
        let shown = || self.cells.iter().enumerate().filter(|(i, _)| !hidden.contains(i));
        let width =
            |j: usize| shown().map(|(_, row)| row[j].width()).max().unwrap_or(0).max(6) + 2 * usize::from(j > 0);
        self.note.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        let mut first = 1;
        loop {
            let mut widths = vec![(0, width(0))];
            for j in first..=columns.min(MOST_COLUMNS) {
                if j > first && widths.iter().map(|column| column.1).sum::<usize>() + width(j) > MOST_WIDTH {
                    break;
                }
                widths.push((j, width(j)));
            }
            for (i, row) in shown() {
                if i == hidden.end && !hidden.is_empty() {
                    writeln!(f, "... {} more rows", hidden.len())?;
                }
                let mut line = row[0].clone() + &" ".repeat(widths[0].1 - row[0].width());
                for &(j, width) in &widths[1..] {
                    line += &(" ".repeat(width - row[j].width()) + &row[j]);
                }
                writeln!(f, "{}", line.trim_end())?;
            }
            first += widths.len() - 1;
            match columns + 1 - first {
                0 => return Ok(()),
                more if columns > MOST_COLUMNS => return writeln!(f, "... {more} more columns"),
                _ => writeln!(f)?,
            }
        }
    }
}
