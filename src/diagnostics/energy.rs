//! The Baringhaus-Franz statistic of a sample against a normal or Student-t law, with no random second sample.
//!
//! As the second sample grows without end, the statistic becomes (Szekely and Rizzo, 2005)
//!
//! ```text
//! T [ mean E|x - Y| - mean |x - x'| / 2 - E|Y - Y'| / 2 ]
//! ```
//!
//! The sample is first fitted to the law afresh: location, scatter and degrees of freedom. So the statistic judges
//! shape alone, and samples drawn from the law and fitted likewise give its distribution.

use std::f64::consts::PI;

use faer::{Mat, MatRef};
use statrs::function::gamma::ln_gamma;

use super::serial::degenerate;
use crate::{
    Result,
    numeric::{
        inference::statistics::mean,
        linalg::{self, dot},
        simd::density::TAIL_RANGE,
    },
};

/// The intervals in the table of expected distances, which is then accurate to about 1e-7.
const INTERVALS: usize = 1_024;
/// Rounds of reweighting that fit a Student-t. Each leaves less than half of the error.
const ROUNDS: usize = 8;
/// The rows whose distances to all earlier rows are made in one product.
const BAND: usize = 64;

/// The expected distances from a standard normal vector of `n` elements.
pub(super) struct Energy {
    n: f64,
    /// `E|x - Y| / sqrt(|x|^2 + n)`, which is smooth and near 1, at even steps of `|x| / (|x| + sqrt(n))`.
    table: Vec<f64>,
}

/// `E|x - Y|` for `|x| = radius`, from `|v| = integral of (1 - exp(-t |v|^2)) t^(-3/2) dt / (2 sqrt(pi))`.
fn distance_to_normal(radius: f64, n: f64) -> f64 {
    /// On the scale of `ln t` the integrand is smooth and falls off fast, so these steps give ten digits.
    const STEP: f64 = 0.4;
    const STEPS_EACH_WAY: i32 = 120;
    let term = |k: i32| {
        let t = (STEP * f64::from(k)).exp() / (radius * radius + n);
        -(-0.5 * n * (2.0 * t).ln_1p() - t * radius * radius / (1.0 + 2.0 * t)).exp_m1() / t.sqrt()
    };
    STEP * (-STEPS_EACH_WAY..=STEPS_EACH_WAY).map(term).sum::<f64>() / (2.0 * PI.sqrt())
}

/// A Student-t vector is a normal one times a random scale. These are scales and their probabilities.
fn scales(degrees: Option<f64>) -> Vec<(f64, f64)> {
    /// The step in `ln(chi^2 / nu)`, in its standard deviations, and the share of the mean scale that is negligible.
    const STEP: f64 = 0.6;
    const NEGLIGIBLE: f64 = 1e-9;
    let Some(nu) = degrees else { return vec![(1.0, 1.0)] };
    let node = |k: i32| {
        let u = STEP * (2.0 / nu).sqrt() * f64::from(k);
        ((-0.5 * u).exp(), (0.5 * nu * (u - u.exp_m1())).exp())
    };
    let nodes: Vec<(f64, f64)> = (-80..20).map(node).filter(|(scale, weight)| scale * weight > NEGLIGIBLE).collect();
    let total: f64 = nodes.iter().map(|(_, weight)| weight).sum();
    nodes.into_iter().map(|(scale, weight)| (scale, weight / total)).collect()
}

impl Energy {
    pub fn new(n: usize) -> Self {
        let n = n as f64;
        let entry = |k: usize| {
            let radius = n.sqrt() * k as f64 / (INTERVALS - k) as f64;
            distance_to_normal(radius, n) / (radius * radius + n).sqrt()
        };
        Self { n, table: (0..INTERVALS).map(entry).chain([1.0]).collect() }
    }

    fn distance(&self, radius: f64) -> f64 {
        let place = INTERVALS as f64 * radius / (radius + self.n.sqrt());
        let k = (place as usize).min(INTERVALS - 1);
        (self.table[k] + (place - k as f64) * (self.table[k + 1] - self.table[k])) * (radius * radius + self.n).sqrt()
    }

    /// The statistic of the rows of `x`. A Student-t is fitted from these degrees of freedom on.
    pub fn statistic(&self, x: MatRef<'_, f64>, degrees: Option<f64>) -> Result<f64> {
        let Fitted { z, squares, degrees } = Fitted::new(x, degrees)?;
        let scales = scales(degrees);
        let rows = squares.len() as f64;
        let to_law = |square: &f64| scales.iter().map(|(s, p)| p * s * self.distance(square.sqrt() / s)).sum::<f64>();
        let from = |&(s, p): &(f64, f64)| p * scales.iter().map(|(r, q)| q * (s * s + r * r).sqrt()).sum::<f64>();
        let within_law = self.distance(0.0) * scales.iter().map(from).sum::<f64>();
        Ok(squares.iter().map(to_law).sum::<f64>() - sum_of_distances(&z, &squares) / rows - 0.5 * rows * within_law)
    }
}

