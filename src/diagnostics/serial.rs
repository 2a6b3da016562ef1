//! Tests of whether one series can be predicted from its past.

use faer::Mat;

use super::{Test, describe::standardized, verdict::Verdicts};
use crate::{
    Error, Result,
    numeric::{
        inference::statistics::centred,
        linalg::{self, dot},
    },
};

/// Four years of trading days. The regression of ARCH-LM grows with the square of the lags.
const MAX_LAGS: usize = 1_000;

pub(super) const AUTOCORRELATION: Verdicts = ["no autocorrelation found", "autocorrelated: the mean is predictable"];
pub(super) const CLUSTERING: Verdicts = ["no volatility clustering found", "volatility clusters"];

/// A regression on the lags and a constant must have more rows than columns.
pub(super) fn check_lags(dates: usize, lags: usize) -> Result<()> {
    match lags {
        0 => Err(Error::Argument("there are 0 lags to test. Use at least 1.".into())),
        _ if lags > MAX_LAGS => Err(Error::Limit(format!("{lags} lags are beyond the limit of {MAX_LAGS}."))),
        _ if dates < 2 * lags + 2 => Err(Error::TooFewDates(format!(
            "{lags} lags need {} dates, and there are {dates}. Use fewer lags.",
            2 * lags + 2
        ))),
        _ => Ok(()),
    }
}

/// The autocorrelations at lags 1 to `lags`. Without dependence, 95% lie within `1.96 / sqrt(T)` of zero.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let x = returns.column(0);
/// assert!(comove::diagnostics::autocorrelations(x, 10)?.iter().all(|r| r.abs() <= 1.0));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn autocorrelations(x: &[f64], lags: usize) -> Result<Vec<f64>> {
    check_lags(x.len(), lags)?;
    let z = standardized(x)?;
    Ok((1..=lags).map(|k| dot(&z[k..], &z[..z.len() - k]) / z.len() as f64).collect())
}

/// Tests whether the first `lags` autocorrelations are zero: `T (T + 2) sum(r(k)^2 / (T - k))`.
///
/// ```
/// let wave: Vec<f64> = (0..100).map(|t| (f64::from(t) / 5.0).sin()).collect();
/// assert!(comove::diagnostics::ljung_box(&wave, 10)?.rejected());
/// # Ok::<(), comove::Error>(())
/// ```
pub fn ljung_box(x: &[f64], lags: usize) -> Result<Test> {
    Ok(Test::chi_squared("Ljung-Box", ljung_box_statistic(x, lags)?, lags, AUTOCORRELATION))
}

pub(super) fn ljung_box_statistic(x: &[f64], lags: usize) -> Result<f64> {
    let dates = x.len() as f64;
    let sum: f64 = autocorrelations(x, lags)?.iter().zip(1..).map(|(r, k)| r * r / (dates - f64::from(k))).sum();
    Ok(dates * (dates + 2.0) * sum)
}

/// Engle's test of whether the squares of residuals, which should have zero mean, follow their own lags.
///
/// ```
/// assert!(comove::diagnostics::arch_lm(comove::datasets::exchange_rates().column(0), 10)?.rejected());
/// # Ok::<(), comove::Error>(())
/// ```
pub fn arch_lm(residuals: &[f64], lags: usize) -> Result<Test> {
    super::describe::check_values(residuals)?;
    let largest = residuals.iter().fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
    let squares: Vec<f64> = residuals.iter().map(|x| (x / largest).powi(2)).collect();
    Ok(Test::chi_squared("ARCH-LM", lag_regression(&squares, lags)?, lags, CLUSTERING))
}

