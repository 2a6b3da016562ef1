//! A model fitted to a sample.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use faer::Mat;

use super::{Filter, Spec, limits::check_numbers};
use crate::{
    Convergence, Parameter, Result, Returns,
    family::{Inference, MANY_SERIES, sample::Sample, singular_covariance, tails::Tails},
    numeric::{
        inference::errors::{Columns, Errors},
        linalg,
    },
};

/// A model fitted to a sample. Printing it gives a table.
///
/// Every path holds, for each date, what was predicted from the dates before it. It has NaN where a series is
/// [inactive](Filter::inactive), and a residual is NaN in a gap.
///
/// ```
/// let fit = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?;
/// assert!(fit.converged());
/// println!("{fit}");
/// let correlations = fit.correlations()?;
/// assert_eq!(correlations.len(), 3530);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone)]
pub struct Fit {
    pub(super) returns: Returns,
    pub(super) sample: Arc<Sample>,
    pub(super) start: Filter,
    pub(super) end: Filter,
    pub(super) convergence: Convergence,
    pub(super) warnings: Vec<String>,
    /// The same, followed by what the log-likelihood shows.
    pub(super) all_warnings: OnceLock<Vec<String>>,
    /// `None` inside, if a covariance on the path is singular.
    pub(super) log_likelihood: OnceLock<Option<f64>>,
    pub(super) inference: Arc<dyn Fn() -> Option<(Inference, Columns)> + Send + Sync>,
    pub(super) errors: OnceLock<Option<Arc<Errors>>>,
}

impl Fit {
    /// The model and its options.
    pub fn spec(&self) -> &Spec {
        self.end.spec()
    }

    /// The sample.
    pub fn returns(&self) -> &Returns {
        &self.returns
    }

    /// The filter after the last date, which predicts the next.
    pub fn filter(&self) -> Filter {
        self.end.clone()
    }

    /// The filter before the first date. [`Filter::walk`] takes it along the sample without storing the path.
    pub fn initial_filter(&self) -> Filter {
        self.start.clone()
    }

    /// The parameters by name, without standard errors.
    pub fn parameters(&self) -> Vec<Parameter> {
        self.end.parameters()
    }

