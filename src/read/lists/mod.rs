//! Lists as brokers and funds write them: positions, weights, limits and groups.
//!
//! A `list` is the rows of a file below its header. `headers` says what each column holds, `rows` which rows are cash,
//! totals or notes, `columns` which column serves a purpose, and `entries` makes names and numbers of that.

mod columns;
mod entries;
mod figure;
mod headers;
mod list;
mod rows;

pub(crate) use entries::{Entries, mixed_currencies};
pub(crate) use figure::Figure;
#[cfg(feature = "cli")]
pub(crate) use figure::{amount, share};
pub(crate) use headers::{Header, Role};
pub(crate) use list::{List, ListRow, file_of};
pub(crate) use rows::says_total;
