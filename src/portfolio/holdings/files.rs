//! Holdings, groups and limits from text and from files.

use std::{path::Path, str::FromStr, sync::Arc};

use super::{Groups, Holdings, Limits, limits::Limit, listed::names_file};
use crate::{
    Error, Result,
    data::{Decimal, Purpose},
    read::lists::{Figure, Header, List, ListRow, Role, says_total},
};

impl Holdings {
    /// Reads a list as a broker or a fund writes it: CSV, a workbook or Parquet, with titles, notes, cash and totals.
    ///
    /// One file may serve as positions and as weights, and each use takes its own column. A path such as
    /// `held.csv#Market Value` chooses one. A header is optional, and a row of names may stand above a row of numbers.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.csv");
    /// std::fs::write(&file, "Symbol,Market Value\nPLN,\"$2,000,000\"\nGBP,\"($500,000)\"\n").unwrap();
    /// let request = comove::portfolio::RiskRequest::new().positions(comove::portfolio::Holdings::read(&file)?);
    /// assert_eq!(request.run(&filter, None)?.holdings[3], -5e5);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let list = List::read(path.as_ref())?;
        let taken_as = |purpose| Self::of_list(&list, purpose, &[]);
        let plain =
            taken_as(Purpose::Other).or_else(|_| taken_as(Purpose::Weights)).or_else(|_| taken_as(Purpose::Money))?;
        Ok(Self { list: Some(Arc::new(list)), ..plain })
    }
}

impl FromStr for Holdings {
    type Err = Error;

    /// Commas part the entries, unless they stand in a name or between groups of digits.
    fn from_str(text: &str) -> Result<Self> {
        let mut entries: Vec<String> = Vec::new();
        for piece in text.split(',') {
            let is_digits = !piece.contains('=') && piece.starts_with(|c: char| c.is_ascii_digit());
            match entries.last_mut() {
                Some(entry) if is_digits || !entry.contains('=') => entry.extend([",", piece]),
                _ => entries.push(piece.into()),
            }
        }
        let bare = |part: &str| part.trim().trim_matches('"').to_owned();
        let parse = |entry: &String| {
            let parts = entry.rsplit_once('=');
            let parsed =
                parts.and_then(|(name, value)| Some((bare(name), Figure::parse(&bare(value), Decimal::Point)?)));
            parsed.ok_or_else(|| {
                Error::Argument(format!("`{entry}` is not a name and a number. Write them as DAX=1250.5,SMI=-300."))
            })
        };
        let (names, figures): (Vec<String>, Vec<Figure>) = entries.iter().map(parse).collect::<Result<_>>()?;
        Self::of_figures(names, &figures).map_err(Error::Argument)
    }
}

impl Groups {
    /// Reads a file with a name and its group in each row. Among more columns, the header must name one `group`,
    /// `sector`, `industry`, `country`, `region` or `asset class`.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.csv");
    /// std::fs::write(&file, "name,region\nPLN,east\nSEK,north\n").unwrap();
    /// let request = comove::portfolio::RiskRequest::new().groups(comove::portfolio::Groups::read(&file)?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let list = List::read(path.as_ref())?;
        let group = list.chosen.or(list.best(Role::group_rank));
        let name = list.best(Role::name_rank).unwrap_or(usize::from(group == Some(0)));
        let width =
            list.headers.len().max(list.rows.iter().find(|row| !row.is_alone()).map_or(0, |row| row.cells.len()));
        let problem = "give a name and its group in each row, or head a column `group` or `sector`.";
        let group = group.or((width == 2).then(|| 1 - name)).ok_or_else(|| list.header_fault(problem))?;
        // A name that stands alone has no group, and a note names nothing.
        let rows: Vec<&ListRow> = list.rows.iter().filter(|row| !row.is_alone() && !list.is_header(row)).collect();
        rows.iter().try_for_each(|row| list.check_width(row))?;
        let entries = rows.iter().map(|row| (row.cell(name).to_owned(), row.cell(group).to_owned())).collect();
        Ok(Self { entries, file: Some((list.name.clone(), rows.iter().map(|row| row.line).collect())) })
    }
}

