//! The notes and warnings that every stage adds to, and their wording.

use std::{collections::BTreeSet, fmt::Display};

use super::Reader;
use crate::{Message, MessageKind, data::style::Style};

/// What comes to light while files are read.
#[derive(Default)]
pub(super) struct Log {
    pub notes: Vec<String>,
    pub warnings: Vec<Message>,
    pub style: Style,
    /// Why the unit was chosen.
    pub reason: &'static str,
    /// The rows that were dropped for a missing value.
    pub dropped: usize,
    /// A series of which only the last value of each day or period is used, to join it to a rarer one.
    pub thinned: Option<String>,
    /// The headers of the columns that were taken from quotes.
    pub fields: BTreeSet<String>,
    /// The columns of returns that were left out for a price, which may not be adjusted as they are.
    pub passed_over: Option<String>,
    /// Every series seen, wanted or not, to suggest one for a misspelt name.
    pub available: Vec<String>,
}

impl Log {
    pub fn new(reader: &Reader) -> Self {
        let style = reader.remembered();
        Self { style: Style { date_order: reader.date_order.or(style.date_order), ..style }, ..Self::default() }
    }

    pub fn warn(&mut self, kind: MessageKind, text: impl Into<String>) {
        self.warnings.push(Message::new(kind, text));
    }

    pub fn note_once(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// A cell as a message may show it: short, and on one line.
pub(super) fn quoted(cell: impl Display) -> String {
    const LONGEST: usize = 40;
    let cell = cell.to_string();
    let text: String = cell.chars().take(LONGEST).collect();
    format!("`{}{}`", clean(&text), if text.len() < cell.len() { "..." } else { "" })
}

/// The first few items, and a count of the rest.
pub(super) fn listed(items: impl IntoIterator<Item = impl Display>) -> String {
    const SHOWN: usize = 8;
    let mut items = items.into_iter();
    let shown = items.by_ref().take(SHOWN).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A label as a name: on one line, and without anything that would drive a terminal.
pub(super) fn clean(label: &str) -> String {
    // CSV writers, ours included, put an apostrophe before text that a spreadsheet would take for a formula.
    let label = label.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(label);
    let words = label.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").replace("\"\"", "\"")
}
