//! Models for the variance of one series.

pub(crate) mod garch;
pub mod loss;
mod process;
mod properties;
pub mod recursive;
mod simulation;
pub mod stochastic;

pub use garch::{Garch, GarchFit};
pub use process::GarchProcess;
pub use simulation::SimulatedSeries;
