//! Rows that a filter has seen, and is given again with other values.
//!
//! Returns are compared, not prices. So a history that was adjusted for a split or a dividend is no revision.

use std::{cmp::Reverse, sync::Arc};

use super::{
    Filter,
    overlap::{Overlap, Step},
    record::{Cell, Rows},
};
use crate::{
    Result, Returns,
    data::{Date, LastPrice, Unit},
    text::{number, some_of},
};

/// Sizes are in the series' standard deviations. A difference below this is the rounding of the arithmetic.
const SAME: f64 = 1e-9;
/// One below this is not worth a word. Adjusted prices that are quoted in cents make many.
const SLIGHT: f64 = 0.1;
/// No revision turns an ordinary return into one of this size. It is a price in place of a return, or another unit.
const ABSURD: f64 = 100.0;
/// One wrong row of prices changes two of returns. If most values differ on this many, the data are of another kind.
const WHOLESALE_ROWS: usize = 3;
/// 100 x the log of the ratio of the smallest usual split, 5 for 4, less a little.
const SMALLEST_SPLIT: f64 = 20.0;

struct Revision {
    row: usize,
    series: usize,
    date: Date,
    /// What a holder earned, by the record.
    old: f64,
    new: Cell,
    /// Of the difference.
    size: f64,
    /// The input lacks the dates before, so there is no telling which return changed.
    is_vague: bool,
}

/// A table held against a record.
struct Comparison<'a> {
    filter: &'a Filter,
    rows: &'a Rows,
    overlap: Overlap<'a>,
    volatilities: Vec<f64>,
    revisions: Vec<Revision>,
    /// The values that both have.
    compared: usize,
    /// The first prices that differ, and were taken to be adjusted though they may be corrected.
    presumed: Vec<String>,
}

impl<'a> Comparison<'a> {
    fn new(filter: &'a Filter, rows: &'a Rows, table: &'a Returns) -> Self {
        let overlap = Overlap::new(table, rows);
        let volatilities = filter.state.rough_variances().into_iter().map(f64::sqrt).collect();
        let mut comparison =
            Self { filter, rows, overlap, volatilities, revisions: Vec::new(), compared: 0, presumed: Vec::new() };
        (0..table.dimension()).for_each(|series| comparison.compare(series));
        comparison.revisions.sort_by_key(|revision| Reverse(revision.row));
        comparison
    }

    fn compare(&mut self, series: usize) {
        let mut has_begun = false;
        for (k, step) in self.overlap.steps.iter().enumerate() {
            let old: f64 = step.recorded.clone().map(|row| self.rows.cell(row, series).earned()).sum();
            let given = self.overlap.given(step, series);
            has_begun |= !given.is_gap();
            let new = match given {
                // A value that is not sent is not withdrawn, unless earlier prices of the series are.
                Cell::Gap if !(has_begun && self.overlap.has_prices) => continue,
                Cell::Reopening(None) => match self.first_price(k, series) {
                    FirstPrice::Corrected(cell) => cell,
                    FirstPrice::Presumed => {
                        self.presumed.push(format!("{} on {}", self.filter.series()[series], step.date));
                        continue;
                    }
                    FirstPrice::NoRevision => continue,
                },
                _ => given,
            };
            self.compared += 1;
            let size = (new.earned() - old).abs() / self.volatilities[series];
            if size > SAME {
                let is_vague = step.recorded.len() > 1;
                self.revisions.push(Revision { row: step.row(), series, date: step.date, old, new, size, is_vague });
            }
        }
    }

    /// The change from the filter's price on a row of its record to the price on a row of the table.
    fn change(&self, row: usize, given: usize, series: usize) -> Option<f64> {
        let unit = self.filter.unit();
        let later: f64 = (row + 1..self.rows.len()).map(|row| self.rows.cell(row, series).earned()).sum();
        let own = unit.moved(self.filter.cursor.last_price(series)?, -later);
        Some(unit.change(own, self.overlap.price(given, series)?))
    }

