//! The names of the series of a long table whose rows carry both a lasting code and a ticker.

use std::collections::HashMap;

use super::columns::Table;
use crate::data::Date;
use crate::read::{Log, Reader, listed};

/// The rows of one code under one ticker.
struct Spell {
    table: usize,
    last: Option<Date>,
}

/// Names each security after its latest ticker, and keeps the tables that are to be read.
///
/// There is one table for each pair of code and ticker. Tickers of one code that trade at the same time stay apart.
pub(super) fn follow_ids(tables: &mut Vec<Table>, reader: &Reader, log: &mut Log) {
    let mut securities: HashMap<String, Vec<Spell>> = HashMap::new();
    for (k, table) in tables.iter().enumerate() {
        let spell = Spell { table: k, last: table.dates.iter().flatten().copied().max() };
        securities.entry(table.id.clone().unwrap_or_default()).or_default().push(spell);
    }
    let is_wanted = |name: &String| reader.wanted().is_some_and(|wanted| wanted.contains(name));
    let mut renamed = Vec::new();
    for (id, spells) in securities.iter_mut().filter(|(id, _)| !id.is_empty()) {
        spells.sort_by_key(|spell| std::cmp::Reverse(spell.last));
        let tickers: Vec<String> = spells.iter().map(|spell| tables[spell.table].series[0].name.clone()).collect();
        let days = spells.iter().flat_map(|spell| tables[spell.table].dates.iter().flatten());
        let mut days: Vec<&Date> = days.collect();
        days.sort();
        if spells.len() > 1 && days.windows(2).any(|pair| pair[0] == pair[1]) {
            continue;
        }
        let names = || tickers.iter().filter(|ticker| !ticker.is_empty()).chain([id]);
        let name = names().find(|name| is_wanted(name)).or(names().next()).unwrap_or(id);
        renamed
            .extend(tickers.iter().filter(|old| !old.is_empty() && *old != name).map(|old| format!("{old} as {name}")));
        spells.iter().for_each(|spell| tables[spell.table].series[0].name.clone_from(name));
    }
    tell_reused_tickers_apart(tables);
    if !renamed.is_empty() {
        renamed.sort();
        log.notes.push(format!("Followed each security by its code, and read {}.", listed(renamed)));
    }
    log.available.extend(tables.iter().map(|table| table.series[0].name.clone()));
    let is_selected = reader.selection();
    tables.retain(|table| is_selected(&table.series[0].name));
}

/// A ticker stays with the security that had it last. Earlier ones get their code added.
fn tell_reused_tickers_apart(tables: &mut [Table]) {
    let mut holders: HashMap<String, (Option<Date>, String)> = HashMap::new();
    let coded = |table: &Table| table.id.clone().filter(|id| !id.is_empty());
    for table in tables.iter() {
        let Some(id) = coded(table) else { continue };
        let claim = (table.dates.iter().flatten().copied().max(), id);
        let holder = holders.entry(table.series[0].name.clone()).or_default();
        *holder = claim.max(holder.clone());
    }
    for table in tables {
        if let Some(id) = coded(table).filter(|id| *id != holders[&table.series[0].name].1) {
            table.series[0].name += &format!(" ({id})");
        }
    }
}
