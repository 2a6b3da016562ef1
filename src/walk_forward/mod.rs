//! Walk-forward evaluation: the schedule of refits, the loop over the dates, and the accounts.
//!
//! Paths of weights, comparisons and backtests all go through it, so they agree on what a position earns.

mod account;
mod bias;
mod earnings;
mod schedule;
mod walk;

pub(crate) use account::{Account, Market};
pub use bias::Bias;
pub(crate) use earnings::Earnings;
pub use schedule::Schedule;
pub(crate) use schedule::{MIN_TEST, Plan};
pub(crate) use walk::{Refits, Supplier, Walk};
