//! Connectedness of variances under a fitted covariance model, after Gabauer (2020).
//!
//! A shock to series `j` is one standard deviation of it, with every other series at its expected value given that.
//! The response of a variance is its forecast after that shock, averaged over a rise and a fall, less its forecast after
//! a date on which nothing moves. The share of `j` in `i` is proportional to the sum of the squared responses.

use faer::Mat;

use super::var::as_shares;
use crate::{
    Fit, Result,
    family::{State, singular_covariance},
    numeric::{linalg::add_scaled, threads},
};

/// The dates whose states are held at once, to share them among threads.
const BATCH: usize = 64;

/// The expected variances after some residuals, date after date.
fn variances_after(state: &State, x: &[f64], horizon: usize) -> Result<Vec<f64>> {
    let mut state = state.clone();
    state.update(x)?;
    let mut variances = Vec::with_capacity(horizon * x.len());
    state.forecast(horizon, &mut |covariance| variances.extend((0..x.len()).map(|i| covariance[(i, i)])));
    Ok(variances)
}

fn shares(state: &State, horizon: usize) -> Result<Mat<f64>> {
    let covariance = state.covariance();
    let n = covariance.nrows();
    let calm = variances_after(state, &vec![0.0; n], horizon)?;
    let mut squares = Mat::zeros(n, n);
    for j in 0..n {
        let after = |sign: f64| {
            let shock: Vec<f64> =
                covariance.col_as_slice(j).iter().map(|c| sign * c / covariance[(j, j)].sqrt()).collect();
            variances_after(state, &shock, horizon)
        };
        let mut both = after(1.0)?;
        add_scaled(&mut both, 1.0, &after(-1.0)?);
        for (k, (both, calm)) in both.iter().zip(&calm).enumerate() {
            squares[(k % n, j)] += ((0.5 * both - calm) / covariance[(k % n, k % n)]).powi(2);
        }
    }
    as_shares(&squares).ok_or_else(singular_covariance)
}

/// Shows the shares of each date of a fit, from the covariance that was predicted for it.
pub(super) fn each_date(fit: &Fit, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) -> Result<()> {
    let returns = fit.returns();
    let mut states = Vec::new();
    let cost = 100 * horizon * returns.dimension().pow(3);
    let walked = fit.initial_filter().walk(returns, |t, filter, _| {
        states.push(filter.state().clone());
        if states.len() == BATCH || t + 1 == returns.observations() {
            for table in threads::map(states.len(), cost, |k| shares(&states[k], horizon)) {
                visit(table?);
            }
            states.clear();
        }
        Ok(())
    });
    walked.map(drop)
}
