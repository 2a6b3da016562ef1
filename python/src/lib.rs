//! The extension module of the Python package. It translates arguments and results, and computes nothing.
//!
//! Labels, dates as pandas knows them, and the documentation are added by the Python files beside it.

mod convert;
mod diagnostics;
mod filter;
mod fit;
mod frames;
mod one_series;
mod portfolio;
mod table;
mod tables;
mod walks;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        diagnostics::{diagnose, two_sample},
        filter::{FileLock, Filter},
        fit::{Fit, fit, takes_gaps},
        frames::{holds_dates, read_frame, returns_in},
        one_series::{Checkpoint, stochastic_volatility},
        portfolio::{hedge, hedge_pairs, risk, stress, weights},
        table::{Table, read},
        tables::{connectedness, describe},
        walks::{backtest, compare, planned_fits, planned_samples},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and returns its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| comove::cli::run(arguments))
    }
}
