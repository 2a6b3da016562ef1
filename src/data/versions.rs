//! Other versions of a table: as it was known on each date, and without its gaps.

use super::Returns;

impl Returns {
    #[cfg(feature = "files")]
    pub(crate) fn with_first_version(self, first: Option<Self>) -> Self {
        Self { first_version: first.map(std::sync::Arc::new), ..self }
    }

    /// The table as each row was known on its own date, for work that must not look ahead.
    ///
    /// A reader takes a long run of equal prices for a gap from its first date, but only some dates later can anyone
    /// tell. If the work cannot take gaps, a table that has none stays as it is.
    pub(crate) fn as_known_then(&self, takes_gaps: bool) -> Self {
        let Some(first) = self.first_version.as_ref().filter(|_| takes_gaps || self.has_gaps()) else {
            return Self { first_version: None, ..self.clone() };
        };
        let mut known = Self::clone(first);
        known.dates.clone_from(&self.dates);
        known.regressors.clone_from(&self.regressors);
        known.cursor.series.clone_from(&self.cursor.series);
        known.cursor.regressors.clone_from(&self.cursor.regressors);
        known
    }

    /// The rows on which every series has a value, and their positions.
    ///
    /// Returns that were made from prices span the rows that are dropped, as if those had not been in the file.
    #[cfg(feature = "cli")]
    pub(crate) fn without_gaps(&self) -> crate::Result<(Self, Vec<usize>)> {
        let n = self.dimension();
        let mut present: Vec<usize> =
            (0..self.observations()).map(|t| (0..n).filter(|&i| !self.column(i)[t].is_nan()).count()).collect();
        self.reopenings.iter().for_each(|back| present[back.row] += 1);
        let mut rows: Vec<usize> = (0..present.len()).filter(|&t| present[t] == n).collect();
        let is_unseen = |i: usize| self.column(i).iter().all(|r| r.is_nan());
        let starts_late = self.reopenings.iter().any(|back| back.change.is_none()) || (0..n).any(is_unseen);
        let from_prices = self.cursor.last_prices.is_some();
        // The first date on which all have a price only starts the first return.
        let start = if from_prices && starts_late && !rows.is_empty() { rows.remove(0) + 1 } else { 0 };
        let earned = self.realised();
        let mut values = Vec::with_capacity(n * rows.len());
        for i in 0..n {
            let mut from = start;
            for &t in &rows {
                values.push(earned.col_as_slice(i)[if from_prices { from } else { t }..=t].iter().sum());
                from = t + 1;
            }
        }
        let mut cursor = self.slice(0..rows.last().map_or(0, |t| t + 1))?.cursor;
        cursor.style.set_gaps(super::Gaps::Drop);
        let dates = self.dates().map(|dates| rows.iter().map(|&t| dates[t]).collect());
        let regressor =
            |name: &str| Ok(self.regressor(name).map_or(Vec::new(), |x| rows.iter().map(|&t| x[t]).collect()));
        let returns = Self::checked(values, dates, cursor)?.with_regressors(&self.cursor.regressors, regressor)?;
        Ok((returns, rows))
    }
}
