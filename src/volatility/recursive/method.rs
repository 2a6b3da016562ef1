use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, Result, error::suggestion};

/// A rule that moves the estimate after each return.
///
/// ```
/// use comove::volatility::recursive::Method;
///
/// assert_eq!("2s-rpem".parse::<Method>()?, Method::TwoStageRpem);
/// assert_eq!(Method::default().to_string(), "sw-rpem");
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// `sw-rpem`: prediction errors, weighted by the estimator's own variance. Hendrych (5.14).
    #[default]
    SelfWeightedRpem,
    /// `sw-rplr`: its pseudo-linear regression, with the regressors in place of the gradient. Hendrych (5.16).
    SelfWeightedRplr,
    /// `2s-rpem`: prediction errors, weighted by the variance of an unweighted first stage. Hendrych (4.12), (4.13).
    TwoStageRpem,
    /// `2s-rplr`: its pseudo-linear regression. Hendrych (4.9), (4.10).
    TwoStageRplr,
    /// `rpem`: unweighted prediction errors. Hendrych (4.8).
    Rpem,
    /// `rplr`: unweighted pseudo-linear regression. Hendrych (4.6).
    Rplr,
    /// `adavol`: AdaGrad steps with a running variance target. Werge and Wintenberger (2020).
    AdaVol,
    /// `sa`: stochastic approximation with gain `1/n` and resetting. Orlovits (7).
    StochasticApproximation,
}

impl Method {
    /// Every method, the default first.
    pub const ALL: &[Self] = &[
        Self::SelfWeightedRpem,
        Self::SelfWeightedRplr,
        Self::TwoStageRpem,
        Self::TwoStageRplr,
        Self::Rpem,
        Self::Rplr,
        Self::AdaVol,
        Self::StochasticApproximation,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::SelfWeightedRpem => "sw-rpem",
            Self::SelfWeightedRplr => "sw-rplr",
            Self::TwoStageRpem => "2s-rpem",
            Self::TwoStageRplr => "2s-rplr",
            Self::Rpem => "rpem",
            Self::Rplr => "rplr",
            Self::AdaVol => "adavol",
            Self::StochasticApproximation => "sa",
        }
    }

    pub(super) fn is_self_weighted(self) -> bool {
        matches!(self, Self::SelfWeightedRpem | Self::SelfWeightedRplr)
    }

    pub(super) fn is_pseudo_linear(self) -> bool {
        matches!(self, Self::SelfWeightedRplr | Self::TwoStageRplr | Self::Rplr)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == text).ok_or_else(|| {
            let hint = suggestion(text, Self::ALL.iter().map(|method| method.name()));
            Error::Spec(format!("`{}` is not a recursive method. {hint}", text.escape_debug()))
        })
    }
}

/// The information criterion that picks the lags on line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Criterion {
    /// `2 k - 2 log-likelihood`
    Akaike,
    /// `k ln T - 2 log-likelihood`
    Schwarz,
}

impl Criterion {
    pub(super) fn penalty_per_parameter(self, dates: u64) -> f64 {
        match self {
            Self::Akaike => 2.0,
            Self::Schwarz => (dates as f64).ln(),
        }
    }
}
