//! An objective and a list of constraints, and the choice of a method for them.

use super::{
    Bounds, Portfolio,
    bounds::within_bounds,
    closed_form::{beside_cash, equal_contributions, least_variance, with_return},
    constraint::{Constraint, Setting},
    program::Program,
};
use crate::{Error, Forecast, Result};

/// What the weights are chosen for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Objective {
    MinVariance,
    RiskParity,
}

/// A request for weights, with its names looked up.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(super) objective: Objective,
    pub(super) constraints: Vec<Constraint>,
    /// What cash earns over the horizon, if it may be held.
    pub risk_free: Option<f64>,
    /// What a turnover of 1 weighs, against half the variance.
    pub(super) penalty: f64,
    /// The aim and the constraints, in words.
    pub rule: String,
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
    /// The best weights. Closed forms and the active-set method are exact, and come before the general solver.
    pub fn choose(&self, forecast: &Forecast, current: Option<&[f64]>) -> Result<Portfolio> {
        use Constraint::{FullyInvested, MinReturn, TargetReturn};
        let covariance = &forecast.covariance;
        let means = forecast.mean();
        if self.objective == Objective::RiskParity {
            return equal_contributions(covariance);
        }
        if self.penalty > 0.0 && current.is_some() {
            return self.solve(forecast, current);
        }
        let binding: Vec<&Constraint> =
            self.constraints.iter().filter(|each| current.is_some() || !limits_turnover(each)).collect();
        match (&binding[..], self.risk_free, plain_bounds(binding.iter().copied())) {
            ([FullyInvested], ..) => Portfolio::of(covariance, least_variance(covariance)?),
            ([FullyInvested, TargetReturn(target)], ..) => with_return(covariance, means, *target),
            ([TargetReturn(target)], Some(rate), _) => beside_cash(covariance, means, rate, *target),
            ([MinReturn(floor)], Some(rate), _) => beside_cash(covariance, means, rate, floor.max(rate)),
            (_, None, Some(bounds)) => covariance.factor().and_then(|_| within_bounds(covariance, &bounds)),
            _ => self.solve(forecast, current),
        }
    }

    /// The same where work must go on: a limit on turnover yields to the other constraints.
    pub fn rebalance(&self, forecast: &Forecast, current: Option<&[f64]>) -> Result<Choice> {
        let choice = match self.choose(forecast, current) {
            Err(Error::Infeasible(_)) if self.constraints.iter().any(limits_turnover) => {
                let mut lifted = self.clone();
                lifted.constraints.retain(|constraint| !limits_turnover(constraint));
                lifted.choose(forecast, current).map(|best| Choice::Forced(best.weights))
            }
            other => other.map(|best| Choice::Within(best.weights)),
        };
        choice
            .or_else(|error| if matches!(error, Error::Infeasible(_)) { Ok(Choice::Stuck(error)) } else { Err(error) })
    }

    fn solve(&self, forecast: &Forecast, current: Option<&[f64]>) -> Result<Portfolio> {
        let covariance = &forecast.covariance;
        let means = covariance.gather(forecast.mean());
        let setting = Setting { covariance, means: &means, rate: self.risk_free.unwrap_or(0.0), current };
        let program = Program {
            covariance,
            conditions: self.constraints.iter().filter_map(|constraint| constraint.condition(&setting)).collect(),
            cost: current.filter(|_| self.penalty > 0.0).map(|weights| (self.penalty, covariance.gather(weights))),
        };
        Portfolio::of(covariance, program.solve()?)
    }
}
