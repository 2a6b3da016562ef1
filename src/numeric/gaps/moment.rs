//! The second moment of a sample with gaps, by the EM algorithm (Dempster, Laird and Rubin, 1977).

use faer::Mat;

use super::{matrix_has_gaps, mean_square};
use crate::numeric::linalg::{self, dot};

/// The rounds of the algorithm. After `r` of them, a column that is seen on `k` of `T` rows still leans on the start as
/// if on `T / r` further rows. With `T / 2n` rounds that keeps its regression on `n` others from overfitting.
fn rounds(rows: usize, n: usize) -> usize {
    (rows / (2 * n)).clamp(3, 60)
}

/// `x' x / T`, with each unseen product replaced by its expectation. A column that is never seen is an average one.
pub(crate) fn second_moment(x: &Mat<f64>) -> Mat<f64> {
    if !matrix_has_gaps(x) {
        return linalg::second_moment(x);
    }
    let (rows, n) = x.shape();
    let scale = scales(x);
    // One column per row of the sample, with zeros in the gaps.
    let zeroed = Mat::from_fn(n, rows, |i, t| if x[(t, i)].is_nan() { 0.0 } else { x[(t, i)] / scale[i] });
    let unseen: Vec<Vec<usize>> = (0..rows).map(|t| (0..n).filter(|&i| x[(t, i)].is_nan()).collect()).collect();
    let mut moment = one_factor(&zeroed, &unseen);
    for _ in 0..rounds(rows, n) {
        // With more columns than rows the next matrix is singular, and is the last.
        let Some(next) = improved(&moment, &zeroed, &unseen) else { break };
        moment = next;
    }
    linalg::scaled(moment.as_ref(), &scale)
}

/// The root mean square of each column, or else the geometric mean of the others.
fn scales(x: &Mat<f64>) -> Vec<f64> {
    let own: Vec<f64> = (0..x.ncols()).map(|i| mean_square(x.col_as_slice(i)).sqrt()).collect();
    let logs: Vec<f64> = own.iter().filter(|&&s| s > 0.0).map(|s| s.ln()).collect();
    let usual = (logs.iter().sum::<f64>() / logs.len().max(1) as f64).exp();
    own.into_iter().map(|s| if s > 0.0 { s } else { usual }).collect()
}

/// The start: each column is linked to the others only through the mean of its row.
fn one_factor(zeroed: &Mat<f64>, unseen: &[Vec<usize>]) -> Mat<f64> {
    const MOST: f64 = 0.95;
    let n = zeroed.nrows();
    let mut products = vec![0.0; n];
    let mut squares = vec![0.0; n];
    let mut counts = vec![0.0; n];
    for (t, unseen) in unseen.iter().enumerate() {
        let row = zeroed.col_as_slice(t);
        let factor = row.iter().sum::<f64>() / (n - unseen.len()).max(1) as f64;
        for i in (0..n).filter(|i| unseen.binary_search(i).is_err()) {
            products[i] += row[i] * factor;
            squares[i] += factor * factor;
            counts[i] += 1.0;
        }
    }
    let own: Vec<f64> = (0..n).map(|i| products[i] / (squares[i] * counts[i]).sqrt()).collect();
    let known = super::seen(&own);
    let usual = known.iter().sum::<f64>() / known.len().max(1) as f64;
    let loading = |i: usize| if own[i].is_nan() { usual } else { own[i] }.clamp(-MOST, MOST);
    Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { loading(i) * loading(j) })
}

/// One round. With the precision matrix, a row costs the cube of its gaps and not of its length.
fn improved(moment: &Mat<f64>, zeroed: &Mat<f64>, unseen: &[Vec<usize>]) -> Option<Mat<f64>> {
    let precision = linalg::inverse_from_cholesky(&linalg::sound_cholesky(moment.as_ref())?);
    let (n, rows) = zeroed.shape();
    let mut filled = zeroed.transpose().to_owned();
    let mut left = Mat::<f64>::zeros(n, n);
    let mut t = 0;
    for alike in unseen.chunk_by(|a, b| a == b) {
        let positions = &alike[0];
        let spread = linalg::inverse(linalg::select(precision.as_ref(), positions).as_ref())?;
        for t in t..t + alike.len() {
            let pull = |&i: &usize| -dot(precision.col_as_slice(i), zeroed.col_as_slice(t));
            let expected = linalg::apply(&spread, &positions.iter().map(pull).collect::<Vec<_>>());
            positions.iter().zip(expected).for_each(|(&i, value)| filled[(t, i)] = value);
        }
        for (a, b) in linalg::lower(positions.len()) {
            left[(positions[a], positions[b])] += alike.len() as f64 * spread[(a, b)];
        }
        t += alike.len();
    }
    let sums = linalg::gram(&filled);
    Some(Mat::from_fn(n, n, |i, j| (sums[(i, j)] + left[(i.max(j), i.min(j))]) / rows as f64))
}

#[test]
fn with_one_late_column_it_is_the_closed_form_of_the_likelihood() {
    let whole = crate::numeric::testing::sample(600, 2, 1);
    let x = Mat::from_fn(600, 2, |t, i| if i == 1 && t < 300 { f64::NAN } else { whole[(t, i)] });
    let late = linalg::second_moment(&whole.subrows(300, 300).to_owned());
    let first = mean_square(x.col_as_slice(0));
    let slope = late[(1, 0)] / late[(0, 0)];
    let expected = [first, slope * first, late[(1, 1)] + slope * slope * (first - late[(0, 0)])];
    approx::assert_relative_eq!(linalg::pack(second_moment(&x).as_ref())[..], expected[..], max_relative = 1e-9);
}