    /// The same on the date of a step.
    fn offset(&self, step: &Step, series: usize) -> Option<f64> {
        self.change(step.row(), step.given.end - 1, series)
    }

    /// Judges the first price of a series in the input, which has no return there to compare.
    fn first_price(&self, k: usize, series: usize) -> FirstPrice {
        let steps = &self.overlap.steps;
        let row = steps[k].row();
        let differs = |offset: &f64| offset.abs() > SAME * self.volatilities[series];
        let Some(offset) = self.offset(&steps[k], series).filter(differs) else { return FirstPrice::NoRevision };
        // If the next price differs too, the history was adjusted.
        if steps.get(k + 1).and_then(|next| self.offset(next, series)).filter(differs).is_some() {
            return FirstPrice::NoRevision;
        }
        let old = self.rows.cell(row, series);
        let new = old.earned() + offset;
        // A wrong price makes a return larger, so a correction makes it smaller. A dividend lowers earlier prices.
        let has_later_rows = steps[k].given.end < self.overlap.table.observations();
        let may_be_dividend = offset < 0.0 && has_later_rows && !old.is_gap();
        let may_be_adjusted =
            self.filter.unit() == Unit::LogPercent && (offset.abs() > SMALLEST_SPLIT || may_be_dividend);
        if may_be_adjusted && new.abs() > old.earned().abs() {
            let is_doubtful = k + 1 == steps.len() && offset.abs() > SLIGHT * self.volatilities[series];
            return if is_doubtful { FirstPrice::Presumed } else { FirstPrice::NoRevision };
        }
        match old {
            Cell::Reopening(None) => FirstPrice::NoRevision,
            _ if row > 0 && self.rows.cell(row - 1, series).is_gap() => {
                FirstPrice::Corrected(Cell::Reopening(Some(new)))
            }
            _ => FirstPrice::Corrected(Cell::Return(new)),
        }
    }

    /// Whether the differences are too many or too large to be revisions.
    fn is_other_data(&self) -> bool {
        let mut rows: Vec<usize> =
            self.revisions.iter().filter(|r| r.size > SLIGHT && r.old != 0.0).map(|r| r.row).collect();
        let are_most = 2 * rows.len() > self.compared;
        rows.dedup();
        let is_absurd =
            |r: &Revision| r.size > ABSURD && r.new.earned().abs() > r.old.abs() && !self.overlap.has_prices;
        (are_most && rows.len() >= WHOLESALE_ROWS) || self.revisions.iter().any(is_absurd)
    }

    /// The dates that the filter never got, though prices moved on them.
    fn missed_dates(&self) -> Option<String> {
        let overlap = &self.overlap;
        let n = overlap.table.dimension();
        // A filter that drops the dates with a gap has left those out on purpose, and any may leave out a holiday.
        let keeps_gaps = self.filter.knows_gaps();
        let dates = overlap.table.dates()?;
        let is_trading_day = |&&t: &&usize| {
            let row_before = self.rows.undated() + self.rows.dates.partition_point(|&date| date < dates[t]) - 1;
            let change = |i: usize| match overlap.cell(t, i) {
                Cell::Reopening(None) => self.change(row_before, t, i).unwrap_or(0.0),
                cell => cell.earned(),
            };
            let moved = (0..n).filter(|&i| change(i).abs() > SAME * self.volatilities[i]).count();
            let seen = (0..n).filter(|&i| !overlap.cell(t, i).is_gap()).count();
            2 * moved > seen && (seen == n || (keeps_gaps && 2 * seen > n))
        };
        let missed: Vec<String> =
            overlap.missed.iter().rev().filter(is_trading_day).map(|&t| dates[t].to_string()).collect();
        (!missed.is_empty()).then(|| {
            format!("the model has gone past dates that it never got: {}. Fit it again to take them.", some_of(&missed))
        })
    }