/// Engle and Ng's (1993) joint test of sign bias and size bias: whether the square of a standardised residual follows the
/// sign of the one before, the size of a fall, or the size of a rise. The statistic is `(T - 1) R^2`.
///
/// ```
/// let fit = comove::volatility::Garch::new().fit(comove::datasets::exchange_rates().column(0))?;
/// println!("{}", comove::diagnostics::sign_bias(&fit.standardized_residuals())?.verdict);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn sign_bias(residuals: &[f64]) -> Result<Test> {
    const REGRESSORS: usize = 3;
    check_lags(residuals.len(), REGRESSORS)?;
    super::describe::check_values(residuals)?;
    let before = &residuals[..residuals.len() - 1];
    let of = |x: &[f64], f: fn(f64) -> f64| standardized(&x.iter().map(|&x| f(x)).collect::<Vec<_>>());
    let columns = [
        of(before, |x| f64::from(x < 0.0))?,
        of(before, |x| x.min(0.0))?,
        of(before, |x| x.max(0.0))?,
        of(&residuals[1..], |x| x * x)?,
    ];
    let verdicts = ["no sign bias found", "rises and falls move the variance in ways that the model misses"];
    Ok(Test::chi_squared("Sign bias", explained(&columns)?, REGRESSORS, verdicts))
}

/// `T R^2`, from the regression of the last of some centred columns on the others.
fn explained(columns: &[Vec<f64>]) -> Result<f64> {
    let last = columns.len() - 1;
    let moments =
        linalg::unpack(&linalg::lower(last + 1).map(|(i, j)| dot(&columns[i], &columns[j])).collect::<Vec<_>>());
    // The last pivot of the factor is what the regression leaves unexplained.
    let factor = linalg::sound_cholesky(moments.as_ref()).ok_or_else(degenerate)?;
    Ok(columns[last].len() as f64 * (1.0 - factor[(last, last)].powi(2) / moments[(last, last)]))
}

/// `(T - lags) R^2`, from the regression of `y` on a constant and its lags.
pub(super) fn lag_regression(y: &[f64], lags: usize) -> Result<f64> {
    check_lags(y.len(), lags)?;
    let (y, rows) = (standardized(y)?, y.len() - lags);
    explained(&(0..=lags).map(|k| centred(&y[k..k + rows])).collect::<Vec<_>>())
}

/// A regression on a constant, and the lags of all squares and cross products of some series.
pub(super) struct ProductRegression {
    /// Centred, with one row for each date that has all its lags.
    regressors: Mat<f64>,
    factor: Mat<f64>,
}

impl ProductRegression {
    /// With fewer dates for each regressor than this, the statistic is far from chi-squared.
    const DATES_EACH: usize = 4;
    /// The time grows with their square, and the power falls.
    const MOST_REGRESSORS: usize = 1_000;

    pub fn new(z: &Mat<f64>, lags: usize) -> Result<Self> {
        check_lags(z.nrows(), lags)?;
        let rows = z.nrows() - lags;
        let count = lags * linalg::triangle(z.ncols());
        let most = Self::MOST_REGRESSORS.min(rows / Self::DATES_EACH);
        if count > most {
            let problem = format!("it has {count} regressors, and there is room for {most}. Use fewer lags or series.");
            return Err(Error::Limit(problem));
        }
        let mut regressors = Mat::zeros(rows, count);
        let terms = linalg::lower(z.ncols()).flat_map(|(i, j)| (0..lags).map(move |first| (i, j, first)));
        for (column, (i, j, first)) in linalg::columns_mut(&mut regressors).zip(terms) {
            column.copy_from_slice(&centred(&(first..first + rows).map(|t| z[(t, i)] * z[(t, j)]).collect::<Vec<_>>()));
        }
        Ok(Self {
            factor: linalg::sound_cholesky(linalg::gram(&regressors).as_ref()).ok_or_else(degenerate)?,
            regressors,
        })
    }

    pub fn degrees_of_freedom(&self) -> usize {
        self.regressors.ncols()
    }

    /// `(T - lags) R^2`, for a response with one value per date.
    pub fn statistic(&self, y: &[f64]) -> Result<f64> {
        let y = standardized(&y[y.len() - self.regressors.nrows()..])?;
        let mut cross: Vec<f64> =
            (0..self.regressors.ncols()).map(|j| dot(self.regressors.col_as_slice(j), &y)).collect();
        linalg::solve_lower(&self.factor, &mut cross);
        Ok(dot(&cross, &cross))
    }
}

pub(super) fn degenerate() -> Error {
    Error::Singular("the values repeat, stand still or move as one, so the test is not defined.".into())
}
