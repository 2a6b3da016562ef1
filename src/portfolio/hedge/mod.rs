//! Minimum-variance hedges: ratios, orders in money and contracts, and their record over a sample.

mod pairs;
mod path;
mod plan;
mod ratios;
mod request;

#[cfg(feature = "cli")]
pub(crate) use pairs::check_pairs;
pub use pairs::{HedgePair, hedge_pairs};
pub use path::{HedgePath, hedge_path};
#[cfg(feature = "cli")]
pub(crate) use plan::Effect;
pub use plan::{HedgeOrder, HedgePlan};
pub use ratios::{Hedge, hedge};
pub(crate) use ratios::{hedged_position, ratio_unit};
pub use request::HedgeOptions;
pub use request::HedgeRequest;
