//! The columns to read and their names, with one price from each quote.

use std::collections::{HashMap, HashSet};

use super::outline::Outline;
use crate::read::cells::{Kind, Role, Stamp, heading, vocabulary};
use crate::read::sources::bytes::stem;
use crate::read::{Log, Reader, clean, listed, quoted};
use crate::{Error, MessageKind, Result, error::suggestion};

/// A column of values to read.
pub(crate) struct Pick {
    pub position: usize,
    pub name: String,
    /// The header, if it does not name the series.
    pub field: Option<String>,
    /// The header says that these are returns.
    pub is_return: bool,
    /// The column of the ask, if this is a bid and the series is their midpoint.
    pub ask: Option<usize>,
}

impl Pick {
    fn new(column: &Column, name: &str, is_field: bool) -> Self {
        let ask = column.ask.filter(|_| is_field);
        let field = is_field.then(|| if ask.is_some() { "(bid + ask) / 2".into() } else { clean(column.field) });
        let is_return = vocabulary::is_return(column.field);
        Self { position: column.position, name: clean(name), field, is_return, ask }
    }
}

/// A column under its headers.
struct Column<'a> {
    position: usize,
    label: &'a str,
    /// The series that it belongs to. Empty if the table does not say.
    owner: &'a str,
    /// Its part of a quote, such as `Close`.
    field: &'a str,
    role: Option<Role>,
    ask: Option<usize>,
}

/// The columns of each owner.
struct Quotes<'a> {
    parts: HashMap<&'a str, Vec<&'a Column<'a>>>,
    /// The part to read, where there is one.
    prices: HashMap<&'a str, &'a Column<'a>>,
    /// The positions of columns such as `Price 1` and `Price 2`, or `Close (DAX)` and `Close (CAC)`: two series.
    twins: HashSet<usize>,
}

impl<'a> Quotes<'a> {
    fn new(columns: &'a [Column<'a>], reader: &Reader) -> Self {
        let mut parts: HashMap<_, Vec<_>> = HashMap::new();
        for column in columns {
            parts.entry(column.owner).or_default().push(column);
        }
        let prices: HashMap<_, _> =
            parts.iter().filter_map(|(&owner, parts)| Some((owner, price_of(parts, reader)?))).collect();
        let mut twins = HashSet::new();
        for (owner, price) in &prices {
            let is_like_price = |part: &&&Column| {
                part.role == price.role && vocabulary::key(part.field) == vocabulary::key(price.field)
            };
            let alike: Vec<usize> = parts[owner].iter().filter(is_like_price).map(|part| part.position).collect();
            if alike.len() > 1 {
                twins.extend(alike);
            }
        }
        Self { parts, prices, twins }
    }
}

