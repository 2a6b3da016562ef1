//! Weights, hedges, risk and stress tests.

use std::path::PathBuf;

use comove::{
    binding,
    portfolio::{self, RiskRequest},
    report::{self, ReportOptions},
};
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
pub fn hedge_pairs<'py>(py: Python<'py>, fit: &Fit) -> PyResult<(Record<'py>, String)> {
    let pairs = work::run(py, || portfolio::hedge_pairs(&fit.0))?;
    Ok((record(py, &pairs)?, comove::export::hedge_pairs_latex(&pairs)))
}

/// What risk takes beside its options.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Beside<'py> {
    annualise: Annualise,
    since: Option<PyRef<'py, Filter>>,
    report: Option<PathBuf>,
}

#[pyfunction]
pub fn risk<'py>(
    py: Python<'py>,
    filter: &Filter,
    fit: Option<PyRef<'py, Fit>>,
    options: Record<'py>,
    beside: Beside<'py>,
) -> PyResult<Record<'py>> {
    let request = binding::risk_request(request(&options)?, beside.annualise.year(|| filter.0.year())?);
    let request = binding::apply(request, beside.since.map(|earlier| earlier.0.clone()), RiskRequest::since);
    let fit = fit.as_ref().map(|fit| &fit.0);
    let page = beside.report;
    let found = work::run(py, || {
        let found = request.run(&filter.0, fit)?;
        let options = ReportOptions::new().data_warnings(fit.map_or(&[], comove::Fit::warnings));
        page.iter().try_for_each(|path| report::of_risk(&filter.0, &found, &options)?.save(path))?;
        Ok(found)
    })?;
    record(py, &found)
}

#[pyfunction]
pub fn stress<'py>(
    py: Python<'py>,
    filter: &Filter,
    fit: Option<PyRef<'py, Fit>>,
    options: Record<'py>,
) -> PyResult<Record<'py>> {
    let request = binding::stress_request(request(&options)?);
    let fit = fit.as_ref().map(|fit| &fit.0);
    record(py, &work::run(py, || request.run(&filter.0, fit))?)
}