impl Limits {
    /// Reads a file with the columns `name,min,max,members`. An empty cell is no limit. 25%, or 25 under `max %`, is 0.25.
    ///
    /// A row without members limits the series of that name. Members are parted by spaces, `;` or `|`, or stand in
    /// further cells. With a header the columns may come in any order, and some may be left out.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.csv");
    /// std::fs::write(&file, "name,min,max,members\neast,,0.2,PLN HUF RON CZK\n").unwrap();
    /// let request = comove::portfolio::WeightRequest::new().limits(comove::portfolio::Limits::read(&file)?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let list = List::read(path.as_ref())?;
        let with_key =
            |keys: &[&str]| keys.iter().find_map(|key| list.headers.iter().position(|header| header.key == *key));
        let [name, lowest, highest, members] = match list.headers.is_empty() {
            true => [0, 1, 2, 3].map(Some),
            false => [
                with_key(&["name", "group"]).or(list.best(Role::name_rank)).or(Some(0)),
                list.column(Role::Lowest),
                list.column(Role::Highest),
                list.column(Role::Members).or(with_key(&["series"])),
            ],
        };
        let is_aside =
            |header: &Header| header.role == Role::Remark || header.text.is_empty() || header.key == "description";
        let mut known = vec![name, lowest, highest, members];
        known.extend((0..list.headers.len()).filter(|&k| is_aside(&list.headers[k])).map(Some));
        if let Some(k) = (0..list.headers.len()).find(|&k| !known.contains(&Some(k))) {
            let problem =
                format!("`{}` is not a column of limits. They are name, min, max and members.", list.headers[k].text);
            return Err(list.header_fault(problem));
        }
        // A spreadsheet's error is a limit that was meant, and is not known.
        let is_bound = |row: &ListRow, k: &usize| {
            let none = if Some(*k) == lowest { f64::NEG_INFINITY } else { f64::INFINITY };
            (!row.is_missing(*k) || row.cell(*k).starts_with('#')) && row.cell(*k).parse() != Ok(none)
        };
        let rows = || list.rows.iter().filter(|row| !row.is_alone() && !list.is_header(row));
        check_shown_in_percent(&list, [lowest, highest])?;
        let limit = |row: &ListRow| {
            let bound = |column: Option<usize>| -> Result<Option<Figure>> {
                let Some(k) = column.filter(|k| is_bound(row, k)) else { return Ok(None) };
                let figure = list.figure(row, k)?;
                let parts = list.headers.get(k).and_then(|header| header.parts).filter(|_| !figure.is_percentage);
                Ok(Some(parts.map_or(figure.clone(), |parts| Figure {
                    value: figure.value / parts,
                    is_percentage: true,
                    ..figure
                })))
            };
            let lists_members = |k: &usize| Some(*k) != name && (Some(*k) == members || !known.contains(&Some(*k)));
            let listed = (0..row.cells.len()).filter(lists_members).flat_map(|k| row.cell(k).split([';', '|']));
            let mut members: Vec<String> =
                listed.map(str::trim).filter(|member| !member.is_empty()).map(String::from).collect();
            let name = Some(row.cell(name.unwrap_or(0)).to_owned())
                .filter(|name| !name.is_empty())
                .unwrap_or_else(|| members.join(" "));
            if members.is_empty() {
                members.push(name.clone());
            }
            let lowest = bound(lowest)?;
            let highest = bound(highest)?;
            Ok(Limit {
                name,
                members,
                is_in_percent: lowest.iter().chain(&highest).all(|bound| bound.is_percentage || bound.value == 0.0),
                lowest: lowest.map_or(f64::NEG_INFINITY, |bound| bound.value),
                highest: highest.map_or(f64::INFINITY, |bound| bound.value),
                place: Some((list.name.clone(), row.line)),
            })
        };
        let mut limits = rows().map(limit).collect::<Result<Vec<_>>>()?;
        drop_total(&mut limits);
        if limits.is_empty() && list.headers.is_empty() {
            return Err(list.header_fault("no row has a name and a limit. Write them as DAX,0,0.25."));
        }
        Ok(Self(limits))
    }
}

/// Leaves out a last row that only adds up the bounds above it.
fn drop_total(limits: &mut Vec<Limit>) {
    const ROUNDING: f64 = 1e-6;
    let Some((last, above)) = limits.split_last().filter(|(_, above)| above.len() > 1) else { return };
    let adds_up = |bound: fn(&Limit) -> f64| {
        let sum: f64 = above.iter().map(bound).filter(|x| x.is_finite()).sum();
        bound(last).is_infinite() || (bound(last) - sum).abs() < ROUNDING
    };
    if says_total(&last.name) && last.members == [last.name.clone()] && adds_up(|l| l.lowest) && adds_up(|l| l.highest)
    {
        limits.pop();
    }
}

/// A workbook stores a cell that shows 25% as 0.25, and not every kind says how a cell is shown.
fn check_shown_in_percent(list: &List, bounds: [Option<usize>; 2]) -> Result<()> {
    let columns =
        bounds.into_iter().flatten().filter(|&k| list.headers.get(k).is_some_and(|header| header.parts.is_some()));
    let cells = columns
        .flat_map(|k| list.rows.iter().filter(move |row| row.is_stored_bare(k)).map(move |row| list.figure(row, k)));
    let largest = cells.flatten().fold(0.0, |largest: f64, figure| largest.max(figure.value.abs()));
    if largest > 0.0 && largest < 1.0 {
        let problem = format!(
            "under a header in percent, {largest} may mean {largest}% or a share. Write it with a percent sign, or take that out of the header."
        );
        return Err(list.header_fault(problem));
    }
    Ok(())
}

impl Holdings {
    /// From `NAME=NUMBER,...`, or from the file that the text names.
    pub(super) fn listed_in(text: &str) -> Result<Self> {
        let is_bare_list = text.split(',').all(|item| item.trim().parse::<f64>().is_ok());
        let is_file = (!text.contains('=') && !is_bare_list) || names_file(text);
        if is_file { Self::read(text) } else { text.parse() }
    }
}
