//! Whether a value at risk is breached as seldom as it should be, and not in runs.

use std::fmt;

use statrs::distribution::{Binomial, DiscreteCDF};

use crate::{
    Error, Result,
    diagnostics::Test,
    numeric::inference::statistics::{chi_squared_tail, mean},
    portfolio::risk::check_level,
};

/// The Basel Committee counts the breaches of this many last dates.
const BASEL_DATES: usize = 250;

/// The zone of the Basel traffic light. At 99% over 250 dates, 5 breaches are yellow and 10 are red.
///
/// ```
/// let breaches: Vec<bool> = (0..250).map(|t| t % 50 == 0).collect();
/// assert_eq!(comove::compare::coverage(&breaches, 0.99)?.traffic_light.to_string(), "yellow");
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Zone {
    /// A right model has at most so many breaches with a probability below 95%.
    Green,
    /// That probability is below 99.99%.
    Yellow,
    /// It is higher.
    Red,
}

impl Zone {
    fn of(breaches: &[bool], level: f64) -> Self {
        let recent = &breaches[breaches.len().saturating_sub(BASEL_DATES)..];
        let count = recent.iter().filter(|&&breach| breach).count() as u64;
        match Binomial::new(1.0 - level, recent.len() as u64).map_or(0.0, |law| law.cdf(count)) {
            probability if count == 0 || probability < 0.95 => Self::Green,
            probability if probability < 0.9999 => Self::Yellow,
            _ => Self::Red,
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Green => "green",
            Self::Yellow => "yellow",
            Self::Red => "red",
        })
    }
}

/// The breaches of a value at risk, and their tests.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coverage {
    /// The dates on which the loss exceeded the value at risk.
    pub breaches: usize,
    /// The number to expect.
    pub expected: f64,
    /// Kupiec's test that the rate of breaches is right.
    pub kupiec: Test,
    /// Christoffersen's test of conditional coverage: the rate is right, and is no different after a breach.
    pub christoffersen: Test,
    /// The zone of the last 250 dates.
    pub traffic_light: Zone,
}

/// Tests a record of breaches, one entry per date, of a value at risk at `level`.
///
/// ```
/// let breaches: Vec<bool> = (0..1000).map(|t| t % 25 == 0).collect();
/// assert!(comove::compare::coverage(&breaches, 0.99)?.kupiec.rejected());
/// # Ok::<(), comove::Error>(())
/// ```
pub fn coverage(breaches: &[bool], level: f64) -> Result<Coverage> {
    check_level("level", level)?;
    if breaches.len() < 2 {
        return Err(Error::TooFewDates(format!("the tests need at least 2 dates, and there are {}.", breaches.len())));
    }
    let dates = breaches.len() as f64;
    let count = breaches.iter().filter(|&&breach| breach).count();
    let all = [dates - count as f64, count as f64];
    let expected = dates * (1.0 - level);
    let rate = (2.0 * (best_fit(all) - all[0] * level.ln() - all[1] * (1.0 - level).ln())).max(0.0);
    let mut after = [[0.0; 2]; 2];
    breaches.windows(2).for_each(|pair| after[usize::from(pair[0])][usize::from(pair[1])] += 1.0);
    let pooled = [0, 1].map(|k| after[0][k] + after[1][k]);
    let runs = (2.0 * (best_fit(after[0]) + best_fit(after[1]) - best_fit(pooled))).max(0.0);
    let wrong_rate = if all[1] > expected { "too many breaches" } else { "too few breaches" };
    let fault = if runs > rate { "breaches depend on the date before" } else { wrong_rate };
    Ok(Coverage {
        breaches: count,
        expected,
        traffic_light: Zone::of(breaches, level),
        kupiec: Test::chi_squared("Kupiec", rate, 1, ["about the right number of breaches", wrong_rate]),
        christoffersen: Test::chi_squared("Christoffersen", rate + runs, 2, ["no fault found in the breaches", fault]),
    })
}

/// The log-likelihood of two counts at their own frequencies.
fn best_fit(counts: [f64; 2]) -> f64 {
    counts.iter().filter(|&&count| count > 0.0).map(|count| count * (count / (counts[0] + counts[1])).ln()).sum()
}

/// Du and Escanciano's test of expected shortfall, from the predicted probability of a return below each that came.
///
/// A breach counts by how deep into the tail it went, from 0 to 1. Under the right law that depth is uniform.
pub(super) fn shortfall_test(probabilities: &[f64], level: f64) -> Test {
    let tail = 1.0 - level;
    let depths: Vec<f64> = probabilities.iter().map(|p| (1.0 - p / tail).max(0.0)).collect();
    let statistic = (mean(&depths) - tail / 2.0) / (tail * (1.0 / 3.0 - tail / 4.0) / depths.len() as f64).sqrt();
    let fault = if statistic > 0.0 { "the shortfall is understated" } else { "the shortfall is overstated" };
    Test::new(
        "Du-Escanciano",
        statistic,
        chi_squared_tail(statistic.powi(2), 1),
        ["the shortfall is about right", fault],
    )
}
