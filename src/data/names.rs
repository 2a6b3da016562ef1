//! The names of series.

use std::{collections::HashSet, str::FromStr};

use serde::Deserialize;

use crate::{Error, Result, error::suggestion};

pub(crate) fn index_of(series: &[String], name: &str) -> Result<usize> {
    series.iter().position(|s| s == name).ok_or_else(|| {
        Error::Argument(format!("there is no series `{name}`. {}", suggestion(name, series.iter().map(String::as_str))))
    })
}

pub(crate) fn check_names(names: &[String]) -> Result<()> {
    if names.is_empty() {
        return Err(Error::data("there are no series."));
    }
    let mut seen = HashSet::new();
    match names.iter().find(|name| !seen.insert(*name)) {
        Some(name) => Err(Error::data("two series have this name. Rename or drop one.").in_series(name)),
        None => Ok(()),
    }
}

/// Some names. In a text commas part them, except that a comma with a space after it belongs to the name, as in
/// `Apple, Inc.`. Any name may stand in double quotes.
#[derive(Clone, Debug, PartialEq)]
pub struct Names(Vec<String>);

impl Names {
    /// Those of all the uses of an option, or `None` if it was not given.
    pub(crate) fn given(uses: &[Self]) -> Option<Vec<String>> {
        (!uses.is_empty()).then(|| Self::all(uses))
    }

    pub(crate) fn all(uses: &[Self]) -> Vec<String> {
        uses.iter().flat_map(|names| names.0.clone()).collect()
    }

    /// One use of an option.
    pub(crate) fn once(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<Self> {
        vec![Self(names.into_iter().map(Into::into).collect())]
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "give a list of names")]
        enum Given {
            Text(String),
            List(Vec<String>),
        }
        match Given::deserialize(deserializer)? {
            Given::Text(text) => text.parse().map_err(serde::de::Error::custom),
            Given::List(names) => Ok(Self(names)),
        }
    }
}

impl FromStr for Names {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_one_name =
            |item: &str, next: &str| next.starts_with(' ') && quoted(item).is_none() && !next.contains('"');
        let names: Vec<String> = split(text, is_one_name).iter().map(|name| unquoted(name)).collect();
        if names.iter().any(String::is_empty) {
            Err("a name is empty. Write them as DAX,FTSE")
        } else {
            Ok(Self(names))
        }
    }
}

/// The items between the commas outside quotes. `goes_on` says of an item and the next piece that they are one.
pub(crate) fn split(text: &str, goes_on: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let mut items: Vec<String> = Vec::new();
    for piece in text.split(',') {
        let is_open = |item: &str| item.trim_start().starts_with('"') && item.matches('"').count() % 2 == 1;
        match items.last_mut() {
            Some(item) if is_open(item) || goes_on(item, piece) => item.extend([",", piece]),
            _ => items.push(piece.into()),
        }
    }
    items
}

fn quoted(name: &str) -> Option<&str> {
    name.trim().strip_prefix('"')?.strip_suffix('"')
}

pub(crate) fn unquoted(name: &str) -> String {
    quoted(name).map_or_else(|| name.trim().into(), |inner| inner.replace("\"\"", "\""))
}
