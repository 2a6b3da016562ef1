//! The value at risk of the equal-weight portfolio, held against what came.

use std::collections::VecDeque;

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

use crate::{Error, Result};

/// The law of a standardised return.
pub(super) enum Tail {
    /// Student-t with these degrees of freedom, or else normal.
    Assumed(Option<f64>),
    Past(Past),
}

/// Standardised returns, each of which counts once its last date is over.
#[derive(Default)]
pub(super) struct Past {
    sorted: Vec<f64>,
    waiting: VecDeque<(usize, f64)>,
}

impl Past {
    /// Adds a return that is known from row `end` on.
    pub fn add(&mut self, end: usize, value: f64) {
        self.waiting.push_back((end, value));
    }

    fn share_below(&mut self, now: usize, value: f64) -> Result<f64> {
        while let Some(&(_, known)) = self.waiting.front().filter(|(end, _)| *end <= now) {
            self.sorted.insert(self.sorted.partition_point(|&x| x < known), known);
            self.waiting.pop_front();
        }
        if self.sorted.is_empty() {
            return Err(Error::TooFewDates(
                "there are no past returns to take a quantile from. Test on fewer dates.".into(),
            ));
        }
        // The middle of the value's rank among the past ones and itself.
        Ok((self.sorted.partition_point(|&x| x <= value) as f64 + 0.5) / (self.sorted.len() + 1) as f64)
    }
}

impl Tail {
    /// The probability, as seen before row `now`, of a standardised return below `value`.
    pub fn probability(&mut self, now: usize, value: f64) -> Result<f64> {
        match self {
            Self::Past(past) => past.share_below(now, value),
            Self::Assumed(degrees) => {
                Ok(match degrees.and_then(|nu| StudentsT::new(0.0, (1.0 - 2.0 / nu).sqrt(), nu).ok()) {
                    Some(law) => law.cdf(value),
                    None => Normal::standard().cdf(value),
                })
            }
        }
    }
}
