//! All series on one calendar: joined, sorted, cut, and with its gaps settled.

mod align;
mod frequency;
mod gaps;
mod join;
mod periods;
mod spacing;
mod standstills;

pub(crate) use align::keep_last;
pub(crate) use join::{conflict, tell_files_apart};
pub(crate) use periods::total;
pub(crate) use standstills::long_run;

use super::tables::{Series, Table, retain_marked};
use crate::{Error, data::Date};

pub(crate) struct Panel {
    pub dates: Option<Vec<Date>>,
    pub series: Vec<Series>,
    /// For a table without dates, the line of each row.
    pub lines: Vec<usize>,
    /// The tables as they were read, without their values, to say where a value came from.
    origins: Vec<Table>,
}

impl Panel {
    pub fn rows(&self) -> usize {
        self.series[0].values.len()
    }

    pub fn date(&self, t: usize) -> Option<Date> {
        self.dates.as_ref().map(|dates| dates[t])
    }

    /// A row as a message names it.
    pub fn when(&self, t: usize) -> String {
        self.date(t).map_or_else(|| format!("row {}", self.lines[t]), |date| date.to_string())
    }

    /// Adds the file, row, date and series of a value to an error about it.
    pub fn locate(&self, error: Error, t: usize, i: usize) -> Error {
        let date = self.date(t);
        let name = &self.series[i].name;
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

    /// For each row, a line of the input that it came from.
    #[cfg(feature = "cli")]
    pub fn source_lines(&self) -> Vec<usize> {
        let Some(dates) = &self.dates else { return self.lines.clone() };
        let mut lines = vec![0; dates.len()];
        for (date, &line) in self.origins.iter().flat_map(|table| table.dates.iter().flatten().zip(&table.lines)) {
            if let Ok(t) = dates.binary_search(date) {
                lines[t] = line;
            }
        }
        lines
    }

    /// The same rows, with other values.
    pub fn with_series(&self, series: Vec<Series>) -> Self {
        Self { dates: self.dates.clone(), series, lines: self.lines.clone(), origins: Vec::new() }
    }

    /// Keeps the marked rows, and says how many went.
    pub fn retain(&mut self, keep: &[bool]) -> usize {
        let dropped = keep.iter().filter(|&&keep| !keep).count();
        if dropped > 0 {
            self.series.iter_mut().for_each(|series| retain_marked(&mut series.values, keep));
            self.dates.iter_mut().for_each(|dates| retain_marked(dates, keep));
            retain_marked(&mut self.lines, keep);
        }
        dropped
    }

    pub fn retain_dates(&mut self, keep: impl Fn(Date) -> bool) -> usize {
        match &self.dates {
            Some(dates) => self.retain(&dates.iter().map(|&date| keep(date)).collect::<Vec<_>>()),
            None => 0,
        }
    }
}
