//! Lists that users bring: weights, positions, groups and limits.

mod amounts;
mod book;
#[cfg(feature = "files")]
mod files;
mod groups;
mod limits;
mod listed;

pub use amounts::Holdings;
pub(crate) use book::{Book, Held};
pub use groups::Groups;
pub use limits::Limits;
pub(super) use limits::{Limit, PERCENTAGES};
pub(crate) use listed::{Listed, names_file};

/// Weights whose sizes add up to more than this are amounts or percentages. Few portfolios are levered so far.
pub(super) const MOST_LEVERAGE: f64 = 20.0;
