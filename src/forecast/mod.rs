//! [`Forecast`]: all that weights, hedges, risk, backtests and scores read of a model.

mod conditional;
pub(crate) mod covariance;
mod factor_form;
mod horizon;
mod prediction;

pub(crate) use conditional::widening;
pub(crate) use covariance::{Covariance, check_vector, not_active, overflow, singular};
pub use factor_form::FactorForm;
pub use horizon::return_covariance;
pub use prediction::Forecast;
