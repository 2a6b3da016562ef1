//! A comparison as JSON and Python have it.

use serde::{Serialize, Serializer};

use super::{Bias, Biases, Comparison, Score, Unscored};
use crate::{Message, data::Year, message::spelt};

#[derive(Serialize)]
struct Record<'a> {
    unit: String,
    conclusion: String,
    test: usize,
    horizon: usize,
    periods: usize,
    historical: bool,
    #[serde(flatten, serialize_with = "crate::serialize::year")]
    year: Option<Year>,
    refit: usize,
    window: Option<usize>,
    level: f64,
    confidence: f64,
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    notices: &'a [Message],
    models: Vec<Row>,
    left_out: Vec<Row>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Row {
    Scored(Box<Figures>),
    Unscored { model: String, error: String },
}

#[derive(Serialize)]
struct Figures {
    model: String,
    log_score: f64,
    min_variance_volatility: f64,
    turnover: f64,
    in_confidence_set: bool,
    confidence_p_value: f64,
    normal_log_score: f64,
    frobenius_loss: f64,
    hedge_effectiveness: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    annual_volatility: Option<f64>,
    bic: Option<f64>,
    converged: bool,
    refits: usize,
    failed_refits: usize,
    breaches: usize,
    expected_breaches: f64,
    kupiec_p_value: f64,
    christoffersen_p_value: f64,
    shortfall_p_value: f64,
    traffic_light: String,
    diebold_mariano_p_value: Option<f64>,
    bias: ByPortfolio,
    bias_error: ByPortfolio,
    seconds: f64,
}

#[derive(Serialize)]
struct ByPortfolio {
    equal: f64,
    min_variance: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    given: Option<f64>,
}

fn by_portfolio(biases: &Biases, figure: fn(&Bias) -> f64) -> ByPortfolio {
    ByPortfolio {
        equal: figure(&biases.equal),
        min_variance: figure(&biases.min_variance),
        given: biases.given.as_ref().map(figure),
    }
}

fn scored(score: &Score) -> Row {
    Row::Scored(Box::new(Figures {
        model: score.spec.to_string(),
        log_score: score.log_score,
        min_variance_volatility: score.min_variance_volatility,
        turnover: score.turnover,
        in_confidence_set: score.in_confidence_set,
        confidence_p_value: score.confidence_p_value,
        normal_log_score: score.normal_log_score,
        frobenius_loss: score.frobenius_loss,
        hedge_effectiveness: score.hedge_effectiveness,
        annual_volatility: score.annual_volatility,
        bic: score.bic,
        converged: score.converged,
        refits: score.refits,
        failed_refits: score.failed_refits,
        breaches: score.coverage.breaches,
        expected_breaches: score.coverage.expected,
        kupiec_p_value: score.coverage.kupiec.p_value,
        christoffersen_p_value: score.coverage.christoffersen.p_value,
        shortfall_p_value: score.shortfall.p_value,
        traffic_light: score.coverage.traffic_light.to_string(),
        diebold_mariano_p_value: score.diebold_mariano.as_ref().map(|test| test.p_value),
        bias: by_portfolio(&score.bias, |bias| bias.value),
        bias_error: by_portfolio(&score.bias, |bias| bias.std_error),
        seconds: score.time.as_secs_f64(),
    }))
}

fn unscored(model: &Unscored) -> Row {
    Row::Unscored { model: model.spec.to_string(), error: spelt(&model.reason) }
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { horizon, historical, year, refit, window, level, confidence, .. } = *self;
        let record = Record {
            unit: self.unit.to_string(),
            conclusion: self.conclusion(),
            test: self.test_rows.len(),
            periods: self.scored_rows.len(),
            horizon,
            historical,
            year,
            refit,
            window,
            level,
            confidence,
            notices: &self.notices,
            models: self.scores.iter().map(scored).chain(self.failures.iter().map(unscored)).collect(),
            left_out: self.left_out.iter().map(unscored).collect(),
        };
        record.serialize(serializer)
    }
}
