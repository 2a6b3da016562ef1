//! The files of covariances, correlations, volatilities, residuals and LDL coefficients.

use std::{io, path::Path};

use faer::Mat;

use super::table::{Labels, RowLabel, write_rows, write_table};
use crate::{Error, Filter, Forecast, Result, Returns, backtest::Backtest, models::LdlPath};

/// The 97.5% quantile of the normal distribution, for a band of 95%.
const BAND: f64 = 1.959_963_984_540_054;

/// What is written of each date's covariance matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Its lower triangle, row by row.
    Covariances,
    /// The correlation of each pair.
    Correlations,
    /// The standard deviation of each series.
    Volatilities,
}

impl Quantity {
    /// The cells of the matrix that become columns.
    fn cells(self, n: usize) -> impl Iterator<Item = (usize, usize)> {
        let columns = move |i| match self {
            Self::Covariances => 0..i + 1,
            Self::Correlations => 0..i,
            Self::Volatilities => i..i + 1,
        };
        (0..n).flat_map(move |i| columns(i).map(move |j| (i, j)))
    }

    fn header(self, series: &[String], prefix: &str) -> Vec<String> {
        let name = |(i, j): (usize, usize)| match self {
            Self::Volatilities => format!("{prefix}{}", series[i]),
            _ => format!("{prefix}{}:{}", series[i], series[j]),
        };
        self.cells(series.len()).map(name).collect()
    }

    fn values(self, h: &Mat<f64>) -> Vec<f64> {
        let value = |(i, j): (usize, usize)| match self {
            Self::Covariances => h[(i, j)],
            Self::Correlations => correlation(h, i, j),
            Self::Volatilities => h[(i, i)].sqrt(),
        };
        self.cells(h.nrows()).map(value).collect()
    }
}

pub(crate) fn correlation(h: &Mat<f64>, i: usize, j: usize) -> f64 {
    h[(i, j)] / (h[(i, i)].sqrt() * h[(j, j)].sqrt())
}

/// Writes what a copy of `start` predicts for each date of the returns. Dates that it has seen are skipped.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.csv");
/// comove::export::predictions(&file, comove::export::Quantity::Volatilities, &fit.initial_filter(), &returns)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn predictions(file: impl AsRef<Path>, quantity: Quantity, start: &Filter, returns: &Returns) -> Result<()> {
    let columns = quantity.header(start.series(), "");
    write_walk(file.as_ref(), start, returns, &columns, &|filter, _| Ok(quantity.values(&filter.covariance())))
}

/// Writes each date's returns as [`Filter::standardize`] gives them. The filter moves as in [`predictions`].
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.csv");
/// comove::export::residuals(&file, &fit.initial_filter(), &returns)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn residuals(file: impl AsRef<Path>, start: &Filter, returns: &Returns) -> Result<()> {
    write_walk(file.as_ref(), start, returns, start.series(), &Filter::standardize)
}

/// Writes the covariance of a forecast, with the names of the series above and beside it. An inactive series has empty cells.
///
/// ```
/// let forecast = comove::models::Ewma::new().fit(&comove::datasets::exchange_rates())?.filter().predict(5)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("covariance.csv");
/// comove::export::matrix(&file, &forecast)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn matrix(file: impl AsRef<Path>, forecast: &Forecast) -> Result<()> {
    let series = forecast.series();
    let covariance = forecast.covariance();
    write_table(file.as_ref(), Labels::Series, series, &|sink| {
        series.iter().enumerate().try_for_each(|(i, name)| sink(RowLabel::Series(name), covariance.col_as_slice(i)))
    })
}

/// Makes a row from the filter before a date, and that date's returns.
type Row<'a> = dyn Fn(&Filter, &[f64]) -> Result<Vec<f64>> + 'a;

