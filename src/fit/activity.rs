//! Series that come and go.

use faer::Mat;

use super::{Filter, estimation::MAX_SERIES};
use crate::{Error, Result, Returns, data::check_names};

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
        (0..next.len()).filter(|&i| !next[i].is_nan()).for_each(|i| self.state.presence.note_price(i, 0));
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
        away.into_iter().chain(unfitted).chain(indices).collect()
    }

    fn names<'a>(&self, positions: impl Iterator<Item = &'a usize>) -> Option<String> {
        /// More names than this would bury the message.
        const MOST_NAMED: usize = 8;
        let names: Vec<&str> = positions.map(|&i| self.series()[i].as_str()).collect();
        let (named, others) = names.split_at(names.len().min(MOST_NAMED));
        let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        (!named.is_empty()).then(|| named.join(", ") + &more)
    }

    /// Takes in a new series, after the others. It starts as an average one, and is inactive until it has ten returns.
    ///
    /// `multiscale`, `ewma`, `ccc` and `dcc` can. Under the last two its margin has typical parameters until a new fit.
    ///
    /// ```
    /// let mut filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// filter.admit("NEW")?;
    /// assert_eq!(filter.inactive(), ["NEW"]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn admit(&mut self, name: &str) -> Result<()> {
        let series = [self.series(), &[name.to_owned()]].concat();
        check_names(&series)?;
        if series.len() > MAX_SERIES {
            return Err(Error::Limit(format!("{name} would be beyond the limit of {MAX_SERIES} series.")));
        }
        let mut mean = self.mean.clone();
        let margin = self.spec.options().margins.of(name);
        if mean.admit().and_then(|()| self.state.admit(margin)).is_none() {
            return Err(Error::Spec(format!(
                "{} cannot take in {name}. Fit it again with that series, or use multiscale, ewma, or a plain ccc or dcc.",
                self.spec
            )));
        }
        self.mean = mean;
        self.state.presence.await_newcomer(series.len() - 1, series.len());
        self.cursor.admit(name);
        Ok(())
    }

    /// [Admits](Self::admit) each series of a table that is new, and returns their names.
    pub fn admit_new(&mut self, returns: &Returns) -> Result<Vec<String>> {
        let new: Vec<String> = returns.series().iter().filter(|name| !self.series().contains(name)).cloned().collect();
        new.iter().try_for_each(|name| self.admit(name)).map(|()| new)
    }
}
