//! Value at risk and expected shortfall, in the unit of the returns or in money.

mod assessment;
mod breaches;
mod measure;
mod money;
mod outcomes;
mod past;
mod request;
mod scenarios;

pub use assessment::Assessment;
pub(crate) use measure::check_level;
pub use measure::{RiskOptions, historical_value_at_risk, value_at_risk};
pub use outcomes::Risk;
pub use request::RiskRequest;
#[cfg(feature = "cli")]
pub use request::RiskSettings;
