//! Data frames, which go through the reader's checks.

use comove::binding::{self, FrameColumn, FrameOfReturns, FrameReading, ReadSettings};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::{
    convert::{Record, record, request},
    filter::Filter,
    one_series::Checkpoint,
    table::Table,
    work,
};

/// Only intraday rows are more than this many in a year.
const MOST_DAYS: f64 = 400.0;

#[derive(FromPyObject)]
pub enum Column<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Instants(PyReadonlyArray1<'py, i64>, Option<PyReadonlyArray1<'py, i16>>),
    Texts(Vec<String>),
}

impl From<Column<'_>> for FrameColumn {
    fn from(column: Column) -> Self {
        match column {
            Column::Numbers(values) => Self::Numbers(values.as_array().to_vec()),
            Column::Instants(ticks, offsets) => {
                Self::Instants(ticks.as_array().to_vec(), offsets.map(|minutes| minutes.as_array().to_vec()))
            }
            Column::Texts(texts) => Self::Texts(texts),
        }
    }
}

#[pyfunction]
pub fn holds_dates(name: &str, column: Column) -> bool {
    FrameColumn::from(column).holds_dates(name)
}

/// The model that some rows go on from.
#[derive(FromPyObject)]
pub enum Earlier<'py> {
    Filter(PyRef<'py, Filter>),
    Checkpoint(PyRef<'py, Checkpoint>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Handling<'py> {
    keeps_gaps: bool,
    doubts_levels: bool,
    after: Option<Earlier<'py>>,
}

#[derive(IntoPyObject)]
pub struct Checked<'py> {
    table: Table,
    rows: Bound<'py, PyArray1<usize>>,
    is_joined: bool,
    is_intraday: bool,
    notices: Record<'py>,
}

/// The table of a frame whose columns are returns.
#[pyfunction]
pub fn returns_in<'py>(
    py: Python<'py>,
    values: PyReadonlyArray2<'py, f64>,
    names: Vec<String>,
    index: Option<(String, Column<'py>)>,
    handling: Handling<'py>,
) -> PyResult<Checked<'py>> {
    let after = handling.after.as_ref().map(|earlier| match earlier {
        Earlier::Filter(filter) => {
            let year = filter.0.year();
            (filter.0.cursor(), (!year.is_assumed).then_some(year.dates < MOST_DAYS))
        }
        Earlier::Checkpoint(checkpoint) => (checkpoint.0.cursor(), None),
    });
    let frame = FrameOfReturns {
        series: names
            .into_iter()
            .zip(values.as_array().columns())
            .map(|(name, column)| (name, column.to_vec()))
            .collect(),
        index: index.map(|(name, labels)| (name, labels.into())),
        keeps_gaps: handling.keeps_gaps,
        doubts_levels: handling.doubts_levels,
        after,
    };
    let FrameReading { reading, rows, is_joined, is_intraday } = work::run(py, || frame.read())?;
    let notices = record(py, &reading.notices)?;
    Ok(Checked { table: Table(reading.returns), rows: PyArray1::from_vec(py, rows), is_joined, is_intraday, notices })
}

/// The returns in a frame that is laid out as a file may be, and the warnings.
#[pyfunction]
pub fn read_frame<'py>(
    py: Python<'py>,
    columns: Vec<(String, Column<'py>)>,
    settings: Record<'py>,
) -> PyResult<(Table, Record<'py>)> {
    let reader = request::<ReadSettings>(&settings)?.reader();
    let columns = columns.into_iter().map(|(name, column)| (name, column.into())).collect();
    let reading = work::run(py, || binding::read_frame(&reader, columns))?;
    Ok((Table(reading.returns), record(py, &reading.notices)?))
}
