use std::fmt;

use super::{Garch, GarchEstimate, GarchState};
use crate::{
    Convergence, Error, Parameter, Result, Returns,
    data::checks,
    numeric::inference::sandwich::Influence,
    volatility::{GarchProcess, VarianceProcess, margin::MarginEstimate},
};

/// A [`Garch`] model fitted to one series. Printing it gives a table.
#[derive(Clone, Debug)]
pub struct GarchFit {
    estimate: GarchEstimate,
    mean: Option<f64>,
    residuals: Vec<f64>,
    variances: Vec<f64>,
    last: GarchState,
    warnings: Vec<String>,
}

impl Garch {
    /// Fits the model to returns less their sample mean.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert!(comove::volatility::Garch::gjr().fit(x)?.convergence().converged());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit(&self, returns: &[f64]) -> Result<GarchFit> {
        GarchFit::new(*self, returns, true)
    }

    /// Fits the model to residuals, whose mean is taken to be zero.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert_eq!(comove::volatility::Garch::new().fit_residuals(x)?.mean(), 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit_residuals(&self, residuals: &[f64]) -> Result<GarchFit> {
        GarchFit::new(*self, residuals, false)
    }
}

impl GarchFit {
    pub(super) fn new(model: Garch, returns: &[f64], demean: bool) -> Result<Self> {
        model.check()?;
        let mut warnings = Vec::from_iter(checks::enough_dates(returns.len(), 1, model.size())?);
        checks::each_series_varies(&Returns::from_columns(&[returns])?)?;
        let mean = demean.then(|| returns.iter().sum::<f64>() / returns.len() as f64);
        let residuals: Vec<f64> = returns.iter().map(|x| x - mean.unwrap_or(0.0)).collect();
        let estimate = model.estimate(&residuals, None)?;
        warnings.extend(estimate.warnings());
        let mut last = estimate.state_at(&estimate.solution.x);
        let variances = last.run(&residuals);
        Ok(Self { estimate, mean, residuals, variances, last, warnings })
    }

    /// The fitted coefficients.
    pub fn process(&self) -> &GarchProcess {
        &self.last.process
    }

    /// The mean that was taken off the returns.
    pub fn mean(&self) -> f64 {
        self.mean.unwrap_or(0.0)
    }

    /// The coefficients by name: `omega`, `alpha`, `gamma` and `beta`, with a suffix for later lags (`beta2`).
    pub fn parameters(&self) -> Vec<Parameter> {
        self.process().parameters()
    }

    /// The parameters with their sandwich standard errors, which allow for the error of the mean.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// println!("{:?}", comove::volatility::Garch::new().fit(x)?.standard_errors()?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn standard_errors(&self) -> Result<Vec<Parameter>> {
        // The first estimate, if there is a mean, is its error in standard deviations.
        let deviation = self.estimate.variance.sqrt();
        let first = usize::from(self.mean.is_some());
        let mut influence = Influence::default();
        if self.mean.is_some() {
            influence.push(0.0, self.residuals.iter().map(|x| x / deviation / self.residuals.len() as f64).collect());
        }
        let series = |x: &[f64]| {
            let shift = deviation * x[..first].iter().sum::<f64>();
            Some(self.residuals.iter().map(|x| x - shift).collect())
        };
        let values = |x: &[f64]| {
            Some(self.estimate.state_at(&x[first..]).process.parameters().iter().map(|p| p.value).collect())
        };
        let pushed = self.estimate.push_influence(&mut influence, 0..first, &series);
        let errors = pushed.and_then(|()| influence.errors(values));
        Ok(errors.ok_or_else(Error::no_standard_errors)?.attach(self.parameters()))
    }

    /// The Gaussian log density of all residuals, constants included.
    pub fn log_likelihood(&self) -> f64 {
        -self.estimate.solution.value - 0.5 * self.residuals.len() as f64 * self.estimate.variance.ln()
    }

    /// Akaike's criterion, `2 k - 2 log-likelihood`. `k` counts the mean.
    pub fn aic(&self) -> f64 {
        2.0 * self.estimated() - 2.0 * self.log_likelihood()
    }

    /// Schwarz's criterion, `k ln T - 2 log-likelihood`.
    pub fn bic(&self) -> f64 {
        (self.residuals.len() as f64).ln() * self.estimated() - 2.0 * self.log_likelihood()
    }

    fn estimated(&self) -> f64 {
        (self.estimate.model.size() + usize::from(self.mean.is_some())) as f64
    }

    /// How the search ended.
    pub fn convergence(&self) -> Convergence {
        self.estimate.solution.convergence
    }

    /// What to know before trusting the fit.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The variance predicted for each date from the dates before it.
    pub fn variances(&self) -> &[f64] {
        &self.variances
    }

    /// Each residual divided by its predicted standard deviation.
    pub fn standardized_residuals(&self) -> Vec<f64> {
        self.residuals.iter().zip(&self.variances).map(|(x, h)| x / h.sqrt()).collect()
    }

    /// The variance predicted for each of some later returns, with the fitted parameters, and then for the date after.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// let out_of_sample = comove::volatility::Garch::new().fit(&x[..500])?.variances_after(&x[500..])?;
    /// assert_eq!(out_of_sample.len(), 30 + 1);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn variances_after(&self, returns: &[f64]) -> Result<Vec<f64>> {
        checks::usable_values(&Returns::from_columns(&[returns])?)?;
        let mut state = self.last.clone();
        let mut variances = state.run(&returns.iter().map(|x| x - self.mean()).collect::<Vec<_>>());
        variances.push(state.variance());
        Ok(variances)
    }

    /// The expected variance of each of the next `horizon` dates.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert_eq!(comove::volatility::Garch::new().fit(x)?.forecast(10)?.len(), 10);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn forecast(&self, horizon: usize) -> Result<Vec<f64>> {
        checks::horizon(horizon)?;
        Ok(self.last.forecast(horizon))
    }
}

impl fmt::Display for GarchFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for parameter in self.parameters() {
            writeln!(f, "{:<16}{:.6e}", parameter.name, parameter.value)?;
        }
        writeln!(f, "{:<16}{:.6}", "persistence", self.process().persistence())?;
        writeln!(f, "{:<16}{:.3}", "log-likelihood", self.log_likelihood())?;
        write!(f, "{:<16}{}", "search", self.convergence())?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
