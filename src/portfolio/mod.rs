//! Portfolio weights, hedge ratios and value at risk.
//!
//! Weights and hedges come from any covariance: [`Filter::covariance`](crate::Filter::covariance) for the next date,
//! or [`return_covariance`] for several dates together. Vectors follow the
//! order of the series. An [inactive](crate::Filter::inactive) series gets the weight 0, and a position in one is
//! refused.
//!
//! ```
//! use comove::{models::Dcc, portfolio};
//!
//! let filter = Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
//! let best = portfolio::minimum_variance(&filter.covariance())?;
//! assert!((best.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
//! let hedge = portfolio::hedge(&filter.covariance(), 0, &[1, 5])?;
//! assert!(hedge.variance < hedge.unhedged_variance);
//! # Ok::<(), comove::Error>(())
//! ```

mod active_set;
mod assessment;
mod bounds;
mod covariance;
mod earnings;
mod hedging;
mod horizon;
mod outcomes;
mod past;
mod path;
mod risk;
mod scenarios;
mod weights;

pub use assessment::{Assessment, assess};
pub use bounds::{Bounds, bounded_minimum_variance};
#[cfg(feature = "cli")]
pub(crate) use hedging::check_positions;
pub use hedging::{Hedge, hedge, ratio_unit};
pub use horizon::{Allocation, Rule, return_covariance};
pub use outcomes::Risk;
pub use path::{HedgePath, WeightPath, hedge_path, weight_path};
pub(crate) use risk::check_level;
pub use risk::{RiskOptions, historical_value_at_risk, value_at_risk};
pub use weights::{Portfolio, minimum_variance, risk_contributions, risk_parity, target_return};
pub(crate) use {covariance::exposures, earnings::Earnings, horizon::means};
