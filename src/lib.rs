//! Multivariate covariance models for asset returns.
//!
//! ```
//! use comove::{models::Dcc, portfolio};
//!
//! let returns = comove::datasets::exchange_rates();
//! let fit = Dcc::new().fit(&returns)?;
//! println!("{fit}");
//!
//! let mut filter = fit.filter();
//! let best = portfolio::minimum_variance(&filter.covariance())?;
//! println!("{:?}", best.weights);
//! filter.update(&[0.4, -0.1, 0.2, 0.0, 0.3, -0.2])?;
//! # Ok::<(), comove::Error>(())
//! ```
//!
//! | Step | Type | Where from |
//! |---|---|---|
//! | The data | [`Returns`] | A matrix, slices, or files through `data::Reader` |
//! | Which model | [`Spec`] | A builder in [`models`], or text such as `"bekk:diagonal"` |
//! | Its estimate | [`Fit`] | `fit`: parameters, likelihood, convergence, paths |
//! | Its state after the last date | [`Filter`] | A fit, a saved file, or your own parameters |
//! | The coming returns | [`Forecast`] | [`Filter::predict`], for a horizon |
//!
//! [`portfolio`] turns a covariance into weights, hedges and value at risk. [`diagnostics`] tests a fit, and
//! [`compare`] ranks models out of sample, and [`backtest`] trades on one.
//! [`volatility`] has the models of one series. [`export`] writes
//! dated paths as CSV.
//!
//! The library never prints. Large work runs on the current `rayon` pool, and its results do not depend on the number
//! of threads. Matrices are those of [`faer`].
//!
//! The feature `files` adds the file readers, and `report` the module of HTML reports and SVG charts. `solver` adds
//! weights under costs and linear limits. `cli`, the default, adds all three,
//! the binary, and the module `cli` that it calls, which alone prints. With
//! `default-features = false` only the numerical library is left.

mod builder;
mod error;
mod family;
mod fit;
mod forecast;
mod message;
mod numeric;
mod progress;
#[cfg(feature = "files")]
mod read;
mod serialize;
mod storage;
mod text;
#[cfg(feature = "cli")]
mod ticker;
mod walk_forward;
mod words;

pub mod analysis;
pub mod backtest;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod binding;
#[cfg(feature = "cli")]
pub mod cli;
pub mod compare;
pub mod data;
pub mod datasets;
pub mod diagnostics;
pub mod export;
pub mod models;
pub mod portfolio;
#[cfg(feature = "report")]
pub mod report;
pub mod volatility;

pub use data::Returns;
pub use error::{Error, Result};
pub use faer;
pub use fit::{Doubts, Update};
pub use forecast::{FactorForm, Forecast};
pub use message::{Message, MessageKind, Spelling};
pub use models::{Filter, Fit, FitOptions, Progress, Spec};
pub use numeric::{
    inference::parameter::{Direction, Parameter},
    search::convergence::{Convergence, Stop},
};
pub use storage::FileLock;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
