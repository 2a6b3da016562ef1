//! What a variance equation supplies.

use super::law::Law;
use crate::numeric::{
    dual::{Dual, Real},
    search::region::Region,
};

/// Shocks beyond this many standard deviations count as this many, in the expectations that a Student-t makes infinite.
pub(super) const LARGEST_SHOCK: f64 = 20.0;

/// A residual beside coefficients of type `R`: a plain number, or one with slopes in the parameters of the mean.
pub(super) trait Residual<R>: Real {
    fn times(self, weight: R) -> R;

    fn lifted(self) -> R;

    /// The absolute value. If it has slopes, a parabola replaces its corner within `rounding` of zero.
    fn size(self, rounding: f64) -> Self;
}

impl<R: Real> Residual<R> for f64 {
    #[inline(always)]
    fn times(self, weight: R) -> R {
        weight * self
    }

    #[inline(always)]
    fn lifted(self) -> R {
        R::constant(self)
    }

    #[inline(always)]
    fn size(self, _: f64) -> Self {
        self.abs()
    }
}

impl Residual<Self> for Dual {
    #[inline(always)]
    fn times(self, weight: Self) -> Self {
        weight * self
    }

    #[inline(always)]
    fn lifted(self) -> Self {
        self
    }

    #[inline(always)]
    fn size(self, rounding: f64) -> Self {
        let (size, slope) = rounded_size(self.value, rounding);
        self.through(size, slope)
    }
}

/// `|x|` and its slope, with a parabola in place of the corner within `rounding` of zero.
#[inline(always)]
pub(super) fn rounded_size(x: f64, rounding: f64) -> (f64, f64) {
    if x.abs() < rounding { (0.5 * (rounding + x * x / rounding), x / rounding) } else { (x.abs(), 1f64.copysign(x)) }
}

/// The first of the coefficients `c` is the intercept, and a change in it is a change in the first number of `memory`.
pub(super) trait Equation {
    /// The names of the coefficients.
    fn symbols(&self) -> Vec<String>;

    /// The constraints on the searched parameters, for a series of unit variance.
    fn region(&self) -> Region;

    /// The searched parameters with about this weight on news and this persistence, for a series of unit variance.
    fn start(&self, news: f64, persistence: f64) -> Vec<f64>;

    /// The coefficients at the searched parameters.
    fn coefficients<R: Real>(&self, x: &[R]) -> Vec<R> {
        x.into()
    }

    /// Adapts the coefficients to variances that are `ratio` times as large. Returns the factor for the regressors' effects.
    fn rescale(&self, c: &mut [f64], ratio: f64) -> f64 {
        c[0] *= ratio;
        ratio
    }

    /// The memory at a first date with this variance.
    fn memory<R: Real>(&self, c: &[R], variance: f64) -> Vec<R>;

    fn variance<R: Real>(&self, c: &[R], memory: &[R]) -> R;

    /// Takes a residual and its size, or NaN for a gap, which counts as an average normal shock.
    fn absorb<R: Real, X: Residual<R>>(&self, c: &[R], memory: &mut [R], x: X, size: X);

    /// The expected variances of the dates after the next, one for each of their `intercepts`.
    fn forecast(&self, c: &[f64], memory: &[f64], law: Law, intercepts: &[f64]) -> Vec<f64>;

    fn persistence(&self, c: &[f64], law: Law) -> f64;

    /// The persistence that the search bounds, which is that under normal shocks.
    fn bounded_persistence(&self, c: &[f64]) -> f64 {
        self.persistence(c, Law::default())
    }

    /// The limit of the forecasts, given that the persistence is below 1.
    fn long_run(&self, c: &[f64], law: Law) -> f64 {
        c[0] / (1.0 - self.persistence(c, law))
    }

    /// Says which constraint the coefficients or the memory break.
    fn check(&self, c: &[f64], memory: &[f64]) -> Result<(), &'static str>;
}

/// Constraints hold only within rounding.
pub(super) const ROUNDING: f64 = 1e-12;

pub(super) fn symbols(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}
