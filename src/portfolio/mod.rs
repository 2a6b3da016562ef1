//! Portfolio weights, hedge ratios and value at risk.
//!
//! [`WeightRequest`], [`HedgeRequest`], [`RiskRequest`] and [`StressRequest`] take a filter and names, and answer in trades, contracts and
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

pub(crate) mod benchmark;
pub(crate) mod hedge;
mod history;
pub(crate) mod holdings;
pub(crate) mod risk;
pub(crate) mod stress;
pub(crate) mod weights;

pub use crate::{data::scale::Scale, forecast::return_covariance};
pub use benchmark::Tracking;
pub use hedge::{Hedge, HedgeOrder, HedgePair, HedgePath, HedgePlan, HedgeRequest, hedge, hedge_pairs, hedge_path};
pub use holdings::{Groups, Holdings, Limits};
pub use risk::{
    Assessment, Change, FactorRisk, FactorShares, GroupRisk, Risk, RiskOptions, RiskRequest, SystemicRisk,
    historical_value_at_risk, value_at_risk,
};
pub use stress::{Shock, Stress, StressRequest};
pub use weights::{
    Bounds, Portfolio, WeightPath, WeightPlan, WeightRequest, bounded_minimum_variance, minimum_variance,
    risk_contributions, risk_parity, target_return, weight_path,
};
