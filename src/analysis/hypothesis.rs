//! The outcome of a Wald or likelihood-ratio test.

use std::fmt;

use faer::Mat;
use serde::Serialize;

use crate::{
    Message,
    numeric::linalg,
    text::{number, printable},
};

/// A test of some restrictions on a model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HypothesisTest {
    /// Which test it is, and of what.
    pub description: String,
    /// The statistic. A Wald test has none if one of its parameters has no standard error.
    pub statistic: Option<f64>,
    /// The number of restrictions.
    pub degrees_of_freedom: usize,
    /// From the chi-squared distribution. A small value is evidence against the restrictions. There is none for models
    /// that are not nested.
    pub p_value: Option<f64>,
    /// Why the chi-squared distribution may not hold here, or why a figure is missing.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

/// The notices are left to the caller, to show as warnings.
impl fmt::Display for HypothesisTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |figure: Option<f64>, digits| figure.map_or("none".to_owned(), |figure| number(figure, digits));
        writeln!(f, "{}", printable(&self.description))?;
        let statistic = shown(self.statistic, 5);
        let p_value = shown(self.p_value, 3);
        writeln!(f, "statistic {statistic}, degrees of freedom {}, p-value {p_value}", self.degrees_of_freedom)
    }
}

/// `d' V^-1 d`, unless the covariance is singular.
pub(super) fn wald_statistic(mut distances: Vec<f64>, covariance: &Mat<f64>) -> Option<f64> {
    linalg::solve_lower(&linalg::sound_cholesky(covariance.as_ref())?, &mut distances);
    Some(linalg::dot(&distances, &distances))
}
