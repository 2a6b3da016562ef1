//! What a filter knows of the sum of the coming returns, and of the limits of that forecast.

use faer::Mat;

use super::Filter;
use crate::Result;

impl Filter {
    /// The covariance of the residuals summed over the next `horizon` dates, with NaN for inactive series.
    pub(crate) fn summed_covariance(&self, horizon: usize) -> Result<Mat<f64>> {
        self.horizon_covariance(horizon)
    }

    /// What to know before trusting a forecast over this many dates.
    pub(crate) fn horizon_warnings(&self, _horizon: usize) -> Vec<String> {
        Vec::new()
    }

    /// What to know before trusting the risk of an optimised portfolio.
    pub(crate) fn optimisation_warnings(&self) -> Vec<String> {
        Vec::new()
    }
}
