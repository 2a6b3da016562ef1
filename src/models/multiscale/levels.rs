//! The level of each variance: a mix of two averages of capped squares.

use serde::{Deserialize, Serialize};

use super::tuning::{ANCHOR_SHARE, Decays, SQUARE_CAP, capped};
use crate::family::presence::{LEAST_VARIANCE, TRIAL_DATES};

/// Each average is divided by the weight that it has gathered, so it owes little to its start, and a gap leaves it be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Level {
    recent: f64,
    anchor: f64,
    weights: [f64; 2],
}

impl Level {
    pub fn starting_at(variance: f64) -> Self {
        Self { recent: variance, anchor: variance, weights: [f64::from(TRIAL_DATES); 2] }
    }

    /// A series has no level until it has been seen for some dates.
    pub fn is_known(&self) -> bool {
        self.anchor > 0.0
    }

    #[inline]
    pub fn variance(&self) -> f64 {
        (1.0 - ANCHOR_SHARE) * self.recent + ANCHOR_SHARE * self.anchor
    }

    /// The variance in units of the anchor.
    #[inline]
    pub fn relative(&self) -> f64 {
        self.variance() / self.anchor
    }

    #[inline]
    pub fn update(&mut self, x: f64, decays: &Decays) {
        let square = capped(x * x, SQUARE_CAP * self.variance()).max(LEAST_VARIANCE);
        self.weights = [decays.medium * self.weights[0] + 1.0, decays.anchor * self.weights[1] + 1.0];
        self.recent += (square - self.recent) / self.weights[0];
        self.anchor += (square - self.anchor) / self.weights[1];
    }

    /// Starts again from a higher variance, which is worth a few dates.
    pub fn break_to(&mut self, variance: f64) {
        /// The anchor follows only this far, as a break may not last.
        const ANCHOR_FOLLOWS: f64 = 1.0 / 16.0;
        self.recent = self.recent.max(variance);
        self.anchor = self.anchor.max(ANCHOR_FOLLOWS * variance);
        self.weights[0] = f64::from(TRIAL_DATES);
    }

    /// Moves past a date that is yet to come, on which the square is as expected.
    pub fn expect(&mut self, decays: &Decays) {
        let variance = self.variance();
        self.recent += (1.0 - decays.medium) * (variance - self.recent);
        self.anchor += (1.0 - decays.anchor) * (variance - self.anchor);
    }

    /// Moves past a simulated date, whose square was `surprise` times the expected one. The anchor holds.
    pub fn revert(&mut self, surprise: f64, decays: &Decays) {
        self.recent += (1.0 - decays.medium) * (surprise * self.variance() - self.recent);
    }

    pub fn is_sound(&self) -> bool {
        *self == Self::default()
            || [self.recent, self.anchor, self.weights[0], self.weights[1]].iter().all(|&x| x > 0.0)
    }
}
