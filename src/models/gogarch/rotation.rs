//! Rotations by their angles.
//!
//! A rotation is `(I - K)^-1 (I + K)`, Cayley's, for a skew-symmetric `K`. Its angles are the elements of `2 K` below
//! the diagonal.

use faer::Mat;

use crate::numeric::linalg::{self, lower, triangle};

pub(super) fn angles(n: usize) -> usize {
    triangle(n - 1)
}

/// The row and column of each angle.
pub(super) fn planes(n: usize) -> impl Iterator<Item = (usize, usize)> {
    lower(n).filter(|(i, j)| i != j)
}

/// The rotation by the angles at the head of `x`.
pub(super) fn rotation(n: usize, x: &[f64]) -> Option<Mat<f64>> {
    let mut left = Mat::<f64>::identity(n, n);
    planes(n).zip(x).for_each(|((i, j), angle)| (left[(i, j)], left[(j, i)]) = (-0.5 * angle, 0.5 * angle));
    linalg::solve(left.as_ref(), left.transpose())
}
