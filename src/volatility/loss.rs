//! Losses of variance forecasts for one series. Each is a mean over the dates, and nearer zero or lower is better.
//!
//! All but QLIKE are those of Werge and Wintenberger (2020).
//!
//! ```
//! use comove::volatility::loss;
//!
//! let residuals = [1.0, -2.0, 0.5];
//! assert!(loss::qlike(&residuals, &[1.0, 4.0, 0.25])? < loss::qlike(&residuals, &[1.0; 3])?);
//! # Ok::<(), comove::Error>(())
//! ```

use statrs::distribution::{ContinuousCDF, Normal};

use crate::{Error, Result, data::checks};

/// `ln h + x^2 / h`. In expectation the true variance minimises it, and it allows returns of zero.
///
/// ```
/// assert_eq!(comove::volatility::loss::qlike(&[1.0, -2.0], &[1.0, 1.0])?, 2.5);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn qlike(residuals: &[f64], variances: &[f64]) -> Result<f64> {
    mean(residuals, checks::usable_value, variances, &|x, h| h.ln() + x * x / h)
}

/// `|x^2 - h|`. It favours forecasts that are too low, as the median of `x^2` is below its mean.
///
/// ```
/// assert_eq!(comove::volatility::loss::absolute_error(&[1.0, -2.0], &[1.0, 1.0])?, 1.5);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn absolute_error(residuals: &[f64], variances: &[f64]) -> Result<f64> {
    mean(residuals, checks::usable_value, variances, &|x, h| (x * x - h).abs())
}

/// The pinball loss of the normal quantiles at 1%, 2%, ..., 99%, summed over those levels.
///
/// ```
/// use comove::volatility::loss::quantile_score;
///
/// assert!(quantile_score(&[1.0, -1.0], &[1.0, 1.0])? < quantile_score(&[1.0, -1.0], &[100.0, 100.0])?);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn quantile_score(residuals: &[f64], variances: &[f64]) -> Result<f64> {
    let levels = (1..100).map(|percent| f64::from(percent) / 100.0);
    let quantiles: Vec<(f64, f64)> = levels.map(|level| (level, Normal::standard().inverse_cdf(level))).collect();
    let pinball = |level: f64, miss: f64| (level * miss).max((level - 1.0) * miss);
    let score = |x: f64, h: f64| quantiles.iter().map(|&(level, z)| pinball(level, x - z * h.sqrt())).sum();
    mean(residuals, checks::usable_value, variances, &score)
}

/// `(true volatility - predicted volatility) / true volatility`, from variances. It needs the truth of a simulation.
///
/// ```
/// assert_eq!(comove::volatility::loss::percentage_error(&[4.0, 1.0], &[4.0, 1.0])?, 0.0);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn percentage_error(true_variances: &[f64], variances: &[f64]) -> Result<f64> {
    mean(true_variances, positive, variances, &|truth, h| 1.0 - (h / truth).sqrt())
}

/// The absolute value of the error in [`percentage_error`].
///
/// ```
/// assert_eq!(comove::volatility::loss::absolute_percentage_error(&[4.0, 1.0], &[4.0, 1.0])?, 0.0);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn absolute_percentage_error(true_variances: &[f64], variances: &[f64]) -> Result<f64> {
    mean(true_variances, positive, variances, &|truth, h| (1.0 - (h / truth).sqrt()).abs())
}

fn positive(variance: f64) -> Result<()> {
    if variance > 0.0 && variance.is_finite() {
        return Ok(());
    }
    Err(Error::data(format!("the variance {variance} is not positive and finite. Score only dates with a forecast.")))
}

fn mean(
    outcomes: &[f64],
    check: fn(f64) -> Result<()>,
    variances: &[f64],
    loss: &dyn Fn(f64, f64) -> f64,
) -> Result<f64> {
    if outcomes.is_empty() || outcomes.len() != variances.len() {
        return Err(Error::Argument(format!(
            "a loss needs one forecast per date and at least one date, not {} forecasts for {} dates.",
            variances.len(),
            outcomes.len()
        )));
    }
    let mut total = 0.0;
    for (t, (&outcome, &variance)) in outcomes.iter().zip(variances).enumerate() {
        check(outcome).and_then(|()| positive(variance)).map_err(|e| e.at_row(t + 1))?;
        total += loss(outcome, variance);
    }
    Ok(total / outcomes.len() as f64)
}
