//! A quadratic programme over the weights of the active series.

use crate::forecast::Covariance;

/// The weights that a condition allows.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "solver"), expect(dead_code))]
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
#[cfg_attr(not(feature = "solver"), expect(dead_code))]
pub(super) struct Condition {
    pub label: String,
    pub region: Region,
}

/// Minimise `w' H w / 2 + penalty |w - current|` under the conditions.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "solver"), expect(dead_code))]
pub(super) struct Program<'a> {
    pub covariance: &'a Covariance,
    pub conditions: Vec<Condition>,
    /// The penalty and the current weights, if trades are charged.
    pub cost: Option<(f64, Vec<f64>)>,
}

#[cfg(not(feature = "solver"))]
impl Program<'_> {
    pub fn solve(&self) -> crate::Result<Vec<f64>> {
        Err(crate::Error::Argument(
            "these constraints need comove's feature `solver`. Turn it on in Cargo.toml.".into(),
        ))
    }
}
