//! An objective and a list of constraints, and the choice of a method for them.

use super::{
    Bounds, Portfolio,
    closed_form::{beside_cash, least_variance, with_return},
    constraint::{Constraint, Setting},
    frontier::Frontier,
    parity::{self, equal_contributions},
    program::Program,
};
use crate::{Error, Forecast, Message, Result, portfolio::benchmark::Benchmark};

/// What the weights are chosen for. The variance is that against the benchmark, unless the tracking error has a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Objective {
    MinVariance,
    MeanVariance,
    /// Within a limit on the tracking error.
    MaxReturn,
    MaxSharpe,
    RiskParity,
}

/// A request for weights, with its names looked up. Returns are over the horizon, in their own unit.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(super) objective: Objective,
    pub(super) constraints: Vec<Constraint>,
    pub(super) max_tracking_error: Option<f64>,
    pub benchmark: Option<Benchmark>,
    /// The user's expected returns.
    pub(super) means: Option<Vec<f64>>,
    /// What cash earns, if it may be held.
    pub risk_free: Option<f64>,
    /// The return beyond which one counts as earned.
    pub(super) threshold: f64,
    /// What a return of 1 weighs, against half the variance.
    pub(super) tolerance: f64,
    /// What a turnover of 1 takes from the return, if its cost is spread over a year.
    pub(super) cost: f64,
    /// The aim and the constraints, in words.
    pub rule: String,
    pub warnings: Vec<Message>,
}

/// What came of rebalancing on one of many dates.
pub(crate) enum Choice {
    Within(Vec<f64>),
    /// The other constraints could be met only beyond the limit on turnover.
    Forced(Vec<f64>),
    /// No weights meet the constraints, for this reason.
    Stuck(Error),
}

fn limits_turnover(constraint: &Constraint) -> bool {
    matches!(constraint, Constraint::MaxTurnover(_))
}

/// The bounds of each weight, if the constraints are those and a sum of 1, and no others.
pub(super) fn plain_bounds<'a>(constraints: impl IntoIterator<Item = &'a Constraint>) -> Option<Bounds> {
    constraints.into_iter().try_fold(Bounds::new(), |bounds, constraint| match *constraint {
        Constraint::FullyInvested => Some(bounds),
        Constraint::LongOnly => Some(bounds.min_weight(0.0)),
        Constraint::MinWeight(weight) => Some(bounds.min_weight(weight)),
        Constraint::MaxWeight(weight) => Some(bounds.max_weight(weight)),
        _ => None,
    })
}

impl Problem {
    /// The user's expected returns, or else the model's.
    pub(super) fn means<'a>(&'a self, forecast: &'a Forecast) -> &'a [f64] {
        self.means.as_deref().unwrap_or(forecast.mean())
    }

    /// The best weights, in closed form where there is one. A search starts from the guess `start`.
    pub fn choose(&self, forecast: &Forecast, current: Option<&[f64]>, start: Option<&[f64]>) -> Result<Portfolio> {
        use Constraint::{FullyInvested, LongOnly, MinReturn, TargetReturn};
        use Objective::{MinVariance, RiskParity};
        let covariance = &forecast.covariance;
        let means = self.means(forecast);
        let binding: Vec<&Constraint> =
            self.constraints.iter().filter(|each| current.is_some() || !limits_turnover(each)).collect();
        let is_plain = (self.cost == 0.0 || current.is_none()) && self.benchmark.is_none();
        match (is_plain.then_some(self.objective), &binding[..], self.risk_free) {
            (Some(RiskParity), [FullyInvested] | [FullyInvested, LongOnly], _) => equal_contributions(covariance),
            (Some(MinVariance), [FullyInvested], _) => Portfolio::of(covariance, least_variance(covariance)?),
            (Some(MinVariance), [FullyInvested, TargetReturn(target)], _) => with_return(covariance, means, *target),
            (Some(MinVariance), [TargetReturn(target)], Some(rate)) => beside_cash(covariance, means, rate, *target),
            (Some(MinVariance), [MinReturn(floor)], Some(rate)) => {
                beside_cash(covariance, means, rate, floor.max(rate))
            }
            _ => {
                covariance.check_definite()?;
                if let Some(bounds) = plain_bounds(binding).filter(|_| self.risk_free.is_none()) {
                    bounds.resolve(covariance.total, &covariance.active)?;
                }
                Portfolio::of(covariance, self.search(forecast, current, start)?)
            }
        }
    }

    /// The same on one of many dates. The search starts from the last weights, and a limit on turnover yields to the other constraints.
    pub fn rebalance(&self, forecast: &Forecast, current: Option<&[f64]>) -> Result<Choice> {
        let choice = match self.choose(forecast, current, current) {
            Err(Error::Infeasible(_)) if self.constraints.iter().any(limits_turnover) => {
                let mut lifted = self.clone();
                lifted.constraints.retain(|constraint| !limits_turnover(constraint));
                lifted.choose(forecast, current, current).map(|best| Choice::Forced(best.weights))
            }
            other => other.map(|best| Choice::Within(best.weights)),
        };
        choice
            .or_else(|error| if matches!(error, Error::Infeasible(_)) { Ok(Choice::Stuck(error)) } else { Err(error) })
    }

    /// The weights of the active series.
    fn search(&self, forecast: &Forecast, current: Option<&[f64]>, start: Option<&[f64]>) -> Result<Vec<f64>> {
        let covariance = &forecast.covariance;
        let means = covariance.gather(self.means(forecast));
        let setting = Setting { covariance, means: &means, rate: self.risk_free.unwrap_or(0.0), current };
        let program = |constraints: &[Constraint]| {
            let conditions = constraints.iter().filter_map(|constraint| constraint.condition(&setting)).collect();
            Program { covariance, conditions, slopes: None, cost: None }
        };
        let cost = current.filter(|_| self.cost > 0.0).map(|weights| (self.cost, covariance.gather(weights)));
        let penalty = self.tolerance * self.cost;
        if self.objective == Objective::RiskParity {
            let mut constraints = [&self.constraints[..], &[Constraint::LongOnly]].concat();
            // Constraints that clash are named while the sum is still among them.
            program(&constraints).solve(None)?;
            // The search finds the sum. Without short positions that is the gross exposure, whose limit would halt it early.
            constraints.retain(|each| !matches!(each, Constraint::FullyInvested | Constraint::MaxGross(_)));
            return parity::within(&Program {
                cost: cost.map(|(_, current)| (penalty, current)),
                ..program(&constraints)
            });
        }
        let benchmark = self.benchmark.as_ref().map(|benchmark| benchmark.among(forecast.active())).transpose()?;
        let mut frontier = Frontier {
            program: program(&self.constraints),
            means: means.iter().map(|mean| mean - self.threshold).collect(),
            benchmark: benchmark.map(|weights| covariance.gather(&weights)),
            max_tracking_error: self.max_tracking_error,
            cost,
            start: start.map(|weights| covariance.gather(weights)),
        };
        match (self.objective, self.max_tracking_error) {
            (Objective::MaxSharpe, _) => frontier.highest_sharpe_ratio(),
            (Objective::MaxReturn, Some(limit)) => frontier.highest_return(limit),
            (Objective::MeanVariance, _) => frontier.optimum(self.tolerance, penalty, true),
            _ => frontier.optimum(0.0, penalty, true),
        }
    }
}
