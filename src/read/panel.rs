//! All series on one calendar: joined, sorted, cut, and cleared of gaps.

use std::collections::HashMap;

use jiff::civil::{self, Time, Weekday};

use super::{
    Log, Reader, counted, listed,
    table::{Series, Table},
};
use crate::{
    Error, Result,
    data::{Date, Sampling, index_of},
};

/// A series that alone costs the others more than one date in this many is named in a warning.
const COSTLY_ONE_IN: usize = 10;

pub(super) struct Panel {
    pub dates: Option<Vec<Date>>,
    pub series: Vec<Series>,
    /// For a table without dates, the line of each row.
    lines: Vec<usize>,
    /// The tables as they were read, without their values, to say where a value came from.
    origins: Vec<Table>,
}

impl Panel {
    pub fn join(mut tables: Vec<Table>, reader: &Reader, log: &mut Log) -> Result<Self> {
        let names = series_names(&tables, reader, log)?;
        let index: HashMap<&str, usize> = names.iter().enumerate().map(|(i, name)| (name.as_str(), i)).collect();
        if let (Some(table), 2..) = (tables.iter().find(|table| table.dates.is_none()), tables.len()) {
            let message = "this file has no dates, so it cannot be joined to the others. Add a column of dates.";
            return Err(Error::data(message).in_file(&table.file));
        }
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
                "{rows} dates of {} series are beyond the limit of {} values. Choose fewer with --columns.",
                names.len(),
                Reader::MAX_VALUES
            )));
        }
        let mut series: Vec<Series> = names.iter().map(|name| Series { name: name.clone(), values: vec![] }).collect();
        let mut repeats = 0;
        for k in 0..tables.len() {
            let places = match (&dates, &tables[k].dates) {
                (Some(all), Some(own)) if all != own => {
                    Some(own.iter().map(|d| all.partition_point(|e| e < d)).collect())
                }
                _ => None::<Vec<usize>>,
            };
            let mut repeated_here = 0;
            for j in 0..tables[k].series.len() {
                let values = std::mem::take(&mut tables[k].series[j].values);
                let Some(target) = index.get(tables[k].series[j].name.as_str()).map(|&i| &mut series[i]) else {
                    continue;
                };
                if places.is_none() && target.values.is_empty() {
                    target.values = values;
                    continue;
                }
                target.values.resize(rows, f64::NAN);
                let mut repeated = 0;
                for (t, &x) in values.iter().enumerate().filter(|(_, x)| !x.is_nan()) {
                    let slot = &mut target.values[places.as_ref().map_or(t, |places| places[t])];
                    if !slot.is_nan() && *slot != x {
                        let date = tables[k].dates.as_ref().map(|dates| dates[t]);
                        let error = conflict(*slot, x).in_file(&tables[k].file).at_row(tables[k].lines[t]);
                        return Err(error.on_date(date).in_series(&target.name));
                    }
                    repeated += usize::from(!slot.is_nan());
                    *slot = x;
                }
                repeated_here = repeated_here.max(repeated);
            }
            repeats += repeated_here;
        }
        if repeats > 0 {
            log.notes.push(format!("Merged {} that repeated a date with the same values.", counted(repeats, "row")));
        }
        let lines = if dates.is_none() { tables[0].lines.clone() } else { Vec::new() };
        Ok(Self { dates, series, lines, origins: tables })
    }

    pub fn rows(&self) -> usize {
        self.series[0].values.len()
    }

    pub fn date(&self, t: usize) -> Option<Date> {
        self.dates.as_ref().map(|dates| dates[t])
    }

    /// Adds the file, row, date and series of a value to an error about it.
    pub fn locate(&self, error: Error, t: usize, i: usize) -> Error {
        let (date, name) = (self.date(t), &self.series[i].name);
        let mut tables = self.origins.iter().filter(|table| table.series.iter().any(|series| series.name == *name));
        let place = tables.find_map(|table| match &table.dates {
            Some(dates) => Some((&table.file, table.lines[dates.iter().position(|&d| Some(d) == date)?])),
            None => Some((&table.file, self.lines[t])),
        });
        let error = error.on_date(date).in_series(name);
        match place {
            Some((file, line)) => error.in_file(file).at_row(line),
            None => error,
        }
    }

    /// Keeps the marked rows, and says how many went.
    pub fn retain(&mut self, keep: &[bool]) -> usize {
        fn apply<T>(items: &mut Vec<T>, keep: &[bool]) {
            let mut keep = keep.iter();
            items.retain(|_| keep.next() == Some(&true));
        }
        let dropped = keep.iter().filter(|&&keep| !keep).count();
        if dropped > 0 {
            self.series.iter_mut().for_each(|series| apply(&mut series.values, keep));
            self.dates.iter_mut().for_each(|dates| apply(dates, keep));
            apply(&mut self.lines, keep);
        }
        dropped
    }

    pub fn retain_dates(&mut self, keep: impl Fn(Date) -> bool) -> usize {
        match &self.dates {
            Some(dates) => self.retain(&dates.iter().map(|&date| keep(date)).collect::<Vec<_>>()),
            None => 0,
        }
    }

    /// How many series lack a value in each row.
    fn gaps(&self) -> Vec<usize> {
        let mut gaps = vec![0; self.rows()];
        for series in &self.series {
            gaps.iter_mut().zip(&series.values).for_each(|(count, x)| *count += usize::from(x.is_nan()));
        }
        gaps
    }

    /// Fills each gap with the last price, or with `unchanged` among returns. Holidays of all series stay empty.
    pub fn fill_gaps(&mut self, before: Option<&[f64]>, unchanged: Option<f64>, log: &mut Log) {
        let (gaps, n, mut filled) = (self.gaps(), self.series.len(), 0);
        for (i, series) in self.series.iter_mut().enumerate() {
            let mut last = before.map_or(f64::NAN, |prices| prices[i]);
            for (x, _) in series.values.iter_mut().zip(&gaps).filter(|(_, gaps)| **gaps < n) {
                if x.is_nan() && !last.is_nan() {
                    *x = unchanged.unwrap_or(last);
                    filled += 1;
                }
                last = *x;
            }
        }
        if filled > 0 {
            log.notes.push(format!("Filled {} as no change.", counted(filled, "gap")));
        }
    }

    /// Drops the rows in which any series lacks a value, and says how many.
    pub fn drop_gaps(&mut self, may_drop_all: bool, log: &mut Log) -> Result<usize> {
        let gaps = self.gaps();
        let keep: Vec<bool> = gaps.iter().map(|&count| count == 0).collect();
        if !may_drop_all && !keep.contains(&true) {
            let message =
                "no date has a value for every series, and this one has the fewest. Leave it out with --columns.";
            return Err(Error::data(message).in_series(&self.sparsest()));
        }
        if keep.contains(&false) && self.series.len() > 1 {
            let mut named = false;
            for series in &self.series {
                let cost = series.values.iter().zip(&gaps).filter(|(x, gaps)| x.is_nan() && **gaps == 1).count();
                if cost * COSTLY_ONE_IN > gaps.len() {
                    named = true;
                    log.warnings.push(format!(
                        "{} alone has no value on {cost} of {} dates, which the other series lose too. Leave it out with --columns, or use --fill-gaps.",
                        series.name,
                        gaps.len()
                    ));
                }
            }
            let lost = gaps.iter().filter(|&&count| count > 0 && count < self.series.len()).count();
            if !named && 2 * lost > gaps.len() {
                log.warnings.push(format!(
                    "{lost} of {} dates are lost to gaps, most of all in {}. Choose series with --columns, or use --fill-gaps.",
                    gaps.len(),
                    self.sparsest()
                ));
            }
        }
        Ok(self.retain(&keep))
    }

    /// The name of the series with the fewest values.
    fn sparsest(&self) -> String {
        let count = |series: &&Series| series.values.iter().filter(|x| !x.is_nan()).count();
        self.series.iter().min_by_key(count).map(|series| series.name.clone()).unwrap_or_default()
    }

    /// Keeps the last row of each finished period after that of `seen`. Returns are first summed over the period.
    pub fn sample(&mut self, sampling: Sampling, seen: Option<Date>, unchanged: Option<f64>, log: &mut Log) {
        let Some(dates) = &self.dates else { return };
        let periods: Vec<civil::Date> = dates.iter().map(|&date| period_end(date, sampling)).collect();
        let mut keep: Vec<bool> = (0..dates.len()).map(|t| periods.get(t + 1) != Some(&periods[t])).collect();
        if let (Some(last), Some(&end)) = (dates.last(), periods.last()) {
            let is_weekend = |day: civil::Date| matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday);
            let trades_weekends = dates.iter().any(|date| is_weekend(date.0.date()));
            let mut days_left = last.0.date().series(jiff::Span::new().days(1)).skip(1).take_while(|&day| day <= end);
            if days_left.any(|day| trades_weekends || !is_weekend(day)) {
                keep[dates.len() - 1] = false;
                log.notes.push(format!("The period that ends on {end} is not finished, and was left out."));
            }
        }
        let mut previous = seen.map(|date| period_end(date, sampling));
        for t in 0..keep.len() {
            keep[t] &= Some(periods[t]) > previous;
            if keep[t] {
                let next =
                    previous.and_then(|end| end.tomorrow().ok()).map(|day| period_end(Date(day.into()), sampling));
                if next.is_some_and(|next| next < periods[t]) {
                    log.note_once("Some periods have no date, so a return spans more than one.".into());
                }
                previous = Some(periods[t]);
            }
        }
        if let Some(unchanged) = unchanged {
            log.warnings.push("returns were summed over each period, which is exact only for log returns.".into());
            for series in &mut self.series {
                for t in (1..periods.len()).filter(|&t| periods[t] == periods[t - 1]) {
                    series.values[t] += series.values[t - 1] - unchanged;
                }
            }
        }
        self.retain(&keep);
    }
}

