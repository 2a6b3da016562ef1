//! Multivariate covariance models for asset returns.

mod error;
mod numeric;
mod storage;
mod text;
mod words;

pub mod compare;
pub mod data;
pub mod datasets;
pub mod diagnostics;
pub mod models;
pub mod portfolio;
pub mod volatility;

pub use data::Returns;
pub use error::{Error, Result};
pub use faer;
pub use models::{Filter, Fit, FitOptions, Progress, Spec};
pub use numeric::{
    convergence::{Convergence, Stop},
    parameter::Parameter,
};
