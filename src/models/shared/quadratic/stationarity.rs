//! Where the expected covariance of a recursion tends, and how fast.
//!
//! The mean product of falls is not linear in the covariance, but it is homogeneous. So near a matrix it equals its
//! own tangent there, and both questions become linear.

use std::f64::consts::PI;

use faer::Mat;

use crate::numeric::{
    linalg::{self, lower, packed},
    recursion::{Operator, Recursion},
};

/// For each packed element, the derivatives of the mean product of falls in that element and in its two variances.
fn tangent(h: &[f64]) -> Vec<[(usize, f64); 3]> {
    let row = |(i, j): (usize, usize)| {
        let first = h[packed(i, i)].sqrt();
        let second = h[packed(j, j)].sqrt();
        let rho = if i == j { 1.0 } else { (h[packed(i, j)] / (first * second)).clamp(-1.0, 1.0) };
        let side = (1.0 - rho * rho).sqrt() / (4.0 * PI);
        [
            (packed(i, j), (-rho).acos() / (2.0 * PI)),
            (packed(i, i), side * second / first),
            (packed(j, j), side * first / second),
        ]
    };
    lower((2 * h.len()).isqrt()).map(row).collect()
}

/// The sum over lags of what carries the covariance forward, near `h`.
fn carry(recursion: &Recursion, h: &[f64]) -> Mat<f64> {
    let symmetric = |i, j| recursion.news.iter().chain(&recursion.memory).map(|op| op.at(i, j)).sum();
    let mut sum: Mat<f64> = Mat::from_fn(h.len(), h.len(), symmetric);
    for (e, slopes) in tangent(h).into_iter().enumerate() {
        for (falls, (j, slope)) in recursion.falls.iter().flat_map(|falls| slopes.map(|slope| (falls, slope))) {
            (0..h.len()).for_each(|i| sum[(i, j)] += falls.at(i, e) * slope);
        }
    }
    sum
}

/// The sums over lags of an elementwise recursion's symmetric weights and its weights on falls.
fn own_weights(recursion: &Recursion, e: usize) -> (f64, f64) {
    let symmetric = recursion.news.iter().chain(&recursion.memory).map(|op| op.at(e, e)).sum();
    (symmetric, recursion.falls.iter().map(|op| op.at(e, e)).sum())
}

fn is_dense(recursion: &Recursion) -> bool {
    matches!(recursion.news[0], Operator::Dense(_))
}

pub(super) fn spectral_radius(recursion: &Recursion, near: &[f64]) -> Option<f64> {
    if is_dense(recursion) {
        return linalg::spectral_radius(carry(recursion, near).as_ref());
    }
    // Semidefinite weights are largest on the diagonal.
    let of_variance = |i: usize| own_weights(recursion, packed(i, i));
    (0..(2 * near.len()).isqrt()).map(of_variance).map(|(symmetric, falls)| symmetric + 0.5 * falls).reduce(f64::max)
}

/// The unconditional covariance of a stationary recursion, by Newton's method from `near`.
pub(super) fn fixed_point(recursion: &Recursion, near: &[f64]) -> Option<Vec<f64>> {
    /// Newton's method doubles its digits each time, so this many reach the last one from anywhere sensible.
    const ROUNDS: usize = 12;
    let m = near.len();
    let intercept = &recursion.intercept;
    let step = |h: Vec<f64>, _| {
        if is_dense(recursion) {
            let slack = Mat::<f64>::identity(m, m) - carry(recursion, &h);
            return Some(
                linalg::solve(slack.as_ref(), Mat::from_fn(m, 1, |e, _| intercept[e]).as_ref())?
                    .col_as_slice(0)
                    .to_vec(),
            );
        }
        let solve = |(e, [own, first, second]): (usize, [(usize, f64); 3])| {
            let (symmetric, falls) = own_weights(recursion, e);
            (intercept[e] + falls * (first.1 * h[first.0] + second.1 * h[second.0])) / (1.0 - symmetric - falls * own.1)
        };
        Some(tangent(&h).into_iter().enumerate().map(solve).collect())
    };
    (0..if recursion.falls.is_empty() { 1 } else { ROUNDS }).try_fold(near.to_vec(), step)
}
