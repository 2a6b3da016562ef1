//! From the options of weights to a checked [`Problem`].

use super::{
    constraint::Constraint,
    options::{Constraints, WeightOptions},
    problem::{Objective, Problem, plain_bounds},
};
use crate::{
    Error, Result,
    data::{BASIS_POINT, Scale, Unit},
    fit::check_forecast,
    portfolio::holdings::{Listed, MOST_LEVERAGE},
    text::number,
};

fn refuse<T>(problem: impl Into<String>) -> Result<T> {
    Err(Error::Argument(problem.into()))
}

impl WeightOptions {
    /// The problem for these series, and a year of so many dates.
    pub(crate) fn problem(&self, series: &[String], unit: Unit, dates_per_year: f64) -> Result<Problem> {
        let horizon = self.horizon.unwrap_or(1);
        let given = &self.constraints;
        check_forecast(horizon, series.len())?;
        self.check_numbers()?;
        Scale::known(unit, self.scale)?;
        let constraints = given.listed(series)?;
        let objective = if given.risk_parity { Objective::RiskParity } else { Objective::MinVariance };
        let is_free = |each: &Constraint| matches!(each, Constraint::FullyInvested | Constraint::LongOnly);
        if given.risk_parity && (self.cost.is_some() || !constraints.iter().all(is_free)) {
            return refuse(
                "risk parity fixes every weight, so it takes no constraints or costs. Leave out one or the other.",
            );
        }
        let bounds = plain_bounds(constraints.iter().filter(|each| plain_bounds([*each]).is_some()));
        if let Some(bounds) = bounds.filter(|_| given.risk_free.is_none()) {
            bounds.resolve(series.len(), &Vec::from_iter(0..series.len()))?;
        }
        let mut penalty = self.cost.unwrap_or(0.0) * BASIS_POINT;
        if penalty > 0.0 {
            let slope = Scale::required(unit, self.scale)?.check_cost()?.slope();
            penalty /= given.risk_aversion.unwrap_or(1.0) * slope * slope * dates_per_year / horizon as f64;
        }
        Ok(Problem {
            rule: self.in_words(objective, &constraints),
            objective,
            constraints,
            risk_free: given.risk_free,
            penalty,
        })
    }

    fn check_numbers(&self) -> Result<()> {
        let Constraints {
            target_return,
            min_return,
            risk_free,
            max_turnover,
            min_weight,
            max_weight,
            risk_aversion,
            ..
        } = self.constraints;
        let signed = [("target return", target_return), ("least return", min_return), ("risk-free rate", risk_free)];
        if let Some((name, Some(x))) = signed.into_iter().find(|(_, x)| x.is_some_and(|x| !x.is_finite())) {
            return refuse(format!("the {name} is {x}. Give a finite number."));
        }
        let sizes = [("limit on turnover", max_turnover), ("cost", self.cost), ("risk aversion", risk_aversion)];
        if let Some((name, Some(x))) = sizes.into_iter().find(|(_, x)| x.is_some_and(|x| !(x >= 0.0 && x.is_finite())))
        {
            return refuse(format!("the {name} is {x}. Give a finite number that is not negative."));
        }
        if risk_aversion.is_some_and(|aversion| aversion == 0.0 || self.cost.is_none()) {
            return refuse(
                "the risk aversion weighs the variance against a cost. Give ‹cost›, and an aversion above 0.",
            );
        }
        if [min_weight, max_weight].into_iter().flatten().any(f64::is_nan) {
            return refuse("a bound on the weights is not a number.");
        }
        if risk_free.is_some() && target_return.or(min_return).is_none() {
            return refuse(
                "with a riskless asset, the least variance is to hold nothing else. Add ‹min_return› or ‹target_return›.",
            );
        }
        Ok(())
    }

    fn in_words(&self, objective: Objective, constraints: &[Constraint]) -> String {
        if objective == Objective::RiskParity {
            return "risk parity".to_owned();
        }
        let mut words = vec!["minimum variance".to_owned()];
        words.extend(constraints.iter().filter_map(Constraint::in_words));
        words.dedup();
        words.extend(self.constraints.risk_free.map(|rate| format!("risk-free rate {rate}")));
        let half = self.constraints.risk_aversion.unwrap_or(1.0) / 2.0;
        words.extend(self.cost.map(|cost| {
            format!("with {cost} basis points of each trade weighed against {half} times a year's variance")
        }));
        words.join(", ")
    }
}

impl Constraints {
    /// The current weights.
    pub(crate) fn held(&self, series: &[String]) -> Result<Option<Vec<f64>>> {
        let Some(current) = Listed::of(&self.current)? else { return Ok(None) };
        let weights = current.resolve(series, "current weights")?;
        let gross: f64 = weights.iter().map(|weight| weight.abs()).sum();
        if gross > MOST_LEVERAGE || current.origin.currency.is_some() {
            return refuse(format!(
                "the current weights add up to {} in size, and look like money or percentages. Give shares of wealth, \
                 such as 0.25 or 25%.",
                number(gross, 4)
            ));
        }
        Ok(Some(weights))
    }
}
