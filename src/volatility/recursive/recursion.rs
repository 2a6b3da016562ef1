//! The variance recursion and its gradient, with coefficients that change from date to date.

use serde::{Deserialize, Serialize};

use super::orders::Orders;

/// Scaled squares and variances stay between this and its inverse, so that products of four are finite.
pub(super) const RANGE: f64 = 1e60;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Recursion {
    /// `theta`
    pub coefficients: Vec<f64>,
    /// `phi` of the next date.
    pub regressors: Vec<f64>,
    /// `psi` of the next date, and then of as many earlier ones as the betas reach.
    pub gradients: Vec<f64>,
    /// The variance predicted for the next date.
    pub variance: f64,
}

/// A scaled return, as the recursion sees it.
#[derive(Clone, Copy)]
pub(super) struct Shock {
    pub square: f64,
    /// 1 for a fall, 0 for a rise, and 1/2 in expectation.
    pub fall: f64,
}

#[cold]
#[inline(never)]
fn into_range(variance: f64) -> f64 {
    variance.clamp(1.0 / RANGE, RANGE)
}

impl Recursion {
    pub fn new(shape: Orders) -> Self {
        let zeros = |count: usize| vec![0.0; count * shape.size()];
        Self { coefficients: zeros(1), regressors: zeros(1), gradients: zeros(shape.q.max(1)), variance: 1.0 }
    }

    /// Earlier dates count as average ones. The thesis has them at zero, except for EWMA.
    pub fn start(&mut self, shape: Orders, variance: f64, published: bool) {
        shape.start(&mut self.coefficients, variance, published);
        let past = if published && shape.intercept { 0.0 } else { variance };
        for j in 0..shape.size() {
            self.regressors[j] = if j == 0 { 1.0 } else { past * shape.share(j) };
        }
        self.gradients[..shape.size()].copy_from_slice(&self.regressors);
        self.variance = if past > 0.0 { variance } else { self.coefficients[0] };
    }

    /// `phi' theta`
    #[inline(always)]
    pub fn fitted(&self, shape: Orders) -> f64 {
        let theta = &self.coefficients[..shape.size()];
        let phi = &self.regressors[..shape.size()];
        let h = (1..shape.size()).fold(theta[0], |h, j| h + theta[j] * phi[j]);
        // A branch that is never taken costs less than a clamp in the chain from one date to the next.
        if (1.0 / RANGE..=RANGE).contains(&h) { h } else { into_range(h) }
    }

    /// Moves to the next date. `variance` is what the date just seen leaves behind as a regressor, and the gradient
    /// is taken with the regressors less `target`.
    #[inline(always)]
    pub fn advance(&mut self, shape: Orders, shock: Shock, variance: f64, target: f64) {
        let k = shape.size();
        let lags = shape.q.max(1);
        let theta = &self.coefficients[..k];
        let phi = &mut self.regressors[..k];
        for j in (2..k).rev() {
            phi[j] = phi[j - 1];
        }
        phi[1] = shock.square;
        if shape.gammas > 0 {
            phi[shape.first_gamma()] = shock.square * shock.fall;
        }
        if shape.q > 0 {
            phi[shape.first_beta()] = variance;
        }
        let psi = &mut self.gradients[..lags * k];
        for j in 0..k {
            let next =
                (0..shape.q).fold(phi[j] - target, |sum, l| sum + theta[shape.first_beta() + l] * psi[l * k + j]);
            for l in (1..lags).rev() {
                psi[l * k + j] = psi[(l - 1) * k + j];
            }
            psi[j] = next;
        }
        self.variance = self.fitted(shape);
    }

    pub fn is_sound(&self, shape: Orders) -> bool {
        let k = shape.size();
        [self.coefficients.len(), self.regressors.len(), self.gradients.len()] == [k, k, k * shape.q.max(1)]
            && self.regressors.iter().all(|x| (0.0..=RANGE).contains(x))
            && self.gradients.iter().all(|x| x.abs() <= RANGE * RANGE)
            && (1.0 / RANGE..=RANGE).contains(&self.variance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{numeric::testing::sample, volatility::Garch};

    #[test]
    fn the_gradient_matches_finite_differences() {
        let shape = Orders::of(Garch::gjr().p(2).q(2), false);
        let x = sample(400, 1, 1);
        let run = |j: usize, step: f64| {
            let mut recursion = Recursion::new(shape);
            recursion.start(shape, 1.0, false);
            recursion.coefficients[j] += step;
            for &x in x.col_as_slice(0) {
                recursion.advance(shape, Shock { square: x * x, fall: f64::from(x < 0.0) }, recursion.variance, 0.0);
            }
            recursion
        };
        for j in 0..shape.size() {
            let numeric = (run(j, 1e-6).variance - run(j, -1e-6).variance) / 2e-6;
            approx::assert_relative_eq!(run(j, 0.0).gradients[j], numeric, max_relative = 1e-6);
        }
    }
}
