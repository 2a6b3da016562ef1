//! The day to which each row belongs, where daily rows carry a time.
//!
//! Midnight in Berlin is 22:00 or 23:00 UTC of the day before, and so looks like the close of that earlier day.

use jiff::civil::Weekday;

use super::columns::{Series, Table};
use crate::data::{DateOrder, Stamps};
use crate::read::Reader;
use crate::read::cells::{Stamp, stamp};

/// Fewer rows than two weeks have do not show on which days a market trades.
const FEWEST_ROWS: usize = 10;

/// What the stamps of a daily table mark.
pub(super) enum Clock {
    /// A time on the day that is written.
    AsWritten,
    /// The next day's midnight, at the half hours whose bits are set.
    Midnights(u64),
    /// Either, at this half hour.
    Doubtful(u32),
}

impl Clock {
    pub fn of(stamps: &[Stamp], order: Option<DateOrder>, reader: &Reader) -> Self {
        let late: Vec<(&Stamp, u32)> = stamps.iter().filter_map(|s| Some((s, s.eastern_midnight()?))).collect();
        let timed = || stamps.iter().filter(|stamp| stamp.has_time()).count();
        if late.is_empty() || 2 * late.len() <= timed() || reader.stamps == Some(Stamps::Exact) {
            return Self::AsWritten;
        }
        let on = |weekday| late.iter().filter(|(s, _)| s.day(order).is_some_and(|d| d.weekday() == weekday)).count();
        let [fridays, saturdays, sundays] = [Weekday::Friday, Weekday::Saturday, Weekday::Sunday].map(on);
        let seen = late.iter().fold(0, |bits, (_, half)| bits | 1 << half);
        let (example, half_hour) = late[0];
        let is_long = late.len() >= FEWEST_ROWS;
        // A rare session on a Saturday must not decide.
        let is_rare = |count: usize| 20 * count < late.len();
        let has_mondays_on_sundays = is_long && !is_rare(sundays) && is_rare(fridays) && is_rare(saturdays);
        let has_working_week = is_long && !is_rare(fridays) && is_rare(sundays);
        // London's midnight is 00:00 in winter and 23:00 in summer.
        let is_london = is_long && seen == 1 << 46 && stamps.len() - timed() >= FEWEST_ROWS;
        let was_midnight = reader.remembered().midnights.is_some_and(|known| known & seen != 0);
        let is_said = reader.stamps == Some(Stamps::Start) && example.seems_utc();
        if has_mondays_on_sundays || is_london || (!has_working_week && (was_midnight || is_said)) {
            // A short file has not seen the hour of summer time, or of winter time.
            let is_one_season = seen.count_ones() == 1 && !is_london;
            Self::Midnights(if is_one_season { seen | seen << 2 | seen >> 2 } else { seen })
        } else if !has_working_week && example.seems_utc() && reader.cursor.is_none() {
            Self::Doubtful(half_hour)
        } else {
            Self::AsWritten
        }
    }
}

/// One table for each series, if each is daily and has rows of its own, at its market's time of day.
pub(super) fn split_by_market(table: Table) -> Vec<Table> {
    let is_sparse = |series: &Series| 4 * series.values.iter().filter(|x| x.is_nan()).count() >= table.stamps.len();
    if table.series.len() < 2 || !table.stamps.iter().any(Stamp::has_time) || !table.series.iter().any(is_sparse) {
        return vec![table];
    }
    let own_rows = |series: &Series| {
        let rows = || (0..series.values.len()).filter(|&t| !series.values[t].is_nan());
        Table {
            lines: rows().map(|t| table.lines[t]).collect(),
            stamps: rows().map(|t| table.stamps[t]).collect(),
            series: vec![Series { name: series.name.clone(), values: rows().map(|t| series.values[t]).collect() }],
            ..Table::new(&table.file, [])
        }
    };
    let is_daily = |table: &Table| !stamp::is_intraday(&table.stamps);
    let parts: Option<Vec<Table>> = table.series.iter().map(|series| Some(own_rows(series)).filter(is_daily)).collect();
    parts.unwrap_or_else(|| vec![table])
}
