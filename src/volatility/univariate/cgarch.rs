//! Component GARCH (Engle and Lee, 1999).
//!
//! ```text
//! h(t) = q(t) + alpha (x^2 - q)(t-1) + beta (h - q)(t-1),    q(t) = omega + rho q(t-1) + phi (x^2 - h)(t-1)
//! ```
//!
//! `omega` is positive, no weight is negative, `phi <= beta` and `alpha + beta <= rho <= 1 - 1e-6`. That keeps `h`
//! positive, and makes `q` the slower part. The memory is `q` and `h - q`.

use super::{
    equation::{Equation, ROUNDING, Residual, symbols},
    law::Law,
};
use crate::{
    numeric::{dual::Real, search::region::Region},
    volatility::garch::{MAX_PERSISTENCE, MIN_OMEGA},
};

pub(super) struct Cgarch;

impl Equation for Cgarch {
    fn symbols(&self) -> Vec<String> {
        symbols(&["omega", "alpha", "beta", "rho", "phi"])
    }

    fn region(&self) -> Region {
        let region = Region::default().at_least(0, MIN_OMEGA).not_negative([1, 4]).at_most(3, MAX_PERSISTENCE);
        region.sum_at_most([(4, 1.0), (2, -1.0)], 0.0).sum_at_most([(1, 1.0), (2, 1.0), (3, -1.0)], 0.0)
    }

    fn start(&self, news: f64, persistence: f64) -> Vec<f64> {
        // The two parts lie on either side of a single one.
        let quick = persistence.powi(4).max(0.5);
        let slow = persistence.powf(0.25);
        vec![1.0 - slow, 0.6 * news, quick - 0.6 * news, slow, 0.4 * news]
    }

    fn memory<R: Real>(&self, _: &[R], variance: f64) -> Vec<R> {
        vec![R::constant(variance), R::constant(0.0)]
    }

    #[inline(always)]
    fn variance<R: Real>(&self, _: &[R], memory: &[R]) -> R {
        memory[0] + memory[1]
    }

    #[inline(always)]
    fn absorb<R: Real, X: Residual<R>>(&self, c: &[R], memory: &mut [R], x: X, _: X) {
        let slow = memory[0];
        let quick = memory[1];
        let square = if x.value().is_nan() { slow + quick } else { (x * x).lifted() };
        memory[0] = c[0] + c[3] * slow + c[4] * (square - slow - quick);
        memory[1] = c[1] * (square - slow) + c[2] * quick;
    }

    fn forecast(&self, c: &[f64], memory: &[f64], _: Law, intercepts: &[f64]) -> Vec<f64> {
        let mut slow = memory[0];
        let mut quick = memory[1];
        let next = |omega: &f64| {
            (slow, quick) = (omega + c[3] * slow, (c[1] + c[2]) * quick);
            slow + quick
        };
        intercepts.iter().map(next).collect()
    }

    fn persistence(&self, c: &[f64], _: Law) -> f64 {
        c[3]
    }

    fn check(&self, c: &[f64], memory: &[f64]) -> Result<(), &'static str> {
        let holds =
            [c[1], c[4], c[2] - c[4], c[3] - c[1] - c[2], 1.0 - c[3], memory[0]].iter().all(|&x| x >= -ROUNDING);
        holds.then_some(()).ok_or("component GARCH needs alpha >= 0, 0 <= phi <= beta and alpha + beta <= rho <= 1")
    }
}
