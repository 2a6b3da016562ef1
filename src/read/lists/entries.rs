//! A name and a number for each security of a list.

use std::collections::{HashMap, HashSet};

use super::columns::Source;
use super::figure::Figure;
use super::headers::Role;
use super::list::{List, ListRow};
use super::rows::{is_only_short, is_remark, is_sentence, is_short, mentions_total, says_cash, says_total};
use crate::read::{listed, quoted};
use crate::{Error, Result, data::Purpose};

/// A sum that is printed differs from that of the printed parts by less than this share.
const ROUNDING: f64 = 0.005;

#[derive(Default)]
pub(crate) struct Entries {
    pub names: Vec<String>,
    pub figures: Vec<Figure>,
    pub lines: Vec<usize>,
    pub cash: f64,
    /// What was taken for the header of the names.
    pub header: Option<String>,
    pub warnings: Vec<String>,
}

pub(crate) fn mixed_currencies(first: &str, second: &str) -> String {
    format!("the amounts are in both {first} and {second}. Convert them to one currency.")
}

/// A list, with the columns that serve one purpose.
struct Statement<'a> {
    list: &'a List,
    series: HashSet<&'a str>,
    name: usize,
    source: Source,
    /// The rows that are of series.
    held: Vec<&'a ListRow>,
    /// The column that says long or short.
    side: Option<usize>,
}

impl List {
    /// Its entries, for a model of these series. Without any series, it is only checked.
    pub fn entries(&self, purpose: Purpose, series: &[String]) -> Result<Entries> {
        if let Some(entries) = self.across()? {
            return Ok(entries);
        }
        let series: HashSet<&str> = series.iter().map(String::as_str).collect();
        let name = self.name_column(&series);
        let rows = self.first_table(|row| series.contains(row.cell(name)))?;
        let held: Vec<&ListRow> = rows.iter().copied().filter(|row| series.contains(row.cell(name))).collect();
        let source = self.source(purpose, name, &held)?;
        let has_sides =
            |&k: &usize| k != name && !held.is_empty() && held.iter().all(|row| is_only_short(row.cell(k)).is_some());
        let side = self
            .column(Role::Side)
            .or_else(|| (0..self.headers.len()).find(has_sides))
            .filter(|_| purpose != Purpose::Other);
        let statement = Statement { list: self, series, name, source, held, side };
        let mut entries = statement.entries(&rows)?;
        statement.settle_unit(&mut entries, purpose)?;
        entries.header = self.headers.get(name).map(|header| header.text.clone());
        Ok(entries)
    }

    /// A row of names above a row of numbers, which may start with a label or a date.
    fn across(&self) -> Result<Option<Entries>> {
        let [row] = &self.rows[..] else { return Ok(None) };
        let first =
            usize::from(self.headers.first().is_some_and(|header| header.text.is_empty() || header.role == Role::Date));
        let is_name = |k: usize| !self.headers[k].role.is_amount() && self.headers[k].role.name_rank().is_none();
        let columns = first..self.headers.len();
        if columns.is_empty() || !columns.clone().all(|k| is_name(k) && row.has_figure(k)) {
            return Ok(None);
        }
        self.check_width(row)?;
        Ok(Some(Entries {
            names: columns.clone().map(|k| self.headers[k].text.clone()).collect(),
            lines: vec![self.header_line; columns.len()],
            figures: columns.map(|k| self.figure(row, k)).collect::<Result<_>>()?,
            ..Entries::default()
        }))
    }

