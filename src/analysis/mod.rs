//! What is read off a fit: spillovers, impulse responses, stationarity and moving coefficients.
//!
//! Most of it is a method of [`Fit`](crate::Fit) or [`Filter`](crate::Filter). A model that does not offer an analysis
//! refuses it with an error.

mod impulse_response;
mod ldl_path;
mod quadratic;
mod spillovers;

pub use spillovers::Spillover;
