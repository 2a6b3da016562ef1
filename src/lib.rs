//! Multivariate covariance models for asset returns.

mod error;
mod numeric;
mod storage;
mod words;

pub mod data;
pub mod datasets;
pub mod volatility;

pub use data::Returns;
pub use error::{Error, Result};
pub use faer;
pub use numeric::{
    convergence::{Convergence, Stop},
    parameter::Parameter,
};
