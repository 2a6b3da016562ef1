//! Tables joined on their dates.

use std::collections::HashMap;

use super::{Panel, align::align};
use crate::data::{Date, Gaps, index_of};
use crate::read::sources::bytes::stem;
use crate::read::tables::{Series, Table};
use crate::read::{Log, Reader, counted, listed};
use crate::{Error, MessageKind, Result};

impl Panel {
    pub fn join(mut tables: Vec<Table>, reader: &Reader, log: &mut Log) -> Result<Self> {
        let names = series_names(&tables, reader, log)?;
        let index: HashMap<&str, usize> = names.iter().enumerate().map(|(i, name)| (name.as_str(), i)).collect();
        if let (Some(table), 2..) = (tables.iter().find(|table| table.dates.is_none()), tables.len()) {
            let message = "this file has no dates, so it cannot be joined to the others. Add a column of dates.";
            return Err(Error::data(message).in_file(&table.file));
        }
        align(&mut tables, reader, log)?;
        cut_to_span(&mut tables, reader, log.style.intraday)?;
        let dates = tables[0].dates.is_some().then(|| {
            let mut all: Vec<Date> = tables.iter().flat_map(|table| table.dates.iter().flatten().copied()).collect();
            // A stable sort finds the runs that are sorted already.
            all.sort();
            all.dedup();
            all
        });
        let rows = dates.as_ref().map_or(tables[0].lines.len(), Vec::len);
        if rows.saturating_mul(names.len()) > Reader::MAX_VALUES {
            return Err(Error::Limit(format!(
                "{rows} dates of {} series are beyond the limit of {} values. Choose fewer with ‹columns›.",
                names.len(),
                Reader::MAX_VALUES
            )));
        }
        let mut series: Vec<Series> = names.iter().map(|name| Series { name: name.clone(), values: vec![] }).collect();
        let mut repeats = 0;
        for table in &mut tables {
            repeats += merge(table, dates.as_deref(), &index, &mut series)?;
        }
        series.iter_mut().for_each(|series| series.values.resize(rows, f64::NAN));
        if repeats > 0 {
            log.notes.push(format!("Merged {} that repeated a date with the same values.", counted(repeats, "row")));
        }
        let lines = if dates.is_none() { tables[0].lines.clone() } else { Vec::new() };
        Ok(Self { dates, series, lines, origins: tables })
    }
}

/// Leaves out the rows before the start and after the end, so that no fault in them stops the rest.
fn cut_to_span(tables: &mut [Table], reader: &Reader, intraday: bool) -> Result<()> {
    if reader.start.or(reader.end).is_none() {
        return Ok(());
    }
    let dates = || tables.iter().flat_map(|table| table.dates.iter().flatten().copied());
    if let (Some(first), Some(last), None) = (dates().min(), dates().max(), &reader.cursor)
        && !dates().any(|date| reader.covers(date, intraday))
    {
        return Err(Error::data(format!("no date is between ‹start› and ‹end›. The data run from {first} to {last}.")));
    }
    for table in tables {
        let Some(dates) = &table.dates else { continue };
        table.retain(&dates.iter().map(|&date| reader.covers(date, intraday)).collect::<Vec<_>>());
    }
    Ok(())
}

/// Moves the values of a table to their rows of `calendar`, and says how many rows were there already.
fn merge(
    table: &mut Table,
    calendar: Option<&[Date]>,
    index: &HashMap<&str, usize>,
    all: &mut [Series],
) -> Result<usize> {
    let own_calendar = table.dates.as_deref().zip(calendar).filter(|(own, calendar)| own != calendar);
    let places: Option<Vec<usize>> =
        own_calendar.map(|(own, calendar)| own.iter().map(|date| calendar.partition_point(|d| d < date)).collect());
    let mut most_repeats = 0;
    for series in &mut table.series {
        let values = std::mem::take(&mut series.values);
        let Some(target) = index.get(series.name.as_str()).map(|&i| &mut all[i].values) else { continue };
        if places.is_none() && target.is_empty() {
            *target = values;
            continue;
        }
        target.resize(calendar.map_or(table.lines.len(), <[Date]>::len), f64::NAN);
        let mut repeats = 0;
        for (t, &x) in values.iter().enumerate().filter(|(_, x)| !x.is_nan()) {
            let earlier = std::mem::replace(&mut target[places.as_ref().map_or(t, |places| places[t])], x);
            if !earlier.is_nan() && earlier != x {
                let error = conflict(earlier, x).in_file(&table.file).at_row(table.lines[t]);
                return Err(error.on_date(table.dates.as_ref().map(|dates| dates[t])).in_series(&series.name));
            }
            repeats += usize::from(!earlier.is_nan());
        }
        most_repeats = most_repeats.max(repeats);
    }
    Ok(most_repeats)
}

