//! Hedges date by date, each chosen before its date, and the variance that they achieved.

use faer::Mat;

use super::ratios::{check_positions, hedged_position};
use crate::{
    Error, Filter, Result, Returns,
    data::Date,
    numeric::inference::statistics::variance,
    portfolio::weights::{WeightPath, follow},
    walk_forward::Earnings,
};

/// A hedge that was adjusted on every date. Its variance and return are NaN while the held series is inactive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HedgePath {
    /// The date of each row, if known.
    pub dates: Option<Vec<Date>>,
    /// The ratios held over each date, with one row per date and one column per hedge.
    pub ratios: Mat<f64>,
    /// The variance predicted for the hedged position on each date.
    pub predicted_variances: Vec<f64>,
    /// The return of the hedged position on each date.
    pub returns: Vec<f64>,
    /// The variance of those returns about their mean.
    pub variance: f64,
    /// The variance of the held series over the same dates.
    pub unhedged_variance: f64,
}

impl HedgePath {
    /// The share of the variance that the hedge removed. It is negative if the hedge added risk.
    pub fn effectiveness(&self) -> f64 {
        1.0 - self.variance / self.unhedged_variance
    }
}

/// The path of [`hedge`](fn@super::hedge), from each date's predicted covariance. The filter moves as in [`weight_path`](crate::portfolio::weight_path).
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// let path = comove::portfolio::hedge_path(&fit.initial_filter(), &returns, 0, &[1])?;
/// assert!(path.effectiveness() > 0.3);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn hedge_path(filter: &Filter, returns: &Returns, hold: usize, with: &[usize]) -> Result<HedgePath> {
    check_positions(filter.series().len(), hold, with)?;
    let path =
        follow(filter, returns, &|filter| hedged_position(&filter.predict_residuals(1)?.covariance, hold, with))?;
    let earnings = Earnings::new(&filter.matched(returns)?);
    let first = returns.observations() - path.returns.len();
    let WeightPath { dates, weights, predicted_variances, returns, .. } = path;
    let held = (0..returns.len()).filter(|&t| !returns[t].is_nan());
    let unhedged_variance = variance(&held.map(|t| earnings.of(first + t, hold)).collect::<Vec<_>>());
    if unhedged_variance == 0.0 {
        let error = Error::data("the returns do not vary on these dates, so there was nothing to hedge.");
        return Err(error.in_series(&filter.series()[hold]));
    }
    let ratios = Mat::from_fn(returns.len(), with.len(), |t, k| 0.0 - weights[(t, with[k])]);
    Ok(HedgePath { dates, ratios, predicted_variances, variance: path.variance, returns, unhedged_variance })
}
