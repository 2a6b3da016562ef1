//! The header and the rows of a list, wherever in its file they stand.

use std::path::Path;

use super::figure::Figure;
use super::headers::{Header, Role};
use crate::read::cells::{Cell, number, number::Evidence};
use crate::read::sources::document::{Content, Document};
use crate::read::{clean, listed, quoted};
use crate::{Error, Result, data::Decimal, error::suggestion};

/// Titles and facts above a list are shorter than this.
const MOST_TITLES: usize = 200;

#[derive(Debug, PartialEq)]
pub(crate) struct List {
    pub name: String,
    /// Empty if there is none.
    pub headers: Vec<Header>,
    pub header_line: usize,
    /// The rows below the header that are not blank.
    pub rows: Vec<ListRow>,
    /// The column that the user named after the file, as in `held.csv#Market Value`.
    pub chosen: Option<usize>,
    /// `None` if no cell shows it, and the delimiter allows both.
    mark: Option<Decimal>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ListRow {
    pub line: usize,
    pub cells: Vec<String>,
    /// The cells that their source has as numbers.
    stored: Vec<(usize, Figure)>,
}

impl ListRow {
    fn new(line: usize, cells: &[Cell]) -> Self {
        let stored = |(k, cell): (usize, &Cell)| match *cell {
            Cell::Number(value) if value.is_finite() => Some((k, Figure { value, ..Figure::default() })),
            Cell::Percentage(value) => Some((k, Figure { value, is_percentage: true, ..Figure::default() })),
            _ => None,
        };
        let stored = cells.iter().enumerate().filter_map(stored).collect();
        Self { line, cells: cells.iter().map(|cell| clean(&cell.label())).collect(), stored }
    }

    pub fn cell(&self, position: usize) -> &str {
        self.cells.get(position).map_or("", String::as_str)
    }

    pub fn has_figure(&self, position: usize) -> bool {
        number::is_number(self.cell(position))
    }

    pub fn is_missing(&self, position: usize) -> bool {
        number::is_missing(self.cell(position))
    }

    /// Whether a cell is a bare number in a workbook, which may be shown in percent.
    pub fn is_stored_bare(&self, position: usize) -> bool {
        self.stored.iter().any(|(k, figure)| *k == position && !figure.is_percentage)
    }

    /// Whether it is a title or a note: one cell, and nothing beside it.
    pub fn is_alone(&self) -> bool {
        self.cells.iter().filter(|cell| !cell.is_empty()).count() == 1
    }

    fn has_figures(&self) -> bool {
        (1..self.cells.len()).any(|k| self.has_figure(k))
    }

