//! Stress tests: what a portfolio gains if some series move by a given amount, or if a past period comes again.

mod outcome;
mod replay;
mod request;
mod shock;

pub(crate) use outcome::Tester;
pub use outcome::{Shock, Stress};
pub use request::StressRequest;
#[cfg(feature = "cli")]
pub use request::StressSettings;
