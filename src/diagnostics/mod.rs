//! Whether a model fits: tests on its residuals, and a test of whether two samples share a distribution.
//!
//! [`diagnose`] runs every test on a fit. Each is also a function of plain numbers.
//!
//! ```
//! use comove::{diagnostics::{DiagnoseOptions, diagnose}, models::Dcc};
//!
//! let fit = Dcc::new().fit(&comove::datasets::exchange_rates().slice(0..500)?)?;
//! let diagnosis = diagnose(&fit, &DiagnoseOptions::new())?;
//! println!("{diagnosis}");
//! assert!(diagnosis.tests.iter().any(|test| test.name == "Baringhaus-Franz" && test.rejected()));
//! # Ok::<(), comove::Error>(())
//! ```

pub(crate) mod baringhaus_franz;
mod battery;
mod describe;
mod distribution;
mod energy;
mod joint;
mod serial;
mod shocks;
mod summary;
mod summary_statistics;
mod unit_root;
mod verdict;

#[cfg(feature = "cli")]
pub(crate) use baringhaus_franz::match_columns;
pub use baringhaus_franz::{Resampling, TwoSample, TwoSampleOptions, two_sample};
pub use battery::{DiagnoseOptions, Diagnosis, diagnose};
pub use describe::{Description, describe, jarque_bera};
pub use distribution::model_quantiles;
pub use joint::{constant_correlation, multivariate_ljung_box};
pub use serial::{arch_lm, autocorrelations, ljung_box, sign_bias};
pub(crate) use summary_statistics::TEST_NOTES;
pub use summary_statistics::{SeriesStatistics, SummaryStatistics, summary_statistics};
pub use unit_root::{SeriesTest, adf, kpss, phillips_perron};
pub use verdict::Test;
pub(crate) use verdict::{SIGNIFICANCE, probability};