    /// What its cells would mean as headers. A row with figures has none.
    pub(super) fn roles(&self) -> Vec<Role> {
        let cells = self.cells.iter().filter(|_| !self.has_figures() && !self.is_alone());
        cells.map(|cell| Header::new(cell).role).collect()
    }
}

/// The file in `FILE#COLUMN`, `FILE#SHEET` or `FILE#SHEET#COLUMN`, and what follows it.
pub(crate) fn file_of(path: &Path) -> (&Path, Vec<&str>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
    let cut = text.rmatch_indices('#').find(|&(at, _)| &text[..at] == "-" || Path::new(&text[..at]).exists());
    cut.map_or((path, Vec::new()), |(at, _)| (Path::new(&text[..at]), text[at + 1..].split('#').collect()))
}

fn rows_of(document: &Document, delimiter: u8) -> Vec<ListRow> {
    let mut records = document.records(delimiter);
    let mut rows =
        Vec::from_iter(records.header().map(|names| ListRow { line: 0, cells: names.to_vec(), stored: Vec::new() }));
    let mut cells = Vec::new();
    while let Some(line) = records.read(&mut cells) {
        rows.extend((!cells.is_empty()).then(|| ListRow::new(line, &cells)));
    }
    rows
}

/// The delimiter that sets apart figures or known headers in the most rows. A name may hold a comma, so that loses a tie.
fn delimiter_of(document: &Document) -> u8 {
    const ROWS_JUDGED: usize = 200;
    let merit = |delimiter: &u8| {
        let mut records = document.records(*delimiter);
        let mut cells = Vec::new();
        let (mut telling, mut split) = (0, 0);
        while records.read(&mut cells).is_some_and(|line| line <= ROWS_JUDGED) {
            let is_known = |cell: &Cell| cell.is_number() || Header::new(&cell.label()).role != Role::Unknown;
            telling += usize::from(cells.iter().skip(1).any(is_known));
            split += usize::from(cells.len() > 1);
        }
        (telling, split)
    };
    match document.content {
        Content::Text(_) => b",|;\t".iter().copied().max_by_key(merit).filter(|best| merit(best).1 > 0).unwrap_or(b' '),
        Content::Cells(_) => b',',
    }
}

/// Of a statement in which every row starts with its section and its kind, as Interactive Brokers writes it, the positions.
fn open_positions(rows: Vec<ListRow>) -> Vec<ListRow> {
    let is_positions =
        |row: &ListRow| ["Open Positions", "Long Open Positions", "Short Open Positions"].contains(&row.cell(0));
    if !rows.iter().any(|row| is_positions(row) && row.cell(1) == "Header") {
        return rows;
    }
    rows.into_iter().filter(|row| is_positions(row) && ["Header", "Data"].contains(&row.cell(1))).collect()
}

/// Moves a row of units, such as `USD` or `%`, into the header above it.
fn join_units(rows: &mut Vec<ListRow>) {
    let is_unit =
        |cell: &String| number::is_missing(cell) || cell.starts_with(['(', '[']) || Header::new(cell).is_only_unit();
    let is_below_header = |k: usize| rows[k - 1].roles().iter().any(|&role| role != Role::Unknown);
    let top = rows.iter().take(MOST_TITLES).count();
    let is_units = |&k: &usize| rows[k].cells.iter().all(is_unit) && !rows[k].has_figures() && is_below_header(k);
    let Some(k) = (1..top).find(is_units) else { return };
    let units = rows.remove(k);
    for (header, unit) in rows[k - 1].cells.iter_mut().zip(&units.cells) {
        if Header::new(unit).is_only_unit() {
            *header = format!("{header} {unit}");
        }
    }
}

/// The position of the header, and whether it surely is one: it names both the securities and what is said of them.
fn find_header(rows: &[ListRow]) -> Option<(usize, bool)> {
    let roles: Vec<Vec<Role>> = rows.iter().take(MOST_TITLES).map(ListRow::roles).collect();
    let has = |k: usize, is_such: fn(Role) -> bool| roles[k].iter().copied().any(is_such);
    let names = |k: usize| has(k, |role| matches!(role, Role::Name(_)));
    let above_figures = |k: usize| rows[k + 1..].iter().find(|row| !row.is_alone()).is_some_and(ListRow::has_figures);
    let first = |is_such: &dyn Fn(usize) -> bool| (0..roles.len()).find(|&k| !roles[k].is_empty() && is_such(k));
    let sure = first(&|k| names(k) && has(k, Role::is_amount) && above_figures(k))
        .or_else(|| {
            first(&|k| {
                has(k, |role| matches!(role, Role::Lowest | Role::Highest))
                    && !rows[..k].iter().any(|row| row.has_figures() && row.cells.len() >= rows[k].cells.len())
            })
        })
        .or_else(|| first(&|k| names(k) && has(k, |role| matches!(role, Role::Group(_)))));
    // Rows above a likely header are titles only if they are narrower, or set apart by a blank line.
    let below_titles = |k: usize| {
        let is_apart = k > 0 && rows[k - 1].line + 1 < rows[k].line && has(k, |role| role != Role::Unknown);
        is_apart || rows[..k].iter().all(|row| !row.has_figures() || row.cells.len() < rows[k].cells.len())
    };
    let is_known = |k: usize| has(k, |role| matches!(role, Role::Name(_) | Role::Group(_)));
    let likely = || {
        first(&|k| below_titles(k) && above_figures(k))
            .or_else(|| first(&|k| is_known(k) && rows[..k].iter().all(ListRow::is_alone)))
    };
    sure.map(|k| (k, true)).or_else(|| Some((likely()?, false)))
}

impl List {
    pub fn read(path: &Path) -> Result<Self> {
        let (file, mut choices) = file_of(path);
        let (name, mut documents) = Document::open(file)?;
        if let Some(k) = documents
            .iter()
            .position(|document| documents.len() > 1 && choices.first() == Some(&document.title.as_str()))
        {
            documents = vec![documents.swap_remove(k)];
            choices.remove(0);
        }
        let mut found: Vec<(&Document, Self, bool)> = Vec::new();
        for document in &documents {
            found.extend(Self::of_document(&name, document).map(|(list, is_sure)| (document, list, is_sure)));
        }
        if found.iter().any(|each| each.2) {
            found.retain(|each| each.2);
        } else if found.iter().any(|each| each.1.rows.iter().any(ListRow::has_figures)) {
            found.retain(|each| each.1.rows.iter().any(ListRow::has_figures));
        }
        if found.len() > 1 {
            let titles = listed(found.iter().map(|each| quoted(&each.0.title)));
            let problem = format!("there are lists in {titles}. Choose one as {name}#{}.", found[0].0.title);
            return Err(Error::data(problem).in_file(name));
        }
        let (document, mut list, _) = found.pop().ok_or_else(|| Error::data("the file is empty.").in_file(&name))?;
        choices.retain(|choice| *choice != document.title || list.headers.iter().any(|header| header.text == *choice));
        if !choices.is_empty() {
            let wanted = choices.join("#");
            let hint = suggestion(&wanted, list.headers.iter().map(|header| header.text.as_str()));
            let position = list.headers.iter().position(|header| header.text.to_lowercase() == wanted.to_lowercase());
            list.chosen = Some(
                position.ok_or_else(|| list.header_fault(format!("there is no column {}. {hint}", quoted(&wanted))))?,
            );
        }
        Ok(list)
    }

