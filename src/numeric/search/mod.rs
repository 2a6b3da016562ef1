//! Minimisation of a loss under linear constraints.

pub(crate) mod convergence;
pub(crate) mod factored;
pub(crate) mod logs;
pub(crate) mod multi_start;
pub(crate) mod objective;
pub(crate) mod online;
pub(crate) mod optimize;
pub(crate) mod region;
