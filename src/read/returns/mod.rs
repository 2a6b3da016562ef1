//! Returns from the tables of all files.

mod daily;
mod jumps;
mod prices;
mod seen;
pub(super) mod unit;
mod values;
mod warnings;

pub(crate) use values::{check_price, unchanged};

use super::calendar::Panel;
use super::regressors::Regressors;
use super::tables::Table;
use super::{Log, Reader, Reading, Summary};
use crate::data::{Cursor, Gaps, LastPrice};
use crate::{Error, Result, Returns, message::texts, numeric::threads};

/// Values that are ready to be turned into returns.
pub(crate) struct Prepared {
    pub panel: Panel,
    /// The state before the first row.
    pub cursor: Cursor,
    /// The returns of all rows, if the saved model has seen some.
    pub all_rows: Option<Returns>,
}

pub(crate) fn prepare(mut tables: Vec<Table>, reader: &Reader, log: &mut Log) -> Result<Prepared> {
    daily::close_days(&mut tables, reader, log);
    let mut panel = Panel::join(tables, reader, log)?;
    let saved = reader.cursor.as_ref();
    let remembered = reader.remembered();
    if saved.is_some() && reader.period().is_some() && reader.period() != remembered.sampling {
        return Err(Error::Argument("the saved model has another sampling. Leave out ‹sampling›, or fit anew.".into()));
    }
    log.style.sampling = reader.period().or(remembered.sampling);
    log.style.set_gaps(reader.gap_mode());
    if panel.dates.is_none() && (reader.start.is_some() || reader.end.is_some() || log.style.sampling.is_some()) {
        return Err(Error::data("‹start›, ‹end› and ‹sampling› need a column of dates, and there is none."));
    }

    let unit = unit::choose(&panel, reader, log)?;
    if let (Some(name), Some(_)) = (&log.thinned, unchanged(unit)) {
        let problem =
            "these returns are of shorter periods than the others. Give prices, or returns of the same frequency.";
        return Err(Error::data(problem).in_series(name));
    }
    let names = panel.series.iter().map(|series| series.name.clone()).collect();
    let mut cursor = saved.cloned().unwrap_or_else(|| Cursor { unit, ..Cursor::new(names) });
    (cursor.style, cursor.missing) = (log.style, reader.missing_marks());
    let mut all_rows = None;
    if saved.is_some() {
        panel.series[cursor.series.len()..].iter().for_each(|series| cursor.admit(&series.name));
        cursor.check_overlap(panel.dates.as_ref().and_then(|dates| dates.first()))?;
        all_rows = seen::afresh(&panel, &cursor).and_then(|(panel, before)| quietly(panel, before, reader).ok());
        seen::skip(&mut panel, &mut cursor, reader, log);
    }
    if log.style.sampling.is_none() {
        panel.warn_of_uneven_rows(unchanged(unit).is_none(), log);
    }
    settle_gaps(&mut panel, &cursor, reader, log)?;
    if let Some(sampling) = log.style.sampling {
        panel.sample(sampling, cursor.last_date, unchanged(unit), log);
    }
    Ok(Prepared { panel, cursor, all_rows })
}

/// The returns of a joined panel, with no word of what is found in it.
fn quietly(mut panel: Panel, mut cursor: Cursor, reader: &Reader) -> Result<Returns> {
    let log = &mut Log { style: cursor.style, ..Log::default() };
    let unchanged = unchanged(cursor.unit);
    settle_gaps(&mut panel, &cursor, reader, log)?;
    match cursor.style.sampling {
        Some(sampling) => panel.sample(sampling, None, unchanged, log),
        None => panel.drop_unfinished_period(log),
    }
    if cursor.style.gaps() != Gaps::Drop {
        panel.empty_suspensions(&mut cursor, unchanged, log);
    }
    changes(&panel, cursor, Vec::new())
}