fn period_end(date: Date, sampling: Sampling) -> civil::Date {
    let day = date.0.date();
    match sampling {
        Sampling::Weekly if day.weekday() == Weekday::Friday => day,
        Sampling::Weekly => day.nth_weekday(1, Weekday::Friday).unwrap_or(day),
        Sampling::Monthly => day.last_of_month(),
    }
}

/// Whether a date is from `start` to `end`. An end without a time takes in its whole day.
pub(super) fn is_within(date: Date, start: Option<Date>, end: Option<Date>) -> bool {
    start.is_none_or(|start| date >= start)
        && end.is_none_or(|end| date <= end || (end.0.time() == Time::MIN && date.0.date() == end.0.date()))
}

pub(super) fn conflict(first: f64, second: f64) -> Error {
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
    let names = if let Some(wanted) = reader.wanted() {
        if let Some(absent) = wanted.iter().find(|name| !is_filled.contains_key(name.as_str())) {
            index_of(&log.available, absent).map_err(|error| Error::data(error.to_string()))?;
        }
        wanted.to_vec()
    } else {
        let (mut full, mut empty) = (Vec::new(), Vec::new());
        for series in all() {
            match is_filled.remove(series.name.as_str()) {
                Some(true) => full.push(series.name.clone()),
                Some(false) => empty.push(&series.name),
                None => {}
            }
        }
        if !empty.is_empty() {
            log.notes.push(format!("Left out for having no values: {}.", listed(empty)));
        }
        full
    };
    crate::data::check_names(&names)?;
    if names.len() > Reader::MAX_SERIES {
        let (n, limit) = (names.len(), Reader::MAX_SERIES);
        return Err(Error::Limit(format!("{n} series are beyond the limit of {limit}. Choose some with --columns.")));
    }
    Ok(names)
}
