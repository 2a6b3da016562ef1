//! Where the table starts, and what kind of cells each column has.

use crate::read::cells::{Cell, DateFormat, Kind, Role, cell, heading, vocabulary};
use crate::read::records::Records;
use crate::{Error, Result, data::Decimal};

/// Titles and notes above a table are shorter than this.
pub(crate) const MAX_PREAMBLE: usize = 1_000;
/// The rows of values from which the layout is judged.
const SAMPLE_ROWS: usize = 40;
/// The empty columns after which a summary is looked for. Each costs a pass over the file.
const MOST_EMPTY_COLUMNS: usize = 3;

struct Line<'a> {
    /// The records from this line on.
    from: Records<'a>,
    cells: Vec<Cell<'a>>,
    kinds: Vec<Kind>,
}

/// What the rows of values of one table have in common.
#[derive(Clone, Copy, PartialEq)]
struct RowPattern {
    date: Option<usize>,
    starts_with_text: bool,
}

impl Line<'_> {
    /// `None` for a row that could not hold values.
    fn shape(&self) -> Option<RowPattern> {
        let first = |kind| self.kinds.iter().position(|&k| k == kind);
        let date = first(Kind::Date);
        let text = first(Kind::Text);
        let number = first(Kind::Number);
        let has_values = number.is_some() || (date.is_some() && text.is_none());
        has_values.then_some(RowPattern { date, starts_with_text: date.is_none() && text.is_some() && text < number })
    }

    fn is_blank(&self) -> bool {
        self.kinds.iter().all(|&kind| kind == Kind::Missing)
    }

    /// 0, 1, 2: the header of a data frame whose columns have no names.
    fn counts_columns(&self) -> bool {
        let labels = &self.cells[usize::from(cell(&self.cells, 0).is_empty()).min(self.cells.len())..];
        labels.len() > 1 && labels[0].whole() == Some(0) && counts_up(labels.iter().copied())
    }
}

fn counts_up<'a>(cells: impl Iterator<Item = Cell<'a>>) -> bool {
    let numbers: Option<Vec<u64>> = cells.map(Cell::whole).collect();
    numbers.is_some_and(|numbers| numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1])))
}

/// The top of a table.
pub(crate) struct Outline<'a> {
    /// The rows just above the values, nearest first.
    pub headers: Vec<Vec<String>>,
    /// The first rows of values.
    pub rows: Vec<Vec<Cell<'a>>>,
    /// The usual kind of each column's cells.
    pub kinds: Vec<Kind>,
    /// The records from the first row of values on.
    pub body: Records<'a>,
    /// The first column of a small table beside this one, which was cut off.
    pub side_table: Option<usize>,
}