pub(crate) fn conflict(first: f64, second: f64) -> Error {
    Error::data(format!(
        "this date has two values, {first} and {second}. Delete one or, if they are of two series, name them apart."
    ))
}

/// The series to read, in order.
fn series_names(tables: &[Table], reader: &Reader, log: &mut Log) -> Result<Vec<String>> {
    let all = || tables.iter().flat_map(|table| &table.series);
    let mut is_filled: HashMap<&str, bool> = HashMap::new();
    for series in all() {
        *is_filled.entry(&series.name).or_default() |= series.values.iter().any(|x| !x.is_nan());
    }
    let mut names = named_series(&is_filled, reader, log)?;
    if reader.wanted().is_none() || (reader.admits && reader.cursor.is_some()) {
        for name in &names {
            is_filled.remove(name.as_str());
        }
        let is_selected = reader.selection();
        let mut empty = Vec::new();
        for series in all().filter(|series| is_selected(&series.name)) {
            match is_filled.remove(series.name.as_str()) {
                Some(true) => names.push(series.name.clone()),
                Some(false) => empty.push(&series.name),
                None => {}
            }
        }
        if !empty.is_empty() {
            log.notes.push(format!("Left out for having no values: {}.", listed(empty)));
        }
    }
    if names.is_empty() && !reader.excluded.is_empty() {
        return Err(Error::Argument("‹exclude› leaves no series. Name fewer.".into()));
    }
    crate::data::check_names(&names)?;
    if names.len() > Reader::MAX_SERIES {
        let n = names.len();
        let limit = Reader::MAX_SERIES;
        return Err(Error::Limit(format!("{n} series are beyond the limit of {limit}. Choose some with ‹columns›.")));
    }
    Ok(names)
}

/// The series that the user or a saved model asks for. `is_filled` says of each one found whether it has a value.
fn named_series(is_filled: &HashMap<&str, bool>, reader: &Reader, log: &mut Log) -> Result<Vec<String>> {
    let check_known = |name: &String| match is_filled.contains_key(name.as_str()) {
        true => Ok(()),
        false => index_of(&log.available, name).map(drop).map_err(|error| Error::data(error.to_string())),
    };
    let wanted = reader.wanted().unwrap_or_default();
    if reader.cursor.is_none() {
        let regressors = reader.regressors.distinct();
        let wanted = || wanted.iter().filter(|name| !regressors.contains(&name.as_str()));
        wanted().chain(&reader.excluded).try_for_each(check_known)?;
        return Ok(wanted().filter(|name| !reader.excluded.contains(name)).cloned().collect());
    }
    if let Some(name) = wanted.iter().find(|name| reader.excluded.contains(name)) {
        return Err(Error::Argument(format!(
            "the saved model has {name}, so ‹exclude› cannot leave it out. Fit anew."
        )));
    }
    let has_some = wanted.iter().any(|name| is_filled.contains_key(name.as_str()));
    if reader.gap_mode() != Gaps::Keep || !has_some {
        wanted.iter().try_for_each(check_known)?;
    }
    let absent: Vec<_> = wanted.iter().filter(|name| is_filled.get(name.as_str()) != Some(&true)).collect();
    if reader.gap_mode() == Gaps::Keep && (1..wanted.len()).contains(&absent.len()) {
        log.warn(
            MessageKind::Gaps,
            format!("the input has no values of {}, so these dates are gaps there.", listed(absent)),
        );
    }
    Ok(wanted.to_vec())
}

/// Names series after their files if each file has one, all under the same header, and they disagree on most shared
/// dates. Files that agree, or share no dates, are pieces of one series.
pub(crate) fn tell_files_apart(tables: &mut [Table]) {
    let [first, second, ..] = &*tables else { return };
    let is_alike = |table: &Table| table.series.len() == 1 && table.series[0].name == first.series[0].name;
    if first.series.is_empty() || !tables.iter().all(is_alike) {
        return;
    }
    let values: HashMap<_, _> = first.dates.iter().flatten().zip(&first.series[0].values).collect();
    let others = second.dates.iter().flatten().zip(&second.series[0].values);
    let differs: Vec<bool> = others.filter_map(|(date, x)| Some(*values.get(date)? != x)).collect();
    if 2 * differs.iter().filter(|&&differs| differs).count() > differs.len().max(2) {
        for table in tables {
            table.series[0].name = stem(&table.file).unwrap_or_else(|| table.file.clone());
        }
    }
}
