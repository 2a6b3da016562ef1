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

    /// A price or level after a return.
    pub(crate) fn moved(self, price: f64, change: f64) -> f64 {
        if self == Self::LogPercent { price * (change / 100.0).exp() } else { price + change }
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

/// How the last price of a series stands to the last row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum LastPrice {
    /// It is the price on that row.
    Current,
    /// A gap has come since, so the change to the next price is not one date's return.
    Stale,
    /// The series has had no price yet, and what stands in its place means nothing.
    Unseen,
}

/// Stands for a price that was never seen, as JSON has no NaN.
const NO_PRICE: f64 = 1.0;

/// The regressors of a table or a model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RegressorNames {
    pub mean: Vec<String>,
    pub variance: Vec<String>,
}

impl RegressorNames {
    pub fn is_empty(&self) -> bool {
        self.mean.is_empty() && self.variance.is_empty()
    }

    /// Each name once.
    pub fn distinct(&self) -> Vec<&str> {
        let others = self.variance.iter().filter(|name| !self.mean.contains(name));
        self.mean.iter().chain(others).map(String::as_str).collect()
    }

    pub fn check(&self) -> crate::Result<()> {
        let is_faulty = |names: &[String], k: usize| names[k].trim().is_empty() || names[..k].contains(&names[k]);
        let faulty = |names: &[String]| (0..names.len()).find(|&k| is_faulty(names, k)).map(|k| names[k].clone());
        faulty(&self.mean).or(faulty(&self.variance)).map_or(Ok(()), |name| {
            Err(crate::Error::Argument(format!("the regressor `{name}` is given twice, or has no name.")))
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
    /// One for each of `last_prices`, or none if all are current.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) standings: Vec<LastPrice>,
    /// For how many rows each series has not moved, or empty if all have. A suspension can so be told row by row.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) unchanged_for: Vec<usize>,
    /// The values that the user said are missing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) missing: Vec<String>,
    #[serde(default, skip_serializing_if = "RegressorNames::is_empty")]
    pub(crate) regressors: RegressorNames,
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
            standings: Vec::new(),
            unchanged_for: Vec::new(),
            missing: Vec::new(),
            regressors: RegressorNames::default(),
            style: Style::default(),
        }
    }

    pub(crate) fn standing(&self, i: usize) -> LastPrice {
        match self.last_prices {
            Some(_) => self.standings.get(i).copied().unwrap_or(LastPrice::Current),
            None => LastPrice::Unseen,
        }
    }

    /// The last known price or level of a series, which may be from before a gap.
    pub(crate) fn last_price(&self, i: usize) -> Option<f64> {
        self.last_prices.as_ref().filter(|_| self.standing(i) != LastPrice::Unseen).map(|prices| prices[i])
    }

    /// Records the last price of each series, and how it stands.
    pub(crate) fn set_prices(&mut self, prices: Vec<(f64, LastPrice)>) {
        let known =
            |&(price, standing): &(f64, LastPrice)| if standing == LastPrice::Unseen { NO_PRICE } else { price };
        self.last_prices = Some(prices.iter().map(known).collect());
        self.standings = prices.iter().map(|&(_, standing)| standing).collect();
        if self.standings.iter().all(|&standing| standing == LastPrice::Current) {
            self.standings.clear();
        }
    }

    /// What [`set_prices`](Self::set_prices) takes, if there are prices.
    pub(crate) fn prices(&self) -> Option<Vec<(f64, LastPrice)>> {
        Some(self.last_prices.as_ref()?.iter().enumerate().map(|(i, &price)| (price, self.standing(i))).collect())
    }

    pub(crate) fn unchanged_for(&self, i: usize) -> usize {
        self.unchanged_for.get(i).copied().unwrap_or(0)
    }

    pub(crate) fn set_unchanged_for(&mut self, rows: Vec<usize>) {
        self.unchanged_for = if rows.iter().all(|&count| count == 0) { Vec::new() } else { rows };
    }

    /// Adds a series that has had no price yet, after the others.
    pub(crate) fn admit(&mut self, name: &str) {
        if let Some(mut prices) = self.prices() {
            prices.push((NO_PRICE, LastPrice::Unseen));
            self.set_prices(prices);
        }
        self.series.push(name.into());
        self.set_unchanged_for((0..self.series.len()).map(|i| self.unchanged_for(i)).collect());
    }

    /// The cursor of the series at these positions.
    pub(crate) fn select(&self, picks: &[usize]) -> Self {
        let mut cursor = Self { series: picks.iter().map(|&i| self.series[i].clone()).collect(), ..self.clone() };
        if let Some(prices) = self.prices() {
            cursor.set_prices(picks.iter().map(|&i| prices[i]).collect());
        }
        cursor.set_unchanged_for(picks.iter().map(|&i| self.unchanged_for(i)).collect());
        cursor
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
                 telling which are new. Send only the new rows, or pick them with ‹start›."
            ))),
            _ => Ok(()),
        }
    }

    /// Moves past one undated row of returns. The remembered prices move with it, and a gap leaves its price stale.
    pub(crate) fn advance(&mut self, returns: &[f64]) {
        self.set_date(None);
        let Some(prices) = &mut self.last_prices else { return };
        for (i, (price, &r)) in prices.iter_mut().zip(returns).enumerate() {
            if !r.is_nan() {
                *price = self.unit.moved(*price, r);
                continue;
            }
            self.standings.resize(returns.len(), LastPrice::Current);
            if self.standings[i] == LastPrice::Current {
                self.standings[i] = LastPrice::Stale;
            }
        }
    }

    /// Says what is wrong with a cursor from a saved file.
    pub(crate) fn check(&self) -> Result<(), String> {
        check_names(&self.series).map_err(|e| e.to_string())?;
        self.regressors.check().map_err(|e| e.to_string())?;
        if [self.standings.len(), self.unchanged_for.len()].iter().any(|&n| n != 0 && n != self.series.len()) {
            return Err("its record of gaps needs one entry per series".into());
        }
        match &self.last_prices {
            Some(prices) if prices.len() != self.series.len() => Err("it needs one last price per series".into()),
            Some(prices) if self.unit == Unit::LogPercent && prices.iter().any(|&p| p <= 0.0) => {
                Err("a last price is not positive".into())
            }
            _ => Ok(()),
        }
    }
}
