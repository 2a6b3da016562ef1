//! From the options of weights to a checked [`Problem`].

use super::{
    constraint::Constraint,
    options::{Constraints, WeightOptions},
    problem::{Objective, Problem, plain_bounds},
};
use crate::{
    Error, Message, MessageKind, Result,
    data::{BASIS_POINT, Purpose, Scale, Unit},
    fit::check_forecast,
    message::distinct,
    portfolio::{
        benchmark::Benchmark,
        holdings::{Listed, MOST_LEVERAGE, PERCENTAGES},
    },
    text::{number, some_of},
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
        let scale = Scale::known(unit, self.scale)?;
        let benchmark = Benchmark::of(&given.benchmark, series)?;
        let mut constraints = given.listed(series)?;
        constraints.extend(benchmark.as_ref().and_then(|benchmark| benchmark.series).map(Constraint::NotHeld));
        let bounds = plain_bounds(constraints.iter().filter(|each| plain_bounds([*each]).is_some()));
        if let Some(bounds) = bounds.filter(|_| given.cash_rate().is_none()) {
            bounds.resolve(series.len(), &Vec::from_iter(0..series.len()))?;
        }
        let slope = || Scale::required(unit, self.scale).map(Scale::slope);
        let objective = given.objective()?;
        let mut cost = self.cost.unwrap_or(0.0) * BASIS_POINT;
        if cost > 0.0 {
            cost /= Scale::required(unit, self.scale)?.check_cost()?.slope() * dates_per_year / horizon as f64;
        }
        let needs_tolerance = cost > 0.0 || objective == Objective::MeanVariance;
        let tolerance = if needs_tolerance { (given.risk_aversion.unwrap_or(1.0) * slope()?).recip() } else { 0.0 };
        let mut warnings = given.warnings_of_shares();
        warnings.extend(Listed::warnings(&given.current, Purpose::Weights, series)?);
        warnings.extend(benchmark.iter().flat_map(|benchmark| benchmark.warnings.clone()));
        let means = match Listed::of(&given.expected_returns)? {
            Some(list) => {
                let list = list.taken_as_returns(series, "expected_returns", scale == Some(Scale::Difference))?;
                warnings.extend(list.warnings());
                let factor = if list.origin.has_percentages { slope()?.recip() } else { 1.0 };
                let means = list.given(series, "expected returns")?;
                let is_lacking = |&i: &usize| means[i].is_none() && !constraints.contains(&Constraint::NotHeld(i));
                let lacking: Vec<&String> = (0..series.len()).filter(is_lacking).map(|i| &series[i]).collect();
                warnings.extend(given.warnings_of_views(objective, &lacking));
                Some(means.into_iter().map(|mean| factor * mean.unwrap_or(0.0)).collect())
            }
            None => None,
        };
        Ok(Problem {
            rule: self.in_words(objective, &constraints, benchmark.as_ref()),
            objective,
            constraints,
            risk_free: given.cash_rate(),
            threshold: given.risk_free.unwrap_or(0.0),
            max_tracking_error: given.max_tracking_error,
            means,
            benchmark,
            tolerance,
            cost,
            warnings: distinct(warnings),
        })
    }

    fn check_numbers(&self) -> Result<()> {
        let given = &self.constraints;
        let signed = [
            ("target return", given.target_return),
            ("least return", given.min_return),
            ("risk-free rate", given.risk_free),
        ];
        if let Some((name, Some(x))) = signed.into_iter().find(|(_, x)| x.is_some_and(|x| !x.is_finite())) {
            return refuse(format!("the {name} is {x}. Give a finite number."));
        }
        let sizes = [
            ("limit on turnover", given.max_turnover),
            ("limit on gross exposure", given.max_gross),
            ("cost", self.cost),
            ("risk aversion", given.risk_aversion),
        ];
        if let Some((name, Some(x))) = sizes.into_iter().find(|(_, x)| x.is_some_and(|x| !(x >= 0.0 && x.is_finite())))
        {
            return refuse(format!("the {name} is {x}. Give a finite number that is not negative."));
        }
        if given
            .risk_aversion
            .is_some_and(|aversion| aversion == 0.0 || (self.cost.is_none() && given.expected_returns.is_none()))
        {
            return refuse(
                "the risk aversion weighs the variance against a cost or a return. Give ‹cost› or ‹expected_returns›, and an aversion above 0.",
            );
        }
        if given
            .max_tracking_error
            .is_some_and(|limit| !(limit > 0.0 && limit.is_finite()) || given.benchmark.is_none())
        {
            return refuse("‹max_tracking_error› needs a ‹benchmark›, and a finite limit above 0.");
        }
        if [given.min_weight, given.max_weight].into_iter().flatten().any(f64::is_nan) {
            return refuse("a bound on the weights is not a number.");
        }
        Ok(())
    }

    fn in_words(&self, objective: Objective, constraints: &[Constraint], benchmark: Option<&Benchmark>) -> String {
        let given = &self.constraints;
        let half = given.risk_aversion.unwrap_or(1.0) / 2.0;
        let tracked = benchmark.filter(|_| given.max_tracking_error.is_none()).map(|benchmark| &benchmark.name);
        let against = tracked.map_or(String::new(), |name| format!(" against {name}"));
        let mut words = vec![match objective {
            Objective::MinVariance if tracked.is_some() => format!("minimum tracking error{against}"),
            Objective::MinVariance => "minimum variance".to_owned(),
            Objective::MeanVariance => {
                format!("the highest expected return less {half} times the variance{against}, both as shares of wealth")
            }
            Objective::MaxReturn => "the highest expected return".to_owned(),
            Objective::MaxSharpe => "the highest Sharpe ratio".to_owned(),
            Objective::RiskParity => "risk parity".to_owned(),
        }];
        words.extend(constraints.iter().filter_map(Constraint::in_words));
        words.dedup();
        words.extend(
            given
                .max_tracking_error
                .zip(benchmark)
                .map(|(limit, benchmark)| format!("tracking error against {} up to {limit}", benchmark.name)),
        );
        words.extend(given.risk_free.map(|rate| format!("risk-free rate {rate}")));
        words.extend(self.cost.map(|cost| match objective {
            Objective::MaxReturn | Objective::MaxSharpe => {
                format!("with {cost} basis points of each trade taken from a year's return")
            }
            _ => format!("with {cost} basis points of each trade weighed against {half} times a year's variance"),
        }));
        words.join(", ")
    }
}

