//! The bias statistic: whether the volatility that was predicted for a portfolio is the one that followed.

use crate::numeric::{
    gaps::seen,
    inference::statistics::{centred, long_run_variance, variance},
};

/// Standardised returns are cut off here, so that one crash or one wrong price does not decide.
const CUT_OFF: f64 = 4.0;

/// The standard deviation of a portfolio's returns, each over the volatility that was predicted for it and cut off at 4.
///
/// It should be 1. At 1.5 the true risk is half as much again as the predicted one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bias {
    /// The statistic. It is NaN if fewer than two returns were predicted.
    pub value: f64,
    /// Its standard error, which allows for fat tails and for errors that last (Newey and West).
    pub std_error: f64,
    /// The standardised return of each period, and NaN where there is none.
    pub standardised: Vec<f64>,
}

fn cut(standardised: &[f64]) -> Vec<f64> {
    centred(&seen(standardised)).into_iter().map(|z| z.clamp(-CUT_OFF, CUT_OFF)).collect()
}

impl Bias {
    pub(crate) const LEGEND: &str =
        "A bias is the risk that followed over the risk that was predicted, with its standard error. It should be 1.";

    pub(crate) fn new(standardised: Vec<f64>) -> Self {
        let cut = cut(&standardised);
        if cut.len() < 2 {
            return Self { value: f64::NAN, std_error: f64::NAN, standardised };
        }
        let value = variance(&cut).sqrt();
        let squares: Vec<f64> = cut.iter().map(|z| z * z).collect();
        let std_error = (long_run_variance(&squares) / cut.len() as f64).sqrt() / (2.0 * value);
        Self { value, std_error, standardised }
    }

    /// The statistic of the last `span` periods, after each period.
    #[cfg(feature = "report")]
    pub(crate) fn rolling(&self, span: usize) -> Vec<f64> {
        let of_window = |window: &[f64]| {
            Some(cut(window)).filter(|cut| 2 * cut.len() > span).map_or(f64::NAN, |cut| variance(&cut).sqrt())
        };
        std::iter::repeat_n(f64::NAN, span - 1).chain(self.standardised.windows(span).map(of_window)).collect()
    }

    /// With its standard error in brackets.
    pub(crate) fn in_words(&self) -> String {
        if self.value.is_nan() { "-".to_owned() } else { format!("{:.2} ({:.2})", self.value, self.std_error) }
    }
}
