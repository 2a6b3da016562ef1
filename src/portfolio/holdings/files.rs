//! Holdings and limits from text and from CSV files.

use std::{path::Path, str::FromStr};

use super::{Groups, Holdings, Limits, amounts::Origin, limits::Limit};
use crate::{
    Error, Result,
    data::Decimal,
    read::list::{Figure, List, ListRow, is_figure},
};

const NAMES: [&str; 7] = ["series", "ticker", "symbol", "name", "asset", "instrument", "group"];
const VALUES: [&str; 8] = ["amount", "weight", "marketvalue", "value", "exposure", "notional", "position", "current"];
/// A column of these counts things, and would be misread as money.
const COUNTS: [&str; 6] = ["quantity", "qty", "shares", "units", "contracts", "lots"];
const LOWEST: [&str; 5] = ["min", "minimum", "minweight", "lower", "lowest"];
const HIGHEST: [&str; 5] = ["max", "maximum", "maxweight", "upper", "highest"];

fn mixed_currencies(first: &str, second: &str) -> String {
    format!("the amounts are in both {first} and {second}. Convert them to one currency.")
}

impl Holdings {
    fn of_figures(names: Vec<String>, figures: &[Figure]) -> Result<Self, String> {
        let mut currencies = figures.iter().map(|figure| &figure.currency).filter(|currency| !currency.is_empty());
        let currency = currencies.next();
        if let Some((first, second)) = currency.zip(currencies.find(|other| Some(*other) != currency)) {
            return Err(mixed_currencies(first, second));
        }
        let has_percentages = figures.iter().any(|figure| figure.is_percentage);
        let origin = Origin { has_percentages, currency: currency.cloned(), ..Origin::default() };
        Ok(Self { names: Some(names), values: figures.iter().map(|figure| figure.value).collect(), origin })
    }

    /// Reads a CSV file with a name and a number in each row, or with a row of names above a row of numbers.
    ///
    /// A header is optional. Among more columns it must name one `amount`, `weight` or `value`. Numbers may have
    /// thousands separators, a decimal comma, a currency, brackets for a minus, or a percent sign.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let list = List::read(path.as_ref())?;
        let first = &list.rows[0];
        let has_header = !first.cells[1..].iter().any(|cell| is_figure(cell));
        let mut names = Vec::new();
        let mut figures = Vec::new();
        let mut lines = Vec::new();
        let mut header = None;
        match &list.rows[..] {
            [_, row]
                if has_header
                    && first.find(&[&NAMES[..], &VALUES].concat()).is_none()
                    && row.cells.iter().all(|cell| is_figure(cell)) =>
            {
                check_width(&list, row, first.cells.len())?;
                figures = (0..first.cells.len()).map(|k| list.figure(row, k)).collect::<Result<_>>()?;
                (names, lines) = (first.cells.clone(), vec![first.line; first.cells.len()]);
            }
            rows => {
                let [name, value] = if has_header { columns(&list)? } else { [0, 1] };
                header = has_header.then(|| first.cell(name).to_owned());
                for row in &rows[usize::from(has_header)..] {
                    check_width(&list, row, if has_header { first.cells.len() } else { 2 })?;
                    names.push(row.cell(name).to_owned());
                    figures.push(list.figure(row, value)?);
                    lines.push(row.line);
                }
            }
        }
        if names.is_empty() {
            return Err(list.fault(first, "no row has a name and a number. Write them as DAX,1000000."));
        }
        let mut holdings =
            Self::of_figures(names, &figures).map_err(|problem| Error::data(problem).in_file(&list.name))?;
        (holdings.origin.header, holdings.origin.file) = (header, Some((list.name, lines)));
        Ok(holdings)
    }
}

fn check_width(list: &List, row: &ListRow, width: usize) -> Result<()> {
    let problem = "the row has too many cells. Put a name or number that holds a comma in double quotes.";
    if row.cells.len() > width { Err(list.fault(row, problem)) } else { Ok(()) }
}