impl Constraints {
    fn fixes_return(&self) -> bool {
        self.target_return.or(self.min_return).is_some()
    }

    /// Warns of each bound that may have been meant in percent. It stands all the same, as it may be meant to bind nothing.
    fn warnings_of_shares(&self) -> Vec<Message> {
        /// No portfolio without short positions or borrowing has a larger weight, or turns over more than twice that.
        const WHOLE: f64 = 1.0;
        /// Gross exposures of 130% and 200% are common.
        const MOST_GROSS_PERCENTAGE: f64 = 999.0;
        let usual = if self.long_only { WHOLE } else { 2.0 * WHOLE };
        let most = *PERCENTAGES.end();
        let bounds = [
            ("min_weight", self.min_weight, usual, most),
            ("max_weight", self.max_weight, usual, most),
            ("max_turnover", self.max_turnover, 2.0 * usual, most),
            ("max_gross", self.max_gross, MOST_LEVERAGE, MOST_GROSS_PERCENTAGE),
        ];
        let warning = |(name, bound, usual, most): (&str, Option<f64>, f64, f64)| {
            let x = bound.filter(|x| x.abs() > usual && x.abs() <= most)?;
            let text =
                format!("‹{name}› is a share of wealth, so {x} is {}%. For {x}%, give {}.", 100.0 * x, x / 100.0);
            Some(Message::new(MessageKind::Unit, text))
        };
        bounds.into_iter().filter_map(warning).collect()
    }

    fn objective(&self) -> Result<Objective> {
        let has_views = self.expected_returns.is_some();
        let is_limited = self.max_tracking_error.is_some();
        let objective = match () {
            () if self.risk_parity => Objective::RiskParity,
            () if self.max_sharpe => Objective::MaxSharpe,
            () if has_views && self.risk_aversion.is_some() => Objective::MeanVariance,
            () if has_views && is_limited && !self.fixes_return() => Objective::MaxReturn,
            () => Objective::MinVariance,
        };
        match objective {
            Objective::RiskParity
                if self.max_sharpe || is_limited || self.fixes_return() || self.risk_free.is_some() =>
            {
                refuse(
                    "‹risk_parity› takes bounds, limits, turnover and costs, but no aim for the return or the tracking error. Leave out one or the other.",
                )
            }
            Objective::MaxSharpe if self.risk_aversion.is_some() => {
                refuse("‹max_sharpe› and ‹risk_aversion› are two aims. Leave out one.")
            }
            Objective::MinVariance if self.risk_free.is_some() && !self.fixes_return() && self.benchmark.is_none() => {
                refuse(
                    "with a riskless asset, the least variance is to hold nothing else. Add ‹min_return› or ‹target_return›.",
                )
            }
            _ => Ok(objective),
        }
    }

    /// What to know of expected returns that leave out the series `lacking`.
    fn warnings_of_views(&self, objective: Objective, lacking: &[&String]) -> Option<Message> {
        let is_unused = matches!(objective, Objective::MinVariance | Objective::RiskParity) && !self.fixes_return();
        let text = match lacking {
            _ if is_unused => {
                "‹expected_returns› do not change these weights. Add ‹risk_aversion›, ‹max_sharpe› or ‹target_return›."
                    .to_owned()
            }
            [] => return None,
            _ => format!("‹expected_returns› has none for {}, so those are taken as 0.", some_of(lacking)),
        };
        Some(Message::new(MessageKind::Holdings, text))
    }

    /// The current weights.
    pub(crate) fn held(&self, series: &[String]) -> Result<Option<Vec<f64>>> {
        let Some(current) = Listed::of(&self.current)? else { return Ok(None) };
        let current = current.taken_as(Purpose::Weights, series)?;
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
