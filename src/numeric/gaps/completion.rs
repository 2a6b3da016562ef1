//! What the seen elements of a normal vector with zero mean say of the others.

use std::f64::consts::{SQRT_2, TAU};

use faer::Mat;
use serde::{Deserialize, Serialize};
use statrs::function::erf::erfc;

use crate::numeric::{
    linalg::{self, lower, triangle},
    simd::elimination::Bands,
};

/// All that an elliptical density needs to know of the seen elements and their covariance.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub dimension: usize,
    pub log_determinant: f64,
    /// The squared distance from zero, in the metric of the covariance.
    pub distance: f64,
}

impl Measure {
    /// `None` if the covariance of the seen elements is singular.
    pub fn of(covariance: &Mat<f64>, x: &[f64]) -> Option<Self> {
        Some(Eliminated::new(x, &[], |i, j| covariance[(j, i)])?.measure)
    }
}

/// The covariance of the seen elements and some others, bordered with the seen values, once the seen are eliminated.
struct Eliminated {
    bands: Bands,
    measure: Measure,
}

impl Eliminated {
    fn new(x: &[f64], others: &[usize], covariance: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let mut order: Vec<usize> = (0..x.len()).rev().filter(|&i| !x[i].is_nan()).collect();
        let dimension = order.len();
        let border = order.len() + others.len();
        // Any row holds the place of the border.
        order.extend(others.iter().chain([&0]));
        let mut bands = Bands::select(&order, covariance);
        for (a, &i) in order.iter().enumerate() {
            *bands.at(border, a) = if a < dimension { x[i] } else { 0.0 };
        }
        let log_determinant = bands.eliminate(dimension)?;
        let distance = 0.0 - *bands.at(border, border);
        Some(Self { bands, measure: Measure { dimension, log_determinant, distance } })
    }
}

/// The covariance of the unseen elements, given the seen ones.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unseen {
    /// Their positions, rising.
    positions: Vec<usize>,
    /// Packed.
    covariance: Vec<f64>,
}

impl Unseen {
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    pub fn positions(&self) -> &[usize] {
        &self.positions
    }

    /// The two positions of each element, and its value.
    pub fn elements(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        lower(self.positions.len()).zip(&self.covariance).map(|((a, b), &c)| (self.positions[a], self.positions[b], c))
    }

    /// With the outer product of the expected values, this makes the expected outer product.
    pub fn add_to(&self, matrix: &mut [f64], weight: f64) {
        for (a, &i) in self.positions.iter().enumerate() {
            let row = self.positions.iter().zip(&self.covariance[triangle(a)..][..=a]);
            row.for_each(|(&j, c)| matrix[triangle(i) + j] += weight * c);
        }
    }

    /// The variance of a weighted sum of all elements.
    pub fn variance_of(&self, weight: impl Fn(usize) -> f64) -> f64 {
        let term = |(i, j, c): (usize, usize, f64)| if i == j { 1.0 } else { 2.0 } * weight(i) * weight(j) * c;
        self.elements().map(term).sum::<f64>().max(0.0)
    }

    /// The same elements at other positions, which rise too.
    pub fn moved_to(self, positions: Vec<usize>) -> Self {
        Self { positions, ..self }
    }

    /// The same in a vector of the elements at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        let kept =
            picks.iter().enumerate().filter_map(|(new, old)| Some((new, self.positions.binary_search(old).ok()?)));
        let (positions, places): (Vec<usize>, Vec<usize>) = kept.unzip();
        Self { positions, covariance: linalg::select_packed(&self.covariance, &places) }
    }

    pub fn scaled(&self, by: impl Fn(usize) -> f64) -> Self {
        let factors = self.positions.iter().map(|&i| by(i)).collect::<Vec<_>>();
        let mut out = self.clone();
        for (a, own) in factors.iter().enumerate() {
            out.covariance[triangle(a)..][..=a].iter_mut().zip(&factors).for_each(|(c, other)| *c = *c * own * other);
        }
        out
    }

    /// The mean and covariance of `min(x, 0)`. The unseen falls are taken to correlate as the elements do.
    pub fn falls(&self, values: &[f64]) -> (Vec<f64>, Self) {
        let mut falls = values.iter().map(|x| x.min(0.0)).collect::<Vec<_>>();
        let mut ratios = vec![0.0; values.len()];
        for (i, _, variance) in self.elements().filter(|&(i, j, variance)| i == j && variance > 0.0) {
            let (mean, square) = falls_of_normal(values[i], variance);
            (falls[i], ratios[i]) = (mean, ((square - mean * mean).max(0.0) / variance).sqrt());
        }
        (falls, self.scaled(|i| ratios[i]))
    }

    /// Whether it can belong to a vector of `n` elements.
    pub fn is_sound(&self, n: usize) -> bool {
        self.positions.is_sorted_by(|a, b| a < b)
            && self.positions.iter().all(|&i| i < n)
            && self.covariance.len() == triangle(self.positions.len())
            && linalg::is_semidefinite(&self.covariance)
    }
}

