//! The forecasts of each coming date, and of the long run.

use faer::Mat;

use super::{Filter, limits::check_forecast};
use crate::{Error, Result, data::checks, numeric::linalg};

impl Filter {
    /// The expected covariance of each of the next `horizon` dates.
    ///
    /// With `mean=ar` or `mean=var` these are the covariances of the shocks, about the mean of each date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let path = filter.forecast(10)?;
    /// println!("in ten dates the variance of the first series is {}", path[9][(0, 0)]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn forecast(&self, horizon: usize) -> Result<Vec<Mat<f64>>> {
        check_forecast(horizon, self.series().len().pow(2))?;
        let mut steps = Vec::new();
        self.each_forecast(horizon, &mut |step| steps.push(step))?;
        Ok(steps)
    }

    /// The covariance over the next `horizon` dates together: the sum of their forecasts.
    ///
    /// That leaves out the covariances between different dates, such as those of `mean=var`. [`predict`](Self::predict)
    /// includes them, as do [`return_covariance`](crate::portfolio::return_covariance) and Python's method of this name.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let summed: f64 = filter.forecast(5)?.iter().map(|date| date[(0, 0)]).sum();
    /// assert!((filter.horizon_covariance(5)?[(0, 0)] - summed).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn horizon_covariance(&self, horizon: usize) -> Result<Mat<f64>> {
        let mut sum = Mat::zeros(self.series().len(), self.series().len());
        self.each_forecast(horizon, &mut |step| sum += step)?;
        Ok(sum)
    }

    pub(crate) fn each_forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) -> Result<()> {
        self.each_forecast_of(None, horizon, visit)
    }

    /// The same for some active series alone, or else for all.
    pub(super) fn each_forecast_of(
        &self,
        picks: Option<&[usize]>,
        horizon: usize,
        visit: &mut dyn FnMut(Mat<f64>),
    ) -> Result<()> {
        checks::horizon(horizon)?;
        if !self.cursor.regressors.variance.is_empty() {
            self.require_regressors(horizon)?;
        }
        self.each_step_of(picks, horizon, visit)
    }

    /// The same, with no limit on the horizon.
    pub(crate) fn each_step(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) -> Result<()> {
        self.each_step_of(None, horizon, visit)
    }

    fn each_step_of(&self, picks: Option<&[usize]>, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) -> Result<()> {
        let mut finite = true;
        let mut checked = |step: Mat<f64>| {
            crate::numeric::interrupt::checkpoint();
            // Half the range leaves room to add the steps up.
            finite &= step.is_all_finite() && step.norm_max() < f64::MAX.sqrt();
            visit(if picks.is_some() { step } else { self.masked(step) });
        };
        match picks {
            Some(picks) => self.state.forecast_of(picks, horizon, &mut checked),
            None => self.state.forecast(horizon, &mut checked),
        }
        let problem = "the model is explosive, and its forecast overflows. Use a shorter horizon or a targeted model.";
        if finite { Ok(()) } else { Err(Error::Singular(problem.into())) }
    }

    /// The expected returns of each of the next `horizon` dates, one row per date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// assert_eq!(filter.mean_forecast(10)?.shape(), (10, 6));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn mean_forecast(&self, horizon: usize) -> Result<Mat<f64>> {
        let n = self.series().len();
        check_forecast(horizon, n)?;
        if !self.cursor.regressors.mean.is_empty() {
            self.require_regressors(horizon)?;
        }
        let mut mean = self.mean.clone();
        let mut steps = Mat::zeros(horizon, n);
        for t in 0..horizon {
            let row: Vec<f64> = (0..n).map(|i| mean.of(i)).collect();
            row.iter().enumerate().for_each(|(i, &x)| steps[(t, i)] = x);
            mean.advance(&row);
        }
        let problem =
            || Error::Singular("the mean is explosive, and its forecast overflows. Use a shorter horizon.".into());
        Some(steps).filter(|steps| steps.is_all_finite()).ok_or_else(problem)
    }

    /// The matrix by which the returns of the last dates, stacked from the latest, move on by a date, if the mean has lags.
    pub(crate) fn mean_lag(&self) -> Option<Mat<f64>> {
        self.mean.companion()
    }

    /// The number of parameters in the mean.
    pub(crate) fn mean_size(&self) -> usize {
        self.mean.size()
    }

    /// The number of lags in the mean, moving-average terms included.
    pub(crate) fn mean_lags(&self) -> usize {
        self.spec.options().lags() + self.spec.options().moving_lags()
    }

    /// The covariance that forecasts tend to. There is none if a persistence is on the bound of its search, `1 - 1e-6`.
    pub fn long_run(&self) -> Option<Mat<f64>> {
        self.state.long_run().filter(|m| linalg::is_covariance(m.as_ref())).map(|m| self.masked(m))
    }
}
