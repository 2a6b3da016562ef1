//! A covariance as a few factors and a diagonal, for optimisers that want that form.

use faer::Mat;
use serde::Serialize;

use super::{Forecast, singular};
use crate::{Error, Result, numeric::linalg};

/// An approximation of a covariance as `B B' + D`, from [`Forecast::factor_form`]. An inactive series has NaN.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FactorForm {
    /// `B`, with a row for each series, in the unit of the returns. The factors are uncorrelated, with a variance of 1.
    #[serde(serialize_with = "crate::serialize::rows")]
    pub loadings: Mat<f64>,
    /// The diagonal of `D`: the idiosyncratic variance that the factors leave of each series.
    pub specific_variances: Vec<f64>,
    /// The share of a series' variance that the factors explain, on average.
    pub explained_share: f64,
}

impl FactorForm {
    pub(crate) fn check(factors: usize, series: usize) -> Result<()> {
        if (1..=series).contains(&factors) {
            return Ok(());
        }
        Err(Error::Argument(format!(
            "‹factor_form› asks for {factors} factors of {series} active series. Give from 1 to {series}."
        )))
    }
}

impl Forecast {
    /// The first principal components of the correlation as factors. Every series keeps its variance.
    ///
    /// ```
    /// let forecast = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter().predict(1)?;
    /// let form = forecast.factor_form(2)?;
    /// let variance = form.loadings.row(0).squared_norm_l2() + form.specific_variances[0];
    /// assert!((variance - forecast.covariance()[(0, 0)]).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn factor_form(&self, factors: usize) -> Result<FactorForm> {
        let covariance = &self.covariance;
        FactorForm::check(factors, covariance.dimension())?;
        let (values, vectors) = linalg::eigen(covariance.correlation().as_ref()).ok_or_else(singular)?;
        let loading =
            |place: usize, k: usize| covariance.volatilities[place] * vectors[(place, k)] * values[k].max(0.0).sqrt();
        let specific = |place: usize| {
            let common: f64 = (0..factors).map(|k| loading(place, k).powi(2)).sum();
            (covariance.matrix[(place, place)] - common).max(0.0)
        };
        Ok(FactorForm {
            loadings: Mat::from_fn(covariance.total, factors, |i, k| {
                covariance.place(i).map_or(f64::NAN, |place| loading(place, k))
            }),
            specific_variances: (0..covariance.total).map(|i| covariance.place(i).map_or(f64::NAN, specific)).collect(),
            explained_share: values[..factors].iter().sum::<f64>() / values.len() as f64,
        })
    }
}
