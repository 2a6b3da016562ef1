//! Tests of all series together.

use faer::{Mat, MatRef};

use super::{
    Test,
    describe::standardized,
    serial::{check_lags, degenerate},
    verdict::Verdicts,
};
use crate::{
    Error, Result,
    numeric::linalg::{self, dot},
};

pub(super) const CROSS_AUTOCORRELATION: Verdicts = ["no autocorrelation found", "some series' past predicts a mean"];

/// Hosking's statistic stands as it is while heavy tails add less than this share to its variance.
const HARMLESS_INFLATION: f64 = 0.05;

pub(super) fn check_dates(dates: usize, n: usize) -> Result<()> {
    if n == 0 {
        return Err(Error::data("there are no series."));
    }
    if dates <= 2 * n {
        let problem = format!("a joint test of {n} series needs more than {} dates, and there are {dates}.", 2 * n);
        return Err(Error::TooFewDates(problem));
    }
    Ok(())
}

/// The columns with zero mean and unit covariance, by the symmetric root, which does not depend on their order.
fn whitened(x: MatRef<'_, f64>, lags: usize) -> Result<Mat<f64>> {
    let (dates, n) = x.shape();
    check_lags(dates, lags)?;
    check_dates(dates, n)?;
    let column = |i: usize| standardized(&x.col(i).iter().copied().collect::<Vec<_>>());
    let columns = (0..n).map(column).collect::<Result<Vec<_>>>()?;
    let z = Mat::from_fn(dates, n, |t, i| columns[i][t]);
    let correlation = linalg::second_moment(&z);
    let root = linalg::sound_cholesky(correlation.as_ref()).and_then(|_| linalg::power(correlation.as_ref(), -0.5));
    Ok(linalg::product(z.as_ref(), root.ok_or_else(degenerate)?.as_ref()))
}

/// Hosking's test of whether all auto- and cross-correlations up to `lags` are zero. `x` has one row per date.
///
/// The statistic is `T^2 sum(tr(C(k)' C(0)^-1 C(k) C(0)^-1) / (T - k))`, with `n^2 lags` degrees of freedom.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// let residuals = fit.standardized_residuals()?;
/// println!("{}", comove::diagnostics::multivariate_ljung_box(residuals.as_ref(), 10)?.verdict);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn multivariate_ljung_box(x: MatRef<'_, f64>, lags: usize) -> Result<Test> {
    let statistic = hosking_statistic(&whitened(x, lags)?, lags);
    Ok(Test::chi_squared("Multivariate Ljung-Box", statistic, x.ncols().pow(2) * lags, CROSS_AUTOCORRELATION))
}

fn hosking_statistic(z: &Mat<f64>, lags: usize) -> f64 {
    let term = |k: usize| {
        let rows = z.nrows() - k;
        linalg::product(z.subrows(k, rows).transpose(), z.subrows(0, rows)).squared_norm_l2() / rows as f64
    };
    (1..=lags).map(term).sum()
}

/// Hosking's statistic, in a form that keeps its distribution when all series have their large values together.
///
/// The statistic is a sum over pairs of dates. Those that pair a date with itself, `|z(t)|^2 |z(t-k)|^2`, hold no
/// correlation, but vary wildly under heavy tails. They are replaced by their mean, and the rest is rescaled to the
/// variance of the whole.
pub(super) fn robust_hosking_statistic(x: MatRef<'_, f64>, lags: usize) -> Result<f64> {
    let z = whitened(x, lags)?;
    let statistic = hosking_statistic(&z, lags);
    let dates = z.nrows() as f64;
    let n = z.ncols() as f64;
    let squares: Vec<f64> = z.row_iter().map(|row| row.squared_norm_l2()).collect();
    let fourth_moment = dot(&squares, &squares) / dates;
    if (fourth_moment - n * n).powi(2) < HARMLESS_INFLATION * 2.0 * n * n * dates {
        return Ok(statistic);
    }
    let own_pairs = |k: usize| dot(&squares[k..], &squares[..squares.len() - k]) / (dates - k as f64);
    let others = statistic - (1..=lags).map(own_pairs).sum::<f64>();
    let share = 1.0 - fourth_moment / (n * dates);
    Ok((n * n * lags as f64 + others / share).max(0.0))
}

/// Engle and Sheppard's test of constant correlation, in a score form that heavy tails do not inflate.
///
/// `x` holds residuals divided by their volatilities, one row per date. Once their constant correlation is taken out,
/// the cross products of all pairs should not follow their own lags.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// let volatilities = fit.volatilities()?;
/// let shocks = comove::faer::Mat::from_fn(returns.observations(), 6, |t, i| fit.residuals()[(t, i)] / volatilities[(t, i)]);
/// println!("{}", comove::diagnostics::constant_correlation(shocks.as_ref(), 5)?.verdict);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn constant_correlation(x: MatRef<'_, f64>, lags: usize) -> Result<Test> {
    let verdicts = ["no change in the correlations found", "the correlations move over time"];
    Ok(Test::chi_squared("Constant correlation", cross_product_statistic(x, lags)?, lags, verdicts))
}

/// `s' (G'G)^-1 s`, where `G(t, k)` sums `y(t) y(t - k)` over the cross products `y`, and `s` sums `G` over the dates.
pub(super) fn cross_product_statistic(x: MatRef<'_, f64>, lags: usize) -> Result<f64> {
    if x.ncols() < 2 {
        return Err(Error::Argument("a test of correlations needs at least 2 series.".into()));
    }
    let z = whitened(x, lags)?.transpose().to_owned();
    let dates = x.nrows();
    // The sum of u(i) u(j) over pairs is ((sum u)^2 - sum u^2) / 2, so the pairs need not be formed.
    let over_pairs = |t: usize, s: usize| {
        let a = z.col_as_slice(t);
        let b = z.col_as_slice(s);
        0.5 * (dot(a, b).powi(2) - a.iter().zip(b).map(|(a, b)| (a * b).powi(2)).sum::<f64>())
    };
    // Whitening makes each cross product sum to zero, which biases its autocovariances. With many pairs that adds up.
    let bias = (0..dates).map(|t| over_pairs(t, t)).sum::<f64>() / (dates * (dates - 1)) as f64;
    let scores = Mat::from_fn(dates - lags, lags, |t, k| over_pairs(t + lags, t + k) + bias);
    let mut sums: Vec<f64> = (0..lags).map(|k| scores.col_as_slice(k).iter().sum()).collect();
    linalg::solve_lower(&linalg::sound_cholesky(linalg::gram(&scores).as_ref()).ok_or_else(degenerate)?, &mut sums);
    Ok(dot(&sums, &sums))
}