/// The columns of the names and of the values, from the header.
fn columns(list: &List) -> Result<[usize; 2]> {
    let header = &list.rows[0];
    let rows = &list.rows[1..];
    if let (Some(k), [first, ..]) = (header.find(&["currency", "ccy"]), rows)
        && let Some(row) = rows.iter().find(|row| row.cell(k) != first.cell(k))
    {
        return Err(list.fault(row, mixed_currencies(first.cell(k), row.cell(k))));
    }
    let name = header.find(&NAMES).unwrap_or(0);
    let other = (header.cells.len() == 2 && header.find(&COUNTS).is_none()).then(|| 1 - name);
    let problem = "no column is headed amount, weight or value. Give one, and money in place of a count of shares.";
    Ok([name, header.find(&VALUES).or(other).ok_or_else(|| list.fault(header, problem))?])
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
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        const GROUPS: [&str; 8] =
            ["group", "sector", "gicssector", "industry", "country", "region", "assetclass", "category"];
        let list = List::read(path.as_ref())?;
        let first = &list.rows[0];
        let name = first.find(&NAMES[..NAMES.len() - 1]);
        let group = first.find(&GROUPS);
        let has_header = name.or(group).is_some();
        let name = name.unwrap_or(usize::from(group == Some(0)));
        let problem = "give a name and its group in each row, or head a column `group` or `sector`.";
        let group = group.or((first.cells.len() == 2).then(|| 1 - name)).ok_or_else(|| list.fault(first, problem))?;
        let rows = &list.rows[usize::from(has_header)..];
        rows.iter().try_for_each(|row| check_width(&list, row, first.cells.len()))?;
        let entries = rows.iter().map(|row| (row.cell(name).to_owned(), row.cell(group).to_owned())).collect();
        Ok(Self { entries, file: Some((list.name.clone(), rows.iter().map(|row| row.line).collect())) })
    }
}

impl Limits {
    /// Reads a CSV file with the columns `name,min,max,members`. An empty cell is no limit, and 25% is 0.25.
    ///
    /// A row without members limits the series of that name. Members are parted by spaces, `;` or `|`, or stand in
    /// further cells. With a header the columns may come in any order, and some may be left out.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let list = List::read(path.as_ref())?;
        let first = &list.rows[0];
        let has_header = first.find(&[LOWEST, HIGHEST].concat()).is_some();
        let [name, lowest, highest, members] = match has_header {
            true => [
                first.find(&["name", "group"]).or(first.find(&NAMES)).or(Some(0)),
                first.find(&LOWEST),
                first.find(&HIGHEST),
                first.find(&["members", "series"]),
            ],
            false => [0, 1, 2, 3].map(Some),
        };
        let known = [name, lowest, highest, members];
        if let Some(k) = (0..first.cells.len()).find(|&k| has_header && !known.contains(&Some(k))) {
            return Err(list.fault(
                first,
                format!("`{}` is not a column of limits. They are name, min, max and members.", first.cell(k)),
            ));
        }
        let limit = |row: &ListRow| {
            let bound = |column: Option<usize>, none: f64| match column.filter(|&k| !row.cell(k).is_empty()) {
                Some(k) => list.figure(row, k).map(|figure| figure.value),
                None => Ok(none),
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
            let lowest = bound(lowest, f64::NEG_INFINITY)?;
            let highest = bound(highest, f64::INFINITY)?;
            Ok(Limit { name, members, lowest, highest, place: Some((list.name.clone(), row.line)) })
        };
        list.rows[usize::from(has_header)..].iter().map(limit).collect::<Result<_>>().map(Self)
    }
}

impl Holdings {
    /// From `NAME=NUMBER,...`, or from the file that the text names.
    pub(super) fn listed_in(text: &str) -> Result<Self> {
        let is_bare_list = text.split(',').all(|item| item.trim().parse::<f64>().is_ok());
        let is_file = (!text.contains('=') && !is_bare_list) || Path::new(text).is_file();
        if is_file { Self::read(text) } else { text.parse() }
    }
}
