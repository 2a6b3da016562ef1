//! A quadratic programme over the weights of the active series.

use super::{
    active_set,
    standard_form::{Form, StandardForm},
};
use crate::{Result, forecast::Covariance};

/// The weights that a condition allows.
#[derive(Clone, Debug)]
pub(super) enum Region {
    /// The lowest and the highest value of every weight.
    Each(f64, f64),
    /// `lowest <= sum(factor * weight) <= highest`
    Linear { terms: Vec<(usize, f64)>, lowest: f64, highest: f64 },
    /// `sum(|weight - from|) <= most`
    Distance { from: Vec<f64>, most: f64 },
}

impl Region {
    pub fn sum(members: impl IntoIterator<Item = usize>, lowest: f64, highest: f64) -> Self {
        Self::Linear { terms: members.into_iter().map(|i| (i, 1.0)).collect(), lowest, highest }
    }
}

/// What a user would call one constraint.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub label: String,
    pub region: Region,
}

/// Minimise `w' H w / 2 + slopes' w + penalty |w - current|` under the conditions.
#[derive(Clone, Debug)]
pub(super) struct Program<'a> {
    pub covariance: &'a Covariance,
    pub conditions: Vec<Condition>,
    pub slopes: Option<Vec<f64>>,
    /// The penalty and the current weights, if trades are charged.
    pub cost: Option<(f64, Vec<f64>)>,
}

impl Program<'_> {
    /// The optimum by the active-set method, from a guess if there is one. Where that finds none, the general solver
    /// either does, or names the constraints that clash.
    pub fn solve(&self, start: Option<&[f64]>) -> Result<Vec<f64>> {
        active_set::minimize(&self.standard_form(), start).map_or_else(|| self.solve_in_general(), Ok)
    }

    pub fn standard_form(&self) -> StandardForm<'_> {
        let n = self.covariance.dimension();
        let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); n];
        let mut narrow =
            |i: usize, lowest: f64, highest: f64| bounds[i] = (bounds[i].0.max(lowest), bounds[i].1.min(highest));
        let mut rows = Vec::new();
        for condition in &self.conditions {
            match condition.region {
                Region::Each(lowest, highest) => (0..n).for_each(|i| narrow(i, lowest, highest)),
                Region::Linear { ref terms, lowest, highest } => match terms[..] {
                    [(i, 1.0)] => narrow(i, lowest, highest),
                    _ => {
                        let mut factors = vec![0.0; n];
                        terms.iter().for_each(|&(i, factor)| factors[i] = factor);
                        rows.push((Form::Linear(factors), (lowest, highest)));
                    }
                },
                Region::Distance { ref from, most } => {
                    rows.push((Form::Distance(from.clone()), (f64::NEG_INFINITY, most)))
                }
            }
        }
        let cost = self.cost.clone().map(|(penalty, current)| (penalty, Form::Distance(current)));
        let reward = self.slopes.clone().map(|slopes| (1.0, Form::Linear(slopes)));
        StandardForm { matrix: &self.covariance.matrix, priced: cost.into_iter().chain(reward).collect(), bounds, rows }
    }

    #[cfg(not(feature = "solver"))]
    fn solve_in_general(&self) -> Result<Vec<f64>> {
        let labels: Vec<&str> = self.conditions.iter().map(|condition| condition.label.as_str()).collect();
        Err(crate::Error::Infeasible(format!(
            "no weights were found for these constraints: {}. With comove's feature `solver`, this names those that clash.",
            crate::text::some_of(&labels)
        )))
    }
}
