//! Which rows are predicted, from which fits.

use std::ops::Range;

use crate::{Error, Result, Returns, Spec, builder::options, data::checks};

/// The fewest dates on which forecasts can be tested.
pub(crate) const MIN_TEST: usize = 10;

/// The fits made over the test period by default. A fixed number keeps the time in proportion to that of one fit.
const DEFAULT_FITS: usize = 5;
/// Parameters hardly move within a month of trading days.
const SHORTEST_DEFAULT_REFIT: usize = 21;

options! {
    pub struct Schedule {
        /// Test on this many last dates [default: a third]
        [value_name = "N"] test: Option<usize>,
        /// Refit after every so many dates [default: a fifth of the test, and at least 21]
        [value_name = "N"] refit: Option<usize>,
        /// Fit on a rolling window, as long as the period before the test
        [conflicts_with = "window"] rolling: bool,
        /// Fit on a rolling window of this many dates
        [value_name = "N"] window: Option<usize>,
    }
}

impl Schedule {
    pub(crate) fn plan(&self, returns: &Returns) -> Result<Plan> {
        let dates = returns.observations();
        let test = self.test.unwrap_or(dates / 3);
        let least = checks::MIN_DATES;
        if self.test.is_some() && test < MIN_TEST {
            return Err(Error::Argument(format!("{test} test dates are too few. Use at least {MIN_TEST}.")));
        }
        let first = dates.saturating_sub(test);
        if first < least {
            let way = if dates < least + MIN_TEST { "Use a longer sample" } else { "Test on fewer dates" };
            return Err(Error::TooFewDates(format!(
                "testing on {test} of {dates} dates leaves {first} to fit on, and a fit needs {least}. {way}."
            )));
        }
        let refit = self.refit.unwrap_or(test.div_ceil(DEFAULT_FITS).max(SHORTEST_DEFAULT_REFIT));
        if refit == 0 {
            return Err(Error::Argument("refits cannot be 0 dates apart. Use 1 to refit after every date.".into()));
        }
        let window = self.window.or(self.rolling.then_some(first));
        if let Some(window) = window.filter(|window| !(least..=first).contains(window)) {
            return Err(Error::Argument(format!(
                "the window is {window} dates. Use from {least} to {first}, the dates before the test period."
            )));
        }
        Ok(Plan {
            test: first..dates,
            refit: refit.min(test),
            window,
            has_regressors: returns.cursor().regressors != Default::default(),
        })
    }
}

/// Which rows are predicted, and from which.
pub(crate) struct Plan {
    pub test: Range<usize>,
    pub refit: usize,
    pub window: Option<usize>,
    /// Their coefficients are estimated, whatever the model.
    has_regressors: bool,
}

impl Plan {
    /// The rows of a fit that is made just before row `next`.
    pub fn sample(&self, next: usize) -> Range<usize> {
        self.window.map_or(0, |window| next - window)..next
    }

    /// The rows of each fit of a model. One that learns as it goes would only be fitted to what it has become.
    pub fn samples(&self, spec: &Spec) -> Vec<Range<usize>> {
        let most = if self.window.is_none() && !self.has_regressors && spec.needs_no_refit() { 1 } else { usize::MAX };
        self.test.clone().step_by(self.refit).take(most).map(|next| self.sample(next)).collect()
    }

    /// The rows of the latest fit before row `t`.
    pub fn sample_behind(&self, t: usize) -> Range<usize> {
        self.sample(t - t.saturating_sub(self.test.start) % self.refit)
    }
}