fn settle_gaps(panel: &mut Panel, cursor: &Cursor, reader: &Reader, log: &mut Log) -> Result<()> {
    let is_resumed = reader.cursor.is_some();
    let gaps = cursor.style.gaps();
    let unchanged = unchanged(cursor.unit);
    if gaps == Gaps::Keep {
        if !panel.is_complete() && (panel.dates.is_some() || !reader.keeps_undated_rows) {
            panel.drop_empty_rows();
            panel.warn_of_series_apart(log);
        }
        if cursor.style.sampling.is_none() {
            panel.drop_holidays(cursor, is_resumed, unchanged, log);
        }
        return Ok(());
    }
    if panel.is_complete() {
        return Ok(());
    }
    panel.warn_of_long_gaps(gaps == Gaps::Fill, log);
    if gaps == Gaps::Fill {
        let before = |i| cursor.last_price(i).or(unchanged.filter(|_| is_resumed)).unwrap_or(f64::NAN);
        panel.fill_gaps(&(0..cursor.series.len()).map(before).collect::<Vec<_>>(), unchanged, log);
    }
    if let Some(unchanged) = unchanged {
        panel.warn_of_lost_returns(unchanged, log);
    }
    panel.drop_gaps(is_resumed, log)
}

/// The returns go into `values`, whatever it holds.
pub(crate) fn from_tables(
    tables: Vec<Table>,
    regressors: &Regressors,
    reader: &Reader,
    values: Vec<f64>,
    log: Log,
) -> Result<Reading> {
    with_panel(tables, regressors, reader, values, log).map(|(reading, _)| reading)
}

/// The same, with the values that the returns were taken from.
pub(crate) fn with_panel(
    tables: Vec<Table>,
    regressors: &Regressors,
    reader: &Reader,
    values: Vec<f64>,
    mut log: Log,
) -> Result<(Reading, Panel)> {
    regressors.check_found()?;
    if tables.is_empty() && !reader.regressor_names().is_empty() {
        return Err(Error::data("there is no series beside the regressors. Add a column of prices or returns."));
    }
    let Prepared { mut panel, mut cursor, all_rows } = prepare(tables, reader, &mut log)?;
    if cursor.style.sampling.is_none() {
        panel.drop_unfinished_period(&mut log);
    }
    if cursor.style.keep_gaps && unchanged(cursor.unit).is_none() {
        panel.warn_of_lone_prices(&mut log);
    }
    let unit = cursor.unit;
    let rows = panel.rows();
    for (i, x) in panel.series.iter().map(|series| &series.values).enumerate() {
        if x.iter().fold(false, |any, &x| any | (x <= 0.0)) {
            (0..rows).try_for_each(|t| check_price(unit, x[t]).map_err(|error| panel.locate(error, t, i)))?;
        }
    }
    let mut known_then = None;
    if cursor.style.gaps() != Gaps::Drop {
        known_then = panel.empty_suspensions(&mut cursor, unchanged(unit), &mut log);
    }
    let known_then = known_then.map(|panel| changes(&panel, cursor.clone(), Vec::new())).transpose()?;
    let returns = changes(&panel, cursor, values)?.with_first_version(known_then).out_of(all_rows);
    let lines = panel.lines.get(rows - returns.observations()..).unwrap_or_default();
    let returns = regressors.attach(returns, lines, &mut log)?;
    warnings::warn_of_odd_prices(&returns, &mut log);
    let summary = Summary::new(returns.cursor(), Some(&returns), &log);
    Ok((Reading { returns, summary, warnings: texts(&log.warnings), notices: log.warnings }, panel))
}

/// The returns of a panel that follows on from `cursor`. They go into `values`, whatever it holds.
fn changes(panel: &Panel, mut cursor: Cursor, mut values: Vec<f64>) -> Result<Returns> {
    let unit = cursor.unit;
    let rows = panel.rows();
    let from_prices = unchanged(unit).is_none();
    // Without earlier prices, the first row only starts the first return.
    let first = usize::from(from_prices && cursor.last_prices.is_none()).min(rows);
    values.resize((rows - first) * panel.series.len(), 0.0);
    values.shrink_to_fit();
    let mut columns: Vec<&mut [f64]> = values.chunks_mut((rows - first).max(1)).collect();
    threads::for_each(&mut columns, 30 * rows, |i, column| {
        let earlier = cursor.last_price(i).filter(|_| cursor.standing(i) == LastPrice::Current).unwrap_or(f64::NAN);
        let x = &panel.series[i].values;
        let (start, later) = column.split_at_mut(1 - first);
        start.fill(unit.change(earlier, x[0]));
        unit.changes(x, later);
    });
    let mut reopenings = Vec::new();
    if rows > 0 {
        cursor.set_date(panel.date(rows - 1));
        if from_prices {
            reopenings = prices::carry_across_gaps(panel, &mut cursor, first, &mut values);
        }
    }
    let dates = panel.dates.as_ref().map(|dates| dates[first..].into());
    Ok(Returns::checked(values, dates, cursor)?.with_reopenings(reopenings))
}
