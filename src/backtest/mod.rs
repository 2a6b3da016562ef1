//! Whether a model's weights or hedges would have worked: a walk forward with refits, drifting weights and costs.
//!
//! ```
//! use comove::{backtest::{BacktestOptions, backtest}, portfolio::WeightRequest};
//!
//! let options = BacktestOptions::new().weights(WeightRequest::new().long_only()).rebalance(21).cost(5.0);
//! let result = backtest(&comove::datasets::exchange_rates(), &"multiscale".parse()?, &options)?;
//! println!("{result}");
//! assert!(result.strategies[0].volatility < result.strategies[1].volatility);
//! # Ok::<(), comove::Error>(())
//! ```

pub(crate) mod options;
mod outcome;
mod performance;
mod predictions;
mod record;
mod run;
mod sample;
mod strategies;
mod summary;

pub use options::BacktestOptions;
pub use outcome::{ActiveRecord, Backtest, Strategy};
pub use run::{backtest, planned_fits};
