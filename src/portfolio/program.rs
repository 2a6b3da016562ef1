//! The least variance and trading cost under linear constraints.

use faer::Mat;

/// `lowest <= sum(factor * weight) <= highest`, over positions among the active series.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "solver"), expect(dead_code))]
pub(super) struct Row {
    pub terms: Vec<(usize, f64)>,
    pub lowest: f64,
    pub highest: f64,
}

/// What a user would call one constraint.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "solver"), expect(dead_code))]
pub(super) struct Constraint {
    pub label: String,
    pub rows: Vec<Row>,
}

/// Minimise `w' H w / 2 + penalty |w - current|`.
#[derive(Debug)]
#[cfg_attr(not(feature = "solver"), expect(dead_code))]
pub(super) struct Program {
    pub covariance: Mat<f64>,
    pub constraints: Vec<Constraint>,
    /// Given if trades are charged or limited. Position `n + i` in a row then stands for the size of trade `i`.
    pub current: Option<Vec<f64>>,
    pub penalty: f64,
}

#[cfg(not(feature = "solver"))]
impl Program {
    pub fn solve(&self) -> crate::Result<Vec<f64>> {
        Err(crate::Error::Argument(
            "these constraints need comove's feature `solver`. Turn it on in Cargo.toml.".into(),
        ))
    }
}
