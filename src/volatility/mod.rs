//! Models for the variance of one series.

pub(crate) mod garch;
mod interface;
pub mod loss;
pub(crate) mod margin;
mod process;
mod properties;
pub mod recursive;
mod simulation;
pub mod stochastic;
pub(crate) mod univariate;

pub use garch::{Garch, GarchFit};
pub(crate) use interface::VarianceProcess;
pub use margin::Margin;
pub use process::GarchProcess;
pub(crate) use process::{has_long_run, reverts};
pub use simulation::SimulatedSeries;
pub use univariate::{MarginDistribution, Univariate};
