//! Tests of a fit and of two samples, and reports.

use std::path::PathBuf;

use comove::{
    binding::{self, DiagnosisRecord, apply},
    diagnostics::{self, DiagnoseOptions, Resampling, TwoSampleOptions},
    report,
};
use pyo3::prelude::*;

use crate::{
    convert::{Record, choose, record, text},
    fit::Fit,
    table::Table,
    work,
};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    lags: Option<usize>,
    replicates: Option<usize>,
    refits: Option<usize>,
    seed: u64,
    report: Option<PathBuf>,
}

#[pyfunction]
pub fn diagnose<'py>(
    py: Python<'py>,
    fit: &Fit,
    settings: Settings,
    show: Option<Py<PyAny>>,
) -> PyResult<(Record<'py>, String)> {
    let diagnosis = work::watched(py, show.as_ref(), |progress| {
        let mut options = DiagnoseOptions::new().seed(settings.seed).progress(progress);
        options = apply(options, settings.lags, DiagnoseOptions::lags);
        options = apply(options, settings.replicates, DiagnoseOptions::replicates);
        options = apply(options, settings.refits, DiagnoseOptions::refits);
        let diagnosis = diagnostics::diagnose(&fit.0, &options)?;
        if let Some(path) = &settings.report {
            report::of_diagnosis(&fit.0, &diagnosis, &report::ReportOptions::new())?.save(path)?;
        }
        Ok(diagnosis)
    })?;
    Ok((record(py, &DiagnosisRecord::new(&diagnosis))?, text(&diagnosis)))
}

#[pyfunction]
pub fn two_sample<'py>(
    py: Python<'py>,
    first: &Table,
    second: &Table,
    replicates: usize,
    resampling: &str,
    seed: u64,
) -> PyResult<Record<'py>> {
    let choices = [("permutation", Resampling::Permutation), ("bootstrap", Resampling::Bootstrap)];
    let options = TwoSampleOptions::new().replicates(replicates).seed(seed);
    let options = options.resampling(choose("resampling", resampling, &choices)?);
    let same_size = first.0.dimension() == second.0.dimension();
    let second = if same_size { binding::match_columns(&first.0, second.0.clone()).0 } else { second.0.clone() };
    let test = work::run(py, || diagnostics::two_sample(first.0.matrix(), second.matrix(), &options))?;
    record(py, &test)
}
