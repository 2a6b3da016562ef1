//! Comparisons and backtests, which walk through a test period. Their fits may have been made elsewhere.

use std::{collections::HashMap, ops::Range, path::PathBuf};

use comove::{
    Error, Fit, Returns, Spec,
    backtest::{self as trading, BacktestOptions},
    binding,
    compare::{self as comparing, CompareOptions, Score, Unscored},
    data::Year,
    report::{self, ReportOptions},
};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::{
    convert::{Raise, Record, apply, in_keywords, matrix, messages, record, records},
    requests::{self, Annualise},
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

/// What both walks share.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Schedule {
    test: Option<usize>,
    refit: Option<usize>,
    window: Option<usize>,
    rolling: bool,
    annualise: Annualise,
    report: Option<PathBuf>,
}

/// Sets a schedule on the options of either walk.
macro_rules! scheduled {
    ($options:ident, $schedule:expr, $returns:expr) => {{
        let mut options = apply($options::new(), $schedule.test, $options::test);
        options = apply(apply(options, $schedule.refit, $options::refit), $schedule.window, $options::window);
        options = apply(options, $schedule.annualise.year(|| Year::of($returns))?, $options::annualise);
        if $schedule.rolling { options.rolling() } else { options }
    }};
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Contest {
    schedule: Schedule,
    models: Vec<String>,
    horizon: usize,
    historical: bool,
    level: f64,
    confidence: f64,
    seed: u64,
}

impl Contest {
    fn options<'a>(&self, returns: &Returns) -> PyResult<CompareOptions<'a>> {
        let models: Vec<Spec> = self.models.iter().map(|model| model.parse().raise()).collect::<PyResult<_>>()?;
        let options = scheduled!(CompareOptions, self.schedule, returns).models(models).horizon(self.horizon);
        let options = options.level(self.level).confidence(self.confidence).seed(self.seed);
        Ok(if self.historical { options.historical() } else { options })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Trial {
    schedule: Schedule,
    model: String,
    weights: Option<requests::Weights>,
    hedge: Option<requests::Hedge>,
    rebalance: usize,
    cost: Option<f64>,
    scale: Option<String>,
}

impl Trial {
    fn options<'a>(self, returns: &Returns) -> PyResult<(Spec, BacktestOptions<'a>)> {
        let mut options = scheduled!(BacktestOptions, self.schedule, returns).rebalance(self.rebalance);
        options = apply(options, self.weights.map(requests::Weights::request).transpose()?, BacktestOptions::weights);
        options = apply(options, self.hedge.map(requests::Hedge::request).transpose()?, BacktestOptions::hedge);
        options = apply(options, requests::scale(self.scale.as_deref())?, BacktestOptions::scale);
        Ok((self.model.parse().raise()?, apply(options, self.cost, BacktestOptions::cost)))
    }
}

/// The fits that a comparison or a backtest will need.
#[pyfunction]
pub fn planned_fits(returns: &Table, settings: &Bound<'_, PyAny>) -> PyResult<Vec<Job>> {
    let planned = if settings.contains("models")? {
        comparing::planned_fits(&returns.0, &settings.extract::<Contest>()?.options(&returns.0)?)
    } else {
        let (model, options) = settings.extract::<Trial>()?.options(&returns.0)?;
        trading::planned_fits(&returns.0, &model, &options)
    };
    Ok(planned.raise()?.into_iter().map(|(spec, rows)| (spec.to_string(), rows.start, rows.end)).collect())
}

fn scored<'py>(py: Python<'py>, score: &Score) -> PyResult<Record<'py>> {
    let coverage = &score.coverage;
    record!(py;
        of score: log_score, min_variance_volatility, turnover, in_confidence_set, confidence_p_value, normal_log_score,
            frobenius_loss, hedge_effectiveness, annual_volatility, bic, converged, refits, failed_refits;
        of coverage: breaches;
        "expected_breaches" => coverage.expected,
        "kupiec_p_value" => coverage.kupiec.p_value,
        "christoffersen_p_value" => coverage.christoffersen.p_value,
        "shortfall_p_value" => score.shortfall.p_value,
        "traffic_light" => coverage.traffic_light.to_string(),
        "diebold_mariano_p_value" => score.diebold_mariano.as_ref().map(|test| test.p_value),
        "model" => score.spec.to_string(),
        "log_scores" => PyArray1::from_slice(py, &score.log_scores),
    )
}

#[pyfunction]
pub fn compare<'py>(
    py: Python<'py>,
    returns: &Table,
    settings: Contest,
    supplied: Supplied,
    show: Option<Py<PyAny>>,
) -> PyResult<Record<'py>> {
    let (returns, supply) = (&returns.0, |spec: &Spec, rows| supplied.fit(&returns.0, spec, rows));
    let options = settings.options(returns)?;
    let found = work::watched(py, show.as_ref(), |progress| {
        let found = comparing::compare(returns, &options.progress(progress).fits(&supply))?;
        if let Some(path) = &settings.schedule.report {
            report::of_comparison(returns, &found, &ReportOptions::new())?.save(path)?;
        }
        Ok(found)
    })?;
    let reasons = |models: &[Unscored]| -> Vec<(String, String)> {
        models.iter().map(|model| (model.spec.to_string(), in_keywords(&model.reason))).collect()
    };
    record!(py; of found: refit, window, horizon, level, confidence, scored_rows;
        "conclusion" => in_keywords(&found.conclusion()),
        "test" => found.test_rows.len(),
        "models" => records(&found.scores, |score| scored(py, score))?,
        "failures" => reasons(&found.failures),
        "left_out" => reasons(&found.left_out),
        "warnings" => messages(&found.warnings),
        "text" => found.to_string(),
    )
}

#[pyfunction]
pub fn backtest<'py>(
    py: Python<'py>,
    returns: &Table,
    mut settings: Trial,
    supplied: Supplied,
    show: Option<Py<PyAny>>,
) -> PyResult<Record<'py>> {
    let (returns, supply) = (&returns.0, |spec: &Spec, rows| supplied.fit(&returns.0, spec, rows));
    let page = settings.schedule.report.take();
    let (model, options) = settings.options(returns)?;
    let found = work::watched(py, show.as_ref(), |progress| {
        let found = trading::backtest(returns, &model, &options.progress(progress).fits(&supply))?;
        page.iter().try_for_each(|path| report::of_backtest(returns, &found, &ReportOptions::new())?.save(path))?;
        Ok(found)
    })?;
    let strategies = records(&found.strategies, |strategy| {
        record!(py;
            of strategy: name, volatility, total_return, turnover, max_drawdown, annual_volatility, annual_return, returns,
                wealth, drawdowns;
            "return" => strategy.mean_return,
            "volatility_p_value" => strategy.volatility_test.as_ref().map(|test| test.p_value),
        )
    })?;
    record!(py; of found: rule, series, refit, window, rebalance, cost, converged;
        "conclusion" => found.conclusion(),
        "first" => found.test_rows.start,
        "strategies" => strategies,
        "weights" => matrix(py, found.weights.as_ref())?,
        "warnings" => messages(&found.warnings),
        "text" => found.to_string(),
    )
}
