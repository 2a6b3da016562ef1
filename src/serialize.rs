//! How the library's own types appear in a serialised result, and are read from a request.

use std::{fmt::Display, str::FromStr};

use faer::MatRef;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::data::Year;

/// A matrix as an array of rows.
pub struct Rows<'a>(pub MatRef<'a, f64>);

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.0.nrows()).map(|i| Row(self.0, i)))
    }
}

struct Row<'a>(MatRef<'a, f64>, usize);

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.row(self.1).iter())
    }
}

/// For a flattened field: the key `dates_per_year`, if there is a year.
pub(crate) fn year<S: Serializer>(year: &Option<Year>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(year.map(|year| ("dates_per_year", year.dates)))
}

/// Reads an optional value from its text, as a flag of the command line is read.
pub(crate) fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    Option::<String>::deserialize(deserializer)?.map(|text| text.parse().map_err(de::Error::custom)).transpose()
}

/// The same for a list.
pub(crate) fn each_parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    Vec::<String>::deserialize(deserializer)?.iter().map(|text| text.parse().map_err(de::Error::custom)).collect()
}

pub(crate) fn rows<S: Serializer>(matrix: &faer::Mat<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    Rows(matrix.as_ref()).serialize(serializer)
}
