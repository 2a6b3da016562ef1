//! The names of series.

use std::collections::HashSet;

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