/// Chooses among the columns of `values`. A long table gets exactly one.
pub(crate) fn pick(
    outline: &Outline,
    values: &[usize],
    file: &str,
    is_long: bool,
    reader: &Reader,
    log: &mut Log,
) -> Result<Vec<Pick>> {
    if values.len() > Reader::MAX_COLUMNS {
        return Err(Error::Limit(format!("{file} has more than the limit of {} columns.", Reader::MAX_COLUMNS)));
    }
    let mut columns = label(outline, values);
    if 2 * columns.iter().filter(|column| Stamp::parse(column.label).is_some()).count() > columns.len().max(2) {
        return Err(Error::data("the dates run across the columns. Transpose the table, to have one row per date."));
    }
    take_mids_for_prices(&mut columns);
    if reader.field.is_none() {
        pair_bids_with_asks(&mut columns, is_long);
    }
    if !is_long {
        spare_tickers(&mut columns);
    } else if let Some(returns) = holders_returns(&columns, reader) {
        return Ok(vec![Pick::new(returns, returns.label, true)]);
    }
    let wanted: Option<HashSet<&str>> = reader.wanted().map(|names| names.iter().map(String::as_str).collect());
    let is_wanted = |name: &str| wanted.as_ref().is_some_and(|wanted| wanted.contains(name));
    let as_labelled = |column: &Column| Pick::new(column, column.label, false);
    let stem = stem(file);

    let quotes = Quotes::new(&columns, reader);
    let chosen = &quotes.prices;
    if let (Some(field), true) = (&reader.field, chosen.is_empty()) {
        let hint = suggestion(field, columns.iter().map(|column| column.field));
        return Err(Error::data(format!("there is no column {} for ‹field›. {hint}", quoted(field))));
    }
    // Beside an open, a high and a close, an unknown column is one more detail of the same quote.
    let details = columns.iter().filter(|c| c.owner.is_empty() && c.role.is_some_and(Role::is_quote)).count();
    let is_one_quote = chosen.contains_key("") && (details > 2 || is_long || reader.field.is_some());

    let has_company = !is_one_quote && columns.iter().any(|column| column.role.is_none());
    let mut picks = Vec::new();
    let mut left_out = Vec::new();
    for (k, column) in columns.iter().enumerate() {
        let is_chosen = chosen.get(column.owner).map(|price| price.position == column.position);
        let has_parts = column.role.is_some_and(Role::is_quote) || reader.field.is_some();
        let is_nameless = column.owner.is_empty()
            && (is_chosen == Some(true) || columns.len() == 1 && column.role.is_some_and(|role| role <= Role::Value));
        let from_field = |name: &str| Pick::new(column, name, true);
        let is_asked_for = !is_long && is_wanted(&clean(column.label)) && column.owner != column.label;
        if is_asked_for
            || quotes.twins.contains(&column.position)
            || (is_nameless && column.role == Some(Role::Price) && has_company)
        {
            picks.push(as_labelled(column));
        } else if is_nameless {
            picks.push(from_field(stem.as_deref().unwrap_or(column.label)));
        } else if is_chosen == Some(true) && (quotes.parts[column.owner].len() > 1 || column.owner == column.label) {
            picks.push(from_field(column.owner));
        } else if (is_chosen == Some(false) && has_parts) || column.role == Some(Role::Volume) || is_one_quote {
            left_out.push(column.field);
        } else if column.label.is_empty() {
            let saved = reader.saved_series().filter(|saved| saved.len() == columns.len());
            let name = match (saved, &stem) {
                (Some(saved), _) if outline.headers.is_empty() => saved[k].clone(),
                (_, Some(stem)) if columns.len() == 1 => stem.clone(),
                _ => format!("s{}", k + 1),
            };
            picks.push(Pick { name, ..as_labelled(column) });
        } else {
            picks.push(as_labelled(column));
        }
    }
    if outline.headers.is_empty() && reader.cursor.is_some() {
        log.notes.push(format!("{file} has no header, so its columns are taken in the saved order."));
    }
    if chosen.is_empty() && !left_out.is_empty() {
        log.notes.push(format!("{file}: left out the trading volume ({}).", listed(left_out.iter().map(|l| clean(l)))));
    }
    name_adjustments(file, &quotes, &left_out, reader, log);
    if picks.is_empty() {
        return Err(Error::data("no column holds prices or returns. If the cells are run together, use ‹delimiter›."));
    }
    if is_long && picks.len() > 1 {
        let names = listed(picks.iter().map(|pick| &pick.name));
        return Err(Error::data(format!("each row has several values ({names}). Choose one with ‹field›.")));
    } else if is_long {
        return Ok(picks);
    }
    // A later file of the one saved series need not have the first file's name.
    if let (Some([saved]), [only]) = (reader.saved_series(), &mut picks[..])
        && only.field.is_some()
        && columns.iter().all(|column| column.owner.is_empty())
    {
        only.name.clone_from(saved);
    }
    if let (Some(stem), [only]) = (stem, &mut picks[..])
        && is_wanted(&stem)
        && !is_wanted(&only.name)
    {
        only.name = stem;
    }
    log.available.extend(picks.iter().map(|pick| pick.name.clone()));
    let is_selected = reader.selection();
    picks.retain(|pick| is_selected(&pick.name));
    let mut seen = HashSet::new();
    match picks.iter().find(|pick| outline.kinds[pick.position] != Kind::Missing && !seen.insert(&pick.name)) {
        Some(pick) => Err(Error::data("two columns have this name. Rename or delete one.").in_series(&pick.name)),
        None => Ok(picks),
    }
}

