//! Returns, dates, and the readers that make them from files.

pub(crate) mod checks;
mod cursor;
mod date;
mod returns;

pub use cursor::{Cursor, Unit};
pub use date::Date;
pub use returns::Returns;
pub(crate) use returns::{check_names, index_of};