impl<'a> Outline<'a> {
    pub fn find(mut records: Records<'a>) -> Result<Self> {
        let mut lines = Vec::new();
        let mut shapes = Vec::new();
        while shapes.len() < SAMPLE_ROWS && lines.len() < MAX_PREAMBLE + SAMPLE_ROWS {
            let from = records.clone();
            let mut cells = Vec::new();
            if records.read(&mut cells).is_none() {
                break;
            }
            let line = Line { from, kinds: cells.iter().map(|cell| cell.kind()).collect(), cells };
            shapes.extend(line.shape().filter(|_| !line.counts_columns()).map(|shape| (lines.len(), shape)));
            lines.push(line);
        }
        let votes = |shape: &RowPattern| {
            (shapes.iter().filter(|(_, other)| other == shape).count(), shape.date.is_some(), !shape.starts_with_text)
        };
        let usual = shapes.iter().map(|(_, shape)| *shape).max_by_key(votes).ok_or_else(|| {
            Error::data("there is no table of numbers. Give one row per date and one column per series.")
        })?;
        let mut rows: Vec<usize> = shapes.iter().filter(|(_, shape)| *shape == usual).map(|(k, _)| *k).collect();
        // A lone date or number among the titles has a header below it, and is narrower than the table.
        let is_header = |line: &Line| line.shape().is_none() && !line.is_blank();
        while let [first, second, ..] = rows[..]
            && lines[first..second].iter().any(is_header)
            && !lines[..first].iter().any(|line| is_header(line) && line.cells.len() >= lines[second].cells.len())
        {
            rows.remove(0);
        }
        let mut start = rows[0];
        // A first row with a damaged cell is still a row of values, and must get its error.
        let has_fraction = |line: &Line| {
            line.cells.iter().zip(&line.kinds).any(|(cell, &k)| k == Kind::Number && cell.label().contains(['.', ',']))
        };
        while start > 1 && lines[start - 1].cells.len() == lines[start].cells.len() && has_fraction(&lines[start - 1]) {
            start -= 1;
        }
        // A second table must not colour the first.
        let end = (rows[0]..lines.len()).find(|&k| is_header(&lines[k]) && lines[k].cells.len() > 1);
        rows.retain(|&k| end.is_none_or(|end| k < end));

        let above = lines[..start].iter().rev().skip_while(|line| line.is_blank());
        let labels = |line: &Line| line.cells.iter().map(Cell::to_string).collect();
        let mut headers: Vec<Vec<String>> = above.take_while(|line| !line.is_blank()).map(labels).collect();
        if let Some(names) = records.header() {
            headers = vec![names.to_vec()];
            start = 0;
        }
        let width = rows.iter().map(|&k| lines[k].cells.len()).chain(headers.iter().map(Vec::len)).max().unwrap_or(0);
        let usual_kind = |j: usize| {
            let count = |kind: &Kind| rows.iter().filter(|&&k| lines[k].kinds.get(j) == Some(kind)).count();
            let most = [Kind::Text, Kind::Date, Kind::Number].into_iter().max_by_key(count);
            most.filter(|kind| count(kind) > 0).unwrap_or(Kind::Missing)
        };
        let kinds = (0..width).map(usual_kind).collect();
        let rows = rows.iter().map(|&k| std::mem::take(&mut lines[k].cells)).collect();
        let mut outline = Self { headers, rows, kinds, body: lines[start].from.clone(), side_table: None };
        outline.align_headers();
        outline.cut_side_table();
        outline.name_bare_quotes();
        Ok(outline)
    }

    /// NumPy starts a header with `#`. R writes none above its row names, and pandas prints theirs on a line of its own.
    /// A space parts a date from its time.
    fn align_headers(&mut self) {
        let has_row_names = self.kinds[0] != Kind::Number || (self.rows.len() > 1 && self.counts_rows(0));
        let width = self.rows.iter().map(Vec::len).max().unwrap_or(0);
        let is_loose_time =
            |&j: &usize| self.kinds[j - 1..=j] == [Kind::Date, Kind::Text] && self.column(j).all(Cell::is_time);
        let loose_times: Vec<usize> = (1..width).filter(is_loose_time).collect();
        if let [corner, names, ..] = &mut self.headers[..]
            && self.body.delimiter() == b' '
            && corner.len() == 1
            && [width, width - loose_times.len()].contains(&(names.len() + 1))
        {
            corner.append(names);
            self.headers.truncate(1);
        }
        let Some(header) = self.headers.first_mut().filter(|header| !header.is_empty()) else { return };
        header[0] = header[0].strip_prefix("# ").unwrap_or(&header[0]).to_owned();
        if header[0] == "#" && header.len() > self.rows[0].len().max(1) {
            header.remove(0);
        }
        let names_dates = self.kinds[0] == Kind::Date && vocabulary::role(&header[0]) == Some(Role::Date);
        let lacks_corner = |header: &[String], lacking: usize| {
            has_row_names && header.len() + lacking + 1 == width && !header[0].is_empty() && !names_dates
        };
        if lacks_corner(header, loose_times.len()) {
            header.insert(0, String::new());
        }
        if header.len() + loose_times.len() == width {
            loose_times.iter().for_each(|&j| header.insert(j.min(header.len()), String::new()));
        }
        if lacks_corner(header, 0) {
            header.insert(0, String::new());
        }
    }