/// Over each pair of rows once. `squares` are their squared lengths.
fn sum_of_distances(z: &Mat<f64>, squares: &[f64]) -> f64 {
    let mut sum = 0.0;
    for first in (0..z.nrows()).step_by(BAND) {
        let width = BAND.min(z.nrows() - first);
        let mut products = linalg::product(z.subrows(0, first + width), z.subrows(first, width).transpose());
        for (t, column) in (first..).zip(linalg::columns_mut(&mut products)) {
            let distances = &mut column[..t];
            let own = squares[t];
            distances.iter_mut().zip(squares).for_each(|(x, other)| *x = (own + other - 2.0 * *x).abs().sqrt());
            sum += distances.iter().sum::<f64>();
        }
    }
    sum
}

/// A sample with the location and scatter of its own fit taken out.
struct Fitted {
    z: Mat<f64>,
    /// The squared length of each row.
    squares: Vec<f64>,
    degrees: Option<f64>,
}

impl Fitted {
    fn new(x: MatRef<'_, f64>, degrees: Option<f64>) -> Result<Self> {
        let n = x.ncols() as f64;
        let mut fitted = Self::whitened(x, &vec![1.0; x.nrows()])?;
        let Some(mut nu) = degrees else { return Ok(fitted) };
        for round in 0..ROUNDS {
            // The first scatter is the covariance, whose scale says nothing yet of the tails.
            if round > 1 {
                nu = better_degrees(nu, n, &fitted.squares);
            }
            fitted = Self::whitened(x, &fitted.squares.iter().map(|d| (nu + n) / (nu + d)).collect::<Vec<_>>())?;
        }
        Ok(Self { degrees: Some(nu), ..fitted })
    }

    /// By the weighted mean and covariance.
    fn whitened(x: MatRef<'_, f64>, weights: &[f64]) -> Result<Self> {
        let total = weights.iter().sum::<f64>();
        let mut centred = x.to_owned();
        for column in linalg::columns_mut(&mut centred) {
            let centre = dot(column, weights) / total;
            column.iter_mut().for_each(|x| *x -= centre);
        }
        let roots: Vec<f64> = weights.iter().map(|weight| (weight / total).sqrt()).collect();
        let scatter = linalg::gram(&Mat::from_fn(x.nrows(), x.ncols(), |t, i| centred[(t, i)] * roots[t]));
        let root = linalg::inverse(scatter.as_ref()).and_then(|inverse| linalg::sound_cholesky(inverse.as_ref()));
        let z = linalg::product(centred.as_ref(), root.ok_or_else(degenerate)?.as_ref());
        let mut squares = vec![0.0; z.nrows()];
        (0..z.ncols()).for_each(|i| squares.iter_mut().zip(z.col_as_slice(i)).for_each(|(sum, z)| *sum += z * z));
        Ok(Self { z, squares, degrees: None })
    }
}

/// One Newton step on the Student-t likelihood, in `ln nu`.
fn better_degrees(nu: f64, n: f64, squares: &[f64]) -> f64 {
    const DIFFERENCE: f64 = 0.05;
    const LONGEST_STEP: f64 = 0.5;
    let likelihood = |shift: f64| {
        let nu = nu * f64::exp(shift);
        let logs: Vec<f64> = squares.iter().map(|square| (1.0 + square / nu).ln()).collect();
        ln_gamma(0.5 * (nu + n)) - ln_gamma(0.5 * nu) - 0.5 * n * nu.ln() - 0.5 * (nu + n) * mean(&logs)
    };
    let [below, here, above] = [-DIFFERENCE, 0.0, DIFFERENCE].map(likelihood);
    let curvature = (2.0 * here - above - below).max(f64::MIN_POSITIVE);
    let step = (0.5 * DIFFERENCE * (above - below) / curvature).clamp(-LONGEST_STEP, LONGEST_STEP);
    (nu * step.exp()).clamp(TAIL_RANGE.1.recip(), TAIL_RANGE.0.recip())
}

#[test]
fn expected_distances_match_their_closed_forms() {
    use statrs::function::erf::erf;
    let folded_normal = |r: f64| r * erf(r / 2_f64.sqrt()) + (2.0 / PI).sqrt() * (-0.5 * r * r).exp();
    let energy = Energy::new(1);
    for radius in [0.0, 0.3, 1.7, 40.0] {
        approx::assert_relative_eq!(energy.distance(radius), folded_normal(radius), max_relative = 1e-6);
    }
    // The mean size of a Student-t with 4 degrees of freedom is 1.
    let mean_scale: f64 = scales(Some(4.0)).iter().map(|(scale, weight)| scale * weight).sum();
    approx::assert_relative_eq!(mean_scale * energy.distance(0.0), 1.0, max_relative = 1e-6);
}
