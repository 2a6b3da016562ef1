//! Columns that are taken as they are, beside the returns. They have no say in the calendar or the unit.

use std::collections::BTreeMap;

use super::tables::Table;
use super::{Log, Reader, files, listed};
use crate::data::{Date, RegressorNames, regressors::usable_regressor};
use crate::{Error, Result, Returns, error::suggestion};

/// What tells the rows apart: the date, or else the line in the file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Date(Date),
    Line(usize),
}

pub(crate) struct Regressors {
    names: RegressorNames,
    tables: Vec<Table>,
    /// Every column seen, to suggest one for a misspelt name.
    available: Vec<String>,
}

impl Reader {
    /// The named columns of a file, on all its rows that come after a date, oldest first.
    #[cfg(feature = "cli")]
    pub(crate) fn read_regressors(
        self,
        path: &str,
        names: &[&str],
        after: Option<Date>,
    ) -> Result<Vec<(String, Vec<f64>)>> {
        let reader = self.mean_regressors(names.iter().copied());
        let super::Source { name, mut input, size } = super::Source::open(path.as_ref())?;
        let mut buffer = Vec::new();
        let mut found = Regressors::new(&reader)?;
        let bytes = super::sources::bytes::read_all(&name, &mut input, size, &mut buffer)?;
        found
            .keep(&name, bytes, &reader, &Log::new(&reader))
            .and_then(|_| found.check_found())
            .map_err(|error| error.in_file(&name))?;
        let keys = |table: &Table| match &table.dates {
            Some(dates) => dates.iter().filter(|&&date| Some(date) > after).map(|&date| Key::Date(date)).collect(),
            None => table.lines.iter().map(|&line| Key::Line(line)).collect::<Vec<_>>(),
        };
        let keys = Vec::from_iter(found.tables.iter().flat_map(keys).collect::<std::collections::BTreeSet<_>>());
        if keys.is_empty() {
            return Err(Error::data(format!("no row has {} for a coming date.", listed(names))).in_file(&name));
        }
        names
            .iter()
            .map(|&column| Ok((column.into(), found.column(column, &keys).map_err(|e| e.in_file(&name))?)))
            .collect()
    }
}

impl Regressors {
    pub fn new(reader: &Reader) -> Result<Self> {
        let names = reader.regressor_names().clone();
        names.check()?;
        let refuse = |problem: &str| Err(Error::Argument(problem.into()));
        if !reader.regressors.is_empty() && reader.regressors != names {
            return refuse(
                "the saved model has settled its regressors. Leave out ‹mean_regressors› and ‹variance_regressors›.",
            );
        }
        if !names.is_empty() && reader.sampling.is_some() {
            return refuse(
                "‹sampling› cannot tell what a regressor is over a period. Give a file with one row per period.",
            );
        }
        Ok(Self { names, tables: Vec::new(), available: Vec::new() })
    }

    /// The tables of one file's series. Its regressors are read in a pass of their own, and kept.
    pub fn load(&mut self, file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
        let said = (log.notes.len(), log.warnings.len());
        let tables = files::load(file, bytes, reader, log);
        let is_only_header =
            |tables: &Vec<Table>| matches!(&tables[..], [table] if table.lines.is_empty() && !table.series.is_empty());
        if self.names.is_empty() || tables.as_ref().is_ok_and(is_only_header) {
            return tables;
        }
        let has_only_regressors = match self.keep(file, bytes, reader, log) {
            Ok(has_only_regressors) => has_only_regressors,
            Err(error) => return tables.and(Err(error)),
        };
        if has_only_regressors {
            // What the search for series made of such a file is beside the point.
            log.notes.truncate(said.0);
            log.warnings.truncate(said.1);
            return Ok(Vec::new());
        }
        let is_about = |note: &str, name: &str| note.ends_with(&format!("left out the trading volume ({name})."));
        log.notes.retain(|note| !self.names.distinct().iter().any(|name| is_about(note, name)));
        Ok(tables?.into_iter().filter(|table| !table.series.is_empty()).collect())
    }

    /// Keeps the regressors of a file, and tells whether it has nothing else.
    fn keep(&mut self, file: &str, bytes: &[u8], reader: &Reader, log: &Log) -> Result<bool> {
        let reader = reader.for_regressors(log.style);
        let mut log = Log::new(&reader);
        self.tables.extend(files::load(file, bytes, &reader, &mut log)?);
        let names = self.names.distinct();
        let found = log.available;
        let has_no_others = !found.is_empty() && found.iter().all(|name| names.contains(&name.as_str()));
        self.available.extend(found);
        Ok(has_no_others)
    }

    /// Refuses a regressor that none of the files has, unless they have no rows at all.
    pub fn check_found(&self) -> Result<()> {
        let is_found =
            |name: &&str| self.tables.iter().flat_map(|table| &table.series).any(|series| series.name == *name);
        match self.names.distinct().into_iter().find(|name| !is_found(name)) {
            Some(name) if !self.available.is_empty() => {
                let hint = suggestion(name, self.available.iter().map(String::as_str));
                Err(Error::data(format!("there is no column `{name}`, which is needed as a regressor. {hint}")))
            }
            _ => Ok(()),
        }
    }

    /// Adds them to the returns. Undated rows are those of these `lines`.
    pub fn attach(&self, returns: Returns, lines: &[usize], log: &mut Log) -> Result<Returns> {
        let keys: Vec<Key> = match returns.dates() {
            Some(dates) => dates.iter().map(|&date| Key::Date(date)).collect(),
            None => lines.iter().map(|&line| Key::Line(line)).collect(),
        };
        for (part, names) in [("mean", &self.names.mean), ("variance", &self.names.variance)] {
            if !names.is_empty() {
                log.notes.push(format!("Regressors of the {part}, taken as they are: {}.", listed(names)));
            }
        }
        returns.with_regressors(&self.names, |name| self.column(name, &keys))
    }

    fn column(&self, name: &str, keys: &[Key]) -> Result<Vec<f64>> {
        let mut values = BTreeMap::new();
        let mut file = None;
        for table in &self.tables {
            let Some(series) = table.series.iter().find(|series| series.name == name) else { continue };
            file = Some(&table.file);
            for (t, &value) in series.values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                let date = table.dates.as_ref().map(|dates| dates[t]);
                let earlier = values.insert(date.map_or(Key::Line(table.lines[t]), Key::Date), value);
                if let Some(earlier) = earlier.filter(|&earlier| earlier != value) {
                    let error = super::calendar::conflict(earlier, value).in_file(&table.file).at_row(table.lines[t]);
                    return Err(error.on_date(date).in_series(name));
                }
            }
        }
        let value = |key: &Key| {
            let value = values.get(key).copied().unwrap_or(f64::NAN);
            let located = |error: Error| match *key {
                Key::Date(date) => error.on_date(Some(date)),
                Key::Line(line) => error.at_row(line),
            };
            usable_regressor(name, value).map(|()| value).map_err(|e| file.into_iter().fold(located(e), Error::in_file))
        };
        keys.iter().map(value).collect()
    }
}
