//! A vector autoregression by least squares, and its generalised variance decomposition (Pesaran and Shin, 1998).
//!
//! ```text
//! y(t) = c + sum_k A_k y(t-k) + e(t),    R(0) = cov(e),    R(h) = sum_k A_k R(h-k)
//! share(i, j) is proportional to the sum over h < horizon of R(h)[i, j]^2 / R(0)[j, j]
//! ```
//!
//! The shares depend on neither the order nor the units of the series.

use std::ops::Range;

use faer::Mat;

use crate::{
    Returns,
    numeric::{
        inference::statistics::{centred, variance},
        linalg::{self, add_scaled, dot, triangle},
    },
};

/// Each row over its sum, in percent. A series that nothing moves keeps all for itself.
pub(super) fn as_shares(squares: &Mat<f64>) -> Option<Mat<f64>> {
    let sums: Vec<f64> = squares.row_iter().map(|row| row.sum()).collect();
    let share = |i: usize, j: usize| if sums[i] == 0.0 { f64::from(i == j) } else { squares[(i, j)] / sums[i] };
    Some(Mat::from_fn(sums.len(), sums.len(), |i, j| 100.0 * share(i, j))).filter(|shares| shares.is_all_finite())
}

pub(super) struct Var {
    /// For each series, its weights on the returns of the last dates, from the latest.
    pub weights: Vec<Vec<f64>>,
    pub covariance: Mat<f64>,
}

impl Var {
    /// A row receives. `None` if the responses overflow.
    pub fn shares(&self, horizon: usize) -> Option<Mat<f64>> {
        let n = self.weights.len();
        let mut squares = Mat::zeros(n, n);
        let mut response = vec![0.0; n];
        let mut past = vec![0.0; self.weights[0].len()];
        for j in 0..n {
            response.copy_from_slice(self.covariance.col_as_slice(j));
            past.fill(0.0);
            for _ in 0..horizon {
                squares
                    .col_as_slice_mut(j)
                    .iter_mut()
                    .zip(&response)
                    .for_each(|(sum, r)| *sum += r * r / self.covariance[(j, j)]);
                let kept = past.len() - n;
                past.copy_within(..kept, n);
                past[..n].copy_from_slice(&response);
                response.iter_mut().zip(&self.weights).for_each(|(r, weights)| *r = dot(weights, &past));
            }
        }
        as_shares(&squares)
    }

    /// Whether shocks die out.
    pub fn is_stationary(&self) -> bool {
        let n = self.weights.len();
        let size = self.weights[0].len();
        let companion =
            Mat::from_fn(size, size, |i, j| self.weights.get(i).map_or(f64::from(i == j + n), |row| row[j]));
        linalg::spectral_radius(companion.as_ref()).is_some_and(|radius| radius < 1.0)
    }
}

/// The series, centred and scaled, with their lags.
pub(super) struct Design {
    columns: Vec<Vec<f64>>,
    pub lags: usize,
}

impl Design {
    pub fn new(returns: &Returns, lags: usize) -> Self {
        let standardised = |i: usize| {
            let deviation = variance(returns.column(i)).sqrt();
            centred(returns.column(i)).iter().map(|x| x / deviation).collect()
        };
        Self { columns: (0..returns.dimension()).map(standardised).collect(), lags }
    }

    pub fn dimension(&self) -> usize {
        self.columns.len()
    }

    pub fn dates(&self) -> usize {
        self.columns[0].len()
    }

    /// The constant, the lags from the latest, and the values of the date itself.
    pub fn row(&self, t: usize) -> Vec<f64> {
        let values = (1..=self.lags).chain([0]).flat_map(|lag| self.columns.iter().map(move |column| column[t - lag]));
        [1.0].into_iter().chain(values).collect()
    }

    fn add_row(&self, sums: &mut [f64], t: usize) {
        let row = self.row(t);
        (0..row.len()).for_each(|i| add_scaled(&mut sums[triangle(i)..][..=i], row[i], &row));
    }

    /// The packed sums of squares and products of some rows.
    pub fn products(&self, rows: Range<usize>) -> Vec<f64> {
        let mut sums = vec![0.0; triangle(1 + self.dimension() * (self.lags + 1))];
        rows.for_each(|t| self.add_row(&mut sums, t));
        sums
    }

    /// The regression with these products, from this many rows. `None` if some series is constant or a mix of others.
    pub fn solve(&self, products: &[f64], rows: usize) -> Option<Var> {
        let n = self.dimension();
        let inputs = 1 + n * self.lags;
        let factor = linalg::sound_cholesky(linalg::unpack(products).as_ref())?;
        let weights = |i: usize| {
            let mut weights: Vec<f64> = (0..inputs).map(|j| factor[(inputs + i, j)]).collect();
            for j in (0..inputs).rev() {
                weights[j] =
                    (weights[j] - dot(&factor.col_as_slice(j)[j + 1..inputs], &weights[j + 1..])) / factor[(j, j)];
            }
            weights.split_off(1)
        };
        let unexplained = |i: usize, j: usize| {
            (inputs..inputs + n).map(|k| factor[(inputs + i, k)] * factor[(inputs + j, k)]).sum::<f64>()
        };
        let covariance = Mat::from_fn(n, n, |i, j| unexplained(i, j) / (rows - inputs) as f64);
        Some(Var { weights: (0..n).map(weights).collect(), covariance })
    }

    /// The regressions on the windows of this many dates that end at the rows `last`, of which there are no more than
    /// a window has rows. They share the sums of their common dates. Nothing is subtracted, so an outlier that has left
    /// a window leaves no rounding behind.
    pub fn windows(&self, window: usize, last: Range<usize>) -> Vec<Option<Var>> {
        let rows = window - self.lags;
        let mut heads = vec![self.products(0..0)];
        for end in last.clone().rev().skip(1) {
            let mut sums = heads[heads.len() - 1].clone();
            self.add_row(&mut sums, end + 1 - rows);
            heads.push(sums);
        }
        let mut tail = self.products(last.end - rows..last.start);
        let solve = |(end, mut sums): (usize, Vec<f64>)| {
            self.add_row(&mut tail, end);
            add_scaled(&mut sums, 1.0, &tail);
            self.solve(&sums, rows)
        };
        last.zip(heads.into_iter().rev()).map(solve).collect()
    }
}
