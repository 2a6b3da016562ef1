//! Series that come and go.

use faer::Mat;

use super::Filter;
use crate::{data::checks::MIN_DATES, numeric::linalg::dot, text::some_of};

impl Filter {
    /// The names of the series that have no forecast. Their variances and covariances are NaN, and their weight is 0.
    ///
    /// A series is inactive before it begins, and once it has been away for more than ten trading days (and two
    /// rows). One that the model has no start for, such as one that was [admitted](Self::admit), needs ten returns.
    ///
    /// ```
    /// let mut filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// for _ in 0..11 {
    ///     filter.update(&[f64::NAN, -0.1, 0.2, 0.0, 0.3, -0.2])?;
    /// }
    /// assert_eq!(filter.inactive(), filter.series()[..1]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn inactive(&self) -> Vec<&str> {
        self.state.presence.inactive().into_iter().map(|i| self.series()[i].as_str()).collect()
    }

    /// Whether some series has ever had a gap.
    pub(crate) fn knows_gaps(&self) -> bool {
        self.state.presence.knows_gaps()
    }

    /// The positions of the series that have a forecast.
    pub(crate) fn active(&self) -> Vec<usize> {
        let inactive = self.state.presence.inactive();
        (0..self.series().len()).filter(|i| inactive.binary_search(i).is_err()).collect()
    }

    /// The matrix with NaN in the rows and columns of inactive series.
    pub(crate) fn masked(&self, mut matrix: Mat<f64>) -> Mat<f64> {
        for i in self.state.presence.inactive() {
            matrix.row_mut(i).fill(f64::NAN);
            matrix.col_mut(i).fill(f64::NAN);
        }
        matrix
    }

    /// A series that has a return on the next date has a price now, and so is there.
    pub(crate) fn wake_for(&mut self, next: &[f64]) {
        (0..next.len()).filter(|&i| !next[i].is_nan()).for_each(|i| self.state.note_price(i));
    }

    /// What to know of its series before trusting a forecast: which are away although active, which were not fitted,
    /// and which may be indices that the dates are too few to match with their members.
    pub fn warnings(&self) -> Vec<String> {
        let presence = &self.state.presence;
        let active = self.active();
        let away = self.names(active.iter().filter(|&&i| presence.away(i) > 0)).map(|names| {
            format!("still active, but without a value on the last date: {names}. Leave out any that has ended.")
        });
        // Only the models with margins keep a target that a newcomer cannot move.
        let unfitted = presence.admitted.iter().filter(|i| self.spec.family().has_margins() && active.contains(i));
        let unfitted = self.names(unfitted).map(|names| {
            format!("not fitted, but given the margin and the long-run correlations of an average series: {names}. Fit again.")
        });
        let indices = self.names(self.state.possible_indices().iter().filter(|i| active.contains(i))).map(|names| {
            format!(
                "nearly a mix of the other series, as an index is of its members: {names}. The weights of a mix can be \
                 found only from more dates than series, so until then a tracking error against it may be far too high. \
                 Use a longer sample, or give the index as weights on its members."
            )
        });
        let late = self.names(self.late_indices().iter().filter(|i| active.contains(i))).map(|names| {
            format!(
                "moves with the other series as an index does with its members, but began after them: {names}. It takes \
                 years to find the weights of such a mix, and until then a tracking error against it may be far too \
                 high. Fit on the dates since it began, or give the index as weights on its members."
            )
        });
        away.into_iter().chain(unfitted).chain(indices).chain(late).collect()
    }

    fn names<'a>(&self, positions: impl Iterator<Item = &'a usize>) -> Option<String> {
        let names: Vec<&String> = positions.map(|&i| &self.series()[i]).collect();
        (!names.is_empty()).then(|| some_of(&names))
    }

    /// The series that came late and look like indices, which the model has yet to match with their members.
    ///
    /// A newcomer is given the past of an average series, which hides an exact relation for years. The record does not.
    fn late_indices(&self) -> Vec<usize> {
        /// Half a year.
        const ROWS: usize = 125;
        /// Of the squared correlation with the average series. Single stocks seldom reach this, even in a crash.
        const INDEX_LIKE: f64 = 0.8;
        let mut late = self.state.presence.admitted.clone();
        late.retain(|&i| self.spec.family().is_online() && !self.state.has_matched(i));
        let Some(rows) = self.record.as_ref().map(|record| &record.rows).filter(|_| !late.is_empty()) else {
            return Vec::new();
        };
        let recent = rows.len().saturating_sub(ROWS)..rows.len();
        let totals = recent.clone().map(|t| {
            let seen = (0..self.series().len()).map(|i| rows.value(t, i)).filter(|x| !x.is_nan());
            seen.fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0))
        });
        let totals: Vec<(f64, f64)> = totals.collect();
        late.retain(|&i| {
            let pairs = recent
                .clone()
                .zip(&totals)
                .map(|(t, (sum, count))| (rows.value(t, i), (sum - rows.value(t, i)) / (count - 1.0)));
            let (own, others): (Vec<f64>, Vec<f64>) = pairs.filter(|pair| pair.1.is_finite()).unzip();
            own.len() >= MIN_DATES && dot(&own, &others).powi(2) > INDEX_LIKE * dot(&own, &own) * dot(&others, &others)
        });
        late
    }
}
