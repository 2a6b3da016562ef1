//! The distribution of the returns summed over a horizon.

use faer::Mat;

use super::{
    covariance::{Covariance, check_vector, not_active},
    horizon::{means, return_covariance},
};
use crate::{
    Filter, Message, MessageKind, Result,
    data::{Unit, check_names, index_of},
    message::of_kind,
    numeric::linalg::dot,
};

/// The mean, covariance and distribution of the returns summed over the next dates, from [`Filter::predict`].
///
/// Vectors follow the order of the series. The covariance is factorised when that is first needed, and only once.
///
/// ```
/// let filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// let forecast = filter.predict(5)?.select(&["PLN", "HUF"])?;
/// let exposures = forecast.multiply(&[0.5, 0.5])?;
/// assert!((forecast.solve(&exposures)?[0] - 0.5).abs() < 1e-12);
/// assert!(forecast.variance(&[0.5, 0.5])? > forecast.variance(&[0.5, -0.5])?);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Forecast {
    series: Vec<String>,
    horizon: usize,
    unit: Unit,
    pub(super) mean: Vec<f64>,
    pub(crate) covariance: Covariance,
    pub(super) degrees: Option<f64>,
    is_elliptical: bool,
    warnings: Vec<Message>,
}

impl Filter {
    /// The [`Forecast`] of the returns summed over the next `horizon` dates.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let month = filter.predict(21)?;
    /// assert!(month.volatilities()[0] > filter.volatilities()[0]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn predict(&self, horizon: usize) -> Result<Forecast> {
        let mean = means(self, horizon)?;
        Ok(Forecast { mean, ..self.predict_residuals(horizon)? })
    }

    /// The same for the returns less their mean, which needs no regressors of the mean.
    pub(crate) fn predict_residuals(&self, horizon: usize) -> Result<Forecast> {
        if !self.cursor().regressors.variance.is_empty() {
            self.require_regressors(horizon)?;
        }
        let active = self.active();
        let mut covariance = match horizon == 1 && active.len() < self.series().len() {
            true => Covariance::of_block(self.state().covariance_of(&active), active, self.series().len()),
            false => Covariance::of_active(return_covariance(self, horizon)?, active),
        };
        covariance.is_definite = self.spec().family().shrinks(self.series().len());
        Ok(Forecast {
            series: self.series().into(),
            horizon,
            unit: self.unit(),
            mean: vec![0.0; self.series().len()],
            covariance,
            degrees: self.degrees_of_freedom(),
            is_elliptical: self.is_elliptical(),
            warnings: of_kind(MessageKind::UnderstatedRisk, &self.horizon_warnings(horizon)),
        })
    }
}

impl Forecast {
    /// A normal forecast that was made elsewhere. The row of an inactive series in the covariance is all NaN.
    pub(crate) fn normal(
        series: &[String],
        unit: Unit,
        horizon: usize,
        mean: Vec<f64>,
        covariance: &Mat<f64>,
    ) -> Result<Self> {
        Ok(Self {
            series: series.into(),
            horizon,
            unit,
            mean,
            covariance: Covariance::new(covariance)?,
            degrees: None,
            is_elliptical: true,
            warnings: Vec::new(),
        })
    }

    /// The names of the series.
    pub fn series(&self) -> &[String] {
        &self.series
    }

    /// The positions of the series that have a forecast. The others are [inactive](Filter::inactive).
    pub fn active(&self) -> &[usize] {
        &self.covariance.active
    }

    /// The number of dates whose returns are summed.
    pub fn horizon(&self) -> usize {
        self.horizon
    }

    /// What the returns are measured in.
    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// The expected returns.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The covariance, with NaN for inactive series.
    pub fn covariance(&self) -> Mat<f64> {
        self.covariance.padded(&self.covariance.matrix, f64::NAN)
    }

