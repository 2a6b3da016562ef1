//! The account of what was read.

use std::fmt;

use super::{Log, counted, listed};
use crate::data::{Cursor, Date, DateOrder, Decimal, Sampling};

/// What was read and how, in a few lines for a person: series, columns, dates, unit and rows dropped.
#[derive(Clone, Debug)]
pub struct Summary {
    lines: Vec<String>,
    dropped: usize,
}

impl Summary {
    pub(super) fn new(
        cursor: &Cursor,
        rows: Option<usize>,
        span: Option<(Date, Date)>,
        reason: &str,
        dropped: usize,
        log: &Log,
    ) -> Self {
        let series = format!("{} series ({})", cursor.series.len(), listed(&cursor.series));
        let period = match cursor.style.sampling {
            Some(Sampling::Weekly) => "weekly return",
            Some(Sampling::Monthly) => "monthly return",
            None => "return",
        };
        let mut lines = vec![match (rows, span) {
            (None, _) => format!("Reading {series}."),
            (Some(rows), Some((first, last))) => {
                format!("Read {} of {series}, {first} to {last}.", counted(rows, period))
            }
            (Some(0), None) => format!("Read no new returns of {series}."),
            (Some(rows), None) => format!("Read {} of {series}, without dates.", counted(rows, period)),
        }];
        lines.push(format!("Unit: {} ({reason}).", cursor.unit));
        if !log.fields.is_empty() {
            lines.push(format!("Values are from the column {}.", listed(log.fields.iter().map(|f| format!("`{f}`")))));
        }
        let order = cursor.style.date_order.map(|order| match order {
            DateOrder::DayFirst => "day first",
            DateOrder::MonthFirst => "month first",
            DateOrder::YearFirst => "year first",
        });
        let comma = (cursor.style.decimal == Some(Decimal::Comma)).then_some("decimal comma");
        if order.or(comma).is_some() {
            lines.push(format!("Spelling: {}.", listed(order.into_iter().chain(comma))));
        }
        if dropped > 0 {
            lines.push(format!("Dropped {} with a missing value.", counted(dropped, "row")));
        }
        lines.extend(log.notes.iter().cloned());
        Self { lines, dropped }
    }

    /// The number of rows that were dropped because a series had no value.
    pub fn rows_dropped(&self) -> usize {
        self.dropped
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.lines.join("\n"))
    }
}
