//! Tables that date their rows differently, brought to the same dates before they are joined.

use std::collections::HashMap;

use jiff::civil;

use super::frequency::days_between;
use crate::data::{Date, Stamps, style::Period};
use crate::read::tables::Table;
use crate::read::{Log, Reader};
use crate::{Error, MessageKind, Result};

pub(super) fn align(tables: &mut [Table], reader: &Reader, log: &mut Log) -> Result<()> {
    let is_used =
        |table: &Table| table.dates.as_ref().is_some_and(|dates| !dates.is_empty()) && !table.series.is_empty();
    let mut tables: Vec<&mut Table> = tables.iter_mut().filter(|table| is_used(table)).collect();
    check_times_of_day(&tables, log)?;
    close_intraday_tables(&mut tables, reader, log);
    if log.style.intraday {
        return Ok(());
    }
    tables.iter_mut().for_each(|table| drop_later_quote(table, log));
    let frequencies: Vec<Option<Period>> = tables.iter().map(|table| Period::of(dates(table))).collect();
    let period = match &reader.cursor {
        Some(_) => reader.remembered().joined_by,
        None => common_period(&tables, &frequencies, reader, log)?,
    };
    if let Some(period) = period {
        join_by(period, &mut tables, &frequencies, reader);
        log.style.joined_by = Some(period);
        log.notes.push(format!("Joined by {0}, on the last value of each {0}.", period.noun()));
    }
    Ok(())
}

fn dates(table: &Table) -> &[Date] {
    table.dates.as_deref().unwrap_or_default()
}

fn name(table: &Table) -> &str {
    &table.series[0].name
}

/// Refuses to join rows that may be of either of two days to rows with another clock. Alone, they get a warning.
fn check_times_of_day(tables: &[&mut Table], log: &mut Log) -> Result<()> {
    /// Summer time moves a stamp by this many half hours.
    const SUMMER: u32 = 2;
    let Some((doubtful, half_hour)) = tables.iter().find_map(|table| Some((table, table.doubtful_time?))) else {
        return Ok(());
    };
    let differs = |table: &&&mut Table| table.doubtful_time.is_none_or(|other| other.abs_diff(half_hour) > SUMMER);
    let doubt = format!(
        "the time of day, {:02}:{:02} UTC, may be the close of that day or the local midnight that starts the next",
        half_hour / 2,
        half_hour % 2 * 30
    );
    let way_out = "Use ‹stamps=start› if it is midnight, or ‹stamps=exact›.";
    let Some(other) = tables.iter().find(differs) else {
        log.warn(
            MessageKind::Calendar,
            format!("{}: {doubt}, so the dates may be a day early. {way_out}", doubtful.file),
        );
        return Ok(());
    };
    let error = Error::data(format!(
        "{doubt}, so there is no telling which rows of {} to pair with these. {way_out}",
        name(other)
    ));
    Err(error.in_file(&doubtful.file).in_series(name(doubtful)))
}

/// Beside daily rows, or for a daily model, intraday rows give the last value of each day.
fn close_intraday_tables(tables: &mut [&mut Table], reader: &Reader, log: &mut Log) {
    let is_saved_daily = reader.cursor.as_ref().is_some_and(|c| c.last_date.is_some()) && !reader.remembered().intraday;
    if !is_saved_daily && tables.iter().all(|table| table.local_days.is_some()) {
        return;
    }
    log.style.intraday = false;
    for table in tables {
        let Some(days) = table.local_days.take() else { continue };
        log.warn(MessageKind::Calendar, format!(
            "{} is intraday and the other data are not, so each day's last value is taken. If the others close at another time, correlations are understated.",
            name(table)
        ));
        log.thinned = Some(name(table).into());
        keep_last(table, &days.into_iter().map(Some).collect::<Vec<_>>());
    }
}

/// Gives each row its label as its date, and keeps only the latest value of each series under each label.
pub(crate) fn keep_last(table: &mut Table, labels: &[Option<Date>]) {
    let written = table.dates.take().unwrap_or_default();
    for series in &mut table.series {
        let mut latest: HashMap<Option<Date>, Date> = HashMap::new();
        for t in (0..labels.len()).filter(|&t| !series.values[t].is_nan()) {
            latest.entry(labels[t]).and_modify(|date| *date = written[t].max(*date)).or_insert(written[t]);
        }
        for t in (0..labels.len()).filter(|&t| latest.get(&labels[t]) != Some(&written[t])) {
            series.values[t] = f64::NAN;
        }
    }
    table.dates = Some(labels.iter().zip(written).map(|(label, date)| label.unwrap_or(date)).collect());
    table.retain(&labels.iter().map(Option::is_some).collect::<Vec<_>>());
}

/// Some sources end a table of daily values with the quote of the moment, under the date of the row before it.
fn drop_later_quote(table: &mut Table, log: &mut Log) {
    /// No whole table of prices moves by more than this share within a day.
    const LARGEST_MOVE: f64 = 0.25;
    let all = dates(table);
    let n = table.lines.len();
    let (quote, close) = match all {
        [.., before, close, quote] if close == quote && before < close => (n - 1, n - 2),
        [quote, close, before, ..] if close == quote && before < close => (0, 1),
        _ => return,
    };
    let moves = table.series.iter().map(|series| (series.values[quote] / series.values[close] - 1.0).abs());
    let moves: Vec<f64> = moves.filter(|change| !change.is_nan()).collect();
    let is_fresh = 2 * moves.iter().filter(|&&change| change > 0.0).count() > moves.len();
    if is_fresh && moves.iter().all(|&change| change < LARGEST_MOVE) && Period::of(all).is_some() {
        log.warn(MessageKind::Calendar, format!(
            "{}: row {} repeats the last date, {}, with other values. It was taken for a later quote, and left out.",
            table.file, table.lines[quote], all[quote]
        ));
        table.retain(&(0..n).map(|t| t != quote).collect::<Vec<_>>());
    }
}

