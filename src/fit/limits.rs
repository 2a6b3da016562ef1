//! How far ahead a filter goes at once. Each message names the limit that binds.

use crate::{Error, Result, data::checks};

/// The most numbers in a list of matrices or a simulated table: 2 GB.
const MAX_NUMBERS: usize = 250_000_000;
/// The longest simulation: forty thousand years of trading days.
const MAX_STEPS: usize = 10_000_000;

/// Refuses a horizon that is out of range for a forecast of `each` numbers a date.
pub(crate) fn check_forecast(horizon: usize, each: usize) -> Result<()> {
    let most = MAX_NUMBERS / each;
    if horizon > most && most < checks::MAX_HORIZON {
        return Err(Error::Limit(format!(
            "a horizon of {horizon} dates is beyond the limit of {most}, at which the forecasts of this many series are \
             {MAX_NUMBERS} numbers."
        )));
    }
    checks::horizon(horizon)
}

/// Refuses a number of steps that is out of range for a simulation of `n` series.
pub(crate) fn check_simulation(steps: usize, n: usize) -> Result<()> {
    match MAX_STEPS.min(MAX_NUMBERS / n) {
        _ if steps == 0 => Err(Error::Argument("there are 0 steps to simulate. Ask for at least 1.".into())),
        most if steps > most => {
            Err(Error::Limit(format!("{steps} steps are beyond the limit of {most} for {n} series.")))
        }
        _ => Ok(()),
    }
}

/// Refuses to hold `dates` times `each` numbers, if that is beyond the limit.
pub(crate) fn check_numbers(dates: usize, each: usize) -> Result<()> {
    if dates.saturating_mul(each) <= MAX_NUMBERS {
        return Ok(());
    }
    Err(Error::Limit(format!(
        "{dates} dates of {each} numbers each are beyond the limit of {MAX_NUMBERS} numbers held at once. Ask for at \
         most {} dates at a time.",
        MAX_NUMBERS / each
    )))
}
