//! The columns of a list that name the securities, and that say how much of each is held.

use std::collections::HashSet;

use super::headers::{Header, Role, words_of};
use super::list::{List, ListRow};
use crate::read::{listed, quoted};
use crate::{Error, Result, data::Purpose};

/// Where the numbers come from.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// Taken as they are written.
    Plain(usize),
    Weights(usize),
    Money(usize),
    /// A count of shares, times their price.
    Product {
        count: usize,
        price: usize,
    },
}

impl Source {
    pub fn column(self) -> usize {
        match self {
            Self::Plain(k) | Self::Weights(k) | Self::Money(k) | Self::Product { count: k, .. } => k,
        }
    }
}

impl List {
    /// The column that names the most series. Headers decide where none does.
    pub(super) fn name_column(&self, series: &HashSet<&str>) -> usize {
        let is_text = |&k: &usize| self.rows.iter().any(|row| !row.is_missing(k) && !row.has_figure(k));
        let merit = |&k: &usize| {
            let role = self.headers[k].role;
            let may_name = role.name_rank().is_some() || role == Role::Unknown || is_text(&k);
            let matches = self.rows.iter().filter(|row| may_name && series.contains(row.cell(k))).count();
            (std::cmp::Reverse(matches), role.name_rank().unwrap_or(usize::MAX), !is_text(&k))
        };
        (0..self.headers.len()).filter(|&k| Some(k) != self.chosen).min_by_key(merit).unwrap_or(0)
    }

    /// The column for a purpose. `held` are the rows that are known to be of series.
    pub(super) fn source(&self, purpose: Purpose, name: usize, held: &[&ListRow]) -> Result<Source> {
        if self.headers.is_empty() {
            return Ok(Source::Plain(1));
        }
        let has_figures = |&k: &usize| k != name && self.rows.iter().any(|row| row.has_figure(k));
        let figures: Vec<usize> = (0..self.headers.len()).filter(has_figures).collect();
        let with = |role: Role| figures.iter().copied().find(|&k| self.headers[k].role == role);
        let price = with(Role::Price);
        let product = with(Role::Count).zip(price).map(|(count, price)| Source::Product { count, price });
        if let Some(k) = self.chosen {
            return match (self.headers[k].role, price) {
                (Role::Count, Some(price)) if purpose != Purpose::Other => Ok(Source::Product { count: k, price }),
                (Role::Count, None) if purpose != Purpose::Other => Err(self.only_counts(k)),
                _ => Ok(self.taken(k, purpose, &figures)),
            };
        }
        let is_doubtful = |header: &Header| price.is_some() && header.may_count();
        let best = |rank: &dyn Fn(&Header) -> Option<usize>| self.agreed(&figures, rank, held);
        let weights = || best(&|header| if let Role::Weight(rank) = header.role { Some(rank) } else { None });
        let money = || {
            best(&|header| match header.role {
                Role::Money(rank) | Role::Size(rank) if !is_doubtful(header) || with(Role::Count).is_some() => {
                    Some(rank)
                }
                _ => None,
            })
        };
        let found = match purpose {
            Purpose::Money => money()?,
            // Each account's weights sum to 1 on their own.
            Purpose::Weights if self.has_accounts(held) => money()?.or(weights()?),
            Purpose::Weights => weights()?.map_or_else(money, |k| Ok(Some(k)))?,
            Purpose::Other if figures.len() == 1 && with(Role::Count).is_none() => Some(figures[0]),
            Purpose::Other => best(&|header| {
                let is_return = words_of(&header.text)
                    .iter()
                    .any(|word| ["return", "returns", "shock", "alpha"].contains(&word.as_str()));
                if is_return { Some(0) } else { matches!(header.role, Role::Size(_)).then_some(1) }
            })?,
        };
        if let Some(source) =
            found.map(|k| self.taken(k, purpose, &figures)).or(product.filter(|_| purpose != Purpose::Other))
        {
            return Ok(source);
        }
        // A column without a header numbers the rows.
        let headed: Vec<usize> =
            figures.iter().copied().filter(|&k| !self.headers[k].text.is_empty() || k > name).collect();
        match headed[..] {
            [] if self.headers.len() == 2 => Ok(Source::Plain(1 - name)),
            [] => Err(self.header_fault("no row has a name and a number. Write them as DAX,1000000.")),
            [k] if self.headers[k].role == Role::Unknown => Ok(self.taken(k, purpose, &figures)),
            _ => Err(match (figures.iter().find(|&&k| is_doubtful(&self.headers[k])), with(Role::Count), weights()) {
                (Some(&k), ..) => self.header_fault(format!(
                    "beside a price, {} may be money or a count of shares. Head it Quantity if it is a count, or else choose it as {}.",
                    quoted(&self.headers[k].text),
                    self.choice(k)
                )),
                (_, _, Ok(Some(k))) if purpose == Purpose::Money => self.header_fault(format!(
                    "positions are amounts of money, and {} holds weights. Give the list as ‹weights›, or add a column of market values.",
                    quoted(&self.headers[k].text)
                )),
                (_, Some(k), _) => self.only_counts(k),
                _ => self.ambiguous("no column is headed amount, weight or value", &headed),
            }),
        }
    }

