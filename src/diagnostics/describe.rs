//! Descriptive statistics of one series, and the Jarque-Bera test.

use super::Test;
use crate::{
    Error, Result,
    data::checks,
    numeric::inference::statistics::{mean, variance},
};

/// A standard deviation below this share of the mean is rounding.
const CONSTANT: f64 = 1e-12;

/// The descriptive statistics of one series.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The mean.
    pub mean: f64,
    /// The median.
    pub median: f64,
    /// The standard deviation, with divisor T - 1.
    pub standard_deviation: f64,
    /// The lowest value.
    pub minimum: f64,
    /// The highest value.
    pub maximum: f64,
    /// The third moment of the standardised values.
    pub skewness: f64,
    /// Their fourth moment, which is 3 for a normal distribution.
    pub kurtosis: f64,
}

impl Description {
    pub(super) const UNKNOWN: Self = Self {
        mean: f64::NAN,
        median: f64::NAN,
        standard_deviation: f64::NAN,
        minimum: f64::NAN,
        maximum: f64::NAN,
        skewness: f64::NAN,
        kurtosis: f64::NAN,
    };
}

pub(super) fn check_values(x: &[f64]) -> Result<()> {
    x.iter().enumerate().try_for_each(|(t, &x)| checks::usable_value(x).map_err(|e| e.at_row(t + 1)))
}

/// The values with zero mean and unit variance, so that their powers neither overflow nor depend on units.
pub(super) fn standardized(x: &[f64]) -> Result<Vec<f64>> {
    if x.len() < 2 {
        return Err(Error::TooFewDates(format!("statistics need at least 2 values, and there are {}.", x.len())));
    }
    check_values(x)?;
    let mean = mean(x);
    let deviation = variance(x).sqrt();
    if deviation <= CONSTANT * mean.abs() {
        return Err(Error::data("the values are constant, so there is nothing to test."));
    }
    Ok(x.iter().map(|x| (x - mean) / deviation).collect())
}

/// Describes a series that is not constant.
///
/// ```
/// let description = comove::diagnostics::describe(&[1.0, 2.0, 6.0])?;
/// assert_eq!((description.mean, description.median), (3.0, 2.0));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn describe(x: &[f64]) -> Result<Description> {
    let z = standardized(x)?;
    let count = x.len();
    let mut sorted = x.to_vec();
    sorted.sort_by(f64::total_cmp);
    let moment = |power: i32| z.iter().map(|z| z.powi(power)).sum::<f64>() / count as f64;
    Ok(Description {
        mean: mean(x),
        median: sorted[(count - 1) / 2].midpoint(sorted[count / 2]),
        standard_deviation: (variance(x) * count as f64 / (count - 1) as f64).sqrt(),
        minimum: sorted[0],
        maximum: sorted[count - 1],
        skewness: moment(3),
        kurtosis: moment(4),
    })
}

/// Tests whether the skewness and kurtosis are those of a normal distribution.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let x = returns.column(0);
/// assert!(comove::diagnostics::jarque_bera(x)?.rejected(), "daily returns have fat tails");
/// # Ok::<(), comove::Error>(())
/// ```
pub fn jarque_bera(x: &[f64]) -> Result<Test> {
    let Description { skewness, kurtosis, .. } = describe(x)?;
    let skew = skewness.powi(2);
    let tails = (kurtosis - 3.0).powi(2) / 4.0;
    let fault = match () {
        () if skew > tails => "not normal: skewed",
        () if kurtosis > 3.0 => "not normal: heavy tails",
        () => "not normal: light tails",
    };
    Ok(Test::chi_squared("Jarque-Bera", x.len() as f64 / 6.0 * (skew + tails), 2, ["looks normal", fault]))
}