fn write_walk(path: &Path, start: &Filter, returns: &Returns, columns: &[String], row: &Row) -> Result<()> {
    write_table(path, Labels::over_time(returns.dates().is_some()), columns, &|sink| {
        let walked = start.clone().walk(returns, |t, filter, x| {
            sink(RowLabel::at(returns.dates(), t), &row(filter, x)?).map_err(|error| Error::io(path, error))
        });
        walked.map(drop).map_err(io::Error::other)
    })
}

/// Writes the path of an LDL model along the returns it was fitted to.
///
/// Every header says whether the path is predicted, filtered or smoothed, lest hindsight be taken for a forecast.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.csv");
/// use comove::{export, models::{Conditioning, Ldl}};
///
/// let pair = returns.select(&["PLN", "HUF"])?;
/// let path = Ldl::new().fit(&pair)?.ldl_path(Conditioning::Smoothed)?;
/// export::ldl_path(&file, export::Quantity::Correlations, &path, &pair)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn ldl_path(file: impl AsRef<Path>, quantity: Quantity, path: &LdlPath, returns: &Returns) -> Result<()> {
    check_sample(path, returns)?;
    let columns = quantity.header(returns.series(), &format!("{} ", path.conditioning));
    write_rows(file.as_ref(), returns, &columns, &|t| quantity.values(&path.covariances[t]))
}

/// Writes the moving regression coefficients of such a path, each with the ends of its 95% band.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.csv");
/// use comove::models::{Conditioning, Ldl};
///
/// let pair = returns.select(&["PLN", "HUF"])?;
/// let path = Ldl::new().fit(&pair)?.ldl_path(Conditioning::Smoothed)?;
/// comove::export::ldl_coefficients(&file, &path, &pair)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn ldl_coefficients(file: impl AsRef<Path>, path: &LdlPath, returns: &Returns) -> Result<()> {
    check_sample(path, returns)?;
    let series = returns.series();
    let pairs = || Quantity::Correlations.cells(series.len());
    let names = |(i, j): (usize, usize)| {
        ["", " lower", " upper"].map(|end| format!("{} {} on {}{end}", path.conditioning, series[i], series[j]))
    };
    let band = |t: usize, i: usize, j: usize| {
        [0.0, -BAND, BAND].map(|reach| path.coefficients[i][(t, j)] + reach * path.deviations[i][(t, j)])
    };
    let columns: Vec<String> = pairs().flat_map(names).collect();
    write_rows(file.as_ref(), returns, &columns, &|t| pairs().flat_map(|(i, j)| band(t, i, j)).collect())
}

/// Writes the model's weights at the start of each test date, and then each strategy's return and wealth.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.csv");
/// use comove::backtest::{BacktestOptions, backtest};
///
/// comove::export::backtest(&file, &backtest(&returns, &"ewma".parse()?, &BacktestOptions::new())?)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn backtest(file: impl AsRef<Path>, result: &Backtest) -> Result<()> {
    let names =
        result.strategies.iter().flat_map(|each| ["return", "wealth"].map(|what| format!("{} {what}", each.name)));
    let columns: Vec<String> = result.series.iter().cloned().chain(names).collect();
    write_table(file.as_ref(), Labels::over_time(result.dates.is_some()), &columns, &|sink| {
        result.test_rows.clone().enumerate().try_for_each(|(k, t)| {
            let outcomes = result.strategies.iter().flat_map(|each| [each.returns[k], each.wealth[k]]);
            let row: Vec<f64> = result.weights.row(k).iter().copied().chain(outcomes).collect();
            sink(result.dates.as_ref().map_or(RowLabel::at(None, t), |dates| RowLabel::Date(dates[k])), &row)
        })
    })
}

fn check_sample(path: &LdlPath, returns: &Returns) -> Result<()> {
    let fits = (path.covariances.len(), path.coefficients.len()) == returns.matrix().shape();
    let problem = "the path and the returns differ in size. Give the returns of the fit that made the path.";
    if fits { Ok(()) } else { Err(Error::Argument(problem.into())) }
}
