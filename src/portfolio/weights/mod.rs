//! Optimal weights: from a request, through a problem, to the method that solves it.

mod active_set;
mod bounds;
mod closed_form;
#[cfg(feature = "solver")]
mod conic;
mod constraint;
mod factor;
mod formulate;
mod frontier;
mod options;
mod parity;
mod path;
mod plan;
mod problem;
mod program;
mod request;
mod root;
mod standard_form;

pub use bounds::{Bounds, bounded_minimum_variance};
pub(crate) use closed_form::least_variance;
pub use closed_form::{Portfolio, minimum_variance, risk_contributions, target_return};
pub use options::WeightRequest;
pub use options::{Constraints, WeightOptions};
pub use parity::risk_parity;
pub(super) use path::follow;
pub use path::{WeightPath, weight_path};
pub use plan::WeightPlan;
pub(crate) use problem::{Choice, Problem};
