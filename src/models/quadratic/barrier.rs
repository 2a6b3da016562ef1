//! Barriers for the two constraints that no linear bound can state.

use faer::Mat;

use crate::numeric::{
    linalg::{self, lower},
    recursion::Operator,
};

/// The weight of the barrier on the memory, which is that of one date's log determinant.
pub(super) const MEMORY_WEIGHT: f64 = 0.5;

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
    let (n, inverse) = (factor.nrows(), linalg::inverse_from_cholesky(&factor));
    let intercept = lower(n).map(|(i, j)| -weight * inverse[(i, j)] * if i == j { 1.0 } else { 2.0 }).collect();
    Some(Penalty {
        value: -2.0 * weight * (0..n).map(|i| factor[(i, i)].ln()).sum::<f64>(),
        intercept,
        memory: Vec::new(),
    })
}

/// Keeps the memory of a full VECH stable, so that the recursion forgets its start.
///
/// An unstable one can be tuned to cancel exactly within the sample, which fits well and explodes on the next date.
/// The barrier is the logarithm of the summed squares of all powers of the memory's companion matrix.
pub(super) fn on_memory(memory: &[Operator]) -> Option<Penalty> {
    let Some(Operator::Dense(first)) = memory.first() else { return Some(Penalty::default()) };
    let (m, size) = (first.nrows(), first.nrows() * memory.len());
    let companion =
        Mat::from_fn(size, size, |i, j| if i < m { memory[j / m].at(i, j % m) } else { f64::from(i == j + m) });
    let (forward, backward) = (
        linalg::sum_of_powers(&companion, Mat::identity(size, size))?,
        linalg::sum_of_powers(&companion.transpose().to_owned(), Mat::identity(size, size))?,
    );
    let total: f64 = (0..size).map(|i| forward[(i, i)]).sum();
    let slopes = linalg::product(linalg::product(backward.as_ref(), companion.as_ref()).as_ref(), forward.as_ref());
    let of_lag = |lag: usize| Mat::from_fn(m, m, |i, j| 2.0 * MEMORY_WEIGHT * slopes[(i, lag * m + j)] / total);
    Some(Penalty {
        value: MEMORY_WEIGHT * total.ln(),
        intercept: Vec::new(),
        memory: (0..memory.len()).map(of_lag).collect(),
    })
}
