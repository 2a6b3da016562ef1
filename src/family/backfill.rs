//! What the history of a new series says of it, for a model that has already seen those dates without it.

use crate::{
    numeric::{
        linalg::{dot, packed, packed_times},
        simd::symmetric::Symmetric,
    },
    volatility::margin::MarginState,
};

/// The standardised series is a mix of the others plus noise. A row that is made so keeps any matrix positive definite.
pub(crate) struct Backfill<'a> {
    /// Its residuals up to the date of the state, from its first on.
    pub residuals: &'a [f64],
    /// Its variance before those.
    pub variance: f64,
    /// Its margin before those, if one was fitted.
    pub margin: Option<MarginState>,
    pub mix: Mix,
}

/// A series as weights on the others, and the variance of what they leave.
pub(crate) struct Mix {
    pub weights: Vec<f64>,
    pub noise: f64,
}

impl Mix {
    /// The same in the units of a matrix, in which the series is to have `variance`.
    fn scaled(&self, diagonal: impl Fn(usize) -> f64, times: impl Fn(&[f64]) -> Vec<f64>, variance: f64) -> Self {
        let weight = |(i, weight): (usize, &f64)| if diagonal(i) > 0.0 { weight / diagonal(i).sqrt() } else { 0.0 };
        let mut weights: Vec<f64> = self.weights.iter().enumerate().map(weight).collect();
        let factor = variance / (dot(&weights, &times(&weights)) + self.noise);
        weights.iter_mut().for_each(|weight| *weight *= factor.sqrt());
        Self { weights, noise: factor * self.noise }
    }

    /// The row of the series in a matrix that is in its units.
    fn row(&self, series: usize, times: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let mut row = times(&self.weights);
        row[series] = dot(&self.weights, &row) + self.noise;
        row
    }

    /// [`scaled`](Self::scaled) for a packed matrix.
    pub fn scaled_to(&self, matrix: &[f64], variance: f64) -> Self {
        self.scaled(|i| matrix[packed(i, i)], |x| packed_times(matrix, x), variance)
    }

    /// Writes the row of a series that is to have `variance` into a matrix.
    pub fn write_scaled(&self, matrix: &mut Symmetric, series: usize, variance: f64) {
        let row = self.scaled(|i| matrix.get(i, i), |x| matrix.times(x), variance).row(series, |x| matrix.times(x));
        row.into_iter().enumerate().for_each(|(j, value)| matrix.set(series, j, value));
    }

    /// Writes the [`row`](Self::row) into a packed matrix.
    pub fn write(&self, matrix: &mut [f64], series: usize) {
        let row = self.row(series, |x| packed_times(matrix, x));
        row.into_iter().enumerate().for_each(|(j, value)| matrix[packed(series, j)] = value);
    }
}