/// The usual days from a table's dates to the ends of their periods.
fn days_to_end(table: &Table, period: Period) -> i64 {
    let mut days: Vec<i64> = dates(table).iter().map(|&date| days_between(date.0.date(), period.end(date))).collect();
    days.sort_unstable();
    days[days.len() / 2]
}

/// The period by which to join the tables, or `None` to join them on their dates.
fn common_period(
    tables: &[&mut Table],
    frequencies: &[Option<Period>],
    reader: &Reader,
    log: &mut Log,
) -> Result<Option<Period>> {
    let Some(period) = frequencies.iter().flatten().copied().max().filter(|&period| period > Period::Day) else {
        return Ok(None);
    };
    let with = |is_such: fn(Period, Period) -> bool| {
        (0..tables.len()).filter(move |&k| frequencies[k].is_some_and(|own| is_such(own, period))).map(|k| &*tables[k])
    };
    let mut coarse: Vec<(i64, &Table)> =
        with(|own, period| own == period).map(|t| (days_to_end(t, period), t)).collect();
    coarse.sort_by_key(|(days, _)| *days);
    let (fewest, latest) = coarse[0];
    let (most, earliest) = coarse[coarse.len() - 1];
    // A series that only changes its frequency is no second series.
    let finer = with(|own, period| own < period).find(|table| name(table) != name(earliest));
    if finer.is_none() && share_their_dates(&coarse, period) {
        return Ok(None);
    }
    let noun = period.noun();
    let adjective = period.adjective();
    let is_said = reader.stamps.map_or(reader.period().is_some(), |stamps| stamps == Stamps::Start);
    let starts_period =
        most >= period.days() - 1 - period.slack().max(2) || (period > Period::Month && most > period.slack());
    let refuse = |problem: String, otherwise: &str| {
        let way_out = format!(
            "Use ‹stamps=start› if a row of {} holds the close at the end of the {noun} that its date starts. Otherwise {otherwise}.",
            name(earliest)
        );
        Err(Error::data(format!("{problem}. {way_out}")).in_file(&earliest.file))
    };
    // Weekends and holidays move only some dates, and so hardly move the usual one.
    let leeway = period.slack() / 2;
    match finer {
        Some(finer) => {
            log.thinned = Some(name(finer).into());
            if is_said || most <= leeway {
                return Ok(Some(period));
            }
            let problem = format!("{} is {adjective} and {} is not", name(earliest), name(finer));
            if starts_period && reader.stamps.is_none() {
                let problem =
                    format!("{problem}, and dates such as {} may only mark the start of a {noun}", dates(earliest)[0]);
                return refuse(problem, "use ‹stamps=exact›");
            }
            log.warn(MessageKind::Calendar, format!("{problem}. They were paired on the same dates."));
            Ok(None)
        }
        None if is_said || most - fewest <= leeway => Ok(Some(period)),
        None if reader.stamps.is_some() => Ok(None),
        None => {
            let dated = |table: &Table| format!("{} as {}", name(table), dates(table)[0]);
            let problem =
                format!("the series date their {noun}s differently: {} and {}", dated(earliest), dated(latest));
            refuse(problem, "they are not of the same times, and cannot be joined")
        }
    }
}

/// Whether no two tables have different dates in one period.
fn share_their_dates(tables: &[(i64, &Table)], period: Period) -> bool {
    let mut seen: HashMap<civil::Date, Vec<Date>> = HashMap::new();
    tables.iter().all(|(_, table)| {
        let agrees =
            dates(table).iter().all(|date| seen.get(&period.end(*date)).is_none_or(|known| known.contains(date)));
        for &date in dates(table) {
            let known = seen.entry(period.end(date)).or_default();
            known.extend((!known.contains(&date)).then_some(date));
        }
        agrees
    })
}

/// Dates the last value of each period on the latest date that any table has in it.
fn join_by(period: Period, tables: &mut [&mut Table], frequencies: &[Option<Period>], reader: &Reader) {
    let mut labels: HashMap<civil::Date, Date> = HashMap::new();
    for &date in tables.iter().flat_map(|table| dates(table)) {
        labels.entry(period.end(date)).and_modify(|label| *label = date.max(*label)).or_insert(date);
    }
    // The period that a saved model has seen must not come again under a later date.
    labels.extend(reader.cursor.as_ref().and_then(|cursor| cursor.last_date).map(|seen| (period.end(seen), seen)));
    for (table, frequency) in tables.iter_mut().zip(frequencies) {
        // A daily table that stops early in a period has no close for it.
        let is_close = |date: Date, label: &Date| {
            *frequency != Some(Period::Day) || days_between(date.0.date(), label.0.date()) <= period.slack() + 1
        };
        let label = |&date: &Date| Some(labels[&period.end(date)]).filter(|label| is_close(date, label));
        let own: Vec<Option<Date>> = dates(table).iter().map(label).collect();
        keep_last(table, &own);
    }
}
