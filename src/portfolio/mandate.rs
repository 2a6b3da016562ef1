//! What weights must satisfy, and the way to the best that do.

use faer::Mat;

use super::{
    Bounds, Portfolio, bounded_minimum_variance,
    covariance::Covariance,
    limits::Limit,
    minimum_variance,
    program::{Constraint, Program, Row},
    risk_parity, target_return,
    weights::least_variance,
};
use crate::{
    Error, Result,
    numeric::linalg::{self, dot},
    text::number,
};

/// The constraints that are plain numbers. Returns are over the horizon, in their own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Terms {
    pub min_weight: Option<f64>,
    pub max_weight: Option<f64>,
    pub long_only: bool,
    pub risk_parity: bool,
    pub target_return: Option<f64>,
    pub min_return: Option<f64>,
    pub risk_free: Option<f64>,
    pub max_turnover: Option<f64>,
}

impl Terms {
    pub fn lowest(&self) -> Option<f64> {
        if self.long_only { Some(self.min_weight.map_or(0.0, |weight| weight.max(0.0))) } else { self.min_weight }
    }

    pub fn bounds(&self) -> Option<Bounds> {
        let bounds = Bounds::new().min_weight(self.lowest().unwrap_or(f64::NEG_INFINITY));
        self.lowest().or(self.max_weight).map(|_| bounds.max_weight(self.max_weight.unwrap_or(f64::INFINITY)))
    }
}

/// A request for weights, with its names looked up.
#[derive(Clone, Debug)]
pub(crate) struct Mandate {
    pub terms: Terms,
    /// Each with the positions of its members.
    pub(super) limits: Vec<(Limit, Vec<usize>)>,
    /// What a turnover of 1 weighs, against half the variance.
    pub(super) penalty: f64,
}

/// What came of rebalancing on one of many dates.
pub(crate) enum Choice {
    Within(Vec<f64>),
    /// The other constraints could be met only beyond the limit on turnover.
    Forced(Vec<f64>),
    /// No weights meet the constraints, for this reason.
    Stuck(Error),
}

impl Mandate {
    /// The best weights. Closed forms and the active-set method are exact, and come before the general solver.
    pub fn choose(&self, covariance: &Mat<f64>, means: &[f64], current: Option<&[f64]>) -> Result<Portfolio> {
        let Terms { target_return: target, min_return: floor, risk_free, .. } = self.terms;
        let current = current.filter(|_| self.penalty > 0.0 || self.terms.max_turnover.is_some());
        let is_plain = current.is_none() && self.limits.is_empty();
        match (self.terms.bounds(), target, floor, risk_free) {
            _ if self.terms.risk_parity => risk_parity(covariance),
            (None, None, None, None) if is_plain => minimum_variance(covariance),
            (Some(bounds), None, None, None) if is_plain => bounded_minimum_variance(covariance, &bounds),
            (None, Some(target), None, None) if is_plain => target_return(covariance, means, target),
            (None, Some(target), None, Some(rate)) if is_plain => beside_cash(covariance, means, rate, target),
            (None, None, Some(floor), Some(rate)) if is_plain => beside_cash(covariance, means, rate, floor.max(rate)),
            _ => self.solve(covariance, means, current),
        }
    }

    /// The same where work must go on: a limit on turnover yields to the other constraints.
    pub fn rebalance(&self, covariance: &Mat<f64>, means: &[f64], current: Option<&[f64]>) -> Result<Choice> {
        let lifted = || Self { terms: Terms { max_turnover: None, ..self.terms }, ..self.clone() };
        let choice = match self.choose(covariance, means, current) {
            Err(Error::Infeasible(_)) if self.terms.max_turnover.is_some() => {
                lifted().choose(covariance, means, current).map(|best| Choice::Forced(best.weights))
            }
            other => other.map(|best| Choice::Within(best.weights)),
        };
        choice
            .or_else(|error| if matches!(error, Error::Infeasible(_)) { Ok(Choice::Stuck(error)) } else { Err(error) })
    }

    fn solve(&self, matrix: &Mat<f64>, means: &[f64], current: Option<&[f64]>) -> Result<Portfolio> {
        let covariance = Covariance::new(matrix)?;
        // In units of the least variance, the solver's tolerances mean the same for any data.
        let least = covariance.variance(&least_variance(&covariance));
        let deviations: Vec<f64> = covariance.volatilities.iter().map(|d| d / least.sqrt()).collect();
        let program = Program {
            covariance: linalg::scaled(covariance.correlation.as_ref(), &deviations),
            constraints: self.constraints(&covariance, &covariance.gather(means), current),
            current: current.map(|weights| covariance.gather(weights)),
            penalty: self.penalty / least,
        };
        Portfolio::of(&covariance, program.solve()?)
    }

