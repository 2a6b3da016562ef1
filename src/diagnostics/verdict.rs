//! The outcome of a test.

use crate::numeric::inference::statistics::chi_squared_tail;

/// The customary level, at which every verdict is given.
pub(crate) const SIGNIFICANCE: f64 = 0.05;

/// The outcome of a test.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Test {
    /// The test and what it was applied to, such as `Ljung-Box, squares`.
    pub name: &'static str,
    /// The series, or a pair as `DAX x SMI`. A test of all series together has none.
    pub series: Option<String>,
    /// The test statistic.
    pub statistic: f64,
    /// The probability of a statistic at least this large, if the hypothesis holds.
    pub p_value: f64,
    /// What the outcome means at the 5% level, in plain words.
    pub verdict: &'static str,
}

/// What to say if the hypothesis stands, and what if it is rejected.
pub(crate) type Verdicts = [&'static str; 2];

impl Test {
    pub(crate) fn new(name: &'static str, statistic: f64, p_value: f64, verdicts: Verdicts) -> Self {
        Self { name, series: None, statistic, p_value, verdict: verdicts[usize::from(p_value <= SIGNIFICANCE)] }
    }

    pub(crate) fn chi_squared(name: &'static str, statistic: f64, degrees: usize, verdicts: Verdicts) -> Self {
        Self::new(name, statistic, chi_squared_tail(statistic, degrees), verdicts)
    }

    /// Whether the hypothesis is rejected at the 5% level.
    pub fn rejected(&self) -> bool {
        self.p_value <= SIGNIFICANCE
    }
}

/// A p-value for a table.
pub(crate) fn probability(p: f64) -> String {
    if p < 0.001 { "<0.001".to_owned() } else { format!("{p:.3}") }
}
