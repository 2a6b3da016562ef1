//! The tests that use the crate as a user does. They share one binary, which keeps the build short.

#[cfg(feature = "files")]
mod backtest;
mod bad_input;
mod bekk;
mod calibration;
#[cfg(feature = "cli")]
mod cli;
mod common;
mod compare;
mod conformance;
mod connectedness;
mod copulas;
mod diagnostics;
mod equations;
#[cfg(feature = "files")]
mod files;
mod gaps;
mod gaps_in_use;
mod inference;
mod ldl;
mod margin_kinds;
mod marginal_risk;
mod multiscale;
#[cfg(feature = "files")]
mod nightly;
mod portfolio;
#[cfg(feature = "files")]
mod record;
mod recursive;
mod recursive_state;
mod reference;
mod regressors;
mod saved_files;
mod screening;
mod stochastic;
mod trading;
mod variance_properties;
mod variants;
