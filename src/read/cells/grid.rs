//! Tables whose cells have types already: sheets, Parquet files and data frames.

use jiff::civil::Time;

use super::{cell::Cell, stamp::Stamp};

pub(crate) trait Grid: Sync {
    fn rows(&self) -> usize;

    /// Appends the cells of a row, which counts from 0.
    fn row<'a>(&'a self, row: usize, cells: &mut Vec<Cell<'a>>);

    /// The names of the columns, if the source keeps them apart from its rows.
    fn header(&self) -> Option<&[String]> {
        None
    }
}

/// A column of one type.
pub(crate) enum Column {
    /// NaN is missing.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
    Dates(Vec<Option<Stamp>>),
    Times(Vec<Option<Time>>),
}

impl Column {
    pub fn rows(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Texts(values) => values.len(),
            Self::Dates(values) => values.len(),
            Self::Times(values) => values.len(),
        }
    }

    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        let cell = match self {
            Self::Numbers(values) => values.get(row).filter(|x| !x.is_nan()).map(|&x| Cell::Number(x)),
            Self::Texts(values) => values.get(row).map(|text| Cell::Text(text)),
            Self::Dates(values) => values.get(row).and_then(|stamp| stamp.map(Cell::Date)),
            Self::Times(values) => values.get(row).and_then(|time| time.map(Cell::Time)),
        };
        cell.unwrap_or(Cell::EMPTY)
    }
}

/// Named columns.
#[derive(Default)]
pub(crate) struct Columns {
    pub names: Vec<String>,
    pub columns: Vec<Column>,
}

impl Grid for Columns {
    fn rows(&self) -> usize {
        self.columns.first().map_or(0, Column::rows)
    }

    fn row<'a>(&'a self, row: usize, cells: &mut Vec<Cell<'a>>) {
        cells.extend(self.columns.iter().map(|column| column.cell(row)));
    }

    fn header(&self) -> Option<&[String]> {
        Some(&self.names)
    }
}
