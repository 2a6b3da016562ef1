//! Weights, hedges and risk.

use comove::{binding, portfolio};
use pyo3::prelude::*;

use crate::{
    convert::{Annualise, Record, record, request},
    filter::Filter,
    fit::Fit,
    work,
};

#[pyfunction]
pub fn weights<'py>(
    py: Python<'py>,
    filter: &Filter,
    options: Record<'py>,
    annualise: Annualise,
) -> PyResult<Record<'py>> {
    let request = binding::weight_request(request(&options)?, annualise.year(|| filter.0.year())?);
    record(py, &work::run(py, || request.run(&filter.0))?)
}

#[pyfunction]
pub fn hedge<'py>(
    py: Python<'py>,
    filter: &Filter,
    options: Record<'py>,
    annualise: Annualise,
) -> PyResult<Record<'py>> {
    let request = binding::hedge_request(request(&options)?, annualise.year(|| filter.0.year())?);
    record(py, &work::run(py, || request.run(&filter.0))?)
}

#[pyfunction]
pub fn hedge_pairs<'py>(py: Python<'py>, fit: &Fit) -> PyResult<Record<'py>> {
    record(py, &work::run(py, || portfolio::hedge_pairs(&fit.0))?)
}

#[pyfunction]
pub fn risk<'py>(
    py: Python<'py>,
    filter: &Filter,
    fit: Option<PyRef<'py, Fit>>,
    options: Record<'py>,
    annualise: Annualise,
) -> PyResult<Record<'py>> {
    let request = binding::risk_request(request(&options)?, annualise.year(|| filter.0.year())?);
    let fit = fit.as_ref().map(|fit| &fit.0);
    record(py, &work::run(py, || request.run(&filter.0, fit))?)
}
