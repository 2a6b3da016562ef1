//! Returns, dates, and the readers that make them from files.

pub(crate) mod checks;
mod cursor;
mod date;
#[cfg(feature = "cli")]
pub(crate) mod metadata;
pub(crate) mod names;
pub(crate) mod regressors;
mod returns;
pub(crate) mod scale;
mod spacing;
pub(crate) mod style;
mod versions;
mod year;

#[cfg(feature = "files")]
pub use crate::read::{Input, Reader, Reading, Row, Stream, Summary};
pub use cursor::{Cursor, Unit};
pub(crate) use cursor::{LastPrice, RegressorNames};
pub use date::Date;
pub(crate) use names::{Names, check_names, index_of};
pub(crate) use returns::Reopening;
pub use returns::Returns;
pub(crate) use scale::{BASIS_POINT, Purpose, Scale};
pub(crate) use spacing::Spacing;
#[cfg(feature = "files")]
pub use style::{DateOrder, Decimal, Gaps, Sampling, Stamps};
pub use year::Year;
