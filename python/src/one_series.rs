//! The recursive trackers and stochastic volatility, which take each series alone.

use std::path::PathBuf;

use comove::{
    binding::{self, EachSeries, StochasticRecord, apply},
    faer::MatRef,
    volatility::{
        Garch,
        recursive::{self, Criterion, Recursive},
        stochastic::StochasticVolatility,
    },
};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::{
    convert::{Matrix, Raise, Record, Vector, choose, matrix, record},
    table::Table,
    work,
};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    method: String,
    model: String,
    p: Option<usize>,
    q: Option<usize>,
    burn_in: Option<usize>,
    forgetting: Option<f64>,
    truncation: Option<f64>,
    select_order: Option<String>,
}

impl Settings {
    fn estimator(&self) -> PyResult<Recursive> {
        let kinds =
            [("garch", Garch::new()), ("gjr", Garch::gjr()), ("igarch", Garch::integrated()), ("arch", Garch::arch())];
        let mut estimator = Recursive::new().method(self.method.parse().raise()?);
        estimator = match (self.model.as_str(), self.p.or(self.q)) {
            ("ewma", None) => estimator.ewma(),
            (kind, _) => {
                estimator.model(apply(apply(choose("model", kind, &kinds)?, self.p, Garch::p), self.q, Garch::q))
            }
        };
        estimator = apply(estimator, self.burn_in, Recursive::burn_in);
        estimator = apply(estimator, self.forgetting, Recursive::forgetting);
        estimator = apply(estimator, self.truncation, Recursive::truncation);
        let Some(word) = &self.select_order else { return Ok(estimator) };
        let criterion = choose("select_order", word, &[("aic", Criterion::Akaike), ("bic", Criterion::Schwarz)])?;
        Ok(estimator.select_order(criterion, u64::MAX))
    }
}

#[pyclass(module = "comove._native")]
pub struct Checkpoint(pub recursive::Checkpoint);

#[pymethods]
impl Checkpoint {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        recursive::Checkpoint::from_json(json).map(Self).raise()
    }

    fn __getnewargs__(&self) -> (String,) {
        (self.0.to_json(),)
    }

    #[staticmethod]
    fn before(returns: &Table, settings: Settings) -> PyResult<Self> {
        binding::before(&settings.estimator()?, &returns.0).map(Self).raise()
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        recursive::Checkpoint::load(path).map(Self).raise()
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).raise()
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    #[getter]
    fn series(&self) -> &[String] {
        self.0.series()
    }

    fn estimates<'py>(&self, py: Python<'py>) -> PyResult<Record<'py>> {
        record(py, &binding::trackers(&self.0))
    }

    /// Takes later rows. Returns the first that was new, the names of the estimates, and their values after each.
    fn extend<'py>(&mut self, py: Python<'py>, rows: &Table) -> PyResult<(usize, Vec<String>, Matrix<'py>)> {
        let columns = binding::columns(&self.0).raise()?;
        let checkpoint = &mut self.0;
        let (first, values) = work::run(py, || binding::extend(checkpoint, &rows.0))?;
        let path = matrix(py, MatRef::from_row_major_slice(&values, values.len() / columns.len(), columns.len()))?;
        Ok((first, columns, path))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    method: String,
    regressors: Vec<String>,
    constant: bool,
    zero_intercept: bool,
    std_err: bool,
}

/// For each series, its figures and its predicted and filtered variances.
#[pyfunction]
pub fn stochastic_volatility<'py>(
    py: Python<'py>,
    returns: &Table,
    request: Request,
) -> PyResult<Vec<(Record<'py>, Vector<'py>, Vector<'py>)>> {
    let model = StochasticVolatility::new().method(request.method.parse().raise()?);
    let each = EachSeries {
        model: if request.zero_intercept { model.zero_intercept() } else { model },
        regressors: &request.regressors,
        constant: request.constant,
        standard_errors: request.std_err,
    };
    let convert = |fit: &binding::SeriesFit| {
        let predicted = PyArray1::from_slice(py, fit.volatility.variances());
        let filtered = PyArray1::from_slice(py, fit.volatility.filtered_variances());
        Ok((record(py, &StochasticRecord::new(fit, true))?, predicted, filtered))
    };
    work::run(py, || each.fit(&returns.0, &|_| ()))?.iter().map(convert).collect()
}