    /// What a column's header and cells make of it.
    fn taken(&self, k: usize, purpose: Purpose, figures: &[usize]) -> Source {
        let has_currency =
            || self.rows.iter().any(|row| self.figure(row, k).is_ok_and(|figure| !figure.currency.is_empty()));
        let is_valued = figures.iter().any(|&j| matches!(self.headers[j].role, Role::Count | Role::Price));
        match self.headers[k].role {
            _ if purpose == Purpose::Other => Source::Plain(k),
            Role::Weight(_) => Source::Weights(k),
            Role::Money(_) => Source::Money(k),
            _ if is_valued || has_currency() => Source::Money(k),
            _ => Source::Plain(k),
        }
    }

    /// The column of the lowest rank, unless another of that rank has other numbers.
    fn agreed(
        &self,
        figures: &[usize],
        rank: &dyn Fn(&Header) -> Option<usize>,
        held: &[&ListRow],
    ) -> Result<Option<usize>> {
        /// Two figures of one holding differ by less than this share through rounding and accrued interest.
        const SAME: f64 = 0.01;
        let lowest = figures.iter().filter_map(|&k| rank(&self.headers[k])).min();
        let best: Vec<usize> =
            figures.iter().copied().filter(|&k| lowest.is_some() && rank(&self.headers[k]) == lowest).collect();
        let differs = |row: &&ListRow, k: usize| {
            let [first, other] = [best[0], k].map(|k| self.figure(row, k).map_or(0.0, |figure| figure.value));
            (first - other).abs() > SAME * first.abs()
        };
        if best.iter().any(|&k| held.iter().any(|row| differs(row, k))) {
            return Err(self.ambiguous("several columns could be meant", &best));
        }
        Ok(best.first().copied())
    }

    fn has_accounts(&self, held: &[&ListRow]) -> bool {
        let differ = |k: usize| held.iter().any(|row| row.cell(k) != held[0].cell(k));
        self.column(Role::Account).is_some_and(differ) || self.rows.iter().any(|row| self.is_header(row))
    }

    /// How to ask for a column.
    fn choice(&self, k: usize) -> String {
        format!("\"{}#{}\"", self.name, self.headers[k].text)
    }

    fn ambiguous(&self, problem: &str, columns: &[usize]) -> Error {
        let names = listed(columns.iter().map(|&k| quoted(&self.headers[k].text)));
        self.header_fault(format!(
            "{problem}: there are numbers under {names}. Choose one as {}.",
            self.choice(columns[0])
        ))
    }

    fn only_counts(&self, k: usize) -> Error {
        self.header_fault(format!(
            "{} is a count of shares, and not money. Add a column of market values, or one of prices.",
            quoted(&self.headers[k].text)
        ))
    }
}
