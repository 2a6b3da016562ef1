//! How one date's returns move the later covariances.

use faer::Mat;

use crate::{Filter, Fit, Result};

impl Filter {
    /// The volatility impulse response of Hafner and Herwartz (2006), for any model.
    ///
    /// For each of the `horizon` dates after the next, it is the covariance expected if the next date has these
    /// returns, less the covariance expected now.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let response = filter.impulse_response(&[3.0, 0.0, 0.0, 0.0, 0.0, 0.0], 20)?;
    /// assert!(response[0][(0, 0)] > response[19][(0, 0)], "the shock fades");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn impulse_response(&self, returns: &[f64], horizon: usize) -> Result<Vec<Mat<f64>>> {
        let mut shocked = self.clone();
        shocked.update(returns)?;
        let mut response = shocked.forecast(horizon)?;
        let mut step = 0;
        self.each_step(horizon + 1, &mut |before| {
            // The shock itself falls on the first date of this forecast.
            if step > 0 {
                response[step - 1] -= before;
            }
            step += 1;
        })?;
        Ok(response)
    }
}

impl Fit {
    /// The [impulse response](Filter::impulse_response) to the returns in a row of the sample, counted from 0.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert_eq!(fit.impulse_response(100, 20)?.len(), 20);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn impulse_response(&self, row: usize, horizon: usize) -> Result<Vec<Mat<f64>>> {
        let mut filter = self.initial_filter();
        let shock = self.returns().slice(row..row.saturating_add(1))?;
        filter.extend(&self.returns().slice(0..row)?)?;
        filter.impulse_response(&shock.matrix().row(0).iter().copied().collect::<Vec<_>>(), horizon)
    }
}
