//! Forecasts that were made elsewhere, to be scored beside the models.

use std::sync::Arc;

use faer::MatRef;

use crate::{
    Error, Forecast, Result, Returns,
    numeric::linalg::{pack, triangle, unpack},
};

/// Covariance forecasts of single dates that were made elsewhere. They are scored as normal with a mean of 0.
///
/// Nothing can check that each used only earlier dates. Over a horizon, the first date's forecast is taken for all.
///
/// ```
/// use comove::{compare::{CompareOptions, OutsideForecasts, compare}, faer::Mat};
///
/// let identity = Mat::<f64>::identity(6, 6);
/// let naive = OutsideForecasts::new("identity", [(0, identity.as_ref())])?;
/// let options = CompareOptions::new().models(["ewma".parse()?]).forecasts([naive]);
/// let comparison = compare(&comove::datasets::exchange_rates(), &options)?;
/// assert_eq!(comparison.scores[1].spec.to_string(), "identity");
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OutsideForecasts {
    pub(super) name: String,
    /// The first row of each forecast, in order, and its lower triangle.
    rows: Arc<[(usize, Vec<f64>)]>,
    /// Whether a forecast also stands for the rows up to the next.
    lasts: bool,
}

impl OutsideForecasts {
    /// From covariances, each with the row of the returns that it predicts. It also stands for the rows up to the next.
    /// A series without a forecast has NaN.
    ///
    /// ```
    /// let held = comove::faer::Mat::<f64>::identity(6, 6);
    /// let from_the_first_row = comove::compare::OutsideForecasts::new("identity", [(0, held.as_ref())])?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn new<'a>(name: &str, forecasts: impl IntoIterator<Item = (usize, MatRef<'a, f64>)>) -> Result<Self> {
        let packed = |(row, matrix): (usize, MatRef<'_, f64>)| {
            let mirrors = |(i, j): (usize, usize)| {
                let gap = (matrix[(i, j)] - matrix[(j, i)]).abs();
                gap.is_nan() || gap <= 1e-6 * (matrix[(i, i)] * matrix[(j, j)]).abs().sqrt()
            };
            let is_symmetric =
                matrix.nrows() == matrix.ncols() && crate::numeric::linalg::lower(matrix.nrows()).all(mirrors);
            let problem =
                || Error::Argument(format!("the forecast of {name} for row {} is not a symmetric matrix.", row + 1));
            is_symmetric.then(|| (row, pack(matrix))).ok_or_else(problem)
        };
        Self::of_rows(name, forecasts.into_iter().map(packed).collect::<Result<_>>()?, true)
    }

    /// From a file as [`export::predictions`](crate::export::predictions) writes covariances. It must have every test date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.csv");
    /// use comove::{compare::OutsideForecasts, export};
    ///
    /// export::predictions(&file, export::Quantity::Covariances, &fit.initial_filter(), &returns)?;
    /// let in_sample = OutsideForecasts::read("dcc", &file, &returns)?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    #[cfg(feature = "files")]
    pub fn read(name: &str, path: impl AsRef<std::path::Path>, returns: &Returns) -> Result<Self> {
        Self::of_rows(name, crate::read::forecasts::read(path.as_ref(), returns)?, false)
    }

    fn of_rows(name: &str, mut rows: Vec<(usize, Vec<f64>)>, lasts: bool) -> Result<Self> {
        rows.sort_by_key(|(row, _)| *row);
        match rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(Error::Argument(format!(
                "{name} has two forecasts for row {} of the returns. Keep one.",
                pair[0].0 + 1
            ))),
            None => Ok(Self { name: name.into(), rows: rows.into(), lasts }),
        }
    }

    fn triangle(&self, t: usize) -> Option<&[f64]> {
        let (row, values) = self.rows[..self.rows.partition_point(|(row, _)| *row <= t)].last()?;
        (self.lasts || *row == t).then_some(&values[..])
    }

    pub(super) fn has(&self, t: usize) -> bool {
        self.triangle(t).is_some()
    }

    /// Refuses forecasts that miss one of these rows, or are of other series.
    pub(super) fn check(&self, returns: &Returns, rows: &[usize]) -> Result<()> {
        rows.iter().try_for_each(|&t| self.checked(returns, t).map(drop))
    }

    fn checked(&self, returns: &Returns, t: usize) -> Result<&[f64]> {
        let n = returns.dimension();
        let problem = match self.triangle(t) {
            Some(values) if values.len() == triangle(n) => return Ok(values),
            Some(_) => format!("the forecast of {} is not of {n} series.", self.name),
            None => format!("{} has no forecast for this test date. Give one for each, or lower ‹test›.", self.name),
        };
        Err(at_row(Error::data(problem), returns, t))
    }

    /// The forecast of `horizon` dates from row `t`.
    pub(super) fn forecast(&self, returns: &Returns, t: usize, horizon: usize) -> Result<Forecast> {
        let covariance = unpack(self.checked(returns, t)?) * faer::Scale(horizon as f64);
        let means = vec![0.0; returns.dimension()];
        Forecast::normal(returns.series(), returns.unit(), horizon, means, &covariance)
    }
}

/// The error, at the date or the number of a row.
pub(super) fn at_row(error: Error, returns: &Returns, t: usize) -> Error {
    let error = if matches!(error, Error::Data { .. }) { error } else { Error::data(error.to_string()) };
    match returns.dates() {
        Some(dates) => error.on_date(Some(dates[t])),
        None => error.at_row(t + 1),
    }
}
