use std::{fmt, str::FromStr};

use crate::{Error, Result, error::suggestion};

/// GQL factors three matrices with a row per date in each round, which takes seconds at this length.
const MAX_GQL_DATES: usize = 2000;
/// GMM estimates the covariance of 24 moments, and needs about ten dates for each.
const MIN_GMM_DATES: usize = 250;

/// An estimator of stochastic volatility. The sections are those of Tagore (2010).
///
/// ```
/// use comove::volatility::stochastic::Method;
///
/// assert_eq!("wgql".parse::<Method>()?, Method::WorkingGql);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// `qml`: quasi-maximum likelihood, by a Kalman filter on the log squares (2.4.3).
    #[default]
    Qml,
    /// `smm`: simple moments of a long series, in closed form (2.1.2).
    Moments,
    /// `smm-finite`: simple moments of a series whose first variance is known (2.1.1).
    FiniteMoments,
    /// `gql`: those moments date by date, weighted by their inverse covariance (2.2). At most 2,000 dates.
    Gql,
    /// `wgql`: GQL that ignores the covariances between dates (2.3).
    WorkingGql,
    /// `gmm`: the generalised method of moments, on 24 moments (1.2.1). At least 250 dates.
    Gmm,
}

impl Method {
    /// Every method, the default first.
    pub const ALL: &[Self] = &[Self::Qml, Self::Moments, Self::FiniteMoments, Self::Gql, Self::WorkingGql, Self::Gmm];

    fn name(self) -> &'static str {
        match self {
            Self::Qml => "qml",
            Self::Moments => "smm",
            Self::FiniteMoments => "smm-finite",
            Self::Gql => "gql",
            Self::WorkingGql => "wgql",
            Self::Gmm => "gmm",
        }
    }

    pub(super) fn check_length(self, dates: usize) -> Result<()> {
        match self {
            Self::Gql if dates > MAX_GQL_DATES => Err(Error::Limit(format!(
                "{dates} dates are beyond the limit of {MAX_GQL_DATES} for `gql`, whose cost grows with the cube of the length. Use `wgql` or `qml`."
            ))),
            Self::Gmm if dates < MIN_GMM_DATES => Err(Error::TooFewDates(format!(
                "`gmm` needs at least {MIN_GMM_DATES} dates, and there are {dates}. Use a longer sample, or `qml`."
            ))),
            _ => Ok(()),
        }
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
        let names = || Self::ALL.iter().map(|method| method.name());
        names().position(|name| name == text).map(|i| Self::ALL[i]).ok_or_else(|| {
            let hint = suggestion(text, names());
            Error::Spec(format!("`{}` is not an estimator of stochastic volatility. {hint}", text.escape_debug()))
        })
    }
}