    /// A summary beside the table comes after an empty column, has no dates of its own, and soon ends.
    fn cut_side_table(&mut self) {
        /// The table is at least this many times as long as a summary of it.
        const LONGER: usize = 4;
        let is_empty =
            |j: usize| self.kinds[j] == Kind::Missing && heading(self.headers.first().map_or(&[], |h| h), j).is_empty();
        let starts_summary = |j: usize| {
            let next = self.kinds[j..].iter().find(|&&kind| kind != Kind::Missing);
            is_empty(j) && self.kinds[..j].contains(&Kind::Number) && next.is_some_and(|&kind| kind != Kind::Date)
        };
        let ends_soon = |j: usize| {
            let mut records = self.body.clone();
            let mut cells = Vec::new();
            let mut rows = 0;
            let mut last_wide = 0;
            while records.read(&mut cells).is_some() {
                rows += 1;
                last_wide = if cells.iter().skip(j).any(|cell| !cell.is_empty()) { rows } else { last_wide };
            }
            LONGER * last_wide <= rows
        };
        if let Some(j) =
            (0..self.kinds.len()).filter(|&j| starts_summary(j)).take(MOST_EMPTY_COLUMNS).find(|&j| ends_soon(j))
        {
            self.side_table = (j..self.kinds.len()).find(|&k| self.kinds[k] != Kind::Missing);
            self.kinds.truncate(j);
            self.headers.iter_mut().for_each(|row| row.truncate(j));
            self.rows.iter_mut().for_each(|row| row.truncate(j));
        }
    }

    /// Trading terminals export quotes without a header. Two columns that bound their neighbours give them away.
    fn name_bare_quotes(&mut self) {
        const FEWEST_ROWS: usize = 20;
        /// The four prices and two kinds of volume.
        const USUAL_COLUMNS: usize = 6;
        let is_stamp = |j: usize| {
            j == 0
                && self
                    .column(0)
                    .all(|c| [DateFormat::Compact, DateFormat::Epoch].iter().any(|&f| c.stamp(f).is_some()))
        };
        let first = (0..self.kinds.len()).find(|&j| self.kinds[j] == Kind::Number && !is_stamp(j));
        let Some(first) = first.filter(|&first| first > 0 && self.headers.is_empty()) else { return };
        let quote = |row: &Vec<Cell>| {
            let [open, high, low, close] = [0, 1, 2, 3].map(|k| cell(row, first + k).number(Decimal::Point));
            let open = open?;
            let range = low?..=high?;
            let close = close?;
            (range.contains(&open) && range.contains(&close)).then_some((open, close))
        };
        let Some(quotes) = self.rows.iter().map(quote).collect::<Option<Vec<_>>>() else { return };
        // Four unrelated series can keep such an order too, but then do not take turns at being above each other.
        let rises = quotes.iter().filter(|(open, close)| open < close).count();
        // Among many columns, each open must also be nearer to a neighbouring close than to its own.
        let distance = |of: fn(&[(f64, f64)]) -> f64| quotes.windows(2).map(|pair| of(pair).abs()).sum::<f64>();
        let follows = distance(|q| q[1].0 - q[0].1).min(distance(|q| q[0].0 - q[1].1)) < distance(|q| q[0].0 - q[0].1);
        if quotes.len() >= FEWEST_ROWS
            && (1..quotes.len()).contains(&rises)
            && (self.kinds.len() <= first + USUAL_COLUMNS || follows)
        {
            let header = std::iter::repeat_n("", first)
                .chain(["Open", "High", "Low", "Close"])
                .chain(std::iter::repeat("Volume"));
            self.headers.push(header.take(self.kinds.len()).map(String::from).collect());
        }
    }

    /// The cells of a column that are not missing.
    pub fn column(&self, j: usize) -> impl Iterator<Item = Cell<'a>> {
        self.rows.iter().map(move |row| cell(row, j)).filter(|cell| !cell.is_missing())
    }

    /// The label nearest above a column. A title that stands above an empty corner is none.
    pub fn label(&self, j: usize) -> &str {
        let is_stamp =
            |cell: Cell| [DateFormat::Compact, DateFormat::Month].iter().any(|&form| cell.stamp(form).is_some());
        let is_title = |row: &[String]| {
            let is_above_corner = || heading(&self.headers[0], 0).is_empty();
            j == 0
                && (row.len() < self.headers[0].len() || (is_above_corner() && self.column(0).all(is_stamp)))
                && vocabulary::role(heading(row, 0)).is_none()
        };
        let rows = self.headers.iter().filter(|row| !is_title(row));
        rows.map(|row| heading(row, j)).find(|label| !label.is_empty()).unwrap_or("")
    }

    pub fn is_whole(&self, j: usize) -> bool {
        self.column(j).all(|cell| cell.whole().is_some())
    }

    pub fn counts_rows(&self, j: usize) -> bool {
        counts_up(self.rows.iter().map(|row| cell(row, j)))
    }
}