    fn constraints(&self, covariance: &Covariance, means: &[f64], current: Option<&[f64]>) -> Vec<Constraint> {
        const NONE: f64 = f64::INFINITY;
        let terms = &self.terms;
        let n = covariance.dimension();
        let mut all = Vec::new();
        let mut add = |label: String, rows: Vec<Row>| all.push(Constraint { label, rows });
        let sum = |of: &mut dyn Iterator<Item = usize>, lowest, highest| Row {
            terms: of.map(|i| (i, 1.0)).collect(),
            lowest,
            highest,
        };
        let each = |lowest, highest| (0..n).map(|i| Row { terms: vec![(i, 1.0)], lowest, highest }).collect();
        match terms.risk_free {
            None => add("the weights sum to 1".into(), vec![sum(&mut (0..n), 1.0, 1.0)]),
            Some(_) if terms.long_only => {
                add("nothing is borrowed (--long-only)".into(), vec![sum(&mut (0..n), -NONE, 1.0)])
            }
            Some(_) => {}
        }
        if let Some(weight) = terms.lowest() {
            let flag = if terms.long_only && weight == 0.0 { "--long-only" } else { "--min-weight" };
            add(format!("every weight is at least {weight} ({flag})"), each(weight, NONE));
        }
        if let Some(weight) = terms.max_weight {
            add(format!("every weight is at most {weight} (--max-weight)"), each(-NONE, weight));
        }
        for (Limit { name, lowest, highest, .. }, members) in &self.limits {
            let active: Vec<usize> = members.iter().filter_map(|i| covariance.active.binary_search(i).ok()).collect();
            let range = match (lowest.is_finite(), highest.is_finite()) {
                (true, true) => format!("from {lowest} to {highest}"),
                (true, false) => format!("at least {lowest}"),
                _ => format!("at most {highest}"),
            };
            if !(active.is_empty() && (*lowest..=*highest).contains(&0.0)) {
                let state = if active.is_empty() { ", which is inactive," } else { "" };
                add(
                    format!("{name}{state} holds {range} (--limits)"),
                    vec![sum(&mut active.into_iter(), *lowest, *highest)],
                );
            }
        }
        let rate = terms.risk_free.unwrap_or(0.0);
        let size =
            means.iter().map(|mean| (mean - rate).abs()).reduce(f64::max).filter(|&size| size > 0.0).unwrap_or(1.0);
        let earning = |lowest: f64, highest: f64| {
            let terms = means.iter().map(|mean| (mean - rate) / size).enumerate().collect();
            vec![Row { terms, lowest: (lowest - rate) / size, highest: (highest - rate) / size }]
        };
        let best = number(means.iter().copied().fold(-NONE, f64::max), 4);
        if let Some(target) = terms.target_return {
            add(
                format!("the expected return is {target} (--target-return; the best series has {best})"),
                earning(target, target),
            );
        }
        if let Some(floor) = terms.min_return {
            add(
                format!("the expected return is at least {floor} (--min-return; the best series has {best})"),
                earning(floor, NONE),
            );
        }
        if let Some((most, current)) = terms.max_turnover.zip(current) {
            let inactive = (0..current.len()).filter(|i| covariance.active.binary_search(i).is_err());
            let sold: f64 = inactive.map(|i| current[i].abs()).sum();
            let forced =
                if sold > 0.0 { format!("; selling inactive series takes {}", number(sold, 3)) } else { String::new() };
            add(
                format!("the turnover is at most {most} (--max-turnover{forced})"),
                vec![sum(&mut (n..2 * n), -NONE, most - sold)],
            );
        }
        all
    }
}

/// Hendrych's (2015) portfolio (7.4): `H^-1 m (target - rate) / (m' H^-1 m)`, for the means `m` in excess of the rate.
fn beside_cash(matrix: &Mat<f64>, means: &[f64], rate: f64, target: f64) -> Result<Portfolio> {
    let covariance = Covariance::new(matrix)?;
    let excess: Vec<f64> = covariance.gather(means).iter().map(|mean| mean - rate).collect();
    let direction = covariance.solve(&excess);
    let size = if target == rate { 0.0 } else { (target - rate) / dot(&direction, &excess) };
    if !size.is_finite() {
        return Err(Error::Infeasible(format!(
            "every series is expected to earn the risk-free rate {rate}, so no portfolio has {target}. Use a model with mean=constant."
        )));
    }
    Portfolio::of(&covariance, direction.iter().map(|x| size * x + 0.0).collect())
}
