//! A fit's standardised residuals as the shocks of simulated paths.

use faer::Mat;

use super::scenarios::root;
use crate::{
    Filter, Result,
    numeric::{
        gaps,
        linalg::{self, dot},
    },
    portfolio::history::History,
};

/// A date speaks for a portfolio if the series seen on it carry this share of the portfolio's variance.
const LEAST_SEEN: f64 = 0.5;

/// The shocks, one column per date, with no gaps.
///
/// A gap borrows a residual of its series from another date. Those of one date are then shifted together, so that the
/// portfolio has the standardised return of its seen part. Borrowed values alone would thin out the joint crashes.
pub(super) fn shocks(filter: &Filter, history: &History, weights: &[f64]) -> Result<Mat<f64>> {
    let mut rows = Vec::new();
    history.walk(|_, filter, returns| filter.standardize(returns).map(|row| rows.push(row)))?;
    let residuals = Mat::from_fn(rows.len(), weights.len(), |t, i| rows[t][i]);
    if !gaps::matrix_has_gaps(&residuals) {
        return Ok(residuals.transpose().to_owned());
    }
    let (dates, n) = residuals.shape();
    let mut direction = linalg::apply(&root(filter, true)?.transpose().to_owned(), weights);
    let length = dot(&direction, &direction).sqrt().max(f64::MIN_POSITIVE);
    direction.iter_mut().for_each(|x| *x /= length);
    let pools: Vec<Vec<f64>> = (0..n).map(|i| gaps::seen(residuals.col_as_slice(i))).collect();
    // The stride keeps two series with the same gaps from borrowing from the same date.
    let borrowed = |t: usize, i: usize| pools[i].get((t + 31 * i) % pools[i].len().max(1)).copied().unwrap_or(0.0);
    let completed = |t: usize| {
        let (missing, seen): (Vec<usize>, Vec<usize>) = (0..n).partition(|&i| residuals[(t, i)].is_nan());
        let mut z: Vec<f64> = residuals.row(t).iter().copied().collect();
        missing.iter().for_each(|&i| z[i] = borrowed(t, i));
        let share = |part: &[usize]| part.iter().map(|&i| direction[i].powi(2)).sum::<f64>();
        let wanted = seen.iter().map(|&i| direction[i] * z[i]).sum::<f64>() / share(&seen).sqrt();
        if share(&missing) > f64::EPSILON {
            let shift = (wanted - dot(&direction, &z)) / share(&missing);
            missing.iter().for_each(|&i| z[i] += shift * direction[i]);
        }
        (share(&seen) >= LEAST_SEEN).then_some(z)
    };
    let columns: Vec<Vec<f64>> = (0..dates).filter_map(completed).collect();
    Ok(Mat::from_fn(n, columns.len(), |i, t| columns[t][i]))
}
