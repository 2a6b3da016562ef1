//! Standard errors of a fit.

use std::sync::Arc;

use faer::Mat;

use super::Fit;
use crate::{
    Error, Parameter, Result,
    family::{Inference, MANY_SERIES},
    numeric::inference::{errors::Errors, sandwich::MAX_ESTIMATES},
};

impl Fit {
    /// The parameters with their sandwich standard errors.
    ///
    /// For a fit in several steps they include the uncertainty of the earlier steps, and that of the mean. A parameter
    /// that is fixed, recursive, on a bound or not identified has none.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// for parameter in fit.standard_errors()? {
    ///     println!("{}: {} ({:?})", parameter.name, parameter.value, parameter.std_error);
    /// }
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn standard_errors(&self) -> Result<Vec<Parameter>> {
        Ok(self.errors()?.attach(self.parameters()))
    }

    /// The sandwich covariance of the [parameters](Self::parameters), with NaN for those that have no standard error.
    ///
    /// ```
    /// let fit = comove::models::Ccc::new().fit(&comove::datasets::exchange_rates().select(&["HUF"])?)?;
    /// let covariance = fit.parameter_covariance()?;
    /// assert_eq!(Some(covariance[(1, 1)].sqrt()), fit.standard_errors()?[1].std_error);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn parameter_covariance(&self) -> Result<Mat<f64>> {
        let count = self.parameters().len();
        if count > MAX_ESTIMATES {
            let problem = format!("a covariance of {count} parameters is beyond the limit of {MAX_ESTIMATES}.");
            return Err(Error::Limit(problem + " Use fewer lags or series."));
        }
        let errors = self.errors()?;
        let known: Vec<usize> = (0..count).filter(|&j| errors.column(j).is_some()).collect();
        let values = errors.covariance(&known).ok_or_else(Error::no_standard_errors)?;
        let mut covariance = Mat::full(count, count, f64::NAN);
        for (a, &i) in known.iter().enumerate() {
            known.iter().enumerate().for_each(|(b, &j)| covariance[(i, j)] = values[(a, b)]);
        }
        Ok(covariance)
    }

    /// The errors of all parameters, in their order.
    pub(crate) fn errors(&self) -> Result<&Errors> {
        let n = self.returns.dimension();
        let count = self.parameters().len();
        if n > MANY_SERIES || count - self.end.mean.size() > MAX_ESTIMATES {
            return Err(Error::Limit(format!(
                "standard errors are limited to {MANY_SERIES} series and {MAX_ESTIMATES} parameters, and this fit has \
                 {n} and {count}. Fit fewer series, or do without them."
            )));
        }
        let compute = || {
            let (Inference { influence, state }, of_mean) = (self.inference)()?;
            let series = self.returns.series();
            let student = self.end.degrees.is_some();
            let report = |x: &[f64]| {
                let mut values = Vec::new();
                state(x)?.slots(series, &mut |_, value| values.push(*value));
                values.extend(x.last().filter(|_| student).map(|tail| tail.recip()));
                Some(values)
            };
            influence.errors(report).map(|errors| Arc::new(errors.followed_by(of_mean)))
        };
        self.errors.get_or_init(compute).as_deref().ok_or_else(Error::no_standard_errors)
    }
}