    /// The value of the parameter with this name, such as `DAX.alpha`.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert!(fit.parameter("PLN.beta") > Some(0.5));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters().into_iter().find(|parameter| parameter.name == name).map(|parameter| parameter.value)
    }

    /// Whether every search reached a point with a small gradient.
    pub fn converged(&self) -> bool {
        self.convergence.converged()
    }

    /// How the searches ended.
    pub fn convergence(&self) -> Convergence {
        self.convergence
    }

    /// What to know before trusting the fit.
    ///
    /// Once the [log-likelihood](Self::log_likelihood) is known, they end by saying if a constant covariance does better.
    pub fn warnings(&self) -> &[String] {
        let Some(&Some(log_likelihood)) = self.log_likelihood.get() else { return &self.warnings };
        self.all_warnings
            .get_or_init(|| self.warnings.iter().cloned().chain(self.baseline_warning(log_likelihood)).collect())
    }

    /// The log density of all seen residuals under their predicted covariances, constants included.
    ///
    /// Where the search did not give it, as after a composite fit, the first call computes it. It fails only if a
    /// covariance on the path is singular.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert!(fit.log_likelihood()? >= comove::models::Ccc::new().fit(&returns)?.log_likelihood()?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn log_likelihood(&self) -> Result<f64> {
        let compute = || {
            // Only a walk sees the jumps across gaps.
            if !self.start.is_elliptical() || !self.returns.reopenings().is_empty() {
                let densities = self.path(Filter::log_density).ok()?;
                return Some(densities.iter().sum::<f64>()).filter(|value| value.is_finite());
            }
            let tails = Tails::along(self.start.state.clone(), &self.sample.x).ok()?;
            Some(-tails.losses(self.start.degrees).iter().sum::<f64>()).filter(|value| value.is_finite())
        };
        self.log_likelihood.get_or_init(compute).ok_or_else(singular_covariance)
    }

    /// Whether the log-likelihood is already known. Computing it takes a matrix factorisation per date.
    pub fn has_log_likelihood(&self) -> bool {
        self.log_likelihood.get().is_some()
    }

    /// The log-likelihood, unless it would have to be computed for many series.
    pub(crate) fn log_likelihood_if_cheap(&self) -> Option<f64> {
        let cheap = self.has_log_likelihood() || self.returns.dimension() <= MANY_SERIES;
        cheap.then(|| self.log_likelihood().ok()).flatten()
    }

    /// How many numbers were taken from the sample: searched parameters, targets and the mean.
    pub fn parameter_count(&self) -> usize {
        let spec = self.spec();
        let series = self.returns.series();
        let size = spec.family().size(series);
        size.searched + size.moments + self.end.mean.size() + usize::from(self.end.degrees.is_some())
    }

    /// Akaike's criterion, `2 k - 2 log-likelihood`. Lower is better.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert!((fit.aic()? - 2.0 * (fit.parameter_count() as f64 - fit.log_likelihood()?)).abs() < 1e-9);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn aic(&self) -> Result<f64> {
        Ok(2.0 * self.parameter_count() as f64 - 2.0 * self.log_likelihood()?)
    }

    /// Schwarz's criterion, `k ln T - 2 log-likelihood`. Lower is better.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert!(fit.bic()? > fit.aic()?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn bic(&self) -> Result<f64> {
        Ok((self.sample.dates() as f64).ln() * self.parameter_count() as f64 - 2.0 * self.log_likelihood()?)
    }

    /// The returns less their predicted mean, one row per date.
    pub fn residuals(&self) -> faer::MatRef<'_, f64> {
        self.sample.x.as_ref()
    }

    /// The covariance of each date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert_eq!(fit.covariances()?.len(), returns.observations());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn covariances(&self) -> Result<Vec<Mat<f64>>> {
        check_numbers(self.sample.dates(), self.sample.dimension().pow(2))?;
        self.path(|filter, _| Ok(filter.covariance()))
    }

    /// The correlation of each date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// let of_the_first_pair: Vec<f64> = fit.correlations()?.iter().map(|date| date[(1, 0)]).collect();
    /// assert!(of_the_first_pair.iter().all(|r| r.abs() < 1.0));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn correlations(&self) -> Result<Vec<Mat<f64>>> {
        let mut path = self.covariances()?;
        path.iter_mut().for_each(|matrix| *matrix = linalg::correlation(matrix.as_ref()));
        Ok(path)
    }

    /// The standard deviations, one row per date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// assert_eq!(fit.volatilities()?.shape(), (returns.observations(), 6));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn volatilities(&self) -> Result<Mat<f64>> {
        self.table(|filter, _| Ok(filter.volatilities()))
    }

    /// The shocks of [`Filter::standardize`], one row per date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// let shocks = fit.standardized_residuals()?;
    /// assert!((shocks.squared_norm_l2() / (6 * returns.observations()) as f64 - 1.0).abs() < 0.1);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn standardized_residuals(&self) -> Result<Mat<f64>> {
        self.table(Filter::standardize)
    }

    /// The same for the returns [on the copula's scale](Filter::on_copula_scale), which are normal or Student-t under any model.
    pub(crate) fn elliptical_residuals(&self) -> Result<Mat<f64>> {
        self.table(|filter, returns| filter.standardize(&filter.on_copula_scale(returns)?))
    }

    /// A row for each date, from the filter that predicts it and its returns.
    pub(crate) fn table(&self, row: fn(&Filter, &[f64]) -> Result<Vec<f64>>) -> Result<Mat<f64>> {
        let rows = self.path(row)?;
        Ok(Mat::from_fn(rows.len(), self.sample.dimension(), |t, i| rows[t][i]))
    }

    fn path<T>(&self, item: fn(&Filter, &[f64]) -> Result<T>) -> Result<Vec<T>> {
        let mut path = Vec::with_capacity(self.sample.dates());
        self.initial_filter().walk(&self.returns, |_, filter, x| item(filter, x).map(|item| path.push(item)))?;
        Ok(path)
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Fit");
        fields.field("filter", &self.end).field("convergence", &self.convergence).field("warnings", &self.warnings);
        fields.finish_non_exhaustive()
    }
}
