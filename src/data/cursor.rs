use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Date, check_names, style::Style};
use crate::numeric::simd::log_ratio::{log_ratio, log_ratios};

/// How returns were made from the input, and so what every variance is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unit {
    /// 100 times the difference of log prices.
    LogPercent,
    /// The difference of levels, such as yields or spreads.
    Difference,
    /// Returns taken as they were given.
    AsGiven,
    /// Gross returns, such as 1.002, less one.
    GrossLessOne,
}

impl Unit {
    /// The return from one input value to the next.
    #[inline]
    pub(crate) fn change(self, before: f64, after: f64) -> f64 {
        match self {
            Self::LogPercent => 100.0 * log_ratio(before, after),
            Self::Difference => after - before,
            Self::AsGiven => after,
            Self::GrossLessOne => after - 1.0,
        }
    }

    /// Writes the return from each of `values` to the next.
    pub(crate) fn changes(self, values: &[f64], returns: &mut [f64]) {
        match self {
            Self::LogPercent => log_ratios(values, 100.0, returns),
            _ => returns.iter_mut().zip(values.windows(2)).for_each(|(r, pair)| *r = self.change(pair[0], pair[1])),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LogPercent => "100 x log returns",
            Self::Difference => "differences of levels",
            Self::AsGiven => "returns as given",
            Self::GrossLessOne => "gross returns less 1",
        })
    }
}

/// Where a table of returns ends: all that a reader needs to carry on from there with a later file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub(crate) series: Vec<String>,
    pub(crate) unit: Unit,
    pub(crate) last_date: Option<Date>,
    /// The last known date, if undated rows have come since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) undated_since: Option<Date>,
    /// The last prices or levels, if the returns were made from them.
    pub(crate) last_prices: Option<Vec<f64>>,
    #[serde(default)]
    pub(crate) style: Style,
}

impl Cursor {
    /// The cursor of undated returns that were taken as given.
    pub(crate) fn new(series: Vec<String>) -> Self {
        Self {
            series,
            unit: Unit::AsGiven,
            last_date: None,
            undated_since: None,
            last_prices: None,
            style: Style::default(),
        }
    }

    /// Records the date of the last row.
    pub(crate) fn set_date(&mut self, date: Option<Date>) {
        self.undated_since = self.last_date.or(self.undated_since).filter(|_| date.is_none());
        self.last_date = date;
    }

    /// Refuses rows from this date on, if there is no telling which of them have been seen.
    pub(crate) fn check_overlap(&self, first: Option<&Date>) -> crate::Result<()> {
        match (first, self.undated_since) {
            (Some(&first), Some(known)) if first <= known => Err(crate::Error::data(format!(
                "these rows start on {first}, but the model has taken undated rows since {known}, so there is no \
                 telling which are new. Send only the new rows, or pick them with --start."
            ))),
            _ => Ok(()),
        }
    }

    /// Moves past one undated row of returns. The remembered prices move with it.
    pub(crate) fn advance(&mut self, returns: &[f64]) {
        self.set_date(None);
        for (price, r) in self.last_prices.iter_mut().flatten().zip(returns) {
            *price = if self.unit == Unit::LogPercent { *price * (r / 100.0).exp() } else { *price + r };
        }
    }

    /// Says what is wrong with a cursor from a saved file.
    pub(crate) fn check(&self) -> Result<(), String> {
        check_names(&self.series).map_err(|e| e.to_string())?;
        match &self.last_prices {
            Some(prices) if prices.len() != self.series.len() => Err("it needs one last price per series".into()),
            Some(prices) if self.unit == Unit::LogPercent && prices.iter().any(|&p| p <= 0.0) => {
                Err("a last price is not positive".into())
            }
            _ => Ok(()),
        }
    }
}
