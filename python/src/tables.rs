//! Summary statistics and connectedness. Each comes as its record, its printed table and its LaTeX.

use std::path::PathBuf;

use comove::{analysis::ConnectednessRequest, diagnostics::summary_statistics, export, report};
use pyo3::prelude::*;

use crate::{
    convert::{Record, record, request, text},
    table::Table,
    work,
};

type Found<'py> = PyResult<(Record<'py>, String, String)>;

#[pyfunction]
pub fn describe<'py>(py: Python<'py>, returns: &Table, lags: Option<usize>) -> Found<'py> {
    let found = work::run(py, || summary_statistics(&returns.0, lags))?;
    Ok((record(py, &found)?, text(&found), export::summary_statistics_latex(&found)))
}

#[pyfunction]
pub fn connectedness<'py>(
    py: Python<'py>,
    returns: &Table,
    options: &Bound<'py, PyAny>,
    page: Option<PathBuf>,
) -> Found<'py> {
    let request: ConnectednessRequest = request(options)?;
    let found = work::run(py, || {
        let found = request.run(&returns.0)?;
        if let Some(page) = page {
            report::of_connectedness(&returns.0, &found, &report::ReportOptions::new())?.save(page)?;
        }
        Ok(found)
    })?;
    Ok((record(py, &found)?, text(&found), export::connectedness_latex(&found)))
}