/// The returns of a long table, if it has no close. A bare price beside them is not adjusted for splits.
fn holders_returns<'a>(columns: &'a [Column<'a>], reader: &Reader) -> Option<&'a Column<'a>> {
    let has_close = columns.iter().any(|column| column.role.is_some_and(|role| role < Role::Price));
    let may_choose = reader.field.is_none() && reader.takes_returns() && !has_close;
    columns.iter().find(|column| may_choose && vocabulary::is_return(column.field))
}

/// Beside a bid, the mid is the price. Elsewhere it may be a series, as between `Low` and `High` portfolios.
fn take_mids_for_prices(columns: &mut [Column]) {
    let is_detail = |column: &Column| column.role == Some(Role::Detail);
    let bids = columns.iter().filter(|column| is_detail(column) && vocabulary::is_bid(column.field));
    let quoted: HashSet<&str> = bids.map(|column| column.owner).collect();
    for column in columns.iter_mut().filter(|column| quoted.contains(column.owner) && vocabulary::is_mid(column.field))
    {
        column.role = Some(Role::Price);
    }
}

/// A quote that has a bid and an ask, and no other price, is read at their midpoint.
fn pair_bids_with_asks(columns: &mut [Column], is_long: bool) {
    let asks = columns.iter().filter(|column| column.role == Some(Role::Detail) && vocabulary::is_ask(column.field));
    let mut asks: HashMap<&str, usize> = asks.map(|column| (column.owner, column.position)).collect();
    // Beside other series, `BID` and `ASK` may be two of them.
    for column in columns.iter().filter(|column| column.role.map_or(!is_long, Role::is_price)) {
        asks.remove(column.owner);
    }
    for column in columns.iter_mut().filter(|column| !asks.is_empty() && vocabulary::is_bid(column.field)) {
        column.ask = asks.get(column.owner).copied();
        column.role = column.ask.map(|_| Role::Price).or(column.role);
    }
}

/// Names the columns that allow for splits and dividends, if they were left out for a price that may not.
fn name_adjustments(file: &str, quotes: &Quotes, left_out: &[&str], reader: &Reader, log: &mut Log) {
    let Some(price) =
        quotes.prices.get("").filter(|price| price.role != Some(Role::Adjusted) && reader.field.is_none())
    else {
        return;
    };
    // An adjusted close that was passed over is empty.
    let is_other = |field: &&&str| vocabulary::role(field).is_none_or(|role| !role.is_quote());
    let named =
        |is_such: fn(&str) -> bool| listed(left_out.iter().filter(is_other).filter(|field| is_such(field)).map(quoted));
    log.passed_over = Some(named(vocabulary::is_return)).filter(|returns| !returns.is_empty());
    let adjusted = named(vocabulary::is_adjusted);
    if !adjusted.is_empty() {
        log.warn(MessageKind::Jump, format!(
            "{file}: {} may not be adjusted for splits and dividends, and {adjusted} was left out. Choose with ‹field›.",
            quoted(price.field)
        ));
    }
}

/// Among other tickers, NAV and LOW are companies and not parts of a quote.
fn spare_tickers(columns: &mut [Column]) {
    let is_ticker = |label: &str| label.len() <= 5 && label.bytes().all(|b| b.is_ascii_uppercase());
    let is_part = |column: &Column| column.owner.is_empty() && column.role.is_some_and(Role::is_quote);
    let parts = columns.iter().filter(|column| is_part(column)).count();
    if 2 * parts <= columns.len() && !columns.iter().any(|c| is_part(c) && c.role <= Some(Role::Last)) {
        for column in columns.iter_mut().filter(|column| column.owner.is_empty() && is_ticker(column.label)) {
            column.role = None;
        }
    }
}