/// The mean and the mean square of `min(x, 0)`, for a normal `x`.
pub(crate) fn falls_of_normal(mean: f64, variance: f64) -> (f64, f64) {
    if variance <= 0.0 {
        return (mean.min(0.0), mean.min(0.0).powi(2));
    }
    let deviation = variance.sqrt();
    let square = mean * mean + variance;
    let below = 0.5 * erfc(mean / (deviation * SQRT_2));
    let edge = deviation * (-0.5 * mean * mean / variance).exp() / TAU.sqrt();
    ((mean * below - edge).min(0.0), (square * below - mean * edge).clamp(0.0, square))
}

/// A vector whose unseen elements are replaced by their conditional expectations.
pub(crate) struct Completed {
    pub values: Vec<f64>,
    pub unseen: Unseen,
    pub measure: Measure,
}

impl Completed {
    /// `covariance(i, j)` is asked for with `i >= j`. `None` if that of the seen elements is singular.
    pub fn new(x: &[f64], covariance: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let positions: Vec<usize> = (0..x.len()).filter(|&i| x[i].is_nan()).collect();
        let Eliminated { mut bands, measure } = Eliminated::new(x, &positions, &covariance)?;
        let seen = measure.dimension;
        let mut values = x.to_vec();
        let mut left = Vec::with_capacity(triangle(positions.len()));
        for (a, &i) in positions.iter().enumerate() {
            values[i] = 0.0 - *bands.at(x.len(), seen + a);
            // Rounding must not leave a negative variance where the seen elements explain nearly all.
            *bands.at(seen + a, seen + a) += ROUNDING * covariance(i, i);
            left.extend((0..=a).map(|b| *bands.at(seen + a, seen + b)));
        }
        Some(Self { values, unseen: Unseen { covariance: left, positions }, measure })
    }

    pub fn under(covariance: &Mat<f64>, x: &[f64]) -> Option<Self> {
        Self::new(x, |i, j| covariance[(j, i)])
    }
}

const ROUNDING: f64 = 1e-13;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{
        linalg::dot,
        testing::{on_each_instruction_set, sample},
    };

    #[test]
    fn a_completion_is_the_regression_on_the_seen_elements() {
        on_each_instruction_set(|| {
            for n in [3, 7, 8, 9, 10, 18, 35] {
                let covariance = linalg::second_moment(&sample(60, n, 1));
                let mut x: Vec<f64> = (0..n).map(|i| (i as f64).sin()).collect();
                (x[0], x[2]) = (f64::NAN, f64::NAN);
                let completed = Completed::under(&covariance, &x).unwrap();
                // The plain twin goes by way of the precision matrix.
                let precision = linalg::inverse(covariance.as_ref()).unwrap();
                let left = linalg::inverse(linalg::select(precision.as_ref(), &[0, 2]).as_ref()).unwrap();
                approx::assert_relative_eq!(
                    completed.unseen.covariance[..],
                    linalg::pack(left.as_ref())[..],
                    epsilon = 1e-10
                );
                let pulls = linalg::apply(&precision, &completed.values);
                approx::assert_abs_diff_eq!([pulls[0], pulls[2]][..], [0.0; 2][..], epsilon = 1e-10);
                let measure = Measure::of(&covariance, &x).unwrap();
                approx::assert_relative_eq!(measure.distance, dot(&pulls, &completed.values), max_relative = 1e-10);
                approx::assert_relative_eq!(
                    measure.log_determinant,
                    completed.measure.log_determinant,
                    epsilon = 1e-10
                );
                let log_determinant =
                    |m: &Mat<f64>| linalg::eigen(m.as_ref()).unwrap().0.iter().map(|v| v.ln()).sum::<f64>();
                let expected = log_determinant(&covariance) - log_determinant(&left);
                approx::assert_relative_eq!(measure.log_determinant, expected, epsilon = 1e-10);
            }
        });
    }

    #[test]
    fn the_moments_of_a_fall_match_a_quadrature() {
        let grid = (0..100_000).map(|k| -1e-4 * (f64::from(k) + 0.5));
        let weight = |x: f64| 1e-4 * (-(x - 0.4f64).powi(2) / 3.0).exp() / (1.5 * TAU).sqrt();
        let sums = grid.fold((0.0, 0.0), |(mean, square), x| (mean + x * weight(x), square + x * x * weight(x)));
        let (mean, square) = falls_of_normal(0.4, 1.5);
        approx::assert_relative_eq!([mean, square][..], [sums.0, sums.1][..], max_relative = 1e-7);
    }
}
