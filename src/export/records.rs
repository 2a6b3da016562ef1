//! The parts of results that have no serialised form of their own, as JSON and Python have them.

use serde::Serialize;

use crate::{
    Convergence, Direction, Filter, Message, Parameter,
    data::Date,
    diagnostics::{Description, Diagnosis, Test},
    message::spelt,
    volatility::{recursive::Checkpoint, stochastic::table::SeriesFit},
};

/// What opens a result that comes from a filter.
#[derive(Serialize)]
pub struct About<'a> {
    model: String,
    series: &'a [String],
    unit: String,
    last_date: Option<Date>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inactive: Option<Vec<&'a str>>,
}

impl<'a> About<'a> {
    /// Of this filter.
    pub fn new(filter: &'a Filter) -> Self {
        Self {
            model: filter.spec().to_string(),
            series: filter.series(),
            unit: filter.unit().to_string(),
            last_date: filter.last_date(),
            inactive: filter.knows_gaps().then(|| filter.inactive()),
        }
    }
}

/// The keys `warnings` and `notices`.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Warnings(#[serde(serialize_with = "crate::message::as_warnings")] pub Vec<Message>);

/// A parameter, with its test if standard errors were asked for.
#[derive(Serialize)]
pub struct ParameterRecord {
    name: String,
    value: f64,
    #[serde(flatten)]
    test: Option<ParameterTest>,
    #[serde(flatten)]
    direction: Option<Direction>,
}

#[derive(Serialize)]
struct ParameterTest {
    std_error: Option<f64>,
    t_statistic: Option<f64>,
    p_value: Option<f64>,
    on_bound: bool,
}

/// The record of each.
pub fn parameters(list: &[Parameter], with_errors: bool) -> Vec<ParameterRecord> {
    let record = |parameter: &Parameter| ParameterRecord {
        name: parameter.name.clone(),
        value: parameter.value,
        direction: parameter.direction.clone(),
        test: with_errors.then(|| ParameterTest {
            std_error: parameter.std_error,
            t_statistic: parameter.t_statistic(),
            p_value: parameter.p_value(),
            on_bound: parameter.on_bound,
        }),
    };
    list.iter().map(record).collect()
}

/// A diagnosis without its residuals.
#[derive(Serialize)]
pub struct DiagnosisRecord<'a> {
    lags: usize,
    descriptions: Vec<Described<'a>>,
    tests: Vec<Tested<'a>>,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Described<'a> {
    series: &'a str,
    #[serde(flatten)]
    description: &'a Description,
}

#[derive(Serialize)]
struct Tested<'a> {
    #[serde(flatten)]
    test: &'a Test,
    of: &'static str,
}

impl<'a> DiagnosisRecord<'a> {
    /// Of this diagnosis.
    pub fn new(diagnosis: &'a Diagnosis) -> Self {
        let described = diagnosis.series.iter().zip(&diagnosis.descriptions);
        let tested = |(k, test)| Tested { test, of: if k < diagnosis.data_tests { "data" } else { "model" } };
        Self {
            lags: diagnosis.lags,
            descriptions: described.map(|(series, description)| Described { series, description }).collect(),
            tests: diagnosis.tests.iter().enumerate().map(tested).collect(),
            notes: diagnosis.notes.iter().map(|note| spelt(note)).collect(),
        }
    }
}

/// Stochastic volatility of one series.
#[derive(Serialize)]
pub struct StochasticRecord<'a> {
    name: &'a str,
    parameters: Vec<ParameterRecord>,
    variance: f64,
    kurtosis: f64,
    converged: bool,
    convergence: Convergence,
    warnings: Vec<String>,
}

impl<'a> StochasticRecord<'a> {
    /// Of this fit.
    pub fn new(fit: &'a SeriesFit, with_errors: bool) -> Self {
        Self {
            name: &fit.name,
            parameters: parameters(&fit.parameters, with_errors),
            variance: fit.next_variance,
            kurtosis: fit.volatility.process().kurtosis(),
            converged: fit.convergence.converged(),
            convergence: fit.convergence,
            warnings: fit.volatility.warnings().iter().map(|warning| spelt(warning)).collect(),
        }
    }
}

/// The present estimates of one tracked series.
#[derive(Serialize)]
pub struct TrackerRecord<'a> {
    name: &'a str,
    parameters: Vec<ParameterRecord>,
    mean: f64,
    variance: Option<f64>,
}

/// The record of each series of a checkpoint.
pub fn trackers(checkpoint: &Checkpoint) -> Vec<TrackerRecord<'_>> {
    let record = |i: usize| TrackerRecord {
        name: &checkpoint.series()[i],
        parameters: parameters(&checkpoint.trackers()[i].parameters().unwrap_or_default(), false),
        mean: checkpoint.means()[i],
        variance: checkpoint.trackers()[i].variance(),
    };
    (0..checkpoint.series().len()).map(record).collect()
}
