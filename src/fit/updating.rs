//! A filter on its way through later dates.

use std::sync::Arc;

use super::{
    Filter,
    record::{Record, Row},
};
use crate::{
    Error, Result, Returns,
    data::{Cursor, Date, Reopening, Unit},
};

type Visitor<'a> = dyn FnMut(usize, &Filter, &[f64]) -> Result<()> + 'a;

impl Filter {
    /// Takes the returns of one more date, with NaN for a series that has none. After an error the filter is as it was.
    ///
    /// A bare row has no date and no prices. So it cannot be revised later, and a crash across a gap counts only if you
    /// give it as the return of the date on which the price is back. [`extend`](Self::extend) sees to both.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let mut filter = fit.filter();
    /// let before = filter.volatilities()[0];
    /// filter.update(&[3.0, 2.0, 0.5, 0.0, 0.4, 1.0])?;
    /// assert!(filter.volatilities()[0] > before);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn update(&mut self, returns: &[f64]) -> Result<()> {
        self.require_whole()?;
        let before = self.record.as_ref().filter(|record| record.needs_state()).map(|_| self.earlier());
        let row = Row { returns, date: None, reopenings: &[], regressors: self.ahead.rows.front().cloned() };
        self.step(returns)?;
        self.record.iter_mut().for_each(|record| Arc::make_mut(record).push(&row, before.clone()));
        self.cursor.advance(returns);
        Ok(())
    }

    /// An update that leaves the cursor alone.
    pub(crate) fn step(&mut self, returns: &[f64]) -> Result<()> {
        self.step_across(returns, &[])
    }

    /// The same on a date on which these series have a price again after a gap.
    fn step_across(&mut self, returns: &[f64], reopenings: &[Reopening]) -> Result<()> {
        let x = self.residuals(returns)?;
        self.state.update_across(&x, reopenings)?;
        self.mean.advance(returns);
        if !self.ahead.is_held {
            self.ahead.rows.pop_front();
        }
        Ok(())
    }

    /// Takes a table of later returns, as [`walk`](Self::walk) does, and tells how many dates were new.
    ///
    /// Where the table revises [recorded](Self::recorded_dates) dates, the filter first goes back to take them: to any
    /// of those dates with up to 500 series, and to the last with more. [`extend_checked`](Self::extend_checked) also
    /// names what was revised.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// let mut filter = comove::models::Dcc::new().fit(&returns.slice(0..500)?)?.filter();
    /// assert_eq!(filter.extend(&returns)?, 30, "the dates that it has seen are skipped");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn extend(&mut self, returns: &Returns) -> Result<usize> {
        let returns = &self.matched(returns)?;
        let mut filter = self.clone();
        filter.revise(returns, false)?;
        filter.walk_with(returns, true, &mut |_, _, _| Ok(())).inspect(|_| *self = filter)
    }

    /// A reader that [resumes](crate::data::Reader::resume) from this filter, and leaves it to
    /// [`extend_checked`](Self::extend_checked) to say what the files revise.
    ///
    /// ```
    /// use comove::{Doubts, data::Reader};
    ///
    /// let file = "datasets/ecb_exchange_rates.csv";
    /// let earlier = Reader::new().end("2013-06-28".parse()?).read([file])?.returns;
    /// let mut filter = comove::models::Ewma::new().fit(&earlier)?.filter();
    /// let later = filter.resume(Reader::new()).read([file])?.returns;
    /// assert!(filter.extend_checked(&later, Doubts::Refuse)?.observations > 70);
    /// # Ok::<(), comove::Error>(())
    /// ```
    #[cfg(feature = "files")]
    pub fn resume(&self, reader: crate::data::Reader) -> crate::data::Reader {
        reader.resume(&self.cursor).for_recording_model(self.record.is_some())
    }

    /// Takes a table of later returns, and tells how many dates were new.
    ///
    /// Before each date, `visit` gets the number of its row, the filter that predicts it, and its returns. Series are
    /// matched by name, or by position if the table has no names of its own. Dates up to the last one seen are
    /// skipped. The model's regressors come from the table too. After an error the filter is as it was.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// let mut score = 0.0;
    /// fit.initial_filter().walk(&returns, |_, before, row| before.log_density(row).map(|density| score += density))?;
    /// assert!((score - fit.log_likelihood()?).abs() < 1e-6);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn walk(
        &mut self,
        returns: &Returns,
        mut visit: impl FnMut(usize, &Self, &[f64]) -> Result<()>,
    ) -> Result<usize> {
        self.walk_with(&self.matched(returns)?, false, &mut visit)
    }

    /// The same for a table of its series. With `starts_record`, a filter that has no record begins one.
    pub(super) fn walk_with(&mut self, returns: &Returns, starts_record: bool, visit: &mut Visitor) -> Result<usize> {
        self.require_whole()?;
        self.cursor.check_overlap(returns.dates().and_then(<[Date]>::first))?;
        let seen = returns.dates().map_or(0, |dates| dates.partition_point(|&date| Some(date) <= self.last_date()));
        let mut filter = self.clone();
        let begun = || {
            (starts_record && seen < returns.observations()).then(|| Record::new(returns.dimension(), self.earlier()))
        };
        let mut record = filter.record.take().or_else(|| begun().map(Arc::new));
        let mut row = vec![0.0; returns.dimension()];
        let reopenings = Reopening::by_row(returns.reopenings(), returns.observations());
        for t in seen..returns.observations() {
            row.iter_mut().enumerate().for_each(|(i, x)| *x = returns.column(i)[t]);
            let is_last = t + 1 == returns.observations();
            let before = record.as_ref().filter(|record| is_last || record.needs_state()).map(|_| filter.earlier());
            filter.wake_for(&row);
            filter.take_regressors(returns, t..t + 1)?;
            // Later rows are not known yet, so a forecast that is made on the way holds this one's regressors.
            filter.ahead.is_held = !filter.ahead.is_empty();
            visit(t, &filter, &row)?;
            filter.ahead.is_held = false;
            let date = returns.dates().map(|dates| dates[t]);
            let taken =
                Row { returns: &row, date, reopenings: &reopenings[t], regressors: filter.ahead.rows.front().cloned() };
            filter.step_across(&row, &reopenings[t]).map_err(|e| e.at_row(t + 1).on_date(date))?;
            record.iter_mut().for_each(|record| Arc::make_mut(record).push(&taken, before.clone()));
            filter.cursor.advance(&row);
            filter.cursor.set_date(date);
        }
        if seen < returns.observations() {
            filter.cursor.unchanged_for.clone_from(&returns.cursor().unchanged_for);
        }
        if seen < returns.observations() && returns.cursor().last_prices.is_some() {
            // Prices that were read are exact; those carried along by returns gather rounding.
            filter.cursor = Cursor {
                series: filter.cursor.series,
                undated_since: filter.cursor.undated_since,
                regressors: filter.cursor.regressors,
                ..returns.cursor().clone()
            };
        }
        *self = Self { record, ..filter };
        Ok(returns.observations() - seen)
    }

    pub(super) fn check_unit(&self, returns: &Returns) -> Result<()> {
        let units = [self.unit(), returns.unit()];
        if units[0] != units[1] && !units.contains(&Unit::AsGiven) {
            let problem = format!("the model was fitted to {}, and these are {}. Read them alike.", units[0], units[1]);
            return Err(Error::data(problem));
        }
        Ok(())
    }

    /// The table with this filter's series, in its order.
    pub(crate) fn matched(&self, returns: &Returns) -> Result<Returns> {
        self.check_unit(returns)?;
        let unnamed = || returns.series().iter().enumerate().all(|(i, name)| *name == format!("s{}", i + 1));
        let named_alike = || self.series().iter().all(|name| returns.series().contains(name));
        if returns.series() == self.series()
            || (returns.dimension() == self.series().len() && unnamed() && !named_alike())
        {
            return Ok(returns.clone());
        }
        returns.select(self.series())
    }
}
