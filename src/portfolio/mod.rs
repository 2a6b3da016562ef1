//! Portfolio weights, hedge ratios and value at risk.
//!
//! [`WeightRequest`], [`HedgeRequest`] and [`RiskRequest`] take a filter and names, and answer in trades, contracts and
//! money. The functions below them take plain matrices and vectors.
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
mod breaches;
mod covariance;
mod earnings;
#[cfg(feature = "files")]
mod files;
mod hedge_request;
mod hedging;
mod holdings;
mod horizon;
mod limits;
mod mandate;
mod money;
mod outcomes;
mod pairs;
mod past;
mod path;
mod program;
mod risk;
mod risk_request;
mod scale;
mod scenarios;
#[cfg(feature = "solver")]
mod solver;
mod weight_request;
mod weights;

pub use assessment::Assessment;
pub use bounds::{Bounds, bounded_minimum_variance};
pub(crate) use breaches::shock;
pub(crate) use earnings::Earnings;
pub use hedge_request::{HedgeOrder, HedgePlan, HedgeRequest};
pub(crate) use hedging::ratio_unit;
pub use hedging::{Hedge, hedge};
pub use holdings::Holdings;
pub(crate) use horizon::means;
pub use horizon::return_covariance;
pub use limits::Limits;
pub(crate) use mandate::{Choice, Mandate};
pub use outcomes::Risk;
#[cfg(feature = "cli")]
pub(crate) use pairs::check_pairs;
pub use pairs::{HedgePair, hedge_pairs};
pub(crate) use path::hedged_position;
pub use path::{HedgePath, WeightPath, hedge_path, weight_path};
pub(crate) use risk::check_level;
pub use risk::{RiskOptions, historical_value_at_risk, value_at_risk};
pub use risk_request::RiskRequest;
pub(crate) use scale::BASIS_POINT;
pub use scale::Scale;
pub use weight_request::{WeightPlan, WeightRequest};
pub use weights::{Portfolio, minimum_variance, risk_contributions, risk_parity, target_return};