    /// The rows up to the header of another table, without those that only split a position into its lots.
    fn first_table(&self, is_held: impl Fn(&ListRow) -> bool) -> Result<Vec<&ListRow>> {
        let is_other_header = |row: &ListRow| {
            let roles = row.roles();
            !self.is_header(row)
                && roles.iter().filter(|&&role| role != Role::Unknown).count() > 1
                && roles.iter().any(|role| role.is_amount())
        };
        let (rows, rest) = self.rows.split_at(self.rows.iter().position(is_other_header).unwrap_or(self.rows.len()));
        // A table with dates is one of trades.
        if let [header, later @ ..] = rest
            && !header.roles().contains(&Role::Date)
            && (later.iter().any(is_held) || header.roles().iter().any(|role| role.name_rank().is_some()))
        {
            return Err(
                self.fault(header, "a second list with other columns starts here. Join the two, or delete one.")
            );
        }
        let detail =
            self.headers.iter().position(|header| ["datadiscriminator", "leveldetail"].contains(&header.key.as_str()));
        let says = |row: &ListRow, word: &str| detail.is_some_and(|k| row.cell(k).eq_ignore_ascii_case(word));
        let has_summaries = rows.iter().any(|row| says(row, "summary"));
        Ok(rows.iter().filter(|row| !(self.is_header(row) || has_summaries && says(row, "lot"))).collect())
    }
}

