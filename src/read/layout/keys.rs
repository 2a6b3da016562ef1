//! The columns of a long table that say which series each row is of.

use std::collections::{HashMap, HashSet};

use super::{dates::DateColumn, outline::Outline};
use crate::read::Reader;
use crate::read::cells::vocabulary::{self, DatePart};
use crate::read::cells::{Cell, Kind, Role, cell};

/// Enough rows to see each of the most series twice.
const ROWS_JUDGED: usize = 2 * Reader::MAX_SERIES;

#[derive(Clone, Copy)]
pub(crate) struct Key {
    /// The column that names the series.
    pub ticker: usize,
    /// A column of codes that stay the same when a ticker changes.
    pub id: Option<usize>,
}

impl Key {
    pub fn find(outline: &Outline, roles: &[Option<Role>], date: &DateColumn) -> Option<Self> {
        // TIC or RIC above numbers with fractions is a series.
        let is_code =
            |&j: &usize| outline.kinds[j] == Kind::Text || (outline.kinds[j] == Kind::Number && outline.is_whole(j));
        let columns = || (0..roles.len()).filter(|&j| date.columns().all(|k| k != j)).filter(is_code);
        let is_id = |j: usize| vocabulary::is_identifier(outline.label(j));
        let is_label = |&j: &usize| outline.kinds[j] == Kind::Text || roles[j] == Some(Role::Name) || is_id(j);
        let headed = columns().filter(|&j| roles[j] == Some(Role::Ticker)).min_by_key(|&j| is_id(j));
        let bare_numbers = || {
            let j = columns().next().filter(|&j| may_be_codes(outline, roles, j, date))?;
            Some(j).filter(|&j| Census::new(outline, j, date).are_codes())
        };
        let labelled = || columns().filter(is_label).find(|&j| Census::new(outline, j, date).tells_apart());
        let ticker = headed.or_else(labelled).or_else(bare_numbers)?;
        let id =
            columns().find(|&j| j != ticker && is_id(j) && headed.is_some() && names_securities(outline, j, ticker));
        Some(Self { ticker, id })
    }

    pub fn has(self, column: usize) -> bool {
        self.ticker == column || self.id == Some(column)
    }
}

/// Whether the first rows give a reason to read through a column of whole numbers under an unknown header.
fn may_be_codes(outline: &Outline, roles: &[Option<Role>], j: usize, date: &DateColumn) -> bool {
    let repeats = |k: usize| 2 * outline.column(k).map(Cell::label).collect::<HashSet<_>>().len() <= outline.rows.len();
    let is_clock = vocabulary::date_part(outline.label(j)) == Some(DatePart::Clock);
    let has_values = outline.kinds[j + 1..].contains(&Kind::Number);
    roles[j].is_none() && !is_clock && has_values && (repeats(j) || date.columns().all(repeats))
}

/// Whether the codes of a column go with the tickers, unlike the number of a row or of a source.
fn names_securities(outline: &Outline, id: usize, ticker: usize) -> bool {
    let mut records = outline.body.clone();
    let mut cells = vec![];
    let mut ids = HashSet::new();
    let mut tickers = HashSet::new();
    for _ in 0..ROWS_JUDGED {
        if records.read(&mut cells).is_some() {
            ids.insert(cell(&cells, id).label());
            tickers.insert(cell(&cells, ticker).label());
        }
    }
    ids.len() <= 2 * tickers.len() && !outline.counts_rows(id)
}

/// How a column parts the rows of each date.
#[derive(Default)]
struct Census {
    rows: usize,
    keys: usize,
    /// The rows whose key is not that of the first row of their date.
    clashes: usize,
    dates: usize,
}

impl Census {
    fn new(outline: &Outline, j: usize, date: &DateColumn) -> Self {
        let mut records = outline.body.clone();
        let mut cells = vec![];
        let mut census = Self::default();
        let mut first_keys = HashMap::new();
        let mut keys = HashSet::new();
        while records.read(&mut cells).is_some() && keys.len() <= Reader::MAX_SERIES {
            if date.read(&cells).is_some() {
                let when: Vec<_> = date.columns().map(|k| cell(&cells, k).label()).collect();
                census.clashes += usize::from(*first_keys.entry(when).or_insert(cell(&cells, j)) != cell(&cells, j));
                keys.insert(cell(&cells, j).label());
                census.rows += 1;
            }
        }
        Self { keys: keys.len(), dates: first_keys.len(), ..census }
    }

    fn tells_apart(&self) -> bool {
        self.clashes > 0 && 10 * self.clashes >= self.rows && self.keys <= Reader::MAX_SERIES
    }

    /// Codes come back on many dates. Whole prices that share a date do not.
    fn are_codes(&self) -> bool {
        self.tells_apart() && 4 * self.rows >= self.keys * self.dates
    }
}
