//! Data frames, which get every check that a file gets.

use std::collections::HashMap;

use super::cells::grid::{Column, Columns};
use super::cells::{Cell, DateFormat, Kind, Role, Stamp, stamp, vocabulary};
use super::records::Records;
use super::regressors::Regressors;
use super::returns::{self, unit::doubt_returns};
use super::tables::{self, Series, Table};
use super::{Input, Log, Reader, Reading, quoted};
use crate::data::{Cursor, Gaps, Unit, style::Style};
use crate::{Error, MessageKind, Result, Returns};

/// Stands for the name of a file in messages.
const NAME: &str = "the frame";

/// A column of a data frame.
pub enum FrameColumn {
    /// NaN is missing.
    Numbers(Vec<f64>),
    /// An empty text is missing.
    Texts(Vec<String>),
    /// Microseconds since 1970 on the local clock and, if there is a time zone, minutes east of UTC.
    Instants(Vec<i64>, Option<Vec<i16>>),
}

impl FrameColumn {
    fn typed(self) -> Column {
        match self {
            Self::Numbers(values) => Column::Numbers(values),
            Self::Texts(texts) => Column::Texts(texts),
            Self::Instants(counts, offsets) => {
                let offset = |t: usize| offsets.as_ref().and_then(|offsets| offsets.get(t).copied());
                Column::Dates((0..counts.len()).map(|t| Stamp::at_microsecond(counts[t], offset(t))).collect())
            }
        }
    }

    /// Whether a column under this name dates its rows.
    pub fn holds_dates(self, name: &str) -> bool {
        date_form(name, &self.typed()).is_some()
    }
}

/// Numbers that could count the rows are dates only under a name that says so.
fn date_form(name: &str, column: &Column) -> Option<DateFormat> {
    let cells = || (0..column.rows()).map(|t| column.cell(t)).filter(|cell| !cell.is_missing());
    let count = cells().count();
    if matches!(column, Column::Dates(_)) || 2 * cells().filter(|cell| cell.kind() == Kind::Date).count() > count {
        return Some(DateFormat::Text);
    }
    let is_named = vocabulary::role(name) == Some(Role::Date);
    let forms = match name {
        _ if is_named => &DateFormat::NUMERIC[..],
        "" => &[DateFormat::Compact, DateFormat::Month, DateFormat::Epoch],
        _ => &[DateFormat::Compact, DateFormat::Month],
    };
    forms.iter().copied().find(|&form| count > 0 && cells().all(|cell| cell.stamp(form).is_some()))
}

/// A frame in which every column is a series of returns.
pub struct FrameOfReturns<'a> {
    /// The name and the values of each series.
    pub series: Vec<(String, Vec<f64>)>,
    /// The name and the labels of the rows, which may be dates.
    pub index: Option<(String, FrameColumn)>,
    /// Whether gaps are kept, or their rows dropped.
    pub keeps_gaps: bool,
    /// Whether series that look like prices or levels get a warning or, after a model, an error.
    pub doubts_levels: bool,
    /// Where a model's own returns ended, and whether those are known to be daily or rarer.
    pub after: Option<(&'a Cursor, Option<bool>)>,
}

/// The returns of a frame, and where they stood in it.
pub struct FrameReading {
    /// The returns, and the warnings.
    pub reading: Reading,
    /// The row of the frame that each row came from.
    pub rows: Vec<usize>,
    /// Whether rows of different times became one day, so that no row's label is theirs.
    pub is_joined: bool,
    /// Whether the dates keep their times.
    pub is_intraday: bool,
}

impl FrameOfReturns<'_> {
    /// Sorts and checks the rows as those of a file. Rows that a model has seen stay.
    pub fn read(self) -> Result<FrameReading> {
        let names: Vec<String> = self.series.iter().map(|series| series.0.clone()).collect();
        crate::data::check_names(&names)?;
        let mut log = Log::default();
        let mut table = Table::new(NAME, []);
        table.series = self.series.into_iter().map(|(name, values)| Series { name, values }).collect();
        table.lines = (1..=table.series[0].values.len()).collect();
        table.series.iter_mut().for_each(|series| tables::blank_missing_codes(NAME, &mut series.values, &mut log));
        let stamps =
            self.index.map(|(name, labels)| stamps_of(&name, &labels.typed(), &mut log)).transpose()?.flatten();
        let gaps = if self.keeps_gaps { Gaps::Keep } else { Gaps::Drop };
        let mut reader = Reader::new().input(Input::Returns).gaps(gaps).columns(&names);
        reader.keeps_undated_rows = true;
        if let Some((saved, is_daily)) = self.after {
            let mut style = Reader::new().resume(saved).remembered();
            style.intraday |=
                is_daily.map_or_else(|| stamps.iter().flatten().any(Stamp::has_time), |is_daily| !is_daily);
            reader.cursor = Some(Cursor {
                style: Style { sampling: None, joined_by: None, ..style },
                ..Cursor::new(names.clone())
            });
        }
        log.style = Log::new(&reader).style;
        if self.doubts_levels && self.after.is_none() {
            doubt_returns(&table.series, &mut log);
        }
        let is_dated = stamps.is_some();
        table.stamps = stamps.unwrap_or_default();
        let mut tables = vec![table];
        if is_dated {
            tables::dates::resolve(&mut tables, &reader, &mut log)?;
        }
        if let (Some(cursor), Some((saved, _))) = (&mut reader.cursor, self.after) {
            cursor.set_unchanged_for(names.iter().map(|name| standstill_before(name, &tables, saved)).collect());
        }
        let is_joined = are_joined(&tables);
        let regressors = Regressors::new(&reader)?;
        let (mut reading, panel) = returns::with_panel(tables, &regressors, &reader, Vec::new(), log)?;
        if let Some((saved, _)) = self.after {
            if self.doubts_levels {
                refuse_prices(&reading.returns, saved)?;
            }
            // NaN is how a later row of a frame says that a series has a gap.
            reading.notices.retain(|notice| notice.kind != MessageKind::Gaps);
        }
        let rows = panel.source_lines().into_iter().map(|line| line.saturating_sub(1)).collect();
        Ok(FrameReading { is_intraday: reading.returns.cursor().style.intraday, reading, rows, is_joined })
    }
}

