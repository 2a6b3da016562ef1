//! Which series of a large universe the matrices hold.

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::numeric::linalg::pick;

/// The variance of a series that has not begun is never shown.
pub(super) const UNKNOWN_VARIANCE: f64 = 1.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Roster {
    /// The series in each of their rows.
    pub members: Vec<usize>,
    /// Of each series that is set aside, if it has begun.
    pub variances: Vec<Option<f64>>,
}

impl Roster {
    /// The row of each series in the matrices, if it has one.
    pub fn places(&self) -> Vec<Option<usize>> {
        let mut places = vec![None; self.variances.len()];
        self.members.iter().enumerate().for_each(|(place, &series)| places[series] = Some(place));
        places
    }

    pub fn spread(&self, values: Vec<f64>, aside: impl Fn(Option<f64>) -> f64) -> Vec<f64> {
        let mut all: Vec<f64> = self.variances.iter().copied().map(aside).collect();
        self.members.iter().zip(values).for_each(|(&series, value)| all[series] = value);
        all
    }

    /// The covariance of some series from that of the members. The others are inactive, and correlate with nothing.
    pub fn covariance_of(&self, picks: &[usize], matrix: &Mat<f64>) -> Mat<f64> {
        let places = pick(&self.places(), picks);
        let aside = |a: usize, b: usize| f64::from(a == b) * self.variances[picks[a]].unwrap_or(UNKNOWN_VARIANCE);
        Mat::from_fn(picks.len(), picks.len(), |a, b| {
            places[a].zip(places[b]).map_or_else(|| aside(a, b), |cell| matrix[cell])
        })
    }
}
