//! Dated paths as files, with one row per date and numbers at full precision. A file is written whole or not at all.
//! A name that ends in `.parquet` gives Parquet, one in `.gz` CSV in gzip, and any other CSV.
//! The tables of a paper come as the text of a CSV or LaTeX file.
//!
//! ```
//! use comove::{export::{self, Quantity}, models::Ewma};
//!
//! let fit = Ewma::new().fit(&comove::datasets::exchange_rates())?;
//! # let folder = tempfile::tempdir().unwrap();
//! # let file = folder.path().join("volatilities.csv");
//! export::predictions(&file, Quantity::Volatilities, &fit.initial_filter(), fit.returns())?;
//! # Ok::<(), comove::Error>(())
//! ```

pub(crate) mod csv;
mod latex;
mod parameters;
#[cfg(feature = "files")]
mod parquet;
mod paths;
#[cfg(feature = "cli")]
pub(crate) mod records;
pub(crate) mod table;
pub(crate) mod tables;

pub use parameters::{parameters_csv, parameters_latex};
#[cfg(feature = "report")]
pub(crate) use paths::correlation;
pub use paths::{Quantity, backtest, ldl_coefficients, ldl_path, matrix, predictions, residuals};
pub use tables::{
    connectedness_latex, connectedness_path, hedge_pairs_latex, spillovers_latex, summary_statistics_latex,
};
