//! APARCH (Ding, Granger and Engle, 1993).
//!
//! ```text
//! y(t) = omega + alpha (|x(t-1)| - gamma x(t-1))^delta + beta y(t-1),    y = h^(delta / 2)
//! ```
//!
//! `omega` is positive, `alpha` and `beta` are not negative, and `|gamma| < 1`. The persistence is `alpha k + beta`, with
//! `k = E (|z| - gamma z)^delta`. The search runs over `alpha k` for normal `z`, so that its bound of `1 - 1e-6` is linear.

use std::f64::consts::{LN_2, PI};

use super::{
    equation::{Equation, LARGEST_SHOCK, Residual, symbols},
    law::Law,
};
use crate::{
    numeric::{dual::Real, search::region::Region},
    volatility::garch::{MAX_PERSISTENCE, MIN_OMEGA},
};

/// At 1 rises have no effect, and the likelihood has no slope in `delta`.
const MAX_ASYMMETRY: f64 = 0.9999;
/// Estimates are from 0.5 to 2.5. Beyond this range the powers lose their precision.
const POWERS: (f64, f64) = (0.1, 4.0);
/// The most that a forecast takes `E y^2 / (E y)^2` to be. Beyond it, rare paths make the ratio, and it may not exist.
const MAX_SPREAD: f64 = 3.0;

pub(super) struct Aparch;

/// `k` for normal shocks.
fn normal_news<R: Real>(gamma: R, delta: R) -> R {
    let size = (((delta + 1.0) * 0.5).ln_gamma() + delta * (0.5 * LN_2)).exp() * PI.sqrt().recip();
    ((gamma + 1.0).pow(delta) + (R::constant(1.0) - gamma).pow(delta)) * size * 0.5
}

/// The mean and the mean square of the factor by which `y` grows in a date.
fn growth(c: &[f64], law: Law) -> [f64; 2] {
    let shocks = law.expectation();
    let factor = |z: f64| c[1] * (z.abs() - c[2] * z).powf(c[4]) + c[3];
    [shocks.mean(factor), shocks.mean(|z| factor(z.clamp(-LARGEST_SHOCK, LARGEST_SHOCK)).powi(2))]
}

/// The expected variance if `y` is lognormal, which is exact for any `y` if `delta` is 1 or 2.
fn expected_variance(mean: f64, spread: f64, delta: f64) -> f64 {
    let power = 2.0 / delta;
    mean.powf(power) * spread.powf(0.5 * power * (power - 1.0))
}

impl Equation for Aparch {
    fn symbols(&self) -> Vec<String> {
        symbols(&["omega", "alpha", "gamma", "beta", "delta"])
    }

    fn region(&self) -> Region {
        let region = Region::default().at_least(0, MIN_OMEGA).not_negative([1, 3]).between(4, POWERS);
        region.between(2, (-MAX_ASYMMETRY, MAX_ASYMMETRY)).sum_at_most([(1, 1.0), (3, 1.0)], MAX_PERSISTENCE)
    }

    fn start(&self, news: f64, persistence: f64) -> Vec<f64> {
        vec![1.0 - persistence, news, 0.0, persistence - news, 1.5]
    }

    fn coefficients<R: Real>(&self, x: &[R]) -> Vec<R> {
        vec![x[0], x[1] * normal_news(x[2], x[4]).recip(), x[2], x[3], x[4]]
    }

    fn rescale(&self, c: &mut [f64], ratio: f64) -> f64 {
        let factor = ratio.powf(0.5 * c[4]);
        c[0] *= factor;
        factor
    }

    fn memory<R: Real>(&self, c: &[R], variance: f64) -> Vec<R> {
        vec![R::constant(variance).pow(c[4] * 0.5)]
    }

    #[inline(always)]
    fn variance<R: Real>(&self, c: &[R], memory: &[R]) -> R {
        memory[0].pow(c[4].recip() * 2.0)
    }

    #[inline(always)]
    fn absorb<R: Real, X: Residual<R>>(&self, c: &[R], memory: &mut [R], x: X, size: X) {
        let news = if x.value().is_nan() {
            normal_news(c[2], c[4]) * memory[0]
        } else {
            (size.lifted() - x.times(c[2])).pow(c[4])
        };
        memory[0] = c[0] + c[1] * news + c[3] * memory[0];
    }

    fn forecast(&self, c: &[f64], memory: &[f64], law: Law, intercepts: &[f64]) -> Vec<f64> {
        let [first, second] = growth(c, law);
        let mut mean = memory[0];
        let mut spread = 1.0;
        let next = |omega: &f64| {
            let carried = mean / (omega + first * mean);
            spread = (1.0 + carried * carried * (second * spread - first * first)).clamp(1.0, MAX_SPREAD);
            mean = omega + first * mean;
            expected_variance(mean, spread, c[4])
        };
        intercepts.iter().map(next).collect()
    }

    fn persistence(&self, c: &[f64], law: Law) -> f64 {
        growth(c, law)[0]
    }

    fn bounded_persistence(&self, c: &[f64]) -> f64 {
        c[1] * normal_news(c[2], c[4]) + c[3]
    }

    fn long_run(&self, c: &[f64], law: Law) -> f64 {
        let [first, second] = growth(c, law);
        let spread = ((1.0 - first * first) / (1.0 - second).max(0.0)).clamp(1.0, MAX_SPREAD);
        expected_variance(c[0] / (1.0 - first), spread, c[4])
    }

    fn check(&self, c: &[f64], _: &[f64]) -> Result<(), &'static str> {
        let holds = c[1] >= 0.0 && c[2].abs() <= 1.0 && (0.0..=1.0).contains(&c[3]);
        let holds = holds && (POWERS.0..=POWERS.1).contains(&c[4]);
        holds.then_some(()).ok_or("APARCH needs alpha >= 0, |gamma| <= 1, beta from 0 to 1 and delta from 0.1 to 4")
    }
}