    /// The standard deviations, with NaN for inactive series.
    pub fn volatilities(&self) -> Vec<f64> {
        let Covariance { total, volatilities, .. } = &self.covariance;
        (0..*total).map(|i| self.covariance.place(i).map_or(f64::NAN, |place| volatilities[place])).collect()
    }

    /// The degrees of freedom of a Student-t model, or of a t copula. They are those of one date.
    pub fn degrees_of_freedom(&self) -> Option<f64> {
        self.degrees
    }

    /// Whether one date's returns are multivariate normal or Student-t. See [`Filter::is_elliptical`].
    pub fn is_elliptical(&self) -> bool {
        self.is_elliptical
    }

    /// What to know before trusting a forecast over this horizon.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// The covariance of each series with a portfolio, `H w`, and 0 for inactive series, which it must not hold.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let forecast = filter.predict(5)?;
    /// let with_the_first = forecast.multiply(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0])?;
    /// assert!((with_the_first[1] - forecast.covariance()[(1, 0)]).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn multiply(&self, weights: &[f64]) -> Result<Vec<f64>> {
        Ok(self.covariance.spread(&self.covariance.multiply(&self.held(weights)?)))
    }

    /// The variance of a portfolio, `w' H w`. See [`Forecast`] for an example.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let forecast = filter.predict(5)?;
    /// println!("equal weights have a volatility of {}", forecast.variance(&[1.0 / 6.0; 6])?.sqrt());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn variance(&self, weights: &[f64]) -> Result<f64> {
        self.covariance.variance(&self.held(weights)?)
    }

    /// `H^-1 x` among the active series, and 0 for the others. See [`Forecast`] for an example.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let forecast = filter.predict(5)?;
    /// let direction = forecast.solve(&[1.0; 6])?;
    /// assert!(forecast.multiply(&direction)?.iter().all(|x| (x - 1.0).abs() < 1e-9));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn solve(&self, x: &[f64]) -> Result<Vec<f64>> {
        check_vector(x, self.series.len(), "values")?;
        Ok(self.covariance.spread(&self.covariance.solve(&self.covariance.gather(x))?))
    }

    /// The forecast of some series, in this order. See [`Forecast`] for an example.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let forecast = filter.predict(5)?;
    /// assert_eq!(forecast.select(&["SEK", "PLN"])?.volatilities()[1], forecast.volatilities()[0]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self> {
        let positions: Vec<usize> =
            names.iter().map(|name| index_of(&self.series, name.as_ref())).collect::<Result<_>>()?;
        let series: Vec<String> = positions.iter().map(|&i| self.series[i].clone()).collect();
        check_names(&series)?;
        Ok(Self {
            series,
            mean: positions.iter().map(|&i| self.mean[i]).collect(),
            covariance: self.covariance.select(&positions),
            warnings: self.warnings.clone(),
            ..*self
        })
    }

    /// The weights of the active series. A position in another is refused.
    pub(crate) fn held(&self, weights: &[f64]) -> Result<Vec<f64>> {
        check_vector(weights, self.series.len(), "weights")?;
        match (0..weights.len()).find(|&i| weights[i] != 0.0 && self.covariance.place(i).is_none()) {
            Some(i) => Err(not_active(&self.series[i])),
            None => Ok(self.covariance.gather(weights)),
        }
    }

    /// The return less its mean, over its volatility, of the part of a portfolio that was both forecast and seen.
    pub(crate) fn standardised(&self, weights: &[f64], returns: &[f64]) -> Option<f64> {
        let seen = |i: usize, value: f64| if returns[i].is_nan() { 0.0 } else { value };
        let part: Vec<f64> = self.active().iter().map(|&i| seen(i, weights[i])).collect();
        let residuals: Vec<f64> = self.active().iter().map(|&i| seen(i, returns[i] - self.mean[i])).collect();
        Some(dot(&part, &residuals) / self.covariance.variance(&part).ok()?.sqrt()).filter(|z| z.is_finite())
    }
}
