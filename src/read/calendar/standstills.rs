//! Values that only repeat those before them: holidays across the series, and suspensions along one.

use super::Panel;
use crate::MessageKind;
use crate::data::{Cursor, Sampling, Spacing, style::Style};
use crate::read::tables::Series;
use crate::read::{Log, counted, listed};

/// Two weeks without a trade are a suspension, or the end of a series.
const LONG_RUN_DAYS: f64 = 10.0;
/// However long a row is, fewer equal prices than this happen by chance.
const SHORTEST_RUN: usize = 3;
/// Fewer dates than this do not show how far apart rows usually are.
const FEWEST_DATES: usize = 8;
/// On a holiday at least this share of the prices repeat. The rest are of other markets, or wrong.
const HOLIDAY_SHARE: f64 = 0.8;
/// Prices that would repeat together more often than this, by how often each does on other dates, show no holiday.
const HOLIDAY_CHANCE: f64 = 1e-3;
/// A source that writes rows for holidays writes several a year. Less than one in this many rows is no such habit.
const HOLIDAY_ONE_IN: usize = 500;
/// A series that repeats on more than this share of its ordinary dates is pegged or coarsely quoted, and not suspended.
const COARSE_SHARE: f64 = 1.0 / 3.0;

/// The rows without a new value after which a series counts as not trading.
pub(crate) fn long_run(panel: &Panel, style: Style) -> usize {
    let days_per_row = match (panel.dates.as_deref().filter(|dates| dates.len() >= FEWEST_DATES), style.sampling) {
        (None, _) if style.intraday => return usize::MAX,
        (None, Some(Sampling::Weekly | Sampling::Monthly)) => return SHORTEST_RUN,
        (dates, _) => Spacing::of(dates).0,
    };
    ((LONG_RUN_DAYS / days_per_row).ceil() as usize).max(SHORTEST_RUN)
}

/// Whether each value is the one before it or, among returns, `unchanged`. `None` for a gap or a first price.
fn repeats(values: &[f64], before: Option<f64>, unchanged: Option<f64>) -> Vec<Option<bool>> {
    let mut last = before;
    let compare = |&x: &f64| if x.is_nan() { None } else { unchanged.or(last.replace(x)).map(|same| x == same) };
    values.iter().map(compare).collect()
}

/// How often a series has repeated.
#[derive(Clone, Copy, Default)]
struct Tally {
    same: f64,
    all: f64,
}

impl Tally {
    fn add(&mut self, repeat: Option<bool>) {
        self.same += f64::from(repeat == Some(true));
        self.all += f64::from(repeat.is_some());
    }

    /// Counts this many repeats, and the change that ends them.
    fn add_run(&mut self, repeats: usize) {
        self.same += repeats as f64;
        self.all += repeats as f64 + 1.0;
    }

    /// With few rows to go by, it is near the one in twenty of a stock quoted in cents.
    fn rate(self) -> f64 {
        (self.same + 0.5) / (self.all + 10.0)
    }
}

fn repeat_rate(repeats: impl Iterator<Item = Option<bool>>) -> f64 {
    let mut tally = Tally::default();
    repeats.for_each(|repeat| tally.add(repeat));
    tally.rate()
}

/// The rows of one series on which it stood still, with nothing but gaps between them.
struct Run {
    rows: Vec<usize>,
    /// How many more there were before this table.
    earlier: usize,
}

impl Run {
    fn length(&self) -> usize {
        self.rows.len().saturating_add(self.earlier)
    }
}

/// The runs of at least `long` rows that have ended, and the run at the end, however short.
fn runs(repeats: &[Option<bool>], earlier: usize, long: usize) -> (Vec<Run>, Run) {
    let mut ended = Vec::new();
    let mut run = Run { rows: Vec::new(), earlier };
    for (t, repeat) in repeats.iter().enumerate() {
        match repeat {
            Some(true) => run.rows.push(t),
            Some(false) => {
                ended.extend((run.length() >= long).then(|| Run { rows: run.rows.clone(), ..run }));
                run.rows.clear();
                run.earlier = 0;
            }
            None => {}
        }
    }
    (ended, run)
}

/// The rows on which a series is seen to be suspended from those up to them alone: the `long`th of a run, and later ones.
fn told_in_time(repeats: &[Option<bool>], earlier: usize, long: usize, may_be_coarse: bool) -> Vec<usize> {
    let mut rows = Vec::new();
    let mut tally = Tally::default();
    let mut run = earlier;
    let mut is_suspended = false;
    for (t, repeat) in repeats.iter().enumerate() {
        match repeat {
            Some(true) => {
                run += 1;
                is_suspended = run >= long && (may_be_coarse || tally.rate() <= COARSE_SHARE);
                rows.extend(is_suspended.then_some(t));
            }
            Some(false) => {
                tally.add_run(if is_suspended { 0 } else { run });
                run = 0;
                is_suspended = false;
            }
            None => {}
        }
    }
    rows
}

