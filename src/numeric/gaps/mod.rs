//! Vectors and samples in which NaN marks a value that was not seen.

mod completion;
mod moment;

pub(crate) use completion::{Completed, Measure, Unseen, falls_of_normal};
pub(crate) use moment::second_moment;

/// It has no branch per value.
pub(crate) fn has_gaps(x: &[f64]) -> bool {
    x.iter().fold(false, |any, x| any | x.is_nan())
}

pub(crate) fn matrix_has_gaps(x: &faer::Mat<f64>) -> bool {
    (0..x.ncols()).any(|i| has_gaps(x.col_as_slice(i)))
}

/// The values that were seen.
pub(crate) fn seen(x: &[f64]) -> Vec<f64> {
    x.iter().copied().filter(|x| !x.is_nan()).collect()
}

pub(crate) fn count(x: &[f64]) -> usize {
    x.iter().filter(|x| !x.is_nan()).count()
}

/// The mean square of the values that were seen, or NaN if there are none.
pub(crate) fn mean_square(x: &[f64]) -> f64 {
    let of = |x: &[f64]| super::linalg::dot(x, x) / x.len() as f64;
    if has_gaps(x) { of(&seen(x)) } else { of(x) }
}
