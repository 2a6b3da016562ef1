//! A model fitted to a sample.

use std::path::PathBuf;

use comove::{FitOptions, MessageKind, Spec, binding, models::Conditioning, report};
use pyo3::prelude::*;

use crate::{
    convert::{Matrices, Matrix, Raise, Record, choose, matrices, matrix, notices, record, stack, text},
    filter::Filter,
    table::Table,
    work,
};

#[pyclass(frozen, module = "comove._native")]
pub struct Fit(pub comove::Fit);

#[pyfunction]
pub fn fit(py: Python<'_>, returns: &Table, model: &str, show: Option<Py<PyAny>>) -> PyResult<Fit> {
    let spec: Spec = model.parse().raise()?;
    work::watched(py, show.as_ref(), |report| spec.fit_with(&returns.0, &FitOptions::new().progress(report))).map(Fit)
}

#[pyfunction]
pub fn takes_gaps(model: &str) -> PyResult<bool> {
    Ok(binding::takes_gaps(&model.parse().raise()?))
}

impl Fit {
    fn dimension(&self) -> usize {
        self.0.returns().dimension()
    }
}

#[pymethods]
impl Fit {
    #[new]
    fn new(py: Python<'_>, returns: &Table, snapshot: &str) -> PyResult<Self> {
        work::run(py, || binding::restore(&returns.0, snapshot)).map(Self)
    }

    fn __getnewargs__(&self) -> (Table, String) {
        (Table(self.0.returns().clone()), self.snapshot())
    }

    fn snapshot(&self) -> String {
        binding::snapshot(&self.0)
    }

    fn filter(&self) -> Filter {
        Filter(self.0.filter())
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        notices(py, MessageKind::Model, self.0.warnings())
    }

    fn convergence<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        record(py, &self.0.convergence())
    }

    /// The log-likelihood, AIC and BIC.
    fn criteria(&self, py: Python<'_>) -> PyResult<(f64, f64, f64)> {
        work::run(py, || Ok((self.0.log_likelihood()?, self.0.aic()?, self.0.bic()?)))
    }

    fn standard_errors<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        record(py, &binding::parameters(&work::run(py, || self.0.standard_errors())?, true))
    }

    fn latex(&self, py: Python<'_>) -> PyResult<String> {
        Ok(comove::export::parameters_latex(&work::run(py, || self.0.standard_errors())?))
    }

    fn summary(&self, py: Python<'_>, with_errors: bool) -> PyResult<String> {
        work::run(py, || if with_errors { self.0.summary_with_standard_errors() } else { Ok(format!("{:#}", self.0)) })
    }

    fn covariances<'py>(&self, py: Python<'py>) -> PyResult<Matrices<'py>> {
        stack(py, work::run(py, || binding::stacked_path(&self.0, false))?, self.dimension())
    }

    fn correlations<'py>(&self, py: Python<'py>) -> PyResult<Matrices<'py>> {
        stack(py, work::run(py, || binding::stacked_path(&self.0, true))?, self.dimension())
    }

    fn volatilities<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, work::run(py, || self.0.volatilities())?.as_ref())
    }

    fn residuals<'py>(&self, py: Python<'py>, standardized: bool) -> PyResult<Matrix<'py>> {
        match standardized {
            true => matrix(py, work::run(py, || self.0.standardized_residuals())?.as_ref()),
            false => matrix(py, self.0.residuals()),
        }
    }

    /// The tests of spillover in the variance, or else of Granger causality in the mean, and their LaTeX table.
    fn links<'py>(&self, py: Python<'py>, in_mean: bool) -> PyResult<(Record<'py>, String)> {
        let tests = work::run(py, || if in_mean { self.0.granger_causality() } else { self.0.spillovers() })?;
        Ok((record(py, &tests)?, comove::export::spillovers_latex(&tests)))
    }

    fn parameter_covariance<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, work::run(py, || self.0.parameter_covariance())?.as_ref())
    }

    fn wald<'py>(&self, py: Python<'py>, restrictions: &str) -> PyResult<(Record<'py>, String)> {
        let test = work::run(py, || self.0.wald(restrictions))?;
        Ok((record(py, &test)?, text(&test)))
    }

    fn likelihood_ratio<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<(Record<'py>, String)> {
        let test = work::run(py, || self.0.likelihood_ratio(&other.0))?;
        Ok((record(py, &test)?, text(&test)))
    }

    fn margins<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        record(py, &self.0.filter().chosen_margins())
    }

    fn impulse_response<'py>(&self, py: Python<'py>, row: usize, horizon: usize) -> PyResult<Matrices<'py>> {
        matrices(py, work::run(py, || self.0.impulse_response(row, horizon))?, self.dimension())
    }

    /// For each series, its coefficients on the earlier ones by date.
    fn coefficients<'py>(&self, py: Python<'py>, states: &str) -> PyResult<Vec<Matrix<'py>>> {
        use Conditioning::{Filtered, Predicted, Smoothed};
        let states =
            choose("states", states, &[("predicted", Predicted), ("filtered", Filtered), ("smoothed", Smoothed)])?;
        work::run(py, || self.0.ldl_path(states))?.coefficients.iter().map(|m| matrix(py, m.as_ref())).collect()
    }

    fn report(&self, py: Python<'_>, path: PathBuf, with_errors: bool) -> PyResult<()> {
        let options = report::ReportOptions::new().standard_errors(with_errors);
        work::run(py, || report::of_fit(&self.0, &options)?.save(path))
    }
}