impl Panel {
    /// Drops the dates on which nearly all prices repeat, so that the next return is that of the next trading day.
    pub fn drop_holidays(&mut self, cursor: &Cursor, is_resumed: bool, unchanged: Option<f64>, log: &mut Log) {
        if self.dates.is_none() || cursor.style.intraday {
            return;
        }
        let of_series = |i: usize| repeats(&self.series[i].values, cursor.last_price(i), unchanged);
        let all: Vec<_> = (0..self.series.len()).map(of_series).collect();
        // A price that moved on a holiday is still in the next return, but a return that is dropped is lost.
        let least_share = if unchanged.is_some() { 1.0 } else { HOLIDAY_SHARE };
        let mut same = vec![0_u32; self.rows()];
        let mut seen = vec![0_u32; self.rows()];
        for repeats in &all {
            for (t, repeat) in repeats.iter().enumerate() {
                same[t] += u32::from(*repeat == Some(true));
                seen[t] += u32::from(repeat.is_some());
            }
        }
        let is_still = |t: usize| same[t] > 1 && f64::from(same[t]) >= least_share * f64::from(seen[t]);
        let still: Vec<bool> = (0..self.rows()).map(is_still).collect();
        if !still.contains(&true) {
            return;
        }
        // Each row is judged by those before it, so that a longer file has the same holidays.
        let mut chances = vec![1.0; still.len()];
        for repeats in &all {
            let mut tally = Tally::default();
            for (t, &repeat) in repeats.iter().enumerate() {
                if !still[t] {
                    tally.add(repeat);
                } else if repeat == Some(true) {
                    chances[t] *= tally.rate();
                }
            }
        }
        // A table often opens with a copy of its first prices, or with zeros. That shows no habit of writing holidays.
        let first = if is_resumed { 0 } else { 1 + usize::from(unchanged.is_none()) };
        let first_gap = self.series.iter().filter_map(|series| series.values.iter().position(|x| x.is_nan())).min();
        let mut keep = vec![true; still.len()];
        let candidates = (first..still.len()).filter(|&t| still[t] && chances[t] <= HOLIDAY_CHANCE);
        for (count, t) in (1..).zip(candidates) {
            keep[t] = count * HOLIDAY_ONE_IN <= t && first_gap.is_none_or(|gap| t < gap);
        }
        let holidays = self.retain(&keep);
        if holidays > 0 {
            log.notes.push(format!("Left out {} on which nearly all values repeat.", counted(holidays, "holiday")));
        }
    }

    /// Turns long runs of equal prices into gaps, and counts in `cursor` the runs that are still going on.
    ///
    /// Where gaps were filled, such runs are what was asked for, and only the end of a series is emptied again.
    /// If there are long runs, it also gives the rows as they were known on their own dates.
    pub fn empty_suspensions(&mut self, cursor: &mut Cursor, unchanged: Option<f64>, log: &mut Log) -> Option<Self> {
        let long = long_run(self, cursor.style);
        let only_ends = cursor.style.fill_gaps;
        let mut going_on = Vec::new();
        let mut found = Vec::new();
        let mut known_then: Option<Vec<Series>> = None;
        for i in 0..self.series.len() {
            let mut repeats = repeats(&self.series[i].values, cursor.last_price(i), unchanged);
            let (mut suspensions, last) = runs(&repeats, cursor.unchanged_for(i), long);
            going_on.push(last.length());
            if !suspensions.is_empty() || last.length() >= long {
                let values = &mut known_then.get_or_insert_with(|| self.series.clone())[i].values;
                let rows = told_in_time(&repeats, cursor.unchanged_for(i), long, only_ends);
                rows.into_iter().for_each(|t| values[t] = f64::NAN);
            }
            suspensions.retain(|run| !only_ends || run.earlier >= long);
            suspensions.extend((last.length() >= long).then_some(last));
            let rows: Vec<usize> = suspensions.into_iter().flat_map(|run| run.rows).collect();
            rows.iter().for_each(|&t| repeats[t] = None);
            if let Some(&end) = rows.last()
                && (only_ends || repeat_rate(repeats.into_iter()) <= COARSE_SHARE)
            {
                rows.iter().for_each(|&t| self.series[i].values[t] = f64::NAN);
                found.push(format!(
                    "{} ({} up to {})",
                    self.series[i].name,
                    counted(rows.len(), "date"),
                    self.when(end)
                ));
            }
        }
        cursor.set_unchanged_for(going_on);
        match (found.is_empty(), only_ends) {
            (true, _) => {}
            (_, true) => log.warn(MessageKind::Stale, format!(
                "a series that has ended would look riskless if it were filled, so gaps remain in {}. Leave it out with ‹exclude› if the model cannot take gaps.",
                listed(found)
            )),
            _ => log.notes.push(format!("Long runs of equal values are suspensions, and so gaps: {}.", listed(found))),
        }
        known_then.map(|series| self.with_series(series))
    }
}
