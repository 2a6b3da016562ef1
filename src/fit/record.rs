//! The last rows that a filter has seen, and its state before some of them.
//!
//! They serve historical simulations and replays, show what a later file revises, and let the filter go back to take it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{
    Result, Returns,
    data::{Cursor, Date, Reopening, checks::MAX_RETURN},
    family::{State, mean::MeanState},
    storage::arrays,
};

/// The rows that are kept: four years of trading days, which put ten dates beyond a value at risk of 99%.
pub(crate) const KEPT_ROWS: usize = 1_000;
/// Up to this many series the state before the first kept row is kept too. Beyond, it would add half to a large file
/// and double a night's work, and running on from it would take minutes.
pub(super) const MOST_REWOUND_SERIES: usize = 500;

/// All that moves in a filter, as it was before some row.
#[derive(Clone, Debug)]
pub(super) struct Earlier {
    pub mean: MeanState,
    pub state: State,
}

/// What is known of one series on one date.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cell {
    Return(f64),
    /// A price after a gap, with the change across it, or the first price.
    Reopening(Option<f64>),
    Gap,
}

impl Cell {
    pub fn new(value: f64, reopening: impl FnOnce() -> Option<Option<f64>>) -> Self {
        if value.is_nan() { reopening().map_or(Self::Gap, Self::Reopening) } else { Self::Return(value) }
    }

    /// What a holder earned.
    pub fn earned(self) -> f64 {
        match self {
            Self::Return(change) | Self::Reopening(Some(change)) => change,
            _ => 0.0,
        }
    }

