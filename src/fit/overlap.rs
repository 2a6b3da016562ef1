//! The rows of a table that a filter has seen before, matched with those of its record.

use std::{collections::HashMap, ops::Range};

use super::record::{Cell, Rows};
use crate::{Returns, data::Date};

/// The time from one date that both have to the next. It is one row of each, unless one of them lacks a date.
pub(super) struct Step {
    pub recorded: Range<usize>,
    pub given: Range<usize>,
    pub date: Date,
}

impl Step {
    /// The row of the record that has its date.
    pub fn row(&self) -> usize {
        self.recorded.end - 1
    }
}

pub(super) struct Overlap<'a> {
    pub table: &'a Returns,
    pub steps: Vec<Step>,
    /// A return from prices runs from the row before, whatever its date. One that was given belongs to its date alone.
    pub has_prices: bool,
    /// The rows of the table whose dates the record spans, but lacks.
    pub missed: Vec<usize>,
    reopenings: HashMap<(usize, usize), Option<f64>>,
}

impl<'a> Overlap<'a> {
    pub fn new(table: &'a Returns, rows: &Rows) -> Self {
        let has_prices = table.cursor().last_prices.is_some();
        let mut steps = Vec::new();
        let mut missed = Vec::new();
        let mut ends = None;
        for (t, &date) in table.dates().unwrap_or_default().iter().enumerate() {
            let row = match rows.dates.binary_search(&date) {
                Ok(place) => rows.undated() + place,
                Err(place) => {
                    missed.extend((0 < place && place < rows.dates.len()).then_some(t));
                    continue;
                }
            };
            // The first return from prices counts only if nothing shows that it starts on another date.
            let starts_alike = t == 0 || (t == 1 && row == 0);
            let starts = if has_prices { ends.or(starts_alike.then_some((row, t))) } else { Some((row, t)) };
            steps.extend(starts.map(|(first, given)| Step { recorded: first..row + 1, given: given..t + 1, date }));
            ends = Some((row + 1, t + 1));
        }
        let reopenings = table.reopenings().iter().map(|back| ((back.row, back.series), back.change)).collect();
        Self { table, steps, has_prices, missed, reopenings }
    }

    pub fn cell(&self, t: usize, series: usize) -> Cell {
        Cell::new(self.table.column(series)[t], || self.reopenings.get(&(t, series)).copied())
    }

    /// What the table says of a series over a step.
    pub fn given(&self, step: &Step, series: usize) -> Cell {
        let last = self.cell(step.given.end - 1, series);
        if step.given.len() == 1 || last.is_gap() {
            return last;
        }
        let cells = || step.given.clone().map(|t| self.cell(t, series));
        let earned = cells().map(Cell::earned).sum();
        match cells().any(|cell| matches!(cell, Cell::Reopening(None))) {
            true => Cell::Reopening(None),
            false if step.given.start > 0 && self.cell(step.given.start - 1, series).is_gap() => {
                Cell::Reopening(Some(earned))
            }
            false => Cell::Return(earned),
        }
    }

    /// The price of a series on a row of the table.
    pub fn price(&self, row: usize, series: usize) -> Option<f64> {
        let later: f64 = (row + 1..self.table.observations()).map(|t| self.cell(t, series).earned()).sum();
        Some(self.table.unit().moved(self.table.cursor().last_price(series)?, -later))
    }
}
