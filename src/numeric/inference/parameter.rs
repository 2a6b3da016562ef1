use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc;

/// A named parameter of a model, in the units of the data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name, such as `DAX.alpha`.
    pub name: String,
    /// The value.
    pub value: f64,
    /// The sandwich standard error. It is `None` unless standard errors were asked for, and for a parameter that is
    /// on a bound, fixed, or not identified by the data.
    pub std_error: Option<f64>,
    /// Whether a bound holds the estimate, alone or in a sum such as the persistence. It is found with the standard
    /// errors, and is false without them.
    pub on_bound: bool,
    /// Which way it runs, if it carries the past of one series to another. The order within the name does not tell:
    /// `A.DAX.SMI` runs from the DAX, and `var.DAX.SMI` to it.
    pub direction: Option<Direction>,
}

/// The two ends of a [`Parameter`] that links series.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Direction {
    /// The series whose past has the effect.
    pub from: String,
    /// The series whose mean or variance it moves.
    pub to: String,
}

impl Parameter {
    pub(crate) fn new(name: impl Into<String>, value: f64) -> Self {
        Self { name: name.into(), value, std_error: None, on_bound: false, direction: None }
    }

    /// The value over its standard error, which tests whether it is zero.
    ///
    /// ```
    /// let fit = comove::volatility::Garch::new().fit(comove::datasets::exchange_rates().column(0))?;
    /// let beta = &fit.standard_errors()?[2];
    /// assert!(beta.t_statistic().unwrap() > 10.0 && beta.p_value().unwrap() < 0.001);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn t_statistic(&self) -> Option<f64> {
        self.std_error.map(|error| self.value / error).filter(|t| t.is_finite())
    }

    /// The two-sided p-value of the [t statistic](Self::t_statistic), from the normal distribution.
    pub fn p_value(&self) -> Option<f64> {
        self.t_statistic().map(|t| erfc(t.abs() / SQRT_2))
    }
}

/// `beta` for the first lag (index 0), then `beta2`, `beta3` and so on.
pub(crate) fn lagged(name: &str, index: usize) -> String {
    if index == 0 { name.to_owned() } else { format!("{name}{}", index + 1) }
}
