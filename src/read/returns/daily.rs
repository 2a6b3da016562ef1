//! One row a day from intraday rows: on request, or where most days have only one anyway.

use std::collections::HashMap;

use super::unit::look;
use crate::MessageKind;
use crate::data::{Date, Sampling, Unit};
use crate::read::calendar::{keep_last, total};
use crate::read::tables::Table;
use crate::read::{Input, Log, Reader};

pub(super) fn close_days(tables: &mut [Table], reader: &Reader, log: &mut Log) {
    let is_asked = reader.sampling == Some(Sampling::Daily);
    let mut has_changed = false;
    // The series of one long table are judged together, so that they keep the same rows.
    let days =
        || tables.iter().filter_map(|table| table.local_days.as_deref()).flat_map(|days| days.chunk_by(PartialEq::eq));
    let busy = days().filter(|day| day.len() > 1).count();
    let is_mostly_daily = busy > 0 && 2 * busy < days().count() && !reader.remembered().intraday;
    for table in tables.iter_mut().filter(|_| is_asked || is_mostly_daily) {
        let Some(days) = table.local_days.take() else { continue };
        if let Some(unchanged) = unchanged_in(table, reader) {
            sum_each_day(table, &days, unchanged);
            let text = "returns were summed over each day, which is exact only for log returns.";
            if log.warnings.iter().all(|warning| warning.text != text) {
                log.warn(MessageKind::Approximation, text);
            }
        }
        keep_last(table, &days.into_iter().map(Some).collect::<Vec<_>>());
        has_changed = true;
    }
    log.style.intraday &= !has_changed;
    if has_changed && !is_asked {
        log.warn(MessageKind::Calendar, "the spacing changes: most days have one row, and some have several. Those became one row each, at the day's last value. For intraday returns, give the intraday rows alone.");
    }
}

/// The value that means "no change", if a table holds returns.
fn unchanged_in(table: &Table, reader: &Reader) -> Option<f64> {
    let unit = match (&reader.cursor, reader.input) {
        (Some(cursor), _) => cursor.unit,
        (None, Input::Returns) => Unit::AsGiven,
        (None, Input::Gross) => Unit::GrossLessOne,
        (None, Input::Auto) => table.series.iter().find_map(|series| look(&series.values))?,
        (None, _) => return None,
    };
    match unit {
        Unit::AsGiven => Some(0.0),
        Unit::GrossLessOne => Some(1.0),
        _ => None,
    }
}

/// Gives every row the return of its whole day.
fn sum_each_day(table: &mut Table, days: &[Date], unchanged: f64) {
    for series in &mut table.series {
        let mut by_day: HashMap<Date, Vec<f64>> = HashMap::new();
        for (&day, &x) in days.iter().zip(&series.values).filter(|(_, x)| !x.is_nan()) {
            by_day.entry(day).or_default().push(x);
        }
        let sums: HashMap<Date, f64> =
            by_day.into_iter().map(|(day, returns)| (day, total(&returns, unchanged))).collect();
        series.values = days.iter().map(|day| sums.get(day).copied().unwrap_or(f64::NAN)).collect();
    }
}
