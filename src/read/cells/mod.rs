//! What one cell holds: a number, a date, a known word or nothing.

mod marks;
pub(crate) mod number;
pub(crate) mod stamp;
pub(crate) mod vocabulary;

pub(super) use marks::Marks;
pub(super) use stamp::{DateFormat, Stamp};
pub(super) use vocabulary::Role;

use crate::data::Decimal;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Missing,
    Number,
    Date,
    Text,
}

pub(crate) fn kind(cell: &str) -> Kind {
    if number::number(cell, Decimal::Point).is_some() {
        Kind::Number
    } else if number::is_missing(cell) {
        Kind::Missing
    } else if Stamp::parse(cell).is_some() {
        Kind::Date
    } else if number::is_number(cell) {
        Kind::Number
    } else {
        Kind::Text
    }
}
