//! A filter's record: how it begins, how it is cut to length, and how the filter runs through it again.

use std::{ops::Range, sync::Arc};

use super::{
    Filter,
    record::{Earlier, KEPT_ROWS, MOST_REWOUND_SERIES, Record, Rows},
};
use crate::{
    Error, Result, Returns,
    data::{Cursor, Reopening},
    family::{Job, sample::Sample},
};

/// The past that a filter has kept.
pub(crate) struct Recorded {
    /// The filter before the first of the returns.
    pub start: Filter,
    /// Whether that is a stand-in, as the model is too large to keep the true one.
    pub is_restarted: bool,
    pub returns: Returns,
}

impl Filter {
    pub(super) fn earlier(&self) -> Earlier {
        Earlier { mean: self.mean.clone(), state: self.state.clone() }
    }

    /// Runs the state through the residuals of a fitted sample, and records its end. `first` is the filter before it.
    pub(super) fn run_through(&mut self, first: &Self, returns: &Returns, sample: &Sample) -> Result<()> {
        let dates = returns.observations();
        let kept = dates.saturating_sub(KEPT_ROWS)..dates;
        let stops = [
            (returns.dimension() <= MOST_REWOUND_SERIES).then_some(kept.start),
            returns.dates().map(|_| dates - 1),
            Some(dates),
        ];
        let mut states = [None, None, None];
        let mut mean = first.mean.clone();
        let mut done = 0;
        for (stop, earlier) in stops.into_iter().zip(&mut states).filter_map(|(stop, slot)| Some((stop?, slot))) {
            if stop > done {
                let within = returns.reopenings().iter().filter(|reopening| (done..stop).contains(&reopening.row));
                let reopenings: Vec<_> = within.map(|old| Reopening { row: old.row - done, ..*old }).collect();
                self.state.run_across(&sample.x.subrows(done, stop - done).to_owned(), &reopenings)?;
                mean.advance_over(returns, done..stop);
            }
            *earlier = Some(Earlier { mean: mean.clone(), state: self.state.clone() });
            done = stop;
        }
        let [start, previous, _] = states;
        self.record = Some(Arc::new(Record { rows: Rows::of(returns, kept), start, next_start: None, previous }));
        Ok(())
    }

    /// The filter as it was in that state. It knows no dates or prices, and has no record.
    fn rewound(&self, earlier: &Earlier) -> Self {
        let cursor = Cursor { last_date: None, undated_since: None, last_prices: None, ..self.cursor.clone() };
        Self { cursor, mean: earlier.mean.clone(), state: earlier.state.clone(), record: None, ..self.clone() }
    }

    /// The state after some recorded rows, from that before them.
    fn rerun(&self, earlier: &Earlier, recorded: &Rows, rows: Range<usize>) -> Result<Earlier> {
        if rows.is_empty() {
            return Ok(earlier.clone());
        }
        let mut filter = self.rewound(earlier);
        filter.walk(&recorded.table(rows, &self.cursor)?, |_, _, _| Ok(()))?;
        Ok(filter.earlier())
    }

    /// The record with no more than the kept rows.
    pub(super) fn trimmed_record(&self) -> Option<Arc<Record>> {
        let mut record = self.record.clone()?;
        let excess = record.rows.len().saturating_sub(KEPT_ROWS);
        if excess > 0 {
            let record = Arc::make_mut(&mut record);
            let start = record.start.take().filter(|_| self.series().len() <= MOST_REWOUND_SERIES);
            // The filter has been through these rows before. If it fails now, the record does without a start.
            record.start = start.and_then(|start| self.rerun(&start, &record.rows, 0..excess).ok());
            record.next_start = None;
            record.rows.forget(excess);
        }
        Some(record)
    }

    /// Takes a trimmed record whose rows have changed from `first_changed` on, and runs through them again.
    pub(super) fn take_record(&mut self, mut record: Record, first_changed: usize) -> Result<()> {
        let rows = record.rows.len();
        if let Some((earlier, row)) = record.state_before(first_changed).filter(|_| first_changed < rows) {
            let previous = self.rerun(earlier, &record.rows, row..rows - 1)?;
            Earlier { mean: self.mean, state: self.state } = self.rerun(&previous, &record.rows, rows - 1..rows)?;
            record.previous = Some(previous);
            self.renew_regressors();
        }
        self.record = Some(Arc::new(record));
        Ok(())
    }

    /// Frees the state before the last row, which the next row replaces anyway.
    #[cfg(feature = "cli")]
    pub(crate) fn forget_previous_state(&mut self) {
        self.record.iter_mut().for_each(|record| Arc::make_mut(record).previous = None);
    }

    /// The number of past dates that the filter keeps, for historical simulations, replays and revisions.
    ///
    /// It is at most 1,000. A model that was saved in format 1 or 2, or built from parameters, has none until it is
    /// [extended](Self::extend).
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates();
    /// let mut filter = comove::models::Ewma::new().fit(&returns.slice(0..400)?)?.filter();
    /// assert_eq!(filter.recorded_dates(), 400);
    /// filter.extend(&returns)?;
    /// assert_eq!(filter.recorded_dates(), 1000);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn recorded_dates(&self) -> usize {
        self.whole().record.as_ref().map_or(0, |record| record.rows.len().min(KEPT_ROWS))
    }

    /// The recorded returns, and whether they start where the fitted sample did. `option` is what needs them.
    pub(crate) fn recorded_returns(&self, option: &str) -> Result<(Returns, bool)> {
        let whole = self.whole();
        let rows = &whole.record.as_ref().ok_or_else(|| no_record(option))?.rows;
        let first = rows.len().saturating_sub(KEPT_ROWS);
        Ok((self.matched(&rows.table(first..rows.len(), &whole.cursor)?)?, rows.is_whole && first == 0))
    }

    /// The record of a whole model, to walk through.
    pub(crate) fn recorded(&self, option: &str) -> Result<Recorded> {
        /// A year, which is the least that regulators accept.
        const FEWEST_ROWS: usize = 250;
        let record = self.trimmed_record().ok_or_else(|| no_record(option))?;
        if !record.rows.is_whole && record.rows.len() < FEWEST_ROWS {
            return Err(Error::TooFewDates(format!(
                "‹{option}› needs {FEWEST_ROWS} past dates, and this model has kept only {}: it was saved in format 1 or \
                 2 before those, or built from parameters. Fit it again, or give the price files in place of it.",
                record.rows.len()
            )));
        }
        let returns = record.rows.table(0..record.rows.len(), &self.cursor)?;
        let start = match &record.start {
            Some(start) => self.rewound(start),
            None if self.spec.family().is_online() => self.rewound(&self.fresh_start(&returns)?),
            // A fit takes its start values from the whole sample too, and soon forgets them.
            None => self.rewound(&self.earlier()),
        };
        let is_same = record.rows.is_whole && self.spec.family().is_online();
        Ok(Recorded { start, is_restarted: record.start.is_none() && !is_same, returns })
    }

    /// The state from which a model that learns as it goes would start on these returns.
    fn fresh_start(&self, returns: &Returns) -> Result<Earlier> {
        let sample = Arc::new(Sample::of(returns, self.mean.clone().residuals(returns), true));
        let estimate = self.spec.family().estimate(&Job::plain(sample.clone()))?;
        Ok(Earlier { mean: self.mean.clone(), state: sample.begin(estimate.state) })
    }
}

fn no_record(option: &str) -> Error {
    Error::Argument(format!(
        "‹{option}› needs past returns, and this model has no record of them: it was saved in format 1 or 2, or built \
         from parameters. Fit it again, or give the price files in place of it."
    ))
}
