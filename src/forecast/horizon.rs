//! The moments of a filter's returns, for the next `horizon` dates together.

use faer::Mat;

use crate::{Filter, Result, numeric::linalg};

/// The covariance of the returns summed over the next `horizon` dates.
///
/// It is the covariance of [`Filter::predict`], and what Python calls `horizon_covariance`. Unlike
/// [`Filter::horizon_covariance`] it includes the covariances between different dates, such as those of `mean=var`.
///
/// ```
/// let filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// assert_eq!(comove::portfolio::return_covariance(&filter, 5)?, filter.horizon_covariance(5)?);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn return_covariance(filter: &Filter, horizon: usize) -> Result<Mat<f64>> {
    if horizon == 1 {
        return Ok(filter.covariance());
    }
    let Some(lag) = filter.mean_lag() else { return filter.summed_covariance(horizon) };
    let n = filter.series().len();
    // The covariances of the latest returns, of the sum so far with it, and of that sum.
    let [mut latest, mut cross, mut sum] = [(); 3].map(|()| Mat::<f64>::zeros(lag.nrows(), lag.nrows()));
    filter.each_forecast(horizon, &mut |shock| {
        // An inactive series has no shocks to pass on, and nor have the earlier lags.
        let has_shock = |i: usize, j: usize| i.max(j) < n && !shock[(i, j)].is_nan();
        let shock = Mat::from_fn(lag.nrows(), lag.nrows(), |i, j| if has_shock(i, j) { shock[(i, j)] } else { 0.0 });
        latest = linalg::congruence(lag.as_ref(), latest.as_ref()) + shock;
        let carried = linalg::product(cross.as_ref(), lag.transpose());
        sum += &carried + carried.transpose() + &latest;
        cross = carried + &latest;
    })?;
    sum.truncate(n, n);
    if sum.is_all_finite() { Ok(filter.masked(sum)) } else { Err(super::covariance::overflow()) }
}

/// The expected return of each series.
pub(super) fn means(filter: &Filter, horizon: usize) -> Result<Vec<f64>> {
    Ok(filter.mean_forecast(horizon)?.col_iter().map(|steps| steps.iter().sum()).collect())
}
