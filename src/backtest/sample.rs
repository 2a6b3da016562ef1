//! The sample mean and covariance, which the benchmarks use in place of a model.

use std::ops::Range;

use faer::Mat;

use crate::{
    Forecast, Result, Returns,
    data::checks::MIN_DATES,
    numeric::{gaps, inference::statistics::mean, linalg},
};

pub(super) struct SampleEstimate {
    pub rows: Range<usize>,
    /// The series with enough returns to estimate from.
    known: Vec<usize>,
    means: Vec<f64>,
    covariance: Mat<f64>,
}

impl SampleEstimate {
    pub fn new(returns: &Returns, rows: Range<usize>) -> Self {
        let seen = |i: usize| gaps::seen(&returns.column(i)[rows.clone()]);
        let varies = |x: Vec<f64>| x.len() >= MIN_DATES && x.iter().any(|&value| value != x[0]);
        let known: Vec<usize> = (0..returns.dimension()).filter(|&i| varies(seen(i))).collect();
        let mut means = vec![0.0; returns.dimension()];
        known.iter().for_each(|&i| means[i] = mean(&seen(i)));
        let x =
            Mat::from_fn(rows.len(), known.len(), |t, k| returns.column(known[k])[rows.start + t] - means[known[k]]);
        let covariance = if gaps::matrix_has_gaps(&x) { gaps::second_moment(&x) } else { linalg::second_moment(&x) };
        Self { rows, known, means, covariance }
    }

    /// Over `horizon` dates, of the series that are both known and `active`.
    pub fn forecast(&self, returns: &Returns, active: &[usize], horizon: usize) -> Result<Forecast> {
        let means = self.means.iter().map(|mean| mean * horizon as f64).collect();
        let place = |i: usize| active.binary_search(&i).and(self.known.binary_search(&i)).ok();
        let places: Vec<Option<usize>> = (0..self.means.len()).map(place).collect();
        let cell =
            |i: usize, j: usize| places[i].zip(places[j]).map_or(f64::NAN, |at| horizon as f64 * self.covariance[at]);
        Forecast::normal(
            returns.series(),
            returns.unit(),
            horizon,
            means,
            &Mat::from_fn(places.len(), places.len(), cell),
        )
    }
}
