//! Whether a value at risk is breached as seldom as it should be, and not in runs.

use crate::{Error, Result, diagnostics::Test, portfolio::check_level};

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
    let (dates, count) = (breaches.len() as f64, breaches.iter().filter(|&&breach| breach).count());
    let (all, expected) = ([dates - count as f64, count as f64], dates * (1.0 - level));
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
        kupiec: Test::chi_squared("Kupiec", rate, 1, ["about the right number of breaches", wrong_rate]),
        christoffersen: Test::chi_squared("Christoffersen", rate + runs, 2, ["no fault found in the breaches", fault]),
    })
}

/// The log-likelihood of two counts at their own frequencies.
fn best_fit(counts: [f64; 2]) -> f64 {
    counts.iter().filter(|&&count| count > 0.0).map(|count| count * (count / (counts[0] + counts[1])).ln()).sum()
}
