//! The columns of numbers of one file.

use crate::{data::Date, read::cells::stamp::Stamp};

#[derive(Clone)]
pub(crate) struct Series {
    pub name: String,
    /// NaN where a value is missing.
    pub values: Vec<f64>,
}

/// Series of one file that share their rows, in the file's order.
#[derive(Default)]
pub(crate) struct Table {
    pub file: String,
    pub lines: Vec<usize>,
    pub dates: Option<Vec<Date>>,
    pub series: Vec<Series>,
    /// The dates as written, until their order of day and month is settled.
    pub stamps: Vec<Stamp>,
    /// The local date of each row, if the rows are intraday.
    pub local_days: Option<Vec<Date>>,
    /// The half hour of the day, in UTC, if the rows may as well be of the next day as of the one written.
    pub doubtful_time: Option<u32>,
    /// In a long table, the code that the series keeps when its ticker changes.
    pub id: Option<String>,
}

impl Table {
    pub fn new(file: &str, names: impl IntoIterator<Item = String>) -> Self {
        let series = names.into_iter().map(|name| Series { name, values: Vec::new() }).collect();
        Self { file: file.into(), series, ..Self::default() }
    }

    /// Keeps the marked rows.
    pub fn retain(&mut self, keep: &[bool]) {
        self.series.iter_mut().for_each(|series| retain_marked(&mut series.values, keep));
        self.dates.iter_mut().for_each(|dates| retain_marked(dates, keep));
        retain_marked(&mut self.lines, keep);
    }
}

pub(crate) fn retain_marked<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next() == Some(&true));
}
