use std::{fmt, str::FromStr};

use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use crate::Error;

/// A calendar date, with a time of day if the data are intraday. It reads and prints as ISO 8601.
///
/// A time that is written with an offset or `Z` becomes UTC, as the times of a file do.
///
/// ```
/// let date: comove::data::Date = "2020-04-20".parse()?;
/// assert_eq!((date.year(), date.month(), date.day()), (2020, 4, 20));
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Date(pub(crate) DateTime);

impl Date {
    /// The year.
    pub fn year(self) -> i32 {
        self.0.year().into()
    }

    /// The month, from 1 to 12.
    pub fn month(self) -> u32 {
        self.0.month().unsigned_abs().into()
    }

    /// The day of the month, from 1.
    pub fn day(self) -> u32 {
        self.0.day().unsigned_abs().into()
    }

    /// Since the start of 1970, on the same clock.
    #[cfg(feature = "files")]
    pub(crate) fn microseconds(self) -> i64 {
        self.0.duration_since(jiff::civil::date(1970, 1, 1).into()).as_micros() as i64
    }
}

impl FromStr for Date {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.parse() {
            Ok(instant) => Ok(Self(Offset::UTC.to_datetime(instant))),
            Err(_) => text
                .parse()
                .map(Self)
                .map_err(|_| Error::Argument(format!("`{text}` is not a date. Write it as 2020-04-20."))),
        }
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.time() == Time::midnight() { self.0.date().fmt(f) } else { self.0.fmt(f) }
    }
}

impl From<Date> for String {
    fn from(date: Date) -> Self {
        date.to_string()
    }
}

impl TryFrom<String> for Date {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
