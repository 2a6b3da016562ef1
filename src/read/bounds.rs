//! The first and the last date to read.

use std::str::FromStr;

use jiff::{Timestamp, civil::Time, fmt::temporal::Pieces};

use crate::{Error, data::Date};

/// One end of the span to read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bound {
    /// Daily rows have local dates, and are compared with this.
    written: Date,
    /// If an offset was written. Intraday rows are in UTC, and are compared with this.
    utc: Option<Date>,
}

impl From<Date> for Bound {
    fn from(written: Date) -> Self {
        Self { written, utc: None }
    }
}

impl FromStr for Bound {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let date: Date = text.parse()?;
        Ok(match (text.parse::<Timestamp>(), Pieces::parse(text)) {
            (Ok(_), Ok(pieces)) => Self { written: Date(pieces.date().into()), utc: Some(date) },
            _ => date.into(),
        })
    }
}

impl Bound {
    pub fn is_start_of(self, date: Date, intraday: bool) -> bool {
        date >= self.utc.filter(|_| intraday).unwrap_or(self.written)
    }

    /// An end without a time takes in its whole day.
    pub fn is_end_of(self, date: Date, intraday: bool) -> bool {
        match (self.utc.filter(|_| intraday), self.written) {
            (Some(end), _) => date <= end,
            (None, end) => date <= end || (end.0.time() == Time::MIN && date.0.date() == end.0.date()),
        }
    }
}