impl Statement<'_> {
    fn entries(&self, rows: &[&ListRow]) -> Result<Entries> {
        let list = self.list;
        let k = self.source.column();
        let last = rows.iter().rposition(|row| row.has_figure(k) && !is_remark(row.cell(self.name))).unwrap_or(0);
        let mut entries = Entries::default();
        let mut places: HashMap<&str, (usize, &ListRow)> = HashMap::new();
        let mut securities = Vec::new();
        let mut skipped = Vec::new();
        // The sums of all rows so far, and of those since the last total.
        let mut sums = [0.0; 2];
        let mut is_short_part = false;
        for (t, &row) in rows.iter().enumerate() {
            let name = row.cell(self.name);
            let is_series = self.series.contains(name);
            if !is_series && row.is_alone() && !row.has_figure(k) {
                is_short_part = row.cells.last().and_then(|title| is_only_short(title)).unwrap_or(is_short_part);
                continue;
            }
            let is_cash = !is_series && self.is_cash(row);
            let is_total = !is_series && self.labels(row).any(says_total);
            let is_footer = t > last && (is_remark(name) || is_sentence(name) || rows[last].line + 1 < row.line);
            if !is_series && (is_footer || (!row.has_figure(k) && (is_cash || is_total || name.is_empty()))) {
                continue;
            }
            list.check_width(row)?;
            let figure =
                self.signed(row, is_short_part && !is_cash && !is_total, is_cash || is_total || name.is_empty())?;
            let is_sum =
                sums.iter().any(|sum| (figure.value.abs() - f64::abs(*sum)).abs() <= ROUNDING * figure.value.abs());
            let sums_up = !is_series && is_sum && (name.is_empty() && !is_cash || self.labels(row).any(mentions_total));
            if sums_up || (is_total && !is_cash) {
                sums[1] = 0.0;
                continue;
            }
            sums = sums.map(|sum| sum + figure.value);
            if is_cash {
                entries.cash += figure.value;
            } else if !is_series && figure.value == 0.0 && list.headers.len() > 2 {
                skipped.push(quoted(name));
            } else if let Some(&(place, _)) = places.get(name).filter(|(_, earlier)| self.may_repeat(earlier, row)) {
                entries.figures[place].value += figure.value;
                securities.push(row);
            } else {
                places.insert(name, (entries.names.len(), row));
                entries.names.push(self.labels(row).find(|label| !label.is_empty()).unwrap_or(name).into());
                entries.figures.push(figure);
                entries.lines.push(row.line);
                securities.push(row);
            }
        }
        if entries.names.is_empty() && entries.cash == 0.0 {
            return Err(list.header_fault("no row has a name and a number. Write them as DAX,1000000."));
        }
        self.check_currency(&securities)?;
        if !skipped.is_empty() {
            let names = listed(skipped);
            entries
                .warnings
                .push(format!("{}: {names} is no series and has no value, so any risk in it is left out.", list.name));
        }
        Ok(entries)
    }

    /// The cells that may say what a row is: its name, its other names, and the first cell.
    fn labels<'r>(&self, row: &'r ListRow) -> impl Iterator<Item = &'r str> {
        let names = (0..self.list.headers.len()).filter(|&k| self.list.headers[k].role.name_rank().is_some());
        let first = (row.cell(self.name).is_empty() && !row.has_figure(0)).then_some(0);
        [self.name].into_iter().chain(names).chain(first).map(|k| row.cell(k))
    }

    fn is_cash(&self, row: &ListRow) -> bool {
        // Some brokers write `Cash` for the type of the account, beside every stock.
        let is_class = |&k: &usize| {
            self.list.headers[k].role.group_rank().is_some() && self.held.iter().all(|held| held.cell(k) != row.cell(k))
        };
        self.labels(row).chain((0..self.list.headers.len()).filter(is_class).map(|k| row.cell(k))).any(says_cash)
    }

    /// Whether two rows of one security are of different accounts, sides or lots, and so add up.
    fn may_repeat(&self, first: &ListRow, second: &ListRow) -> bool {
        let list = self.list;
        let tells_apart =
            |k: usize| list.headers[k].role == Role::Account || list.headers[k].key == "type" || Some(k) == self.side;
        (0..list.headers.len()).any(|k| tells_apart(k) && first.cell(k) != second.cell(k))
            || list.rows.iter().any(|row| (first.line..second.line).contains(&row.line) && list.is_header(row))
    }

    /// The figure of a row, negative if it is held short.
    fn signed(&self, row: &ListRow, is_short_part: bool, may_lack_side: bool) -> Result<Figure> {
        let list = self.list;
        let optional =
            |role: Role| list.column(role).filter(|&k| row.has_figure(k)).map(|k| list.figure(row, k)).transpose();
        let mut figure = list.figure(row, self.source.column())?;
        if let Source::Product { price, .. } = self.source {
            let price = if may_lack_side && row.is_missing(price) {
                Figure { value: 1.0, ..Figure::default() }
            } else {
                list.figure(row, price)?
            };
            figure = Figure {
                value: figure.value * price.value * optional(Role::Multiplier)?.map_or(1.0, |size| size.value),
                ..price
            };
        }
        if self.is_local_money()
            && let Some(rate) = optional(Role::ExchangeRate)?
        {
            figure.value *= rate.value;
        }
        let said = match self.side.map(|k| (k, is_short(row.cell(k), true))) {
            Some((k, None)) if !may_lack_side && !row.is_missing(k) => {
                let problem = format!(
                    "{} under {} is neither long nor short.",
                    quoted(row.cell(k)),
                    quoted(&list.headers[k].text)
                );
                return Err(list.fault(row, problem));
            }
            Some((k, Some(false))) if figure.value < 0.0 => {
                let problem = format!(
                    "{} says long, and the amount is negative. Correct one of them.",
                    quoted(&list.headers[k].text)
                );
                return Err(list.fault(row, problem));
            }
            side => side.and_then(|side| side.1),
        };
        let is_sold =
            list.column(Role::Count).is_some_and(|k| list.figure(row, k).is_ok_and(|count| count.value < 0.0));
        if said.unwrap_or(is_short_part) || is_sold {
            figure.value = -figure.value.abs();
        }
        Ok(figure)
    }

    /// Whether the figures may be money in each row's own currency.
    fn is_local_money(&self) -> bool {
        match self.source {
            Source::Weights(_) => false,
            source => self.list.headers.get(source.column()).is_some_and(|header| !header.is_in_base_currency()),
        }
    }

    /// Refuses money in several currencies. A fund names the currency of each market, but its weights show that it has converted.
    fn check_currency(&self, rows: &[&ListRow]) -> Result<()> {
        /// Weights are printed with two decimals in percent, so a small one is a few percent off.
        const PROPORTIONAL: f64 = 0.02;
        let list = self.list;
        let column =
            list.column(Role::Currency).filter(|_| self.is_local_money() && list.column(Role::ExchangeRate).is_none());
        let Some((k, other)) = column.and_then(|k| Some((k, rows.iter().find(|row| row.cell(k) != rows[0].cell(k))?)))
        else {
            return Ok(());
        };
        let shares = |column: usize| {
            let values = rows
                .iter()
                .map(|row| Some(list.figure(row, column).ok()?.value.abs()))
                .collect::<Option<Vec<f64>>>()?;
            let sum: f64 = values.iter().sum();
            Some(values.into_iter().map(move |value| value / sum))
        };
        let weights = list.best(|role| if let Role::Weight(rank) = role { Some(rank) } else { None }).and_then(shares);
        let distance = weights
            .zip(shares(self.source.column()))
            .map(|(weights, money)| weights.zip(money).map(|(a, b)| (a - b).abs()).sum::<f64>());
        if distance.is_some_and(|distance| distance < PROPORTIONAL) {
            return Ok(());
        }
        Err(list.fault(other, mixed_currencies(rows[0].cell(k), other.cell(k))))
    }

    /// Brings percentages to shares and thousands to units, and money to weights if those are wanted.
    fn settle_unit(&self, entries: &mut Entries, purpose: Purpose) -> Result<()> {
        /// Few portfolios are levered so far that their weights sum to more than the first. Beyond the second they are percentages.
        const DOUBTFUL_SUM: (f64, f64) = (3.0, 20.0);
        let list = self.list;
        let Some(header) = list.headers.get(self.source.column()) else { return Ok(()) };
        let net = entries.cash + entries.figures.iter().map(|figure| figure.value).sum::<f64>();
        let gross = entries.figures.iter().map(|figure| figure.value.abs()).sum::<f64>();
        let has_signs = entries.figures.iter().any(|figure| figure.is_percentage);
        let is_money = matches!(self.source, Source::Money(_) | Source::Product { .. });
        let fault = |problem: String| -> Error { list.header_fault(format!("{} {problem}", quoted(&header.text))) };
        let divisor = match (self.source, header.parts) {
            _ if has_signs => {
                let bare = entries.figures.iter().position(|figure| !figure.is_percentage && figure.value != 0.0);
                if let Some(place) = bare.filter(|_| header.parts.is_some()) {
                    return Err(fault(format!("has percent signs, but none in row {}. Add it.", entries.lines[place])));
                }
                return Ok(());
            }
            // A spreadsheet saves a cell that shows 25% as 0.25.
            (_, Some(_)) if purpose == Purpose::Weights && (net - 1.0).abs() < ROUNDING => 1.0,
            (_, Some(parts)) => parts,
            (Source::Weights(_), None) if gross > DOUBTFUL_SUM.1 && net.abs() <= 100.0 * DOUBTFUL_SUM.0 => 100.0,
            (Source::Weights(_), None) if net > DOUBTFUL_SUM.0 && net <= DOUBTFUL_SUM.1 => {
                return Err(fault(format!(
                    "sums to {net:.2}, and so may hold percentages or shares. Add % to the header or to each number."
                )));
            }
            _ if is_money && purpose == Purpose::Weights => {
                if net * DOUBTFUL_SUM.1 < gross {
                    return Err(fault(
                        "holds money that sums to next to nothing, and so gives no weights. Add a row of cash.".into(),
                    ));
                }
                net
            }
            _ => header.factor.recip(),
        };
        entries.cash /= divisor;
        for figure in &mut entries.figures {
            figure.value /= divisor;
            figure.is_percentage = header.parts.is_some();
            if is_money && purpose == Purpose::Weights {
                figure.currency.clear();
            } else if let Some(currency) = header.currency.as_ref().filter(|_| figure.currency.is_empty() && is_money) {
                figure.currency.clone_from(currency);
            }
        }
        Ok(())
    }
}