/// The column to take from the parts of one quote.
fn price_of<'a>(parts: &[&'a Column<'a>], reader: &Reader) -> Option<&'a Column<'a>> {
    let mut parts = parts.iter().copied();
    match &reader.field {
        Some(field) => parts.find(|column| clean(column.field).to_lowercase() == field.to_lowercase()),
        None => parts.filter(|column| column.role.is_some_and(Role::is_price)).min_by_key(|column| column.role),
    }
}

/// Finds the row of names and the row of fields among the headers.
fn label<'a>(outline: &'a Outline, values: &[usize]) -> Vec<Column<'a>> {
    let is_quote = |label: &str| vocabulary::role(label).is_some_and(Role::is_quote);
    let is_field_row = |row: &Vec<String>| {
        let labels = || values.iter().map(|&j| heading(row, j)).filter(|label| !label.is_empty());
        labels().any(|label| vocabulary::role(label).is_some_and(Role::is_price))
            && 2 * labels().filter(|label| is_quote(label)).count() > labels().count()
    };
    let fields = outline.headers.iter().position(|row| outline.headers.len() > 1 && is_field_row(row));
    // A merged cell has its label only at the left.
    let spread = |row: &'a Vec<String>| -> Vec<&'a str> {
        // The corner holds a title for the row, unless it is a ticker above its own column of dates.
        let first = usize::from(values.first() != Some(&0) && vocabulary::role(heading(row, 0)).is_some());
        let from_left = |j: usize| (first..=j).rev().map(|k| heading(row, k)).find(|label| !label.is_empty());
        values.iter().map(|&j| from_left(j).unwrap_or("")).collect()
    };
    let field_labels = fields.map(|k| spread(&outline.headers[k]));
    let labels_of = |row: &'a Vec<String>| match fields {
        Some(_) => spread(row),
        None => values.iter().map(|&j| heading(row, j)).collect(),
    };
    // The row that tells most columns apart. Then one that calls itself the tickers or the header, and is not units.
    let merit = |(k, row): &(usize, &'a Vec<String>)| {
        let labels = labels_of(row);
        let distinct: HashSet<_> = labels.iter().filter(|label| !label.is_empty()).collect();
        let says = |role| row.iter().take(2).any(|label| vocabulary::role(label) == Some(role));
        let is_units = labels.iter().all(|label| label.starts_with(['(', '[']));
        (distinct.len(), says(Role::Ticker), says(Role::Date), !is_units, std::cmp::Reverse(*k))
    };
    let rows = outline.headers.iter().enumerate().filter(|(k, _)| Some(*k) != fields);
    let names = rows.max_by_key(merit).map(|(_, row)| (row, labels_of(row)));
    // Above a single quote, a row such as `Currency, USD` is a note and not a name.
    let names = names.filter(|(row, _)| {
        let repeats = field_labels.as_ref().is_some_and(|f| f.iter().collect::<HashSet<_>>().len() < f.len());
        let is_titled = matches!(vocabulary::role(heading(row, 0)), Some(Role::Ticker | Role::Name));
        fields.is_none_or(|k| {
            repeats || is_titled || heading(row, 0).is_empty() || heading(&outline.headers[k], 0).is_empty()
        })
    });
    let column = |(k, &position): (usize, &usize)| {
        let name = names.as_ref().map_or("", |(_, labels)| labels[k]);
        let (label, owner, field) = match &field_labels {
            Some(fields) => (if name.is_empty() { fields[k] } else { name }, name, fields[k]),
            None if is_quote(name) && !name.starts_with('(') => (name, "", name),
            None => vocabulary::split_quote(name).map_or((name, "", name), |(owner, field)| (name, owner, field)),
        };
        // An empty adjusted close must not hide a full close.
        let is_empty = outline.kinds[position] == Kind::Missing && outline.rows.len() > 1;
        let role =
            vocabulary::role(field).map(|role| if role == Role::Adjusted && is_empty { Role::Detail } else { role });
        Column { position, label, owner, field, role, ask: None }
    };
    values.iter().enumerate().map(column).collect()
}
