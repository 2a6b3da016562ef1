//! Estimates, their standard errors, and the distributions of tests.

pub(crate) mod errors;
pub(crate) mod parameter;
pub(crate) mod sandwich;
pub(crate) mod statistics;
