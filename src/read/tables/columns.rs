//! The columns of numbers of one file.

use crate::{data::Date, read::cells::stamp::Stamp};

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
}

impl Table {
    pub fn new(file: &str, names: impl IntoIterator<Item = String>) -> Self {
        let series = names.into_iter().map(|name| Series { name, values: Vec::new() }).collect();
        Self { file: file.into(), series, ..Self::default() }
    }
}