fn stamps_of(name: &str, labels: &Column, log: &mut Log) -> Result<Option<Vec<Stamp>>> {
    let cells = (0..labels.rows()).map(|t| labels.cell(t));
    let Some(form) = date_form(name, labels) else {
        let has_digits = |cell: Cell| cell.is_text(|text| text.starts_with(char::is_numeric)) && !cell.is_number();
        if labels.rows() > 1 && cells.clone().all(has_digits) {
            let example = quoted(labels.cell(0));
            log.warn(
                MessageKind::Data,
                format!("the label {example} is no date in a known form, so the rows are taken as oldest first."),
            );
        }
        return Ok(None);
    };
    let stamp = |(t, cell): (usize, Cell)| {
        let missing = || Error::data("the date is missing. Drop its row.");
        cell.stamp(form)
            .ok_or_else(|| if cell.is_missing() { missing() } else { stamp::not_a_date(cell) }.at_row(t + 1))
    };
    cells.enumerate().map(stamp).collect::<Result<_>>().map(Some)
}

/// Refuses a first new row that repeats the model's last prices, give or take a day's move.
fn refuse_prices(rows: &Returns, saved: &Cursor) -> Result<()> {
    /// Most prices move by less than this share on one date.
    const NEAR: f64 = 0.05;
    /// A single return of less than this many percent can equal a price by chance.
    const ORDINARY_RETURN: f64 = 5.0;
    let t = rows.dates().map_or(0, |dates| dates.partition_point(|&date| Some(date) <= saved.last_date));
    if saved.unit != Unit::LogPercent || t >= rows.observations() {
        return Ok(());
    }
    let positions: HashMap<&String, usize> = saved.series.iter().zip(0..).collect();
    let pair = |(i, name)| Some((rows.column(i)[t], saved.last_price(*positions.get(name)?)?));
    let pairs: Vec<(f64, f64)> =
        rows.series().iter().enumerate().filter_map(pair).filter(|(x, _)| !x.is_nan()).collect();
    let near: Vec<f64> = pairs.iter().filter(|(x, price)| (x / price - 1.0).abs() < NEAR).map(|pair| pair.0).collect();
    let is_telling = near.len() > 1 || near.iter().any(|&x| x > ORDINARY_RETURN);
    if is_telling && 2 * near.len() > pairs.len() && pairs.iter().all(|&(x, _)| x > 0.0) {
        let problem = "these values are close to the last prices, and so are prices and not returns. Give their changes, or a file of prices, or insist with ‹force›.";
        return Err(Error::data(problem).on_date(rows.dates().map(|dates| dates[t])));
    }
    Ok(())
}

/// For how many rows before those of the tables a series has not moved.
fn standstill_before(name: &str, tables: &[Table], saved: &Cursor) -> usize {
    let Some(rows) =
        saved.series.iter().position(|known| known == name).map(|i| saved.unchanged_for(i)).filter(|&rows| rows > 0)
    else {
        return 0;
    };
    let seen = tables
        .iter()
        .filter(|table| table.series.iter().any(|series| series.name == name))
        .flat_map(|table| table.dates.iter().flatten());
    rows.saturating_sub(seen.filter(|&&date| Some(date) <= saved.last_date).count())
}

fn are_joined(tables: &[Table]) -> bool {
    let mut lines = HashMap::new();
    let mut rows = tables.iter().flat_map(|table| table.dates.iter().flatten().zip(&table.lines));
    tables.len() > 1 && rows.any(|(date, line)| *lines.entry(date).or_insert(line) != line)
}

/// Reads the columns of a frame as those of a file: prices or returns, wide or long.
pub fn read_frame(reader: &Reader, columns: Vec<(String, FrameColumn)>) -> Result<Reading> {
    if !reader.regressor_names().is_empty() {
        return Err(Error::Argument(
            "the regressors of a frame are given to the fit. Leave them out here with ‹exclude›.".into(),
        ));
    }
    let (names, columns) = columns.into_iter().map(|(name, column)| (name, column.typed())).unzip();
    let mut log = Log::new(reader);
    let (tables, _) = tables::parse(NAME, Records::of_grid(&Columns { names, columns }), false, reader, &mut log)?;
    returns::from_tables(tables, &Regressors::new(reader)?, reader, Vec::new(), log)
}
