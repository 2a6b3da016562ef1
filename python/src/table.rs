//! Tables of returns, from arrays and from files.

use std::path::PathBuf;

use comove::{
    MessageKind, Returns,
    binding::{self, ReadSettings, apply},
    data::Reader,
    faer::MatRef,
};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::{exceptions::PyValueError, prelude::*};

use crate::{
    convert::{Matrix, Raise, Record, Vector, matrix, notices, request},
    work,
};

#[pyclass(frozen, module = "comove._native")]
pub struct Table(pub Returns);

#[pymethods]
impl Table {
    /// From contiguous values, with NaN for a gap, and dates in microseconds on the local clock.
    #[new]
    fn new(
        values: PyReadonlyArray2<'_, f64>,
        names: Vec<String>,
        dates: Option<PyReadonlyArray1<'_, i64>>,
    ) -> PyResult<Self> {
        let rows = values.shape()[0];
        let n = values.shape()[1];
        if n == 0 {
            return Err(PyValueError::new_err("the table has no columns of numbers."));
        }
        let view = match values.is_c_contiguous() {
            true => MatRef::from_row_major_slice(values.as_slice()?, rows, n),
            false => MatRef::from_column_major_slice(values.as_slice()?, rows, n),
        };
        let returns = Returns::with_gaps(view).map_err(|error| with_name(error, &names)).raise()?;
        let returns = returns.with_names(names).raise()?;
        let Some(dates) = dates else { return Ok(Self(returns)) };
        let dates: comove::Result<Vec<_>> = dates.as_array().iter().map(|&date| binding::date_at(date)).collect();
        returns.with_dates(dates.raise()?).map(Self).raise()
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

    fn price_warning<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        notices(py, MessageKind::Data, binding::price_warning(&self.0).as_slice())
    }

    #[staticmethod]
    fn restore(values: PyReadonlyArray1<'_, f64>, metadata: &str) -> PyResult<Self> {
        binding::with_metadata(values.to_vec()?, metadata).map(Self).raise()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Bound<'py, PyAny>, (Vector<'py>, String))> {
        let returns = &this.get().0;
        let values = (0..returns.dimension()).flat_map(|i| returns.column(i)).copied();
        Ok((this.get_type().getattr("restore")?, (PyArray1::from_iter(this.py(), values), binding::metadata(returns))))
    }
}

/// Puts the user's name for a series in place of `s1`, `s2` and so on.
fn with_name(mut error: comove::Error, names: &[String]) -> comove::Error {
    if let comove::Error::Data { series: Some(series), .. } = &mut error {
        let number = series.strip_prefix('s').and_then(|number| number.parse::<usize>().ok());
        number
            .and_then(|number| names.get(number.checked_sub(1)?))
            .into_iter()
            .for_each(|name| series.clone_from(name));
    }
    error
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
    let reader = apply(reader, after.as_ref().map(|filter| filter.0.cursor()), Reader::resume);
    let reader = if admit { reader.admit() } else { reader };
    let reading = work::run(py, || reader.read(&paths))?;
    Ok((Table(reading.returns), notices(py, MessageKind::Data, &reading.warnings)?))
}
