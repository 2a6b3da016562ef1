//! The normal and Student-t log densities, as functions of a log determinant and a squared distance.

use std::f64::consts::PI;

use pulp::Simd;
use statrs::function::gamma::{digamma, ln_gamma};

use super::lanes::{Wide, wide};
use crate::numeric::gaps::Measure;

/// Searches run over `tail` = 1 / degrees of freedom, in which the likelihood is close to quadratic.
/// At 200 degrees a sample cannot tell the density from the normal, and at 2 the variance ceases to exist.
pub(crate) const TAIL_RANGE: (f64, f64) = (1.0 / 200.0, 1.0 / 2.05);

/// Eight degrees of freedom are typical of daily returns.
pub(crate) const TAIL_START: f64 = 0.125;

/// How the matrix of a date is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MatrixKind {
    Covariance,
    /// The matrix is scaled to a unit diagonal first, as the Q of a DCC model is.
    Correlation,
}

/// A density in `n` dimensions whose covariance matrix is the given one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Density {
    n: f64,
    degrees: Option<f64>,
    constant: f64,
    constant_slope: f64,
}

/// Minus a log density, and its derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Loss<T> {
    pub value: T,
    /// Twice the derivative in the squared distance. It is 1 for the normal.
    pub weight: T,
    /// The derivative in 1 / degrees of freedom.
    pub tail: T,
}

impl Density {
    /// The Student-t with the given degrees of freedom, or else the normal.
    pub fn new(n: usize, degrees: Option<f64>) -> Self {
        let n = n as f64;
        let (constant, constant_slope) = match degrees {
            None => (0.5 * n * (2.0 * PI).ln(), 0.0),
            Some(nu) => (
                ln_gamma(0.5 * nu) - ln_gamma(0.5 * (nu + n)) + 0.5 * n * (PI * (nu - 2.0)).ln(),
                0.5 * (digamma(0.5 * nu) - digamma(0.5 * (nu + n)) + n / (nu - 2.0)),
            ),
        };
        Self { n, degrees, constant, constant_slope }
    }

    #[inline(always)]
    pub fn lanes<S: Simd>(&self, simd: S, log_determinant: Wide<S>, distance: Wide<S>) -> Loss<Wide<S>> {
        let base = log_determinant.mul_add(0.5, self.constant);
        let Some(nu) = self.degrees else {
            return Loss { value: distance.mul_add(0.5, base), weight: wide(simd, 1.0), tail: wide(simd, 0.0) };
        };
        let ratio = distance * (1.0 / (nu - 2.0));
        let ln = (ratio + 1.0).ln();
        let weight = wide(simd, nu + self.n) / (distance + (nu - 2.0));
        let slope = weight.mul_sub_from(ratio, ln).mul_add(0.5, self.constant_slope);
        Loss { value: ln.mul_add(0.5 * (nu + self.n), base), weight, tail: slope * (-nu * nu) }
    }

    /// The loss of each date, in the dimension that it has.
    pub fn along(measures: &[Measure], degrees: Option<f64>) -> impl Iterator<Item = Loss<f64>> {
        measures.chunk_by(|a, b| a.dimension == b.dimension).flat_map(move |alike| {
            let density = Self::new(alike[0].dimension, degrees);
            alike.iter().map(move |measure| density.at(measure.log_determinant, measure.distance))
        })
    }

    /// The loss of one date.
    pub fn at(&self, log_determinant: f64, distance: f64) -> Loss<f64> {
        let base = self.constant + 0.5 * log_determinant;
        let Some(nu) = self.degrees else {
            return Loss { value: base + 0.5 * distance, weight: 1.0, tail: 0.0 };
        };
        let ratio = distance / (nu - 2.0);
        let weight = (nu + self.n) / (distance + nu - 2.0);
        let slope = self.constant_slope + 0.5 * (ratio.ln_1p() - weight * ratio);
        Loss { value: base + 0.5 * (nu + self.n) * ratio.ln_1p(), weight, tail: -nu * nu * slope }
    }
}
