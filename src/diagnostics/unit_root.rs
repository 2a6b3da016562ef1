//! Tests of a unit root and of stationarity, each with a constant and no trend.

use std::f64::consts::PI;

use faer::Mat;
use serde::Serialize;

use super::{describe::standardized, serial::degenerate};
use crate::{
    Error, Result,
    numeric::{
        linalg::{self, dot},
        student::normal_tail,
    },
};

/// A test of one series, in [`SummaryStatistics`](super::SummaryStatistics).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SeriesTest {
    /// The test statistic.
    pub statistic: f64,
    /// The probability of a statistic at least this extreme, in a long sample for which the hypothesis holds.
    pub p_value: f64,
    /// The lags that it takes, if it takes any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lags: Option<usize>,
}

/// Schwert's (1989) rule.
fn usual_lags(dates: usize) -> usize {
    (12.0 * (dates as f64 / 100.0).powf(0.25)).ceil() as usize
}

/// The lower tail of the Dickey-Fuller t statistic with a constant, by MacKinnon's (1994) polynomials in its normal score.
fn dickey_fuller_tail(statistic: f64) -> f64 {
    const RANGE: (f64, f64) = (-18.83, 2.74);
    const JOIN: f64 = -1.61;
    let coefficients: &[f64] = match statistic {
        _ if statistic < RANGE.0 => return 0.0,
        _ if statistic > RANGE.1 => return 1.0,
        ..=JOIN => &[2.1659, 1.4412, 0.038269],
        _ => &[1.7339, 0.93202, -0.12745, -0.010368],
    };
    normal_tail(-coefficients.iter().rev().fold(0.0, |sum, c| sum * statistic + c))
}

/// The upper tail of the integral of a squared Brownian bridge, by Smirnov's alternating sum of integrals.
fn bridge_tail(statistic: f64) -> f64 {
    /// Below this the tail is 1 in all its digits.
    const LEAST: f64 = 0.003;
    /// Enough for the least statistic. The integrands are smooth in the angle, so few nodes give many digits.
    const TERMS: i32 = 30;
    const NODES: i32 = 200;
    let integral = |k: i32| {
        let node = |m: i32| {
            let angle = PI * (f64::from(m) + 0.5) / f64::from(NODES);
            let s = PI * (f64::from(2 * k + 1) + 0.5 * (1.0 - angle.cos()));
            angle.sin() * (-0.5 * statistic * s * s).exp() / (-s * s.sin()).sqrt()
        };
        (-1f64).powi(k) * PI * (0..NODES).map(node).sum::<f64>() / f64::from(NODES)
    };
    if statistic < LEAST { 1.0 } else { (0..TERMS).map(integral).sum::<f64>().clamp(0.0, 1.0) }
}

fn autocovariance(x: &[f64], lag: usize) -> f64 {
    dot(&x[lag..], &x[..x.len() - lag]) / x.len() as f64
}

/// Newey and West's estimate, about zero.
fn long_run_variance(x: &[f64], lags: usize) -> f64 {
    let weighted = |lag: usize| (1.0 - lag as f64 / (lags + 1) as f64) * autocovariance(x, lag);
    autocovariance(x, 0) + 2.0 * (1..=lags).map(weighted).sum::<f64>()
}

/// The most lags that leave a regression some freedom, unless those that were asked for exceed them.
fn most_lags(dates: usize, lags: Option<usize>) -> Result<usize> {
    let needed = lags.unwrap_or(0).saturating_mul(2).saturating_add(5);
    let problem =
        || format!("a test of a unit root needs {needed} dates here, and there are {dates}. Use fewer ‹lags›.");
    if dates < needed { Err(Error::TooFewDates(problem())) } else { Ok((dates - 5) / 2) }
}

/// The regression of the change in a series on a constant, its last level and its last changes.
struct Regression {
    /// The Cholesky factor of the products of those, with the change itself last.
    factor: Mat<f64>,
    rows: usize,
}

impl Regression {
    fn new(y: &[f64], lags: usize) -> Result<Self> {
        let rows = y.len() - 1 - lags;
        let change = |t: usize| y[t] - y[t - 1];
        let value = |row: usize, column: usize| match (row + lags + 1, column) {
            (_, 0) => 1.0,
            (t, 1) => y[t - 1],
            (t, _) if column == lags + 2 => change(t),
            (t, _) => change(t + 1 - column),
        };
        let products = linalg::gram(&Mat::from_fn(rows, lags + 3, value));
        Ok(Self { factor: linalg::sound_cholesky(products.as_ref()).ok_or_else(degenerate)?, rows })
    }

    /// The sum of the squared residuals with this many of the lags.
    fn squares(&self, lags: usize) -> f64 {
        let last = self.factor.nrows() - 1;
        (lags + 2..=last).map(|j| self.factor[(last, j)].powi(2)).sum()
    }

