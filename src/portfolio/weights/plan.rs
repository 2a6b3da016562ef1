//! The weights that were found, with their trades and their risk.

use serde::Serialize;

use super::{
    Portfolio, Problem, closed_form::least_variance, constraint::Constraint, options::WeightOptions, problem::Objective,
};
use crate::{
    Forecast, Message, MessageKind, Result,
    data::{BASIS_POINT, Unit, Year},
    message::texts,
    numeric::linalg::dot,
    portfolio::benchmark::{ROUNDED, Tracking},
    text::number,
};

/// What [`WeightRequest::run`](super::WeightRequest::run) found. Vectors follow the order of the series.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeightPlan {
    /// The aim and the constraints, in words.
    pub rule: String,
    /// The number of dates for which the weights are held.
    pub horizon: usize,
    /// The share of wealth in each series.
    pub weights: Vec<f64>,
    /// The share in the riskless asset, if there is one. It is negative if money is borrowed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cash: Option<f64>,
    /// The variance over the horizon, in the square of the unit.
    pub variance: f64,
    /// The expected return over the horizon, before costs.
    pub expected_return: f64,
    /// What the returns are measured in.
    #[serde(skip)]
    pub unit: Unit,
    /// Each series' share of the variance.
    pub risk_contributions: Vec<f64>,
    /// The new weights less the current ones, if those were given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trades: Option<Vec<f64>>,
    /// The sum of the sizes of the trades: purchases and sales both count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub turnover: Option<f64>,
    /// What the trades cost, as a share of wealth.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// The expected return beyond the risk-free rate, over the volatility, both over the horizon. Only weights that
    /// were chosen for their return have one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sharpe_ratio: Option<f64>,
    /// How they differ from the benchmark, if there is one.
    #[serde(flatten)]
    pub tracking: Option<Tracking>,
    /// The year of the annual volatility.
    #[serde(flatten, serialize_with = "crate::serialize::year")]
    pub year: Option<Year>,
    /// The volatility per year, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annual_volatility: Option<f64>,
    /// What to know before trading.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The same as data.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

/// A solved problem.
pub(super) struct Solution<'a> {
    pub problem: &'a Problem,
    pub forecast: &'a Forecast,
    pub current: Option<&'a [f64]>,
    pub portfolio: Portfolio,
}

impl Solution<'_> {
    /// `notices` are those of the model.
    pub fn plan(self, options: &WeightOptions, year: Option<Year>, mut notices: Vec<Message>) -> Result<WeightPlan> {
        notices.extend(self.warnings_of_current());
        notices.extend(self.warning_of_target()?);
        let Self { problem, forecast, current, portfolio: Portfolio { weights, variance } } = self;
        if problem.risk_free.is_some() && problem.means(forecast).iter().all(|&mean| mean == 0.0) {
            let warning = "this model expects a return of 0 from every series. Add mean=constant to estimate them.";
            notices.push(Message::new(MessageKind::Model, warning));
        }
        let covariance = &forecast.covariance;
        let cash = problem.risk_free.map(|_| 1.0 - weights.iter().sum::<f64>());
        let trades: Option<Vec<f64>> =
            current.map(|current| weights.iter().zip(current).map(|(new, old)| new - old).collect());
        let turnover: Option<f64> = trades.as_ref().map(|trades| trades.iter().map(|trade| trade.abs()).sum());
        let earned: f64 = problem.means(forecast).iter().zip(&weights).map(|(mean, weight)| mean * weight).sum();
        let expected_return = earned + cash.unwrap_or(0.0) * problem.threshold;
        let has_views = problem.means.is_some() || problem.objective == Objective::MaxSharpe;
        let benchmark = problem.benchmark.as_ref();
        notices.extend(benchmark.and_then(|benchmark| benchmark.inactive_warning(forecast)));
        Ok(WeightPlan {
            sharpe_ratio: (has_views && variance > 0.0)
                .then(|| (expected_return - problem.threshold) / variance.sqrt()),
            tracking: benchmark.map(|benchmark| benchmark.tracking(forecast, &weights, 1.0, year)).transpose()?,
            rule: problem.rule.clone(),
            horizon: forecast.horizon(),
            expected_return,
            risk_contributions: covariance.spread(&covariance.contributions(&covariance.gather(&weights))),
            cost: options.cost.zip(turnover).map(|(cost, turnover)| cost * BASIS_POINT * turnover),
            annual_volatility: year.map(|year| year.volatility(variance.sqrt(), forecast.horizon())),
            year,
            unit: forecast.unit(),
            weights,
            cash,
            variance,
            trades,
            turnover,
            warnings: texts(&notices),
            notices,
        })
    }

    fn warnings_of_current(&self) -> Vec<Message> {
        let Some(current) = self.current else { return Vec::new() };
        let is_stuck = |&i: &usize| current[i] != 0.0 && self.forecast.covariance.place(i).is_none();
        let sold = |i: usize| format!("{} is inactive, so all of it is sold.", self.forecast.series()[i]);
        let mut warnings: Vec<Message> =
            (0..current.len()).filter(is_stuck).map(|i| Message::new(MessageKind::Inactive, sold(i))).collect();
        let sum = current.iter().sum::<f64>();
        if self.problem.risk_free.is_none() && (sum - 1.0).abs() > ROUNDED {
            let sum = number(sum, 4);
            let warning = format!(
                "the current weights sum to {sum}. The rest counts as cash, and the trades bring the sum to 1."
            );
            warnings.push(Message::new(MessageKind::Holdings, warning));
        }
        warnings
    }

    /// Says so if a target is on the lower half of the frontier.
    fn warning_of_target(&self) -> Result<Option<Message>> {
        let [Constraint::FullyInvested, Constraint::TargetReturn(target)] = self.problem.constraints[..] else {
            return Ok(None);
        };
        let covariance = &self.forecast.covariance;
        let least = Portfolio::of(covariance, least_variance(covariance)?)?;
        let earned = dot(&least.weights, self.problem.means(self.forecast));
        let warning = format!(
            "these weights are dominated: with no target, the expected return is higher ({}) and the variance lower \
             ({}). Raise the target, or leave it out.",
            number(earned, 4),
            number(least.variance, 4)
        );
        let is_dominated =
            self.problem.benchmark.is_none() && target < earned && least.variance < self.portfolio.variance;
        Ok(is_dominated.then(|| Message::new(MessageKind::Holdings, warning)))
    }
}
