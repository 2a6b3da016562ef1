//! Returns, dates, and the readers that make them from files.

pub(crate) mod checks;
mod cursor;
mod date;
#[cfg(feature = "files")]
mod files;
mod returns;
mod style;

pub use cursor::{Cursor, Unit};
pub use date::Date;
#[cfg(feature = "files")]
pub use files::{Input, Reader, Reading, Row, Stream, Summary};
pub use returns::Returns;
pub(crate) use returns::{check_names, index_of};
#[cfg(feature = "files")]
pub use style::{DateOrder, Decimal, Sampling};
