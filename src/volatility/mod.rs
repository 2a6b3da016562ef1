//! Models for the variance of one series.

mod process;

pub use process::GarchProcess;
