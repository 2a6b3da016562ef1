//! A portfolio against a benchmark: tracking error, beta and active weights.

use serde::Serialize;

use super::holdings::{Holdings, Listed, MOST_LEVERAGE, names_file};
use crate::{
    Error, Forecast, Message, MessageKind, Result,
    data::{Purpose, Year, index_of},
    numeric::linalg::dot,
    text::{number, some_of},
};

/// Weights that miss a sum of 1 by more than this are more than rounded.
pub(super) const ROUNDED: f64 = 0.01;

/// An active weight, or 0 for rounding error, which would otherwise get a share of the active risk.
pub(super) fn active(difference: f64) -> f64 {
    const ROUNDING: f64 = 1e-13;
    if difference.abs() < ROUNDING { 0.0 } else { difference }
}

/// A benchmark with its names looked up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Benchmark {
    pub name: String,
    weights: Vec<f64>,
    /// Its position, if it is itself a series.
    pub series: Option<usize>,
    /// What to know of the list that it came from.
    pub warnings: Vec<Message>,
}

impl Benchmark {
    /// The benchmark of a request: the name of a series, or a list. A list in money or in percent is scaled to a sum of 1.
    pub fn of(option: &Option<Listed<Holdings>>, series: &[String]) -> Result<Option<Self>> {
        let Some(listed) = option else { return Ok(None) };
        let is_name = |text: &&str| series.iter().any(|name| name == text) || !(text.contains('=') || names_file(text));
        if let Some(name) = listed.text().filter(is_name) {
            let i = index_of(series, name)?;
            let weights = (0..series.len()).map(|j| f64::from(i == j)).collect();
            return Ok(Some(Self { name: name.into(), weights, series: Some(i), warnings: Vec::new() }));
        }
        let list = listed.get()?.taken_as(Purpose::Weights, series)?;
        let mut weights = list.resolve(series, "benchmark's weights")?;
        let total = weights.iter().sum::<f64>() + list.cash(series);
        if total <= 0.0 || weights.iter().all(|&weight| weight == 0.0) {
            return Err(Error::Argument(format!(
                "the weights of ‹benchmark› sum to {total}. Give shares that sum to 1."
            )));
        }
        if total > MOST_LEVERAGE || list.origin.currency.is_some() {
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        let mut warnings = list.warnings();
        let sum: f64 = weights.iter().sum();
        if (sum - 1.0).abs() > ROUNDED {
            let text = format!("the benchmark's weights sum to {}. The rest counts as cash.", number(sum, 4));
            warnings.push(Message::new(MessageKind::Holdings, text));
        }
        Ok(Some(Self { name: "the benchmark".into(), weights, series: None, warnings }))
    }

    /// Its weights, with those of inactive members shared among the rest.
    pub fn among(&self, active: &[usize]) -> Result<Vec<f64>> {
        let kept: f64 = active.iter().map(|&i| self.weights[i]).sum();
        if kept <= 0.0 {
            return Err(Error::Infeasible(format!(
                "{} is inactive, so there is nothing to track. Choose another ‹benchmark›.",
                self.name
            )));
        }
        let factor = self.weights.iter().sum::<f64>() / kept;
        let mut weights = vec![0.0; self.weights.len()];
        active.iter().for_each(|&i| weights[i] = factor * self.weights[i]);
        Ok(weights)
    }

    pub fn inactive_warning(&self, forecast: &Forecast) -> Option<Message> {
        let is_gone = |&i: &usize| self.weights[i] != 0.0 && forecast.covariance.place(i).is_none();
        let gone: Vec<&String> = (0..self.weights.len()).filter(is_gone).map(|i| &forecast.series()[i]).collect();
        (self.series.is_none() && !gone.is_empty()).then(|| {
            let text = format!(
                "inactive members of the benchmark are left out, and the others scaled up: {}.",
                some_of(&gone)
            );
            Message::new(MessageKind::Inactive, text)
        })
    }

    /// `weights` are shares of wealth. A return of 1 on that wealth is `size` in the unit of the risk.
    pub fn tracking(&self, forecast: &Forecast, weights: &[f64], size: f64, year: Option<Year>) -> Result<Tracking> {
        let own = self.among(forecast.active())?;
        let exposures = forecast.multiply(&own)?;
        let active_weights: Vec<f64> = weights.iter().zip(&own).map(|(weight, own)| active(weight - own)).collect();
        let relative_tracking_error = forecast.variance(&active_weights)?.sqrt();
        let tracking_error = size * relative_tracking_error;
        let covariance = &forecast.covariance;
        Ok(Tracking {
            benchmark: self.name.clone(),
            tracking_error,
            relative_tracking_error,
            annual_tracking_error: year.map(|year| year.volatility(tracking_error, forecast.horizon())),
            beta: dot(weights, &exposures) / dot(&own, &exposures),
            active_risk_contributions: covariance
                .spread(&covariance.contributions(&covariance.gather(&active_weights))),
            active_weights,
        })
    }
}

/// How a portfolio is predicted to differ from its benchmark over the horizon. Vectors follow the order of the series.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tracking {
    /// The name of the benchmark.
    pub benchmark: String,
    /// The standard deviation of the portfolio's gain less that of as much wealth in the benchmark. It is in the unit
    /// of the portfolio's volatility, and so in money for positions.
    pub tracking_error: f64,
    /// The same for a wealth of 1, in the unit of the returns.
    pub relative_tracking_error: f64,
    /// The tracking error per year, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annual_tracking_error: Option<f64>,
    /// The slope of the portfolio's return on the benchmark's.
    pub beta: f64,
    /// The portfolio's shares of wealth less the benchmark's.
    pub active_weights: Vec<f64>,
    /// Each series' share of the square of the tracking error.
    pub active_risk_contributions: Vec<f64>,
}
