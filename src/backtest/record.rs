//! A backtest as JSON and Python have it.

use serde::{Serialize, Serializer};

use super::{Backtest, Strategy};
use crate::{Message, data::Year};

#[derive(Serialize)]
struct Record<'a> {
    rule: &'a str,
    series: &'a [String],
    unit: String,
    inactive: &'a [String],
    conclusion: String,
    test: usize,
    refit: usize,
    window: Option<usize>,
    rebalance: usize,
    cost: f64,
    converged: bool,
    #[serde(flatten, serialize_with = "crate::serialize::year")]
    year: Option<Year>,
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    notices: &'a [Message],
    /// The model's.
    #[serde(flatten)]
    active: Option<Active<'a>>,
    strategies: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Active<'a> {
    tracking_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    annual_tracking_error: Option<f64>,
    predicted_tracking_error: f64,
    tracking_bias: f64,
    tracking_bias_error: f64,
    beta: f64,
    active_weights: &'a [f64],
}

fn active(strategy: &Strategy) -> Option<Active<'_>> {
    strategy.active.as_ref().map(|active| Active {
        tracking_error: active.tracking_error,
        annual_tracking_error: active.annual_tracking_error,
        predicted_tracking_error: active.predicted_tracking_error,
        tracking_bias: active.tracking_bias.value,
        tracking_bias_error: active.tracking_bias.std_error,
        beta: active.beta,
        active_weights: &active.active_weights,
    })
}

#[derive(Serialize)]
struct Row<'a> {
    name: &'a str,
    volatility: f64,
    total_return: f64,
    turnover: f64,
    max_drawdown: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    annual_volatility: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    annual_return: Option<f64>,
    r#return: f64,
    volatility_p_value: Option<f64>,
    predicted_volatility: f64,
    bias: f64,
    bias_error: f64,
    #[serde(flatten)]
    active: Option<Active<'a>>,
}

fn row(strategy: &Strategy) -> Row<'_> {
    let Strategy { volatility, total_return, turnover, max_drawdown, annual_volatility, annual_return, .. } = *strategy;
    Row {
        name: &strategy.name,
        volatility,
        total_return,
        turnover,
        max_drawdown,
        annual_volatility,
        annual_return,
        r#return: strategy.mean_return,
        predicted_volatility: strategy.predicted_volatility,
        bias: strategy.bias.value,
        bias_error: strategy.bias.std_error,
        active: active(strategy),
        volatility_p_value: strategy.volatility_test.as_ref().map(|test| test.p_value),
    }
}

impl Serialize for Backtest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { refit, window, rebalance, cost, converged, year, .. } = *self;
        let record = Record {
            rule: &self.rule,
            series: &self.series,
            unit: self.unit.to_string(),
            inactive: &self.inactive,
            conclusion: self.conclusion(),
            test: self.test_rows.len(),
            refit,
            window,
            rebalance,
            cost,
            converged,
            year,
            notices: &self.notices,
            active: self.strategies.first().and_then(active),
            strategies: self.strategies.iter().map(row).collect(),
        };
        record.serialize(serializer)
    }
}
