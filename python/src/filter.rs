//! A model and its state after some date.

use std::path::PathBuf;

use comove::{Doubts, MessageKind, Spec, binding, faer::Mat};
use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::{
    convert::{Matrices, Matrix, Raise, Record, Vector, matrix, notices, record, stack},
    table::Table,
    work,
};

#[pyclass(module = "comove._native")]
pub struct Filter(pub comove::Filter);

/// The lock on a saved model.
#[pyclass(module = "comove._native")]
pub struct FileLock(Option<comove::FileLock>);

#[pymethods]
impl FileLock {
    #[staticmethod]
    fn try_acquire(path: PathBuf) -> PyResult<Option<Self>> {
        Ok(comove::FileLock::try_acquire(path).raise()?.map(|lock| Self(Some(lock))))
    }

    fn release(&mut self) {
        self.0.take();
    }
}

#[pymethods]
impl Filter {
    #[new]
    fn new(py: Python<'_>, json: &str) -> PyResult<Self> {
        work::run(py, || comove::Filter::from_json(json)).map(Self)
    }

    fn __getnewargs__(&self) -> (String,) {
        (self.0.to_json(),)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::run(py, || comove::Filter::load(path)).map(Self)
    }

    #[staticmethod]
    fn from_parameters(
        model: &str,
        series: Vec<String>,
        parameters: Vec<(String, f64)>,
        start: PyReadonlyArray2<'_, f64>,
    ) -> PyResult<Self> {
        let (spec, start): (Spec, _) = (model.parse().raise()?, start.as_array());
        let start = Mat::from_fn(start.nrows(), start.ncols(), |i, j| start[[i, j]]);
        comove::Filter::from_parameters(spec, series, parameters, start.as_ref()).map(Self).raise()
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        work::run(py, || self.0.save(path))
    }

    fn without(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Self> {
        let mut filter = self.0.clone();
        work::run(py, || filter.drop_series(&names))?;
        Ok(Self(filter))
    }

    fn select(&self, py: Python<'_>, columns: Option<Vec<String>>, exclude: Vec<String>) -> PyResult<Self> {
        work::run(py, || binding::narrowed(self.0.clone(), columns.as_deref(), &exclude)).map(Self)
    }

    #[getter]
    fn recorded_dates(&self) -> usize {
        self.0.recorded_dates()
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    #[getter]
    fn series(&self) -> &[String] {
        self.0.series()
    }

    #[getter]
    fn last_date(&self) -> Option<i64> {
        self.0.last_date().map(binding::microseconds_of)
    }

    fn about<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        record(py, &binding::About::new(&self.0))
    }

    #[getter]
    fn converged(&self) -> bool {
        self.0.converged()
    }

    fn parameters<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        record(py, &binding::parameters(&self.0.parameters(), false))
    }

    #[getter]
    fn regressors(&self) -> Vec<&str> {
        self.0.regressors()
    }

    fn set_regressors(&mut self, columns: Vec<(String, Vec<f64>)>) -> PyResult<()> {
        self.0.set_regressors(&columns).raise()
    }

    fn hold_regressors(&mut self, values: Vec<(String, f64)>) -> PyResult<()> {
        self.0.hold_regressors(&values).raise()
    }

    fn regressor_warning<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        notices(py, MessageKind::Model, binding::regressor_warning(&self.0).as_slice())
    }

    fn tail_dependence<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, self.0.tail_dependence().as_ref())
    }

    fn likely_scale(&self) -> Option<String> {
        binding::likely_scale(&self.0.volatilities()).map(|scale| scale.to_string())
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        notices(py, MessageKind::Model, &self.0.warnings())
    }

    fn persistence(&self) -> Option<f64> {
        self.0.persistence()
    }

    fn mean<'py>(&self, py: Python<'py>) -> Vector<'py> {
        PyArray1::from_vec(py, self.0.mean())
    }

    fn volatilities<'py>(&self, py: Python<'py>) -> Vector<'py> {
        PyArray1::from_vec(py, self.0.volatilities())
    }

    fn covariance<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, py.detach(|| self.0.covariance()).transpose())
    }

    fn correlation<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, py.detach(|| self.0.correlation()).transpose())
    }

    fn long_run<'py>(&self, py: Python<'py>) -> PyResult<Option<Matrix<'py>>> {
        self.0.long_run().map(|m| matrix(py, m.as_ref())).transpose()
    }

    fn forecast<'py>(&self, py: Python<'py>, horizon: usize) -> PyResult<Matrices<'py>> {
        stack(py, work::run(py, || binding::stacked_forecasts(&self.0, horizon))?, self.0.series().len())
    }

    /// The covariance of the sum of the coming returns, and the warnings.
    fn return_covariance<'py>(&self, py: Python<'py>, horizon: usize) -> PyResult<(Matrix<'py>, Record<'py>)> {
        let forecast = work::run(py, || binding::predict_residuals(&self.0, horizon))?;
        Ok((matrix(py, forecast.covariance().transpose())?, record(py, &forecast.warnings())?))
    }

    /// The loadings, the specific variances, the share that the factors explain, and the warnings.
    fn factor_form<'py>(
        &self,
        py: Python<'py>,
        factors: usize,
        horizon: usize,
    ) -> PyResult<(Matrix<'py>, Vector<'py>, f64, Record<'py>)> {
        let forecast = work::run(py, || binding::predict_residuals(&self.0, horizon))?;
        let form = work::run(py, || forecast.factor_form(factors))?;
        let specific = PyArray1::from_vec(py, form.specific_variances);
        Ok((matrix(py, form.loadings.as_ref())?, specific, form.explained_share, record(py, &forecast.warnings())?))
    }

    fn simulate(&self, py: Python<'_>, steps: usize, seed: u64) -> PyResult<Table> {
        work::run(py, || self.0.simulate(steps, seed)).map(Table)
    }

    fn log_density(&self, returns: Vec<f64>) -> PyResult<f64> {
        self.0.log_density(&returns).raise()
    }

    /// Takes later rows, and returns how many were new, and the warnings. After an error nothing has changed.
    fn extend<'py>(
        &mut self,
        py: Python<'py>,
        rows: &Table,
        force: bool,
        admit: bool,
    ) -> PyResult<(usize, Record<'py>)> {
        let filter = &mut self.0;
        let doubts = if force { Doubts::Warn } else { Doubts::Refuse };
        let update = work::run(py, || {
            if !admit {
                return filter.extend_checked(&rows.0, doubts);
            }
            let mut wider = filter.clone();
            wider.admit_new(&rows.0)?;
            wider.extend_checked(&rows.0, doubts).inspect(|_| *filter = wider)
        })?;
        Ok((update.observations, notices(py, MessageKind::Data, &update.warnings)?))
    }
}
