//! How often a table has a row, and the week, month, quarter or year that a date is in.

use jiff::civil::{self, Weekday};

use crate::data::{Date, style::Period};

/// Fewer steps than this do not show a frequency.
const FEWEST_STEPS: usize = 5;
/// More dates than this would not change the verdict.
const ENOUGH_DATES: usize = 200;

pub(super) fn days_between(from: civil::Date, to: civil::Date) -> i64 {
    to.duration_since(from).as_hours() / 24
}

impl Period {
    /// The usual step between these dates, in any order, if it is one of the calendar's.
    pub(super) fn of(dates: &[Date]) -> Option<Self> {
        let mut days: Vec<civil::Date> = dates.iter().take(ENOUGH_DATES).map(|date| date.0.date()).collect();
        days.sort();
        days.dedup();
        let mut steps: Vec<i64> = days.windows(2).map(|pair| days_between(pair[0], pair[1])).collect();
        steps.sort_unstable();
        let kind = |step: i64| match step {
            ..=4 => Some(Self::Day),
            6..=8 => Some(Self::Week),
            26..=35 => Some(Self::Month),
            85..=97 => Some(Self::Quarter),
            360..=371 => Some(Self::Year),
            _ => None,
        };
        // Both quartiles must agree, or else the dates are merely sparse.
        let quartile = |k: usize| kind(steps[k * steps.len() / 4]);
        (steps.len() >= FEWEST_STEPS).then(|| quartile(1).filter(|&lower| Some(lower) == quartile(3)))?
    }

    /// The last day of the period that a date is in. Weeks end on Friday.
    pub(super) fn end(self, date: Date) -> civil::Date {
        let day = date.0.date();
        match self {
            Self::Day => day,
            Self::Week if day.weekday() == Weekday::Friday => day,
            Self::Week => day.nth_weekday(1, Weekday::Friday).unwrap_or(day),
            Self::Month => day.last_of_month(),
            Self::Quarter => civil::date(day.year(), (day.month() + 2) / 3 * 3, 1).last_of_month(),
            Self::Year => day.last_of_year(),
        }
    }

    /// About how many days a period has.
    pub(super) fn days(self) -> i64 {
        match self {
            Self::Day => 1,
            Self::Week => 7,
            Self::Month => 30,
            Self::Quarter => 91,
            Self::Year => 365,
        }
    }

    /// The days by which weekends and holidays can move the first or last trading day of a period.
    pub(super) fn slack(self) -> i64 {
        match self {
            Self::Day => 0,
            Self::Week => 1,
            _ => 4,
        }
    }

    pub(super) fn noun(self) -> &'static str {
        ["day", "week", "month", "quarter", "year"][self as usize]
    }

    pub(super) fn adjective(self) -> &'static str {
        ["daily", "weekly", "monthly", "quarterly", "yearly"][self as usize]
    }
}
