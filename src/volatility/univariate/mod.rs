//! Any variance equation, with any distribution and with regressors, by maximum likelihood.
//!
//! An `equation` is written once, for plain numbers and for those that carry derivatives. The `likelihood`, the search
//! and the `state` are shared. Regressors `w` move the intercept of a date: `omega` becomes `omega + effects' w(t)`.

mod aparch;
mod cgarch;
mod egarch;
mod equation;
mod estimate;
mod joint;
mod kind;
mod law;
mod likelihood;
mod linear;
mod one_lag;
mod state;
mod terms;

use serde::{Deserialize, Serialize};

use super::Garch;
use crate::{Error, Result, builder::setters};
pub(crate) use estimate::UnivariateEstimate;
pub(crate) use joint::JointEstimate;
pub(crate) use kind::EquationKind;
pub use law::MarginDistribution;
pub(crate) use law::{Law, SkewedT};
pub(crate) use state::UnivariateState;

/// The most regressors in a variance. Each one doubles the constraints that keep it positive.
const MAX_REGRESSORS: usize = 8;

/// A variance equation and a distribution for one series, on its own or as the margin of a multivariate model.
///
/// A [`Garch`] converts into it, to be given another distribution.
///
/// ```
/// use comove::volatility::{Garch, MarginDistribution, Univariate};
///
/// let returns = comove::datasets::exchange_rates();
/// let fit = Univariate::egarch().distribution(MarginDistribution::SkewT).fit(returns.column(0))?;
/// assert!(fit.parameter("s1.nu").unwrap() < 10.0);
/// let margin = Univariate::from(Garch::gjr()).distribution(MarginDistribution::StudentT);
/// assert!(comove::models::Ccc::new().margins(margin).fit(&returns)?.converged());
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Univariate {
    pub(crate) form: EquationKind,
    pub(crate) distribution: MarginDistribution,
    /// The names of the regressors, which a fit takes from its returns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) regressors: Vec<String>,
}

impl From<Garch> for Univariate {
    fn from(model: Garch) -> Self {
        Self::of(EquationKind::Linear(model))
    }
}

impl Univariate {
    pub(crate) fn of(form: EquationKind) -> Self {
        Self { form, distribution: MarginDistribution::Normal, regressors: Vec::new() }
    }

    /// EGARCH(1,1) (Nelson, 1991), in which the logarithm of the variance follows the sign and size of the last shock.
    pub fn egarch() -> Self {
        Self::of(EquationKind::Egarch)
    }

    /// APARCH(1,1) (Ding, Granger and Engle, 1993), in which an estimated power of the volatility follows a GJR equation.
    pub fn aparch() -> Self {
        Self::of(EquationKind::Aparch)
    }

    /// Component GARCH(1,1) (Engle and Lee, 1999), whose variance reverts quickly to a level that moves slowly.
    pub fn cgarch() -> Self {
        Self::of(EquationKind::Cgarch)
    }

    setters! {
        /// The distribution of the shocks. The default is the normal.
        distribution(distribution: MarginDistribution) => distribution = distribution;
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.regressors.len() > MAX_REGRESSORS {
            let count = self.regressors.len();
            return Err(Error::Limit(format!("{count} variance regressors are beyond the limit of {MAX_REGRESSORS}.")));
        }
        if let EquationKind::Linear(model) = self.form { model.check() } else { Ok(()) }
    }

    /// The number of searched parameters.
    pub(crate) fn size(&self) -> usize {
        self.form.size() + self.regressors.len() + self.distribution.start().len()
    }
}
