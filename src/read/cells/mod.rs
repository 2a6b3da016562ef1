//! What one cell holds: a number, a date, a known word or nothing.

mod cell;
pub(crate) mod grid;
mod marks;
pub(crate) mod number;
pub(crate) mod stamp;
pub(crate) mod vocabulary;

pub(crate) use cell::{Cell, Kind, cell, heading};
pub(super) use marks::Marks;
pub(super) use stamp::{DateFormat, Stamp};
pub(super) use vocabulary::Role;
