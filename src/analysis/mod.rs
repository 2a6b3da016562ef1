//! What is read off a fit: tests of restrictions, spillovers, connectedness, impulse responses, stationarity and moving
//! coefficients.
//!
//! Most of it is a method of [`Fit`](crate::Fit) or [`Filter`](crate::Filter). A model that does not offer an analysis
//! refuses it with an error. [`ConnectednessRequest`] starts from returns.

pub(crate) mod connectedness;
mod hypothesis;
mod impulse_response;
mod ldl_path;
mod likelihood_ratio;
mod nesting;
mod quadratic;
pub(crate) mod restrictions;
mod score_test;
mod spillovers;

pub use connectedness::{Connectedness, ConnectednessPath, ConnectednessRequest};
pub use hypothesis::HypothesisTest;
pub use spillovers::Spillover;