    fn of_document(name: &str, document: &Document) -> Option<(Self, bool)> {
        let delimiter = delimiter_of(document);
        let mut rows = open_positions(rows_of(document, delimiter));
        join_units(&mut rows);
        let found = find_header(&rows);
        let header = rows.drain(..found.map_or(0, |(k, _)| k + 1)).next_back();
        let header_line = header.as_ref().or(rows.first())?.line;
        let headers = header.iter().flat_map(|row| &row.cells).map(|cell| Header::new(cell)).collect();
        let texts = rows.iter().flat_map(|row| {
            (1..row.cells.len()).filter(|&k| row.stored.iter().all(|each| each.0 != k)).map(|k| row.cell(k))
        });
        let shown = texts
            .map(number::evidence)
            .filter_map(|shown| if let Evidence::Only(mark) = shown { Some(mark) } else { None });
        let shown: Vec<Decimal> = shown.collect();
        let commas = shown.iter().filter(|&&mark| mark == Decimal::Comma).count();
        let mark = match shown.first() {
            Some(&first) if 2 * commas == shown.len() => Some(first),
            Some(_) => Some(if 2 * commas > shown.len() { Decimal::Comma } else { Decimal::Point }),
            None => b", ".contains(&delimiter).then_some(Decimal::Point),
        };
        let list = Self { name: name.into(), headers, header_line, rows, chosen: None, mark };
        Some((list, found.is_some_and(|(_, is_sure)| is_sure)))
    }

    /// The first column with this role.
    pub fn column(&self, role: Role) -> Option<usize> {
        self.headers.iter().position(|header| header.role == role)
    }

    /// The column of the lowest rank.
    pub fn best(&self, rank: fn(Role) -> Option<usize>) -> Option<usize> {
        (0..self.headers.len()).filter_map(|k| Some((rank(self.headers[k].role)?, k))).min().map(|(_, k)| k)
    }

    /// Whether a row repeats the header.
    pub fn is_header(&self, row: &ListRow) -> bool {
        row.cells.iter().eq(self.headers.iter().map(|header| &header.text))
    }

    pub fn fault(&self, row: &ListRow, problem: impl Into<String>) -> Error {
        Error::data(problem).in_file(&self.name).at_row(row.line)
    }

    pub fn header_fault(&self, problem: impl Into<String>) -> Error {
        Error::data(problem).in_file(&self.name).at_row(self.header_line.max(1))
    }

    pub fn check_width(&self, row: &ListRow) -> Result<()> {
        let width = if self.headers.is_empty() { 2 } else { self.headers.len() };
        // A remark may stand apart, to the right of the list.
        let is_wide = !row.cell(width).is_empty();
        let problem = "the row has too many cells. Put a name or number that holds a comma in double quotes.";
        if is_wide { Err(self.fault(row, problem)) } else { Ok(()) }
    }

    pub fn figure(&self, row: &ListRow, position: usize) -> Result<Figure> {
        if let Some((_, figure)) = row.stored.iter().find(|(k, _)| *k == position) {
            return Ok(figure.clone());
        }
        let cell = row.cell(position);
        if self.mark.is_none() && number::evidence(cell) == Evidence::Either {
            let problem = "could have a decimal mark or a thousands separator. Write it without the separator, or with more decimals.";
            return Err(self.fault(row, format!("{} {problem}", quoted(cell))));
        }
        let problem = "is not a number, or has another decimal mark than the rest. Write it as 1250.5.";
        Figure::parse(cell, self.mark.unwrap_or(Decimal::Point))
            .ok_or_else(|| self.fault(row, format!("{} {problem}", quoted(cell))))
    }
}
