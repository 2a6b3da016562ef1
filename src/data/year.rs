//! How many dates make a year.

use std::fmt;

use super::{Returns, Spacing};
use crate::{Error, Result};

const SECONDS_PER_YEAR: f64 = 365.25 * 86_400.0;
const TRADING_DAYS: f64 = 252.0;
/// The customary counts: of days, trading days, weeks, months, quarters and years.
const CUSTOMARY: [f64; 6] = [365.0, TRADING_DAYS, 52.0, 12.0, 4.0, 1.0];
/// Exchanges open on 240 to 261 days, and all count as 252, so that their volatilities can be compared.
const NEAR: f64 = 0.05;

/// The number of dates in a year, by which volatilities are annualised. It prints as that number and where it is from.
///
/// ```
/// let year = comove::data::Year::of(&comove::datasets::exchange_rates());
/// assert_eq!(year.dates, 252.0);
/// assert_eq!(year.volatility(1.0, 63), 2.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Year {
    /// The number of dates.
    pub dates: f64,
    /// Whether there were no dates to count, so that a trading calendar is assumed.
    pub is_assumed: bool,
}

impl Year {
    /// A year of this many dates.
    ///
    /// ```
    /// assert_eq!(comove::data::Year::new(365.0)?.dates, 365.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn new(dates: f64) -> Result<Self> {
        if !(dates > 0.0 && dates <= SECONDS_PER_YEAR) {
            return Err(Error::Argument(format!("a year cannot have {dates} dates. Give a number such as 252.")));
        }
        Ok(Self { dates, is_assumed: false })
    }

    /// The rows that the table has per year, or the customary count within 5% of that. Undated rows are trading days.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert_eq!(comove::data::Year::of(&returns).dates, 252.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn of(returns: &Returns) -> Self {
        let Some([first, .., last]) = returns.dates() else { return Self::assumed(Spacing::DAILY) };
        let years = last.0.duration_since(first.0).as_secs_f64() / SECONDS_PER_YEAR;
        Self { dates: customary((returns.observations() - 1) as f64 / years), is_assumed: false }
    }

    pub(crate) fn assumed(spacing: Spacing) -> Self {
        Self { dates: customary(TRADING_DAYS / spacing.0), is_assumed: true }
    }

    /// The volatility per year, from that of `horizon` dates together, by the square root of time.
    ///
    /// ```
    /// assert_eq!(comove::data::Year::new(256.0)?.volatility(2.0, 4), 16.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn volatility(self, volatility: f64, horizon: usize) -> f64 {
        volatility * (self.dates / horizon as f64).sqrt()
    }
}

fn customary(count: f64) -> f64 {
    let rounded = if count > 10.0 { count.round() } else { (100.0 * count).round().max(1.0) / 100.0 };
    CUSTOMARY.into_iter().find(|usual| (count / usual - 1.0).abs() < NEAR).unwrap_or(rounded)
}

impl fmt::Display for Year {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} dates a year{}",
            self.dates,
            if self.is_assumed { ", assumed for want of dates to count" } else { "" }
        )
    }
}
