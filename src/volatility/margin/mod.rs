//! What a multivariate model needs from the model of one series or factor.
//!
//! Each kind of margin is one file, which implements [`MarginModel`] for its settings and [`MarginEstimate`] for its
//! fit. Its state implements [`VarianceProcess`](super::VarianceProcess). The enums [`Margin`] and [`MarginState`] only
//! list the kinds, for saved files.

mod choice;
mod garch;
mod model;
mod recursive;
mod state;
mod stochastic;
mod text;
mod univariate;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Garch,
    recursive::Recursive,
    univariate::{EquationKind, MarginDistribution, Univariate},
};
use crate::{Result, data::checks::MIN_DATES, numeric::gaps};
pub(crate) use choice::FittedMargin;
use model::Unfitted;
pub(crate) use model::{MarginEstimate, MarginModel, MarginSample};
pub(crate) use state::MarginState;
use stochastic::Stochastic;

/// The model for the variance of one series or factor within a multivariate model.
///
/// [`Garch`], [`Univariate`] and [`Recursive`] convert into it, so `Garch::gjr()` serves wherever a margin is asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Margin {
    /// A GARCH-type model, fitted by quasi-maximum likelihood.
    Garch(Garch),
    /// A recursive estimator, which starts at the sample second moment and goes on learning after the fit.
    Recursive(Recursive),
    /// Stochastic volatility, fitted by quasi-maximum likelihood and run through its filter.
    StochasticVolatility,
    /// Any other variance equation or distribution, fitted by maximum likelihood.
    Univariate(Univariate),
    /// Whichever has the lowest BIC on its series, among GARCH, GJR, EGARCH, APARCH and component GARCH, each with
    /// normal, Student-t and skewed t shocks. It is for `ccc` and `dcc`.
    Best,
}

impl Default for Margin {
    fn default() -> Self {
        Garch::new().into()
    }
}

impl From<Garch> for Margin {
    fn from(model: Garch) -> Self {
        Self::Garch(model)
    }
}

impl From<Recursive> for Margin {
    fn from(estimator: Recursive) -> Self {
        Self::Recursive(estimator)
    }
}

impl From<Univariate> for Margin {
    fn from(model: Univariate) -> Self {
        match model.form {
            EquationKind::Linear(garch) if model == garch.into() => Self::Garch(garch),
            _ => Self::Univariate(model),
        }
    }
}

impl Margin {
    pub(crate) fn model(&self) -> &dyn MarginModel {
        match self {
            Self::Garch(model) => model,
            Self::Recursive(estimator) => estimator,
            Self::StochasticVolatility => &Stochastic,
            Self::Univariate(model) => model,
            // Until the choice is made, and for a series that joins later.
            Self::Best => &Garch::PLAIN,
        }
    }

    pub(crate) fn distribution(&self) -> MarginDistribution {
        if let Self::Univariate(model) = self { model.distribution } else { MarginDistribution::Normal }
    }

    /// The names of the regressors in the variance.
    pub(crate) fn regressors(&self) -> &[String] {
        if let Self::Univariate(model) = self { &model.regressors } else { &[] }
    }

    /// The same with these regressors, unless it cannot have any.
    pub(crate) fn with_regressors(&self, names: &[String]) -> Option<Self> {
        let model = match self {
            Self::Garch(model) => (*model).into(),
            Self::Univariate(model) => model.clone(),
            Self::Best => return Some(Self::Best),
            _ => return names.is_empty().then(|| self.clone()),
        };
        Some(Univariate { regressors: names.into(), ..model }.into())
    }

    /// Fits one series, unless it has too few dates.
    pub(crate) fn estimate(&self, sample: MarginSample) -> Result<Arc<dyn MarginEstimate>> {
        if gaps::count(sample.x) < MIN_DATES && gaps::has_gaps(sample.x) {
            // The variance is set when the series has been seen for some dates.
            return Ok(Arc::new(Unfitted(self.model().unfitted(1.0)?)));
        }
        self.model().fit_margin(sample)
    }
}
