use std::fmt;

use super::{Method, StochasticVolatility, SvEstimate, SvProcess, SvState};
use crate::{Convergence, Error, Parameter, Result, Returns, data::checks};

/// Above this persistence, the two or three simple moments say little about it.
const DAILY_PERSISTENCE: f64 = 0.9;

/// [`StochasticVolatility`] fitted to one series. Printing it gives a table.
///
/// Whatever the estimator, variances come from one filter. The estimates leave out holidays and jumps.
#[derive(Clone, Debug)]
pub struct SvFit {
    estimate: SvEstimate,
    mean: f64,
    residuals: Vec<f64>,
    predicted: Vec<f64>,
    filtered: Vec<f64>,
    last: SvState,
    warnings: Vec<String>,
}

impl StochasticVolatility {
    /// Fits the model to returns less their sample mean.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert!(comove::volatility::stochastic::StochasticVolatility::new().fit(x)?.process().persistence() > 0.8);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit(&self, returns: &[f64]) -> Result<SvFit> {
        SvFit::new(*self, returns, true)
    }

    /// Fits the model to residuals, whose mean is taken to be zero.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert_eq!(comove::volatility::stochastic::StochasticVolatility::new().fit_residuals(x)?.mean(), 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit_residuals(&self, residuals: &[f64]) -> Result<SvFit> {
        SvFit::new(*self, residuals, false)
    }
}

impl SvFit {
    pub(super) fn new(model: StochasticVolatility, returns: &[f64], demean: bool) -> Result<Self> {
        let short = checks::enough_dates(returns.len(), 1, model.size())?;
        model.check(returns.len())?;
        checks::each_series_varies(&Returns::from_columns(&[returns])?)?;
        let mean = if demean { returns.iter().sum::<f64>() / returns.len() as f64 } else { 0.0 };
        let residuals: Vec<f64> = returns.iter().map(|x| x - mean).collect();
        let estimate = model.estimate(&residuals)?;
        let mut last = estimate.state();
        let (predicted, filtered) = residuals.iter().map(|&x| (last.variance(), last.update(x))).unzip();
        let mut warnings: Vec<String> = short.into_iter().chain(estimate.warnings()).collect();
        if !matches!(model.method, Method::Qml | Method::Gmm) && last.process.persistence() > DAILY_PERSISTENCE {
            warnings.push(format!("`{}` is imprecise at a persistence this high. Prefer `qml`.", model.method));
        }
        Ok(Self { estimate, mean, residuals, predicted, filtered, last, warnings })
    }

    /// The fitted coefficients.
    pub fn process(&self) -> &SvProcess {
        &self.last.process
    }

    /// The mean that was taken off the returns.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The coefficients by name: `intercept`, `persistence` and `shock_variance`.
    pub fn parameters(&self) -> Vec<Parameter> {
        self.process().parameters()
    }

    /// The parameters with sandwich standard errors that allow for serial correlation.
    ///
    /// A moment estimate that is on a bound, or did not converge, has none.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// println!("{:?}", comove::volatility::stochastic::StochasticVolatility::new().fit(x)?.standard_errors()?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn standard_errors(&self) -> Result<Vec<Parameter>> {
        let estimate = &self.estimate;
        if estimate.model.method != Method::Qml
            && !(estimate.solution.binding.is_empty() && self.convergence().converged())
        {
            return Ok(self.parameters());
        }
        let values = |x: &[f64]| Some(estimate.state_at(x)?.process.parameters().iter().map(|p| p.value).collect());
        let errors = estimate.influence(&self.residuals).and_then(|influence| influence.errors(values));
        Ok(errors.ok_or_else(Error::no_standard_errors)?.attach(self.parameters()))
    }

    /// How the search ended. For estimating equations, the gradient is their last correction times `sqrt(T)`.
    pub fn convergence(&self) -> Convergence {
        self.estimate.solution.convergence
    }

    /// What to know before trusting the fit.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The variance predicted for each date from the dates before it.
    pub fn variances(&self) -> &[f64] {
        &self.predicted
    }

    /// The filtered variance of each date, which has seen that date's return. It is for looking back.
    pub fn filtered_variances(&self) -> &[f64] {
        &self.filtered
    }

    /// The expected variance of each of the next `horizon` dates.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert_eq!(comove::volatility::stochastic::StochasticVolatility::new().fit(x)?.forecast(10)?.len(), 10);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn forecast(&self, horizon: usize) -> Result<Vec<f64>> {
        checks::horizon(horizon).map(|()| self.last.forecast(horizon))
    }
}

impl fmt::Display for SvFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.parameters().iter().try_for_each(|p| writeln!(f, "{:<16}{:.6}", p.name, p.value))?;
        writeln!(f, "{:<16}{:.3}", "kurtosis", self.process().kurtosis())?;
        write!(f, "{:<16}{}", self.estimate.model.method, self.convergence())?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
