//! Columns that explain the mean or the variance, and are not modelled themselves.

use std::sync::Arc;

use super::{RegressorNames, Returns, checks::MAX_RETURN};
use crate::{Error, Result};

impl Returns {
    /// Adds a regressor to the mean of every series, with one value per date. Its parameters are `SERIES.mean.NAME`.
    ///
    /// The value on a row acts on the returns of that row, so it must have been known before them. Slices and
    /// selections keep their regressors.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["HUF"])?;
    /// let crisis: Vec<f64> = (0..returns.observations()).map(|t| f64::from((2500..2700).contains(&t))).collect();
    /// let returns = returns.with_mean_regressor("crisis", &crisis)?.with_variance_regressor("crisis", &crisis)?;
    /// let fit = comove::models::Ccc::new().fit(&returns)?;
    /// assert!(fit.parameter("HUF.mean.crisis").is_some() && fit.parameter("HUF.variance.crisis").is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn with_mean_regressor(mut self, name: &str, values: &[f64]) -> Result<Self> {
        self.cursor.regressors.mean.push(name.into());
        self.with_values_of(name, values)
    }

    /// Adds a regressor to the intercept of every variance, under `ccc` and `dcc`. Its parameters are
    /// `SERIES.variance.NAME`. See [`with_mean_regressor`](Self::with_mean_regressor).
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// let crisis: Vec<f64> = (0..returns.observations()).map(|t| f64::from(t < 100)).collect();
    /// let fit = comove::models::Ccc::new().fit(&returns.with_variance_regressor("crisis", &crisis)?)?;
    /// assert!(fit.parameter("PLN.variance.crisis").is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn with_variance_regressor(mut self, name: &str, values: &[f64]) -> Result<Self> {
        self.cursor.regressors.variance.push(name.into());
        self.with_values_of(name, values)
    }

    /// Adds these regressors, whose values are looked up by name.
    pub(crate) fn with_regressors(
        self,
        names: &RegressorNames,
        values: impl Fn(&str) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let returns =
            names.mean.iter().try_fold(self, |returns, name| returns.with_mean_regressor(name, &values(name)?))?;
        names.variance.iter().try_fold(returns, |returns, name| returns.with_variance_regressor(name, &values(name)?))
    }

    fn with_values_of(mut self, name: &str, values: &[f64]) -> Result<Self> {
        let refuse = |problem: String| Err(Error::Argument(format!("the regressor {name} {problem}")));
        self.cursor.regressors.check()?;
        if self.series().iter().any(|series| series == name) {
            return refuse("is also a series. Give one of them another name.".into());
        }
        if values.len() != self.observations() {
            return refuse(format!("has {} values for {} dates.", values.len(), self.observations()));
        }
        for (t, &value) in values.iter().enumerate() {
            usable_regressor(name, value).map_err(|e| e.at_row(t + 1).on_date(self.dates().map(|dates| dates[t])))?;
        }
        match Arc::make_mut(&mut self.regressors).insert(name.into(), values.into()) {
            Some(earlier) if earlier != values => refuse("has other values in the mean than in the variance.".into()),
            _ => Ok(self),
        }
    }

    /// The names of the regressors in the mean.
    pub fn mean_regressors(&self) -> &[String] {
        &self.cursor.regressors.mean
    }

    /// The names of the regressors in the variance.
    pub fn variance_regressors(&self) -> &[String] {
        &self.cursor.regressors.variance
    }

    /// The values of the regressor with this name.
    pub fn regressor(&self, name: &str) -> Option<&[f64]> {
        self.regressors.get(name).map(Vec::as_slice)
    }

    /// One row per date of some of this table's regressors, or no rows if there are no names.
    pub(crate) fn regressor_rows(&self, names: &[String]) -> Vec<Vec<f64>> {
        let columns: Vec<&[f64]> = names.iter().filter_map(|name| self.regressor(name)).collect();
        let dates = if columns.is_empty() { 0 } else { self.observations() };
        (0..dates).map(|t| columns.iter().map(|column| column[t]).collect()).collect()
    }
}

pub(crate) fn usable_regressor(name: &str, value: f64) -> Result<()> {
    let problem = match value {
        _ if value.abs() <= MAX_RETURN => return Ok(()),
        _ if value.is_nan() => "this regressor has no value, and needs one on every date. Fill it in.".to_owned(),
        _ => format!("the regressor's value {value:e} is not within {MAX_RETURN:e} of zero. Rescale it."),
    };
    Err(Error::data(problem).in_series(name))
}