    pub fn is_gap(self) -> bool {
        matches!(self, Self::Gap)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Rows {
    series: usize,
    /// Row by row, the oldest first.
    #[serde(serialize_with = "arrays::serialize", deserialize_with = "arrays::deserialize_with_gaps")]
    returns: Vec<f64>,
    /// Of the rows since the last undated one.
    pub dates: Vec<Date>,
    /// In the order of their rows and series.
    reopenings: Vec<Reopening>,
    /// For each row those of the mean and then those of the variance, or nothing if the model has none.
    regressors: Vec<Vec<f64>>,
    /// Whether the first row is the first of the fitted sample.
    pub is_whole: bool,
}

/// Every gap has the same bits, so that a file does not depend on how a NaN came about.
fn canonical(x: f64) -> f64 {
    if x.is_nan() { f64::NAN } else { x }
}

impl Rows {
    pub fn of(table: &Returns, rows: Range<usize>) -> Self {
        let series = table.dimension();
        let mut returns = vec![0.0; rows.len() * series];
        for i in 0..series {
            let column = &table.column(i)[rows.clone()];
            returns.iter_mut().skip(i).step_by(series).zip(column).for_each(|(slot, &x)| *slot = canonical(x));
        }
        let within = table.reopenings().iter().filter(|reopening| rows.contains(&reopening.row));
        let mut reopenings: Vec<_> = within.map(|old| Reopening { row: old.row - rows.start, ..*old }).collect();
        reopenings.sort_by_key(|reopening| (reopening.row, reopening.series));
        let regressors = table.regressor_rows(&[table.mean_regressors(), table.variance_regressors()].concat());
        Self {
            series,
            returns,
            dates: table.dates().map_or(Vec::new(), |dates| dates[rows.clone()].into()),
            reopenings,
            regressors: regressors.get(rows.clone()).unwrap_or_default().into(),
            is_whole: rows.start == 0,
        }
    }

    pub fn len(&self) -> usize {
        self.returns.len() / self.series
    }

    /// The rows before the first that has a date.
    pub fn undated(&self) -> usize {
        self.len() - self.dates.len()
    }

    pub fn value(&self, row: usize, series: usize) -> f64 {
        self.returns[row * self.series + series]
    }

    fn reopening(&self, row: usize, series: usize) -> Result<usize, usize> {
        self.reopenings.binary_search_by_key(&(row, series), |reopening| (reopening.row, reopening.series))
    }

    pub fn cell(&self, row: usize, series: usize) -> Cell {
        Cell::new(self.value(row, series), || Some(self.reopenings[self.reopening(row, series).ok()?].change))
    }

    pub fn set(&mut self, row: usize, series: usize, cell: Cell) {
        self.returns[row * self.series + series] = if let Cell::Return(x) = cell { x } else { f64::NAN };
        let place = self.reopening(row, series).inspect(|&place| _ = self.reopenings.remove(place));
        if let Cell::Reopening(change) = cell {
            self.reopenings.insert(place.unwrap_or_else(|place| place), Reopening { row, series, change });
        }
    }

    fn push(&mut self, row: &Row) {
        let number = self.len();
        let known = self.reopenings.len();
        self.reopenings.extend(row.reopenings.iter().map(|&reopening| Reopening { row: number, ..reopening }));
        self.reopenings[known..].sort_by_key(|reopening| reopening.series);
        self.returns.extend(row.returns.iter().copied().map(canonical));
        self.regressors.extend(row.regressors.clone());
        match row.date {
            Some(date) => self.dates.push(date),
            None => self.dates.clear(),
        }
    }

    /// Forgets the oldest rows.
    pub fn forget(&mut self, count: usize) {
        self.dates.drain(..count.saturating_sub(self.undated()));
        self.returns.drain(..count * self.series);
        self.regressors.drain(..count.min(self.regressors.len()));
        self.reopenings.retain(|reopening| reopening.row >= count);
        self.reopenings.iter_mut().for_each(|reopening| reopening.row -= count);
        self.is_whole &= count == 0;
    }

    /// The series at these positions. One beyond the last is a new series, and has gaps.
    pub fn select(&self, picks: &[usize]) -> Self {
        let mut returns = Vec::with_capacity(self.len() * picks.len());
        for row in self.returns.chunks_exact(self.series) {
            returns.extend(picks.iter().map(|&i| row.get(i).copied().unwrap_or(f64::NAN)));
        }
        let moved = |old: &Reopening| Some(Reopening { series: picks.iter().position(|&i| i == old.series)?, ..*old });
        let mut reopenings: Vec<_> = self.reopenings.iter().filter_map(moved).collect();
        reopenings.sort_by_key(|reopening| (reopening.row, reopening.series));
        let dates = self.dates.clone();
        Self { series: picks.len(), returns, dates, reopenings, regressors: self.regressors.clone(), ..*self }
    }

    /// Some of the rows as a table of the cursor's series.
    pub fn table(&self, rows: Range<usize>, cursor: &Cursor) -> Result<Returns> {
        let mut values = Vec::with_capacity(rows.len() * self.series);
        (0..self.series).for_each(|i| values.extend(rows.clone().map(|t| self.value(t, i))));
        let dates = rows.start.checked_sub(self.undated()).map(|first| self.dates[first..][..rows.len()].into());
        let within = self.reopenings.iter().filter(|reopening| rows.contains(&reopening.row));
        let reopenings = within.map(|old| Reopening { row: old.row - rows.start, ..*old });
        let names = &cursor.regressors;
        Returns::checked(values, dates, cursor.clone())?.with_reopenings(reopenings).with_regressors(names, |name| {
            let j = names.mean.iter().chain(&names.variance).position(|known| known == name).unwrap_or(0);
            Ok(self.regressors[rows.clone()].iter().map(|row| row[j]).collect())
        })
    }

    /// Whether they can be the last rows before this cursor.
    pub fn is_sound(&self, cursor: &Cursor) -> bool {
        if self.series != cursor.series.len() || !self.returns.len().is_multiple_of(self.series) {
            return false;
        }
        let width = cursor.regressors.mean.len() + cursor.regressors.variance.len();
        let is_within = |reopening: &Reopening| reopening.row < self.len() && reopening.series < self.series;
        (1..=KEPT_ROWS).contains(&self.len())
            && !self.returns.iter().fold(false, |any, x| any | (x.abs() > MAX_RETURN))
            && self.dates.len() <= self.len()
            && self.dates.is_sorted_by(|a, b| a < b)
            && self.dates.last().is_none_or(|&last| Some(last) == cursor.last_date)
            && self.reopenings.iter().all(is_within)
            && self.reopenings.is_sorted_by_key(|reopening| (reopening.row, reopening.series))
            && self.regressors.len() == if width > 0 { self.len() } else { 0 }
            && self.regressors.iter().all(|row| row.len() == width)
    }
}

/// One date, as a filter takes it.
pub(super) struct Row<'a> {
    pub returns: &'a [f64],
    pub date: Option<Date>,
    pub reopenings: &'a [Reopening],
    pub regressors: Option<Vec<f64>>,
}

/// In memory it grows to twice the kept rows and then forgets the older half, so that a new row costs no second update.
#[derive(Clone, Debug)]
pub(super) struct Record {
    pub rows: Rows,
    /// The state before the first row.
    pub start: Option<Earlier>,
    /// That after the first `KEPT_ROWS` rows.
    pub next_start: Option<Earlier>,
    /// That before the last row, if that has a date and so can be corrected.
    pub previous: Option<Earlier>,
}

impl Record {
    /// A record without rows, from this state on.
    pub fn new(series: usize, start: Earlier) -> Self {
        let rows = Rows {
            series,
            returns: Vec::new(),
            dates: Vec::new(),
            reopenings: Vec::new(),
            regressors: Vec::new(),
            is_whole: false,
        };
        Self { rows, start: (series <= MOST_REWOUND_SERIES).then_some(start), next_start: None, previous: None }
    }

    /// Whether [`push`](Self::push) needs the state before the next row.
    pub fn needs_state(&self) -> bool {
        self.start.is_some() && [KEPT_ROWS, 2 * KEPT_ROWS].contains(&self.rows.len())
    }

    pub fn push(&mut self, row: &Row, before: Option<Earlier>) {
        if self.rows.len() == 2 * KEPT_ROWS {
            self.rows.forget(KEPT_ROWS);
            self.start = self.next_start.take();
        }
        if self.needs_state() {
            self.next_start.clone_from(&before);
        }
        self.rows.push(row);
        self.previous = before.filter(|_| row.date.is_some());
    }

    /// The latest state that is kept from before this row or an earlier one, and the row that follows it.
    pub fn state_before(&self, row: usize) -> Option<(&Earlier, usize)> {
        let last = self.rows.len() - 1;
        let previous = self.previous.as_ref().filter(|_| row >= last).map(|earlier| (earlier, last));
        previous.or(self.start.as_ref().map(|earlier| (earlier, 0)))
    }

    pub fn states_mut(&mut self) -> impl Iterator<Item = &mut Earlier> {
        [&mut self.start, &mut self.next_start, &mut self.previous].into_iter().flatten()
    }
}
