//! The choices about a file that a [`Cursor`](super::Cursor) remembers, so that a later file is read the same way.

use serde::{Deserialize, Serialize};

/// How to read a date such as 03/04/21.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(clippy::enum_variant_names)]
pub enum DateOrder {
    /// Day, month, year.
    DayFirst,
    /// Month, day, year.
    MonthFirst,
    /// Year, month, day.
    YearFirst,
}

/// The decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// The period over which each return is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Sampling {
    /// Weeks that end on Friday.
    Weekly,
    /// Calendar months.
    Monthly,
    /// Local days, for intraday rows.
    Daily,
}

/// What to do where a series has no value on a date.
///
/// ```
/// use comove::data::{Gaps, Input, Reader};
///
/// let file = "Date,A,B\n2021-01-04,10,20\n2021-01-05,11,\n2021-01-06,12,22\n2021-01-07,13,23\n";
/// let returns = Reader::new().input(Input::Prices).gaps(Gaps::Keep).read_bytes("p.csv", file.as_bytes())?.returns;
/// assert_eq!(returns.observations(), 3);
/// assert!(returns.column(1)[..2].iter().all(|r| r.is_nan()));
/// # Ok::<(), comove::Error>(())
/// ```
#[cfg(feature = "files")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gaps {
    /// Drops that date from every series.
    #[default]
    Drop,
    /// Uses every value. A series has a return only between prices on consecutive rows, and NaN elsewhere.
    Keep,
    /// Takes a missing value as no change, except after the end of a series.
    Fill,
}

/// What the dates of a file mark, where files date their rows differently and the data do not show it.
///
/// ```
/// use comove::data::{Input, Reader, Stamps};
///
/// let file = "Date,A\n2021-06-01 22:00Z,10\n2021-06-02 22:00Z,11\n";
/// let returns = Reader::new().input(Input::Prices).stamps(Stamps::Start).read_bytes("p.csv", file.as_bytes())?.returns;
/// assert_eq!(returns.dates().unwrap()[0].to_string(), "2021-06-03");
/// # Ok::<(), comove::Error>(())
/// ```
#[cfg(feature = "files")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stamps {
    /// The start of the day, week or month whose close the row holds. A late hour in UTC is the next day's local midnight.
    Start,
    /// The time of the value itself, so that dates are joined as they are written.
    Exact,
}

/// A span of the calendar that one row stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Period {
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

/// How the input was read. It is saved with a model, and every field may be absent there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Style {
    pub sampling: Option<Sampling>,
    pub fill_gaps: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub keep_gaps: bool,
    pub intraday: bool,
    /// The period by which files were joined, if not by their dates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joined_by: Option<Period>,
    /// A bit for each half hour of the day, in UTC, that was found to be the next day's local midnight.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub midnights: Option<u64>,
    /// This and `decimal` only break ties: one new row seldom shows either.
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
}

#[cfg(feature = "files")]
impl Style {
    pub fn gaps(self) -> Gaps {
        match (self.keep_gaps, self.fill_gaps) {
            (true, _) => Gaps::Keep,
            (_, true) => Gaps::Fill,
            _ => Gaps::Drop,
        }
    }

    pub fn set_gaps(&mut self, gaps: Gaps) {
        (self.keep_gaps, self.fill_gaps) = (gaps == Gaps::Keep, gaps == Gaps::Fill);
    }
}
