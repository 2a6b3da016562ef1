//! The TVP-VAR of Antonakakis, Chatziantoniou and Gabauer (2020): a Kalman filter with forgetting factors.
//!
//! ```text
//! y(t) = A(t) z(t) + e(t),    vec A(t) = vec A(t-1) + noise,    z(t) = the lags of y
//! P(t|t-1) = P(t-1) / forgetting,    S(t) = decay S(t-1) + (1 - decay) e(t) e(t)'
//! ```
//!
//! The gain takes `S` with the date's prediction error, and the next date takes it with the error after the update.
//! The series are centred, and the prior is least squares on the first dates.

use faer::Mat;

use super::var::{Design, Var};
use crate::numeric::{
    interrupt,
    linalg::{self, add_scaled, dot},
};

pub(super) struct TimeVaryingVar {
    pub var: Var,
    /// The covariance `P` of the weights, series after series.
    doubt: Mat<f64>,
    forgetting: f64,
    decay: f64,
}

impl TimeVaryingVar {
    /// From least squares on this many of the first dates.
    pub fn new(design: &Design, dates: usize, forgetting: f64, decay: f64) -> Option<Self> {
        let products = design.products(design.lags..dates);
        let var = design.solve(&products, dates - design.lags)?;
        let n = design.dimension();
        let k = n * design.lags;
        let inverse = linalg::inverse(linalg::unpack(&products).submatrix(0, 0, 1 + k, 1 + k))?;
        let doubt = Mat::from_fn(n * k, n * k, |a, b| var.covariance[(a / k, b / k)] * inverse[(1 + a % k, 1 + b % k)]);
        Some(Self { var, doubt, forgetting, decay })
    }

    fn errors(&self, z: &[f64], y: &[f64]) -> Vec<f64> {
        self.var.weights.iter().zip(y).map(|(weights, y)| y - dot(weights, z)).collect()
    }

    fn covariance_after(&self, e: &[f64]) -> Mat<f64> {
        Mat::from_fn(e.len(), e.len(), |i, j| {
            self.decay * self.var.covariance[(i, j)] + (1.0 - self.decay) * e[i] * e[j]
        })
    }

    /// Takes a row of the design. `None` if the covariance has become singular.
    pub fn update(&mut self, row: &[f64]) -> Option<()> {
        interrupt::checkpoint();
        let n = self.var.weights.len();
        let (z, y) = row[1..].split_at(row.len() - 1 - n);
        let k = z.len();
        self.doubt *= faer::Scale(self.forgetting.recip());
        // The covariance of each series' prediction with each weight. Below it is whitened, like the errors.
        let mut cross = Mat::from_fn(n, n * k, |i, a| dot(&self.doubt.col_as_slice(a)[i * k..][..k], z));
        let mut errors = self.errors(z, y);
        let of_weights = Mat::from_fn(n, n, |i, j| (0..k).map(|l| cross[(i, j * k + l)] * z[l]).sum::<f64>());
        let factor = linalg::sound_cholesky((self.covariance_after(&errors) + of_weights).as_ref())?;
        linalg::columns_mut(&mut cross)
            .chain([&mut errors[..]])
            .for_each(|column| linalg::solve_lower(&factor, column));
        let changes: Vec<f64> = (0..n * k).map(|a| dot(cross.col_as_slice(a), &errors)).collect();
        self.var
            .weights
            .iter_mut()
            .zip(changes.chunks(k))
            .for_each(|(weights, change)| add_scaled(weights, 1.0, change));
        self.doubt -= linalg::gram(&cross);
        self.var.covariance = self.covariance_after(&self.errors(z, y));
        Some(())
    }
}
