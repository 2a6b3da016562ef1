//! Barriers for the two constraints that no linear bound can state.

use faer::Mat;

use crate::numeric::{
    linalg::{self, lower, packed},
    recursion::Operator,
};

/// The length of memory that costs one point of log-likelihood. A scalar memory of 0.99 has it.
const LONG_MEMORY: f64 = 50.0;

/// The value of a barrier, and its derivatives where it has any.
#[derive(Default)]
pub(super) struct Penalty {
    pub value: f64,
    pub intercept: Vec<f64>,
    pub memory: Vec<Mat<f64>>,
}

/// Keeps the intercept that a target implies positive definite.
pub(super) fn on_intercept(intercept: &[f64], weight: f64) -> Option<Penalty> {
    let factor = linalg::cholesky(linalg::unpack(intercept).as_ref())?;
    let n = factor.nrows();
    let inverse = linalg::inverse_from_cholesky(&factor);
    let intercept = lower(n).map(|(i, j)| -weight * inverse[(i, j)] * if i == j { 1.0 } else { 2.0 }).collect();
    Some(Penalty {
        value: -2.0 * weight * (0..n).map(|i| factor[(i, i)].ln()).sum::<f64>(),
        intercept,
        memory: Vec::new(),
    })
}

/// Keeps the memory of a full VECH stable, so that the recursion forgets its start.
///
/// A memory that is unstable, or that greatly amplifies before it fades, can be tuned to cancel exactly within the
/// sample. That fits well and explodes on the next date. The barrier is the square of the memory's length over
/// [`LONG_MEMORY`]. The length sums the squares of all its powers, for whitened series, and is `1 / (1 - b^2)` for a
/// scalar memory `b`.
pub(super) fn on_memory(memory: &[Operator], moment: &[f64]) -> Option<Penalty> {
    let m = moment.len();
    let size = moment.len() * memory.len();
    if memory.is_empty() {
        return Some(Penalty::default());
    }
    let pairs: Vec<(usize, usize)> = lower((2 * m).isqrt()).collect();
    let spread = Mat::from_fn(size, size, |a, b| {
        let ((i, j), (k, l), at) = (pairs[a % m], pairs[b % m], |i, j| moment[packed(i, j)]);
        f64::from(a / m == b / m) * (at(i, k) * at(j, l) + at(i, l) * at(j, k))
    });
    let metric = linalg::inverse(spread.as_ref())?;
    let companion =
        Mat::from_fn(size, size, |i, j| if i < m { memory[j / m].at(i, j % m) } else { f64::from(i == j + m) });
    let forward = linalg::sum_of_powers(&companion, spread)?;
    let unit = LONG_MEMORY * size as f64;
    let length = (0..size).map(|j| linalg::dot(metric.col_as_slice(j), forward.col_as_slice(j))).sum::<f64>() / unit;
    let backward = linalg::sum_of_powers(&companion.transpose().to_owned(), metric)?;
    let slopes = linalg::product(linalg::product(backward.as_ref(), companion.as_ref()).as_ref(), forward.as_ref());
    let of_lag = |lag: usize| Mat::from_fn(m, m, |i, j| 4.0 * length * slopes[(i, lag * m + j)] / unit);
    Some(Penalty { value: length * length, intercept: Vec::new(), memory: (0..memory.len()).map(of_lag).collect() })
}
