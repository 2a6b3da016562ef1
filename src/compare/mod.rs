//! Which model predicts best out of sample, and whether the difference is more than chance.
//!
//! Each model is fitted to the dates before a test period, predicts each test date from the dates before it, and is
//! refitted at intervals. Models are ranked by their mean predictive log density.
//!
//! ```
//! use comove::compare::{CompareOptions, compare};
//!
//! let options = CompareOptions::new().models(["ewma".parse()?, "dcc".parse()?]).test(500).refit(250);
//! let comparison = compare(&comove::datasets::exchange_rates(), &options)?;
//! println!("{comparison}");
//! assert!(comparison.scores[0].in_confidence_set);
//! # Ok::<(), comove::Error>(())
//! ```

mod coverage;
pub(crate) mod options;
mod outcome;
mod outside;
mod record;
mod roster;
mod run;
mod scoring;
mod significance;
mod summary;
mod tail;

pub use coverage::{Coverage, Zone, coverage};
pub use options::CompareOptions;
pub use outcome::{Biases, Comparison, Score, Unscored};
pub use outside::OutsideForecasts;

pub use crate::walk_forward::Bias;
pub use run::{compare, planned_fits};
pub use significance::diebold_mariano;
