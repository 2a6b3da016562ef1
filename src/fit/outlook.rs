//! What a filter knows of the sum of the coming returns, and of the limits of that forecast.

use faer::Mat;

use super::Filter;
use crate::{
    Result,
    family::{
        MANY_SERIES,
        caveats::{LeadLag, MOST_SERIES_PER_DATE},
        serial::SerialCorrelation,
    },
    numeric::linalg,
};

/// The dates whose covariances set the loadings of a simulation's lags. Later ones change them little.
const MOST_AVERAGED: usize = 63;

impl Filter {
    /// The covariance of the residuals summed over the next `horizon` dates, with NaN for inactive series.
    pub(crate) fn summed_covariance(&self, horizon: usize) -> Result<Mat<f64>> {
        if let Some(picks) = self.picks().filter(|_| self.learns_lags()) {
            return Ok(linalg::select(self.whole().summed_covariance(horizon)?.as_ref(), &picks));
        }
        let mut sum = self.sum_of_forecasts(horizon)?;
        if let Some(serial) = (horizon > 1).then(|| self.state.serial_correlation(&sum)).flatten() {
            serial.add_to(&mut sum, horizon);
        }
        Ok(self.masked(sum))
    }

    /// The same without the covariances between dates, and with 0 for inactive series.
    fn sum_of_forecasts(&self, horizon: usize) -> Result<Mat<f64>> {
        let active = self.active();
        let n = self.series().len();
        if active.len() == n {
            return self.horizon_covariance(horizon);
        }
        let mut sum = Mat::zeros(active.len(), active.len());
        self.each_forecast_of(Some(&active), horizon, &mut |step| sum += step)?;
        Ok(linalg::padded(&sum, &active, n, 0.0))
    }

    /// The volatilities of the next date or a cheap approximation of them, with NaN for inactive series.
    pub(crate) fn rough_volatilities(&self) -> Vec<f64> {
        let mut volatilities: Vec<f64> = self.state.rough_variances().into_iter().map(f64::sqrt).collect();
        self.state.presence.inactive().into_iter().for_each(|i| volatilities[i] = f64::NAN);
        volatilities
    }

    /// Whether sums of its returns have covariances between dates that come from the state, and not from the mean.
    fn learns_lags(&self) -> bool {
        self.spec.family().is_online() && self.mean_lag().is_none()
    }

    /// The correlation between the residuals of the next `horizon` dates, if the model has any.
    pub(crate) fn serial_correlation(&self, horizon: usize) -> Result<Option<SerialCorrelation>> {
        if horizon < 2 || !self.learns_lags() {
            return Ok(None);
        }
        Ok(self.state.serial_correlation(&self.sum_of_forecasts(horizon.min(MOST_AVERAGED))?))
    }

    /// What to know before trusting a forecast over this many dates.
    pub(crate) fn horizon_warnings(&self, horizon: usize) -> Vec<String> {
        let active = self.active();
        let is_active = |pair: &LeadLag| active.contains(&pair.follower) && active.contains(&pair.leader);
        let is_left_out = |pair: &LeadLag| horizon > 1 && !self.allows_for(pair);
        let warning = |pair: LeadLag| {
            let way_out = match self.learns_lags() {
                true => "Leave out other series, or use weekly returns",
                false => "Use the model multiscale with its default mean, or mean=var, or weekly returns",
            };
            format!(
                "{} follows {} by one date (a lagged correlation of {:.2}), as when markets close at different hours. \
                 This model leaves that out, so correlations and hedge ratios over {horizon} dates are too weak, and \
                 risk may be too low. {way_out}.",
                self.series()[pair.follower],
                self.series()[pair.leader],
                pair.correlation
            )
        };
        self.state.caveats.pairs().find(is_active).filter(is_left_out).map(warning).into_iter().collect()
    }

    /// Whether the model has at least a good part of this lagged correlation.
    fn allows_for(&self, pair: &LeadLag) -> bool {
        /// The model's own estimate is shrunk, and looks further back.
        const GOOD_PART: f64 = 0.4;
        let LeadLag { follower, leader, correlation } = *pair;
        if let Some(lag) = self.mean_lag() {
            return lag[(follower, leader)] != 0.0;
        }
        let modelled = |covariance: Mat<f64>| {
            let lagged = self.state.serial_correlation(&covariance)?.lagged_covariance(follower, leader);
            Some(lagged / (covariance[(follower, follower)].sqrt() * covariance[(leader, leader)].sqrt()))
        };
        self.learns_lags()
            && self.sum_of_forecasts(1).ok().and_then(modelled).is_some_and(|r| r / correlation > GOOD_PART)
    }

    /// What to know before trusting the risk of an optimised portfolio.
    pub(crate) fn optimisation_warnings(&self) -> Vec<String> {
        if self.spec.family().is_online() {
            return Vec::new();
        }
        let n = self.active().len();
        let dates = [self.state.effective_dates(), self.state.caveats.few_dates.map(|dates| dates as f64)];
        let cause = match dates.into_iter().flatten().reduce(f64::min) {
            Some(dates) if n as f64 - 1.0 > MOST_SERIES_PER_DATE * dates => {
                format!("the covariance of {n} series rests on about {dates:.0} dates")
            }
            // No sample is long enough for so many, as the correlations move.
            _ if n > MANY_SERIES => format!("there are {n} series"),
            _ => return Vec::new(),
        };
        vec![format!(
            "{cause}, so an optimiser picks out the errors of the estimates, and the predicted risk of these weights \
             is likely to be too low. The model multiscale corrects for that."
        )]
    }
}
