//! GARCH, GJR, IGARCH and ARCH by Gaussian quasi-maximum likelihood.
//!
//! ```text
//! h(t) = omega + sum_i (alpha_i + gamma_i [x(t-i) < 0]) x(t-i)^2 + sum_j beta_j h(t-j),    h(1) = mean(x^2)
//! ```
//!
//! `omega` is positive; `alpha`, `alpha + gamma` and `beta` are not negative; and the persistence is at most
//! `1 - 1e-6`, or exactly 1 for IGARCH. Bollerslev (1986); Glosten, Jagannathan and Runkle (1993).

mod estimate;
mod fit;
mod kernel;
mod likelihood;
mod state;

use serde::{Deserialize, Serialize};

use super::process::MAX_LAGS;
use crate::{Error, Result, builder::setters, numeric::inference::parameter::lagged};
pub(crate) use estimate::{GarchEstimate, MAX_PERSISTENCE, MIN_OMEGA, WEAK_GAIN};
pub use fit::GarchFit;
pub(crate) use likelihood::GarchLikelihood;
pub(crate) use state::GarchState;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum GarchKind {
    Garch,
    Gjr,
    Igarch,
    Arch,
}

/// A GARCH-type model for one series, on its own or as the margin of a multivariate model.
///
/// ```
/// use comove::volatility::Garch;
///
/// let returns = comove::datasets::exchange_rates();
/// let fit = Garch::gjr().fit(returns.column(0))?;
/// assert!(fit.process().persistence() < 1.0);
/// println!("tomorrow's variance is {}", fit.forecast(1)?[0]);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Garch {
    pub(crate) kind: GarchKind,
    pub(crate) p: usize,
    pub(crate) q: usize,
}

impl Default for Garch {
    fn default() -> Self {
        Self::new()
    }
}

impl Garch {
    pub(crate) const PLAIN: Self = Self { kind: GarchKind::Garch, p: 1, q: 1 };

    /// GARCH(1,1).
    pub fn new() -> Self {
        Self::PLAIN
    }

    /// GJR(1,1), in which falls raise the variance more than rises do.
    pub fn gjr() -> Self {
        Self { kind: GarchKind::Gjr, ..Self::new() }
    }

    /// IGARCH(1,1), whose persistence is exactly 1.
    pub fn integrated() -> Self {
        Self { kind: GarchKind::Igarch, ..Self::new() }
    }

    /// ARCH(1), which has no lagged variance.
    pub fn arch() -> Self {
        Self { kind: GarchKind::Arch, p: 1, q: 0 }
    }

    setters! {
        /// The number of lagged squared returns.
        p(p: usize) => p = p;
        /// The number of lagged variances.
        q(q: usize) => q = q;
    }

    pub(crate) fn check(&self) -> Result<()> {
        let problem = match self.kind {
            _ if self.p == 0 || self.p.max(self.q) > MAX_LAGS => {
                format!(
                    "GARCH needs p from 1 to {MAX_LAGS} and q at most {MAX_LAGS}, not p={} and q={}.",
                    self.p, self.q
                )
            }
            GarchKind::Arch if self.q > 0 => "ARCH has no lagged variances. Leave out q, or use GARCH.".into(),
            GarchKind::Igarch if self.q == 0 => "IGARCH needs a lagged variance. Use q=1.".into(),
            _ => return Ok(()),
        };
        Err(Error::Spec(problem))
    }

    pub(crate) fn gammas(&self) -> usize {
        if self.kind == GarchKind::Gjr { self.p } else { 0 }
    }

    /// The names of the coefficients.
    pub(crate) fn symbols(&self) -> Vec<String> {
        let groups = [("omega", 1), ("alpha", self.p), ("gamma", self.gammas()), ("beta", self.q)];
        groups.into_iter().flat_map(|(name, count)| (0..count).map(move |lag| lagged(name, lag))).collect()
    }

    /// The number of searched parameters.
    pub(crate) fn size(&self) -> usize {
        1 + self.p + self.gammas() + self.q - usize::from(self.kind == GarchKind::Igarch)
    }
}
