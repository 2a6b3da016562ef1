//! EGARCH (Nelson, 1991).
//!
//! ```text
//! ln h(t) = omega + alpha (|z(t-1)| - sqrt(2 / pi)) + gamma z(t-1) + beta ln h(t-1),    z = x / sqrt(h)
//! ```
//!
//! `alpha` is not negative, and `beta` is from 0 to `1 - 1e-6`. The memory is `ln h`, and its first value.

use std::f64::consts::{FRAC_2_SQRT_PI, SQRT_2};

use super::{
    equation::{Equation, LARGEST_SHOCK, Residual, symbols},
    law::Law,
};
use crate::{
    numeric::{dual::Real, search::region::Region},
    volatility::garch::MAX_PERSISTENCE,
};

/// The mean size of a normal shock.
pub(super) const USUAL_SIZE: f64 = FRAC_2_SQRT_PI / SQRT_2;
/// `ln h` stays this near its first value. One wild return would otherwise make the variance overflow or vanish.
pub(super) const REACH: f64 = 30.0;

pub(super) struct Egarch;

#[inline(always)]
fn level<R: Real>(memory: &[R]) -> R {
    let level = memory[0].value();
    let first = memory[1].value();
    if (level - first).abs() > REACH { R::constant(first + REACH.copysign(level - first)) } else { memory[0] }
}

/// What a shock adds to the log of an expected variance, as a function of the share of it that is left.
fn cumulant(c: &[f64], law: Law) -> impl Fn(f64) -> f64 {
    let news = |z: f64| c[1] * (z.abs() - USUAL_SIZE) + c[2] * z;
    let news = law.expectation().of(|z| news(z.clamp(-LARGEST_SHOCK, LARGEST_SHOCK)));
    move |share| if share < f64::EPSILON { 0.0 } else { news.mean(|news| (share * news).exp_m1()).ln_1p() }
}

impl Equation for Egarch {
    fn symbols(&self) -> Vec<String> {
        symbols(&["omega", "alpha", "gamma", "beta"])
    }

    fn region(&self) -> Region {
        Region::default().at_least(1, 0.0).between(3, (0.0, MAX_PERSISTENCE))
    }

    fn start(&self, news: f64, persistence: f64) -> Vec<f64> {
        vec![0.0, 2.0 * news, 0.0, persistence]
    }

    fn rescale(&self, c: &mut [f64], ratio: f64) -> f64 {
        c[0] += (1.0 - c[3]) * ratio.ln();
        1.0
    }

    fn memory<R: Real>(&self, _: &[R], variance: f64) -> Vec<R> {
        vec![R::constant(variance.ln()); 2]
    }

    #[inline(always)]
    fn variance<R: Real>(&self, _: &[R], memory: &[R]) -> R {
        level(memory).exp()
    }

    #[inline(always)]
    fn absorb<R: Real, X: Residual<R>>(&self, c: &[R], memory: &mut [R], x: X, size: X) {
        let level = level(memory);
        memory[0] = c[0] + c[3] * level;
        if !x.value().is_nan() {
            memory[0] = memory[0] - c[1] * USUAL_SIZE + (size.times(c[1]) + x.times(c[2])) * (level * -0.5).exp();
        }
    }

    fn forecast(&self, c: &[f64], memory: &[f64], law: Law, intercepts: &[f64]) -> Vec<f64> {
        let cumulant = cumulant(c, law);
        let mut level = level(memory);
        let mut shocks = 0.0;
        let mut share = 1.0;
        let next = |intercept: &f64| {
            (level, shocks, share) = (intercept + c[3] * level, shocks + cumulant(share), share * c[3]);
            (level + shocks).exp()
        };
        intercepts.iter().map(next).collect()
    }

    fn persistence(&self, c: &[f64], _: Law) -> f64 {
        c[3]
    }

    fn long_run(&self, c: &[f64], law: Law) -> f64 {
        /// After this many dates the terms change so slowly that an integral over the share stands in for their sum.
        const DATES: i32 = 2_000;
        const INTERVALS: i32 = 32;
        let cumulant = cumulant(c, law);
        let beta = c[3];
        let (first, left): (f64, f64) = ((0..DATES).map(|k| cumulant(beta.powi(k))).sum(), beta.powi(DATES));
        let midpoints = (0..INTERVALS).map(|k| f64::from(k) + 0.5);
        let integral: f64 = midpoints.map(|k| cumulant(left * k / f64::from(INTERVALS)) / k).sum();
        (c[0] / (1.0 - beta) + first + 0.5 * cumulant(left) - integral / beta.ln()).exp()
    }

    fn check(&self, c: &[f64], _: &[f64]) -> Result<(), &'static str> {
        (c[1] >= 0.0 && (0.0..=1.0).contains(&c[3])).then_some(()).ok_or("EGARCH needs alpha >= 0 and beta from 0 to 1")
    }
}
