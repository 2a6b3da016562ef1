//! Tables of returns, from arrays and from files.

use std::path::PathBuf;

use comove::{
    Returns,
    binding::{self, ReadSettings, apply},
    faer::Mat,
};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::{
    convert::{Matrix, Raise, Record, Vector, matrix, record, request},
    work,
};

#[pyclass(frozen, module = "comove._native")]
pub struct Table(pub Returns);

#[pymethods]
impl Table {
    /// From rows that are taken as they are, with NaN for a gap.
    #[new]
    fn new(values: PyReadonlyArray2<'_, f64>, names: Vec<String>) -> PyResult<Self> {
        let values = values.as_array();
        let matrix = Mat::from_fn(values.nrows(), values.ncols(), |t, i| values[[t, i]]);
        Returns::with_gaps(matrix.as_ref()).and_then(|returns| returns.with_names(names)).map(Self).raise()
    }

    #[getter]
    fn names(&self) -> &[String] {
        self.0.series()
    }

    #[getter]
    fn unit(&self) -> String {
        self.0.unit().to_string()
    }

    fn values<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        matrix(py, self.0.matrix())
    }

    fn dates<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<i64>>> {
        Some(PyArray1::from_iter(py, self.0.dates()?.iter().map(|&date| binding::microseconds_of(date))))
    }

    fn part(&self, names: Vec<String>, start: usize, stop: usize) -> PyResult<Self> {
        self.0.select(&names).and_then(|returns| returns.slice(start..stop)).map(Self).raise()
    }

    fn with_regressors(&self, mean: Vec<(String, Vec<f64>)>, variance: Vec<(String, Vec<f64>)>) -> PyResult<Self> {
        let table =
            mean.iter().try_fold(self.0.clone(), |table, (name, values)| table.with_mean_regressor(name, values));
        let add = |table: Returns, (name, values): &(String, Vec<f64>)| table.with_variance_regressor(name, values);
        variance.iter().try_fold(table.raise()?, add).map(Self).raise()
    }

    fn likely_scale(&self) -> Option<String> {
        binding::likely_scale_of(&self.0).map(|scale| scale.to_string())
    }

    fn as_known_then(&self, takes_gaps: bool) -> Self {
        Self(binding::as_known_then(&self.0, takes_gaps))
    }

    fn without_gaps(&self) -> PyResult<(Self, Vec<usize>)> {
        binding::without_gaps(&self.0).map(|(returns, rows)| (Self(returns), rows)).raise()
    }

    /// An array that was unpickled in place may lie at any address, so it is copied before it is read.
    #[staticmethod]
    fn restore(values: &Bound<'_, PyAny>, metadata: &str) -> PyResult<Self> {
        let values: PyReadonlyArray1<f64> = values.call_method1("astype", ("float64",))?.extract()?;
        binding::with_metadata(values.to_vec()?, metadata).map(Self).raise()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Bound<'py, PyAny>, (Vector<'py>, String))> {
        let returns = &this.get().0;
        let values = (0..returns.dimension()).flat_map(|i| returns.column(i)).copied();
        Ok((this.get_type().getattr("restore")?, (PyArray1::from_iter(this.py(), values), binding::metadata(returns))))
    }
}

/// The returns in some files, and the warnings. `after` is a model to go on from.
#[pyfunction]
pub fn read<'py>(
    py: Python<'py>,
    paths: Vec<PathBuf>,
    settings: Record<'py>,
    after: Option<PyRef<'_, crate::filter::Filter>>,
    admit: bool,
) -> PyResult<(Table, Record<'py>)> {
    let reader = request::<ReadSettings>(&settings)?.reader();
    let reader = apply(reader, after.as_ref(), |reader, filter| filter.0.resume(reader));
    let reader = if admit { reader.admit() } else { reader };
    let reading = work::run(py, || reader.read(&paths))?;
    Ok((Table(reading.returns), record(py, &reading.notices)?))
}
