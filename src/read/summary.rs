//! The account of what was read.

use std::fmt;

use super::{Log, counted, listed};
use crate::Message;
use crate::data::{Cursor, DateOrder, Decimal, Returns, Sampling};

/// Returns that were read from files, with an account of how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The returns.
    pub returns: Returns,
    /// What was read, and what was left out.
    pub summary: Summary,
    /// What looks wrong in the data.
    pub warnings: Vec<String>,
    /// The same warnings, each with its kind.
    pub notices: Vec<Message>,
}

/// What was read and how, in a few lines for a person: series, columns, dates, unit and rows dropped.
#[derive(Clone, Debug)]
pub struct Summary {
    lines: Vec<String>,
    dropped: usize,
}

impl Summary {
    /// A stream has no `returns` yet.
    pub(super) fn new(cursor: &Cursor, returns: Option<&Returns>, log: &Log) -> Self {
        let dropped = returns.map_or(0, |_| log.dropped);
        let series = format!("{} series ({})", cursor.series.len(), listed(&cursor.series));
        let period = match cursor.style.sampling {
            Some(Sampling::Weekly) => "weekly return",
            Some(Sampling::Monthly) => "monthly return",
            Some(Sampling::Daily) | None => "return",
        };
        let read =
            returns.map(|returns| (counted(returns.observations(), period), returns.dates().unwrap_or_default()));
        let mut lines = vec![match read {
            None => format!("Reading {series}."),
            Some(_) if returns.is_some_and(|r| r.observations() == 0) => format!("Read no new returns of {series}."),
            Some((count, [])) => format!("Read {count} of {series}, without dates."),
            Some((count, dates)) => format!("Read {count} of {series}, {} to {}.", dates[0], dates[dates.len() - 1]),
        }];
        lines.push(format!("Unit: {} ({}).", cursor.unit, log.reason));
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
        if let Some(returns) = returns.filter(|returns| returns.has_gaps()) {
            let gaps = (0..returns.dimension()).flat_map(|i| returns.column(i)).filter(|r| r.is_nan()).count();
            lines.push(format!(
                "Kept {} among {} values.",
                counted(gaps, "gap"),
                returns.observations() * returns.dimension()
            ));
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
