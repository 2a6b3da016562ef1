//! The tables of one file, be it text, a workbook, Parquet or an archive of those.

use std::collections::HashSet;

use super::cells::{Kind, Marks};
use super::layout::{Layout, Outline};
use super::records::Records;
use super::sources::archive::{self, Format};
use super::sources::sheets::{Sheet, Workbook};
use super::sources::{bytes, parquet};
use super::tables::{self, Table};
use super::{Log, Reader, clean, listed};
use crate::{Error, MessageKind, Result};

/// A sheet that has a table.
struct Candidate {
    name: String,
    sheet: Sheet,
    sampled_rows: usize,
    is_dated: bool,
    /// The name that its dated series would get, if it has just one.
    only_series: Option<String>,
}

pub(super) fn load(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    bytes::check_size(file, bytes.len() as u64)?;
    let mut all = Vec::new();
    archive::each_file(file, bytes, &mut |file, bytes| {
        all.extend(match Format::of(bytes) {
            Format::Workbook => load_workbook(file, bytes, reader, log)?,
            Format::Parquet => {
                tables::parse(file, Records::of_grid(&parquet::columns(file, bytes)?), false, reader, log)?.0
            }
            _ => tables::load(file, bytes, reader, log)?,
        });
        Ok(())
    })?;
    Ok(all)
}

fn load_workbook(file: &str, bytes: &[u8], reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    let mut workbook = Workbook::open(bytes)?;
    let from_1904 = workbook.counts_from_1904();
    let full = full_sheets(file, &mut workbook, reader)?;
    let (tables, read) = if has_sheet_per_series(&full, reader) {
        log.notes.push(format!("{file}: read the sheets {}.", listed(full.iter().map(|sheet| &sheet.name))));
        (read_each(file, &full, from_1904, reader, log), &full[..])
    } else {
        log.notes.push(format!("{file}: read the sheet `{}`.", full[0].name));
        if full.len() > 1 {
            let others = listed(full[1..].iter().map(|sheet| &sheet.name));
            log.warn(MessageKind::Data, format!("{file} also has tables in {others}. Choose one with ‹sheet›."));
        }
        (
            tables::parse(file, Records::of_grid(&full[0].sheet), from_1904, reader, log).map(|(tables, _)| tables),
            &full[..1],
        )
    };
    let Some(cause) = read.iter().find_map(|read| read.sheet.lack_of_results(&read.name)) else { return tables };
    let has_values = |table: &Table| table.series.iter().flat_map(|series| &series.values).any(|x| !x.is_nan());
    match tables {
        Ok(tables) if tables.iter().any(has_values) => {
            log.warn(MessageKind::Data, format!("{file}: {cause}"));
            Ok(tables)
        }
        Ok(_) => Err(Error::data(cause)),
        Err(error) => Err(Error::data(format!("{cause} Without them: {error}"))),
    }
}

/// The sheets with a full table, the best first. Cover sheets and notes have few rows of numbers.
fn full_sheets(file: &str, workbook: &mut Workbook, reader: &Reader) -> Result<Vec<Candidate>> {
    let marks = Marks::new(reader.missing_marks());
    let any_series = reader.for_all_series();
    let mut found = Vec::new();
    let mut cause = None;
    for name in workbook.sheets(reader.sheet.as_deref())? {
        let sheet = workbook.sheet(&name)?;
        let name = clean(&name);
        cause = cause.or(sheet.lack_of_results(&name));
        let Ok(outline) = Outline::find(Records::of_grid(&sheet).with_missing(&marks.words)) else { continue };
        let sampled_rows = outline.rows.len();
        let is_dated = outline.kinds.contains(&Kind::Date);
        let layout = Layout::new(&outline, file, &any_series, &mut Log::default());
        let only_series = layout.ok().and_then(|layout| layout.only_series().map(String::from));
        found.push(Candidate { name, sheet, sampled_rows, is_dated, only_series });
    }
    let most = found.iter().map(|sheet| sheet.sampled_rows).max();
    let most = most.ok_or_else(|| Error::data(cause.unwrap_or("there is no sheet with a table of numbers.".into())))?;
    found.retain(|sheet| 2 * sheet.sampled_rows > most);
    found.sort_by_key(|sheet| std::cmp::Reverse((sheet.sampled_rows, sheet.is_dated)));
    if found.iter().filter(|sheet| sheet.only_series.is_some()).count() > 1 && found[0].only_series.is_some() {
        // An undated sheet beside the series is an account of them.
        found.retain(|sheet| sheet.is_dated || sheet.only_series.is_some());
    }
    Ok(found)
}

/// Whether each sheet holds one series, unless the names asked for are those that the first sheet alone gives.
fn has_sheet_per_series(sheets: &[Candidate], reader: &Reader) -> bool {
    let is_of_first = |wanted: &[String]| matches!(wanted, [name] if Some(name) == sheets[0].only_series.as_ref());
    let is_saved_so = reader.saved_series().is_some_and(is_of_first);
    sheets.len() > 1 && sheets.iter().all(|sheet| sheet.only_series.is_some()) && !is_saved_so
}

/// Series under the same header are named after their sheets, unless they share no date and so are pieces of one.
fn read_each(file: &str, sheets: &[Candidate], from_1904: bool, reader: &Reader, log: &mut Log) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let any_series = reader.for_all_series();
    let known = log.available.len();
    for Candidate { name, sheet, .. } in sheets {
        let place = format!("{file}, sheet {name}");
        let (mut found, _) =
            tables::parse(file, Records::of_grid(sheet), from_1904, &any_series, log).map_err(|e| e.in_file(&place))?;
        tables.push(Table { file: place, ..found.remove(0) });
    }
    let headers: HashSet<_> = sheets.iter().map(|sheet| &sheet.only_series).collect();
    let mut dates = HashSet::new();
    let shares_dates = tables.iter().any(|table| {
        let is_shared = table.dates.iter().flatten().any(|date| dates.contains(date));
        dates.extend(table.dates.iter().flatten().copied());
        is_shared
    });
    if headers.len() < sheets.len() && shares_dates {
        tables.iter_mut().zip(sheets).for_each(|(table, sheet)| table.series[0].name.clone_from(&sheet.name));
    }
    log.available.truncate(known);
    log.available.extend(tables.iter().map(|table| table.series[0].name.clone()));
    let is_selected = reader.selection();
    tables.retain(|table| is_selected(&table.series[0].name));
    Ok(tables)
}
