//! Value at risk and expected shortfall, in the unit of the returns or in money, and where the risk comes from.

mod assessment;
mod attribution;
mod breaches;
mod change;
mod expansion;
mod historical;
mod measure;
mod money;
mod options;
mod outcomes;
mod past;
mod request;
mod scenarios;
mod systemic;
#[cfg(feature = "report")]
pub(crate) mod tables;

pub use assessment::Assessment;
pub use attribution::{FactorRisk, FactorShares, GroupRisk};
pub use change::Change;
pub use historical::historical_value_at_risk;
pub(crate) use measure::check_level;
pub use measure::{RiskOptions, value_at_risk};
pub use options::RiskRequest;
#[cfg(feature = "cli")]
pub use options::RiskSettings;
pub use outcomes::Risk;
pub use systemic::SystemicRisk;
