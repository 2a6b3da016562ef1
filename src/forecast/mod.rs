//! [`Forecast`]: all that weights, hedges, risk, backtests and scores read of a model.

pub(crate) mod covariance;
mod horizon;
mod prediction;

pub(crate) use covariance::{Covariance, check_vector, not_active, overflow, singular};
pub use horizon::return_covariance;
pub use prediction::Forecast;
