//! A list in a request, which a front end may give as a text or as the name of a file.

use std::{convert::Infallible, str::FromStr, sync::OnceLock};

use serde::{Deserialize, Deserializer};

use super::{Groups, Holdings, Limits};
use crate::{Error, Message, Result, data::Purpose};

/// What can stand in a [`Listed`].
pub(crate) trait List: Sized {
    /// The form in which `serde` brings its values.
    type Values: for<'de> Deserialize<'de>;

    fn of_values(values: Self::Values) -> Self;

    #[cfg(feature = "files")]
    fn of_text(text: &str) -> Result<Self>;
}

/// A list, or the text that leads to it. A file is read when it is first needed, and only once, as a pipe must be.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Listed<T> {
    text: Option<String>,
    list: OnceLock<T>,
}

impl<T: List> Listed<T> {
    pub fn get(&self) -> Result<&T> {
        match (self.list.get(), &self.text) {
            (Some(list), _) => Ok(list),
            #[cfg(feature = "files")]
            (None, Some(text)) => T::of_text(text).map(|list| self.list.get_or_init(|| list)),
            _ => Err(Error::Argument("reading a list needs comove's feature `files`.".into())),
        }
    }

    /// The text that was given, if it was one.
    pub fn text(&self) -> Option<&str> {
        self.text.as_deref()
    }

    /// The list of an option, if that was given.
    pub fn of(option: &Option<Self>) -> Result<Option<&T>> {
        option.as_ref().map(Self::get).transpose()
    }

    /// The file that an option may name.
    #[cfg(feature = "cli")]
    pub fn file(option: &Option<Self>) -> Option<&std::path::Path> {
        option.as_ref()?.text.as_deref().map(|text| crate::read::lists::file_of(text.as_ref()).0)
    }
}

impl Listed<Holdings> {
    /// What is left out of an option's file, when that serves this purpose.
    pub fn warnings(option: &Option<Self>, purpose: Purpose, series: &[String]) -> Result<Vec<Message>> {
        Self::of(option)?.map_or(Ok(Vec::new()), |list| Ok(list.taken_as(purpose, series)?.warnings()))
    }
}

/// Whether a text names a file, or a column or a sheet of one.
pub(crate) fn names_file(text: &str) -> bool {
    let ends = text.match_indices('#').map(|(at, _)| at).chain([text.len()]);
    ends.into_iter().any(|end| std::path::Path::new(&text[..end]).exists())
}

impl<T> From<T> for Listed<T> {
    fn from(list: T) -> Self {
        Self { text: None, list: list.into() }
    }
}

impl<T> Listed<T> {
    pub fn of_text(text: String) -> Self {
        Self { text: Some(text), list: OnceLock::new() }
    }
}

impl<T> FromStr for Listed<T> {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self::of_text(text.into()))
    }
}

impl<'de, T: List> Deserialize<'de> for Listed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(
            untagged,
            expecting = "give a value for each series, by label or in their order, or the name of a file"
        )]
        enum Given<V> {
            Text(String),
            Values(V),
        }
        Ok(match Given::deserialize(deserializer)? {
            Given::Text(text) => Self::of_text(text),
            Given::Values(values) => T::of_values(values).into(),
        })
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(crate) enum Numbers {
    InOrder(Vec<f64>),
    Named(Vec<(String, f64)>),
}

impl List for Holdings {
    type Values = Numbers;

    fn of_values(values: Numbers) -> Self {
        match values {
            Numbers::InOrder(values) => Self::in_order(values),
            Numbers::Named(entries) => Self::named(entries),
        }
    }

    #[cfg(feature = "files")]
    fn of_text(text: &str) -> Result<Self> {
        Self::listed_in(text)
    }
}

impl List for Limits {
    /// The name of each limit, its series, and the least and the most that they may sum to.
    type Values = Vec<(String, Vec<String>, f64, f64)>;

    fn of_values(values: Self::Values) -> Self {
        values.into_iter().fold(Self::new(), |all, (name, members, least, most)| all.group(&name, members, least, most))
    }

    #[cfg(feature = "files")]
    fn of_text(text: &str) -> Result<Self> {
        Self::read(text)
    }
}

impl List for Groups {
    type Values = Vec<(String, String)>;

    fn of_values(values: Self::Values) -> Self {
        Self::named(values)
    }

    #[cfg(feature = "files")]
    fn of_text(text: &str) -> Result<Self> {
        Self::read(text)
    }
}
