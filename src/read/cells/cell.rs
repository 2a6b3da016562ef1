//! One cell of a table: text that is still to be understood, or a value that its source has typed.

use std::{borrow::Cow, fmt};

use jiff::civil::Time;

use super::number::{self, Evidence};
use super::stamp::{DateFormat, Stamp};
use crate::data::Decimal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    /// A number that a workbook shows in percent. It holds 0.25 for 25%.
    Percentage(f64),
    Date(Stamp),
    Time(Time),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Missing,
    Number,
    Date,
    Text,
}

/// The cell at a position, which is empty beyond the end of the row.
#[inline]
pub(crate) fn cell<'a>(cells: &[Cell<'a>], position: usize) -> Cell<'a> {
    cells.get(position).copied().unwrap_or(Cell::EMPTY)
}

/// The same in a row of headers.
pub(crate) fn heading(row: &[String], position: usize) -> &str {
    row.get(position).map_or("", String::as_str)
}

impl<'a> Cell<'a> {
    pub const EMPTY: Self = Self::Text("");

    /// The cell as a name or a header.
    #[inline]
    pub fn label(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            typed => typed.to_string().into(),
        }
    }

    /// Whether it is text, and such text.
    #[inline]
    pub fn is_text(self, is_such: impl FnOnce(&str) -> bool) -> bool {
        matches!(self, Self::Text(text) if is_such(text))
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.is_text(str::is_empty)
    }

    pub fn is_missing(self) -> bool {
        self.is_text(number::is_missing)
    }

    pub fn is_number(self) -> bool {
        self.any_number().is_some()
    }

    pub fn is_time(self) -> bool {
        matches!(self, Self::Time(_)) || self.is_text(Stamp::is_time)
    }

    #[inline]
    pub fn number(self, mark: Decimal) -> Option<f64> {
        match self {
            Self::Text(text) => number::number(text, mark),
            Self::Number(x) | Self::Percentage(x) => x.is_finite().then_some(x),
            Self::Date(_) | Self::Time(_) => None,
        }
    }

    /// Its number under whichever decimal mark fits.
    pub fn any_number(self) -> Option<f64> {
        self.number(Decimal::Point).or_else(|| self.number(Decimal::Comma))
    }

    /// Its number, NaN if it is marked as missing, or `None` if it is neither.
    #[inline]
    pub fn value(self, mark: Decimal) -> Option<f64> {
        match self {
            Self::Text(text) => number::value(text, mark),
            typed => typed.number(mark),
        }
    }

    /// Its number, if that is a count or a code.
    pub fn whole(self) -> Option<u64> {
        match self {
            Self::Text(text) => text.parse().ok(),
            Self::Number(x) => (x >= 0.0 && x.fract() == 0.0).then_some(x as u64),
            _ => None,
        }
    }

    /// What it shows about the decimal mark.
    pub fn evidence(self) -> Evidence {
        if let Self::Text(text) = self { number::evidence(text) } else { Evidence::Nothing }
    }

    #[inline]
    pub fn stamp(self, form: DateFormat) -> Option<Stamp> {
        match self {
            Self::Text(text) => form.parse(text),
            Self::Number(x) => form.of_number(x),
            Self::Date(stamp) => Some(stamp),
            Self::Percentage(_) | Self::Time(_) => None,
        }
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Number(_) | Self::Percentage(_) => Kind::Number,
            Self::Date(_) => Kind::Date,
            Self::Time(_) => Kind::Text,
            Self::Text(text) if number::number(text, Decimal::Point).is_some() => Kind::Number,
            Self::Text(text) if number::is_missing(text) => Kind::Missing,
            Self::Text(text) if Stamp::parse(text).is_some() => Kind::Date,
            Self::Text(text) if number::is_number(text) => Kind::Number,
            Self::Text(_) => Kind::Text,
        }
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Number(x) | Self::Percentage(x) => write!(f, "{x}"),
            Self::Date(stamp) => write!(f, "{stamp}"),
            Self::Time(time) => write!(f, "{time}"),
        }
    }
}
