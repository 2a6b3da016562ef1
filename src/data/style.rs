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
}

/// How the input was read. It is saved with a model, and every field may be absent there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Style {
    pub sampling: Option<Sampling>,
    pub fill_gaps: bool,
    pub intraday: bool,
    /// This and `decimal` only break ties: one new row seldom shows either.
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
}