    /// Names those that are worth a word, the latest first.
    fn listed<'r>(&self, revisions: impl IntoIterator<Item = &'r Revision>) -> Option<String> {
        let words = |revision: &Revision| {
            let new = if revision.new.is_gap() { "none".to_owned() } else { number(revision.new.earned(), 3) };
            let name = &self.filter.series()[revision.series];
            format!("{name} on {} (from {} to {new})", revision.date, number(revision.old, 3))
        };
        let named: Vec<String> = revisions.into_iter().filter(|revision| revision.size > SLIGHT).map(words).collect();
        (!named.is_empty()).then(|| format!("{}, in {}", some_of(&named), self.filter.unit()))
    }
}

enum FirstPrice {
    NoRevision,
    Presumed,
    Corrected(Cell),
}

impl Filter {
    /// Compares the rows that it has seen with a table of its series, takes what it can, and returns the warnings.
    ///
    /// After an error the filter is of no more use.
    pub(crate) fn revise(&mut self, returns: &Returns, insists: bool) -> Result<Vec<String>> {
        let table = returns.with_seen_rows();
        let (Some(dates @ [first, ..]), Some(last)) = (table.dates(), self.last_date()) else { return Ok(Vec::new()) };
        if *first > last || self.record.is_none() {
            self.take_prices(returns, &[]);
            return Ok(Vec::new());
        }
        let record = self.trimmed_record().expect("there is a record");
        let comparison = Comparison::new(self, &record.rows, table);
        let mut warnings = Vec::from_iter(comparison.missed_dates());
        let obstacle = if dates[dates.len() - 1] < last {
            Some(format!("the input ends before {last}, and so may be out of date. Send it with the later rows"))
        } else if !insists && comparison.is_other_data() {
            Some("they look like other data, or another unit. Correct the input, or insist with ‹force›".to_owned())
        } else {
            None
        };
        if let Some(obstacle) = obstacle {
            let untaken = comparison.listed(&comparison.revisions);
            warnings.extend(untaken.map(|list| format!("revised returns were not taken, as {obstacle}: {list}.")));
            return Ok(warnings);
        }
        let can_take = |revision: &&Revision| !revision.is_vague && record.state_before(revision.row).is_some();
        let (taken, untaken): (Vec<&Revision>, Vec<&Revision>) = comparison.revisions.iter().partition(can_take);
        warnings.extend(comparison.listed(taken.iter().copied()).map(|list| format!("took revised returns: {list}.")));
        warnings.extend(comparison.listed(untaken).map(|list| {
            format!("the model cannot go back to these revised returns: {list}. Fit it again to take them.")
        }));
        warnings.extend((!comparison.presumed.is_empty()).then(|| {
            format!(
                "a revised price was taken to be adjusted for a split or a dividend, and not corrected: {}. Send at \
                 least two dates that the model has seen, which tell the two apart.",
                some_of(&comparison.presumed)
            )
        }));
        let first_taken = taken.last().map_or(record.rows.len(), |revision| revision.row);
        let revisions: Vec<Revision> = comparison.revisions.into_iter().filter(|revision| !revision.is_vague).collect();
        if revisions.is_empty() {
            self.record = Some(record);
        } else {
            // The record takes even what the state cannot, so that each revision is named once.
            self.record = None;
            let mut record = Arc::unwrap_or_clone(record);
            revisions.iter().for_each(|revision| record.rows.set(revision.row, revision.series, revision.new));
            self.take_record(record, first_taken)?;
        }
        self.take_prices(returns, &revisions);
        Ok(warnings)
    }

    /// Brings the last prices in line with a table that ends on the same date, or else with its revised returns.
    fn take_prices(&mut self, returns: &Returns, revisions: &[Revision]) {
        let Some(mut prices) = self.cursor.prices() else { return };
        for Revision { series, old, new, .. } in revisions {
            prices[*series].0 = self.unit().moved(prices[*series].0, new.earned() - old);
        }
        let given = returns.cursor().prices().filter(|_| returns.cursor().last_date == self.last_date());
        for (own, given) in prices.iter_mut().zip(given.unwrap_or_default()) {
            *own = if given.1 == LastPrice::Unseen { *own } else { given };
        }
        self.cursor.set_prices(prices);
    }
}
