//! Models for the variance of one series.

pub(crate) mod garch;
mod process;

pub use garch::{Garch, GarchFit};
pub use process::GarchProcess;