    /// With all lags: the coefficient of the level, its standard error, and that of the regression.
    fn slope(&self) -> [f64; 3] {
        let k = self.factor.nrows() - 1;
        let mut unit: Vec<f64> = (0..k).map(|j| f64::from(j == 1)).collect();
        linalg::solve_lower(&self.factor.submatrix(0, 0, k, k).to_owned(), &mut unit);
        let deviation = (self.squares(k - 2) / (self.rows - k) as f64).sqrt();
        [(0..k).map(|j| unit[j] * self.factor[(k, j)]).sum(), deviation * dot(&unit, &unit).sqrt(), deviation]
    }
}

/// The augmented Dickey-Fuller test of a unit root. Unless the lags are given, AIC chooses among up to `12 (T / 100)^(1/4)`.
///
/// ```
/// let test = comove::diagnostics::adf(comove::datasets::exchange_rates().column(0), None)?;
/// assert!(test.p_value < 0.01);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn adf(x: &[f64], lags: Option<usize>) -> Result<SeriesTest> {
    let most = most_lags(x.len(), lags)?.min(usual_lags(x.len()));
    let y = standardized(x)?;
    let by_aic = || {
        let longest = Regression::new(&y, most)?;
        let aic = |lags: &usize| longest.rows as f64 * longest.squares(*lags).ln() + 2.0 * *lags as f64;
        Ok((0..=most).min_by(|a, b| aic(a).total_cmp(&aic(b))).unwrap_or(0))
    };
    let lags = lags.map_or_else(by_aic, Ok::<_, Error>)?;
    let [slope, error, _] = Regression::new(&y, lags)?.slope();
    Ok(SeriesTest { statistic: slope / error, p_value: dickey_fuller_tail(slope / error), lags: Some(lags) })
}

/// The Phillips-Perron test of a unit root, in its t form. The lags of its long-run variance are `12 (T / 100)^(1/4)` unless given.
///
/// ```
/// let test = comove::diagnostics::phillips_perron(comove::datasets::exchange_rates().column(0), Some(10))?;
/// assert!(test.statistic < -50.0);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn phillips_perron(x: &[f64], lags: Option<usize>) -> Result<SeriesTest> {
    most_lags(x.len(), lags)?;
    let lags = lags.unwrap_or(usual_lags(x.len()).min(x.len() - 2));
    let y = standardized(x)?;
    let [slope, error, deviation] = Regression::new(&y, 0)?.slope();
    let unexplained: Vec<f64> = y.windows(2).map(|pair| pair[1] - (1.0 + slope) * pair[0]).collect();
    let residuals = crate::numeric::inference::statistics::centred(&unexplained);
    let short = autocovariance(&residuals, 0);
    let long = long_run_variance(&residuals, lags);
    let correction = 0.5 * (long - short) / long.sqrt() * residuals.len() as f64 * error / deviation;
    let statistic = (short / long).sqrt() * slope / error - correction;
    Ok(SeriesTest { statistic, p_value: dickey_fuller_tail(statistic), lags: Some(lags) })
}

/// The KPSS test, whose hypothesis is that the series is stationary. Unless the lags are given, they follow the rule
/// of Hobijn, Franses and Ooms (1998).
///
/// ```
/// let trend: Vec<f64> = (0..500).map(|t| f64::from(t) + f64::from(t * t).sin()).collect();
/// assert!(comove::diagnostics::kpss(&trend, None)?.p_value < 0.01);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn kpss(x: &[f64], lags: Option<usize>) -> Result<SeriesTest> {
    most_lags(x.len(), lags)?;
    let y = standardized(x)?;
    let dates = y.len() as f64;
    let by_rule = || {
        let moment = |power: i32| {
            let pilot = 1..=dates.powf(2.0 / 9.0) as usize;
            2.0 * pilot.map(|lag| (lag as f64).powi(power) * autocovariance(&y, lag)).sum::<f64>()
        };
        let bandwidth = 1.1447 * ((moment(1) / (1.0 + moment(0))).powi(2) * dates).cbrt();
        (bandwidth as usize).min(y.len() - 1)
    };
    let lags = lags.unwrap_or_else(by_rule);
    let (_, squares) =
        y.iter().fold((0.0, 0.0), |(sum, squares): (f64, f64), y| (sum + y, squares + (sum + y).powi(2)));
    let statistic = squares / (dates * dates * long_run_variance(&y, lags));
    Ok(SeriesTest { statistic, p_value: bridge_tail(statistic), lags: Some(lags) })
}

#[test]
fn the_tails_are_the_published_levels_at_the_critical_values() {
    for (kpss, dickey_fuller, level) in [(0.34730, -2.5668, 0.1), (0.46136, -2.8615, 0.05), (0.74346, -3.4304, 0.01)] {
        approx::assert_relative_eq!(bridge_tail(kpss), level, max_relative = 1e-4);
        approx::assert_relative_eq!(dickey_fuller_tail(dickey_fuller), level, max_relative = 1e-2);
    }
}
