//! Comparisons and backtests, which walk through a test period. Their fits may have been made elsewhere.

use std::{collections::HashMap, ops::Range, path::PathBuf};

use comove::{
    Error, Fit, Returns, Spec,
    backtest::{self as trading, BacktestOptions},
    binding::{self, BacktestSettings, CompareSettings, apply},
    compare::{self as comparing, CompareOptions, OutsideForecasts},
    data::Year,
    faer::MatRef,
    report::{self, ReportOptions},
};
use numpy::{PyArray1, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::{
    convert::{Annualise, Matrix, Raise, Record, Vector, matrix, record, request, text},
    table::Table,
    work,
};

/// A model, and the first row and the end of its sample.
type Job = (String, usize, usize);

/// For each job, whether it gave a fit, and then the snapshot of that or else the reason.
#[derive(FromPyObject)]
pub struct Supplied(HashMap<Job, (bool, String)>);

impl Supplied {
    fn fit(&self, returns: &Returns, spec: &Spec, rows: Range<usize>) -> comove::Result<Fit> {
        let outcome = self.0.get(&(spec.to_string(), rows.start, rows.end));
        let sample = returns.slice(rows)?;
        match outcome {
            Some((true, snapshot)) => binding::restore(&sample, snapshot),
            Some((false, reason)) => Err(Error::Argument(reason.clone())),
            None => spec.fit(&sample),
        }
    }
}

/// What both walks take beside their settings.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Run {
    annualise: Annualise,
    report: Option<PathBuf>,
    supplied: Supplied,
    show: Option<Py<PyAny>>,
}

/// The fits that a backtest of `model` will need, or without one a comparison.
#[pyfunction]
pub fn planned_fits(returns: &Table, settings: Record<'_>, model: Option<&str>) -> PyResult<Vec<Job>> {
    let planned = match model {
        None => comparing::planned_fits(&returns.0, &request::<CompareSettings>(&settings)?.options()),
        Some(model) => trading::planned_fits(
            &returns.0,
            &model.parse().raise()?,
            &request::<BacktestSettings>(&settings)?.options(),
        ),
    };
    Ok(planned.raise()?.into_iter().map(|(spec, rows)| (spec.to_string(), rows.start, rows.end)).collect())
}

/// The first row and the end of each sample of a comparison, for an estimator that is fitted in Python.
#[pyfunction]
pub fn planned_samples(returns: &Table, settings: Record<'_>) -> PyResult<Vec<(usize, usize)>> {
    let samples = request::<CompareSettings>(&settings)?.samples(&returns.0).raise()?;
    Ok(samples.into_iter().map(|rows| (rows.start, rows.end)).collect())
}

/// A name, the first row that each covariance predicts, and the covariances.
type Outside<'py> = (String, Vec<usize>, PyReadonlyArray3<'py, f64>);

fn outside((name, rows, covariances): &Outside) -> PyResult<OutsideForecasts> {
    let [height, width] = [1, 2].map(|axis| covariances.shape()[axis]);
    let matrices = covariances
        .as_slice()?
        .chunks((height * width).max(1))
        .map(|values| MatRef::from_row_major_slice(values, height, width));
    OutsideForecasts::new(name, rows.iter().copied().zip(matrices)).raise()
}

/// What a comparison has beside its figures.
#[derive(IntoPyObject)]
pub struct Scores<'py> {
    text: String,
    rows: Vec<usize>,
    log_scores: Vec<Vector<'py>>,
}

#[pyfunction]
pub fn compare<'py>(
    py: Python<'py>,
    returns: &Table,
    settings: Record<'py>,
    forecasts: Vec<Outside<'py>>,
    run: Run,
) -> PyResult<(Record<'py>, Scores<'py>)> {
    let returns = &returns.0;
    let supply = |spec: &Spec, rows| run.supplied.fit(returns, spec, rows);
    let forecasts = forecasts.iter().map(outside).collect::<PyResult<_>>()?;
    let options = request::<CompareSettings>(&settings)?.read(returns, forecasts).raise()?;
    let options = apply(options, run.annualise.year(|| Year::of(returns))?, CompareOptions::annualise);
    let found = work::watched(py, run.show.as_ref(), |progress| {
        let found = comparing::compare(returns, &options.progress(progress).fits(&supply))?;
        run.report
            .iter()
            .try_for_each(|path| report::of_comparison(returns, &found, &ReportOptions::new())?.save(path))?;
        Ok(found)
    })?;
    let log_scores = found.scores.iter().map(|score| PyArray1::from_slice(py, &score.log_scores)).collect();
    Ok((record(py, &found)?, Scores { text: text(&found), log_scores, rows: found.scored_rows }))
}

/// What a backtest has beside its figures. The paths are those of each strategy.
#[derive(IntoPyObject)]
pub struct Paths<'py> {
    text: String,
    weights: Matrix<'py>,
    wealth: Vec<Vector<'py>>,
    returns: Vec<Vector<'py>>,
    drawdowns: Vec<Vector<'py>>,
}

#[pyfunction]
pub fn backtest<'py>(
    py: Python<'py>,
    returns: &Table,
    model: &str,
    settings: Record<'py>,
    run: Run,
) -> PyResult<(Record<'py>, Paths<'py>)> {
    let returns = &returns.0;
    let supply = |spec: &Spec, rows| run.supplied.fit(returns, spec, rows);
    let model: Spec = model.parse().raise()?;
    let options = request::<BacktestSettings>(&settings)?.options();
    let options = apply(options, run.annualise.year(|| Year::of(returns))?, BacktestOptions::annualise);
    let found = work::watched(py, run.show.as_ref(), |progress| {
        let found = trading::backtest(returns, &model, &options.progress(progress).fits(&supply))?;
        run.report
            .iter()
            .try_for_each(|path| report::of_backtest(returns, &found, &ReportOptions::new())?.save(path))?;
        Ok(found)
    })?;
    let each = |path: fn(&trading::Strategy) -> &[f64]| {
        found.strategies.iter().map(|strategy| PyArray1::from_slice(py, path(strategy))).collect()
    };
    let paths = Paths {
        text: text(&found),
        weights: matrix(py, found.weights.as_ref())?,
        wealth: each(|strategy| &strategy.wealth),
        returns: each(|strategy| &strategy.returns),
        drawdowns: each(|strategy| &strategy.drawdowns),
    };
    Ok((record(py, &found)?, paths))
}
