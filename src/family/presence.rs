//! Which series are there: those that have begun, have not ended, and have been seen enough to be forecast.

use serde::{Deserialize, Serialize};

use super::{WRONG_SIZE, require};
use crate::{
    data::Spacing,
    numeric::{gaps::has_gaps, linalg::pick},
};

/// A series has ended once it has been away for more trading days than this. The longest holidays are a little shorter.
const PATIENCE_DAYS: f64 = 10.0;
/// The returns from which a newcomer's first variance is taken.
pub(crate) const TRIAL_DATES: u32 = 10;

/// A series that the model knows nothing of yet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Newcomer {
    series: usize,
    dates: u32,
    squares: f64,
    /// The terms of that sum. Format 2 did not keep them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    terms: Vec<f64>,
}

/// The sum of a series' first squares, with any wrong price cut down to the largest of the ordinary ones.
pub(crate) fn winsorised_sum(squares: &[f64]) -> f64 {
    /// In medians. For a normal return that is 5.2 standard deviations.
    const ORDINARY: f64 = 60.0;
    let mut sorted = squares.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(median) = sorted.get(sorted.len() / 2) else { return 0.0 };
    let largest = sorted.iter().rfind(|&&square| square <= ORDINARY * median).unwrap_or(median);
    squares.iter().map(|square| square.min(*largest)).sum()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Presence {
    /// The rows for which a series may be away and still be active.
    patience: u32,
    /// The rows since each series was last seen. It is empty until there is a gap.
    away: Vec<u32>,
    newcomers: Vec<Newcomer>,
    /// The series that came as newcomers, and have passed their trial.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub admitted: Vec<usize>,
}

impl Default for Presence {
    fn default() -> Self {
        Self::new(Spacing::DAILY)
    }
}

impl Presence {
    pub fn new(spacing: Spacing) -> Self {
        let patience = (PATIENCE_DAYS / spacing.0).round().max(2.0) as u32;
        Self { patience, away: Vec::new(), newcomers: Vec::new(), admitted: Vec::new() }
    }

    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// The earliest format of a saved file that holds it.
    pub fn format(&self) -> u32 {
        let has_terms = self.newcomers.iter().any(|newcomer| !newcomer.terms.is_empty());
        if has_terms { 3 } else { 1 + u32::from(self.knows_gaps()) }
    }

    /// Whether there has ever been a gap.
    pub fn knows_gaps(&self) -> bool {
        !self.away.is_empty()
    }

    /// Whether a series whose first return is on this row has begun by the first one, and is only on holiday.
    pub fn is_early(&self, first_row: usize) -> bool {
        first_row < self.patience as usize
    }

    /// Marks one of `n` series as not begun.
    pub fn await_series(&mut self, series: usize, n: usize) {
        self.away.resize(n, 0);
        self.away[series] = u32::MAX;
    }

    /// The same, for a series that the model has yet to get to know.
    pub fn await_newcomer(&mut self, series: usize, n: usize) {
        self.await_series(series, n);
        self.newcomers.push(Newcomer { series, dates: 0, squares: 0.0, terms: Vec::new() });
    }

    /// Counts earlier residuals of a newcomer, which are too few to end its trial.
    pub fn note_trial(&mut self, series: usize, x: &[f64]) {
        for newcomer in self.newcomers.iter_mut().filter(|newcomer| newcomer.series == series) {
            newcomer.terms = x.iter().filter(|x| x.abs() > 0.0).map(|x| x * x).collect();
            newcomer.dates = newcomer.terms.len() as u32;
            newcomer.squares = newcomer.terms.iter().fold(0.0, |sum, term| sum + term);
        }
    }

    /// Ends the trial of a newcomer that is known from its history, and was last seen this many rows ago, if at all.
    pub fn end_trial(&mut self, series: usize, rows_ago: Option<usize>, is_fitted: bool) {
        self.newcomers.retain(|newcomer| newcomer.series != series);
        self.admitted.extend((!is_fitted).then_some(series));
        rows_ago.into_iter().for_each(|rows| self.note_price(series, rows));
    }

    /// That of the series at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        let place = |series: usize| picks.iter().position(|&i| i == series);
        let moved = |newcomer: &Newcomer| Some(Newcomer { series: place(newcomer.series)?, ..newcomer.clone() });
        Self {
            patience: self.patience,
            away: pick(&self.away, picks),
            newcomers: self.newcomers.iter().filter_map(moved).collect(),
            admitted: self.admitted.iter().filter_map(|&series| place(series)).collect(),
        }
    }

    pub fn is_newcomer(&self, series: usize) -> bool {
        self.newcomers.iter().any(|newcomer| newcomer.series == series)
    }

    /// The series that have no forecast, in order.
    pub fn inactive(&self) -> Vec<usize> {
        let mut inactive: Vec<bool> = self.away.iter().map(|&rows| rows > self.patience).collect();
        self.newcomers.iter().for_each(|newcomer| inactive[newcomer.series] = true);
        (0..inactive.len()).filter(|&i| inactive[i]).collect()
    }

    /// Whether a series has yet to pass its trial, or has been away three times as long as makes it inactive.
    pub fn is_gone(&self, series: usize) -> bool {
        self.away(series) > self.patience.saturating_mul(3) || self.is_newcomer(series)
    }

    /// The rows since a series was last seen.
    pub fn away(&self, series: usize) -> u32 {
        self.away.get(series).copied().unwrap_or(0)
    }

    /// Records that a series had a price, though no return, this many rows ago.
    pub fn note_price(&mut self, series: usize, rows_ago: usize) {
        if let Some(away) = self.away.get_mut(series) {
            *away = (*away).min(u32::try_from(rows_ago).unwrap_or(u32::MAX));
        }
    }

    /// Whether the dynamics can take the row as it is, and nothing need be recorded.
    pub fn is_routine(&self, x: &[f64]) -> bool {
        self.away.is_empty() && !has_gaps(x)
    }

    /// The row as the dynamics see it: with a gap for each newcomer.
    pub fn shown(&self, x: &[f64]) -> Vec<f64> {
        let mut shown = x.to_vec();
        self.newcomers.iter().for_each(|newcomer| shown[newcomer.series] = f64::NAN);
        shown
    }

    /// Takes a row, and returns each newcomer whose trial it ends, with its variance.
    pub fn record(&mut self, x: &[f64]) -> Vec<(usize, f64)> {
        self.away.resize(x.len(), 0);
        self.away.iter_mut().zip(x).for_each(|(rows, x)| *rows = if x.is_nan() { rows.saturating_add(1) } else { 0 });
        let mut ready = Vec::new();
        self.newcomers.retain_mut(|Newcomer { series, dates, squares, terms }| {
            // A price that stands still says nothing of the scale.
            if x[*series].abs() > 0.0 {
                *dates += 1;
                *squares += x[*series] * x[*series];
                terms.push(x[*series] * x[*series]);
            }
            let is_ready = *dates >= TRIAL_DATES;
            if is_ready && terms.len() == *dates as usize {
                *squares = winsorised_sum(terms);
            }
            // Two degrees of freedom less make it the variance of the next return, given these few.
            ready.extend(is_ready.then(|| (*series, (*squares / f64::from(*dates - 2)).max(LEAST_VARIANCE))));
            !is_ready
        });
        self.admitted.extend(ready.iter().map(|&(series, _)| series));
        ready
    }

    pub fn check(&self, n: usize) -> Result<(), String> {
        let is_sound = |new: &Newcomer| {
            new.series < self.away.len()
                && new.dates < TRIAL_DATES
                && new.terms.iter().chain([&new.squares]).all(|&square| square >= 0.0)
        };
        require(self.admitted.iter().all(|&series| series < n), WRONG_SIZE)?;
        require([0, n].contains(&self.away.len()) && self.newcomers.iter().all(is_sound), WRONG_SIZE)
    }
}

/// The square of the smallest return that a fit accepts.
pub(crate) const LEAST_VARIANCE: f64 = 1e-100;
