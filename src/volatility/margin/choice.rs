//! A margin that is fitted with its mean, chosen among several, or both.

use std::sync::Arc;

use super::{Margin, MarginEstimate, MarginSample};
use crate::{
    Convergence, Result,
    data::checks::MIN_DATES,
    numeric::{arma::Arma, gaps},
    volatility::{Garch, MarginDistribution, Univariate, univariate::JointEstimate},
};

/// The outcome for one series.
pub(crate) struct FittedMargin {
    /// What was fitted, which is never [`Margin::Best`].
    pub margin: Margin,
    /// Its fit to the residuals of the final mean.
    pub estimate: Arc<dyn MarginEstimate>,
    pub joint: Option<JointEstimate>,
    /// Of the margin alone: the mean has as many parameters under each.
    bic: f64,
}

impl FittedMargin {
    fn new(margin: &Margin, estimate: Arc<dyn MarginEstimate>, joint: Option<JointEstimate>, x: &[f64]) -> Self {
        let dates = gaps::count(x) as f64;
        let loss = estimate.solution().map_or(0.0, |solution| solution.value);
        let bic = 2.0 * loss + dates * gaps::mean_square(x).ln() + dates.ln() * margin.model().size() as f64;
        Self { margin: margin.clone(), estimate, joint, bic }
    }

    /// How the search for the mean ended.
    pub fn mean_convergence(&self) -> Convergence {
        self.joint.as_ref().map_or(Convergence::NO_SEARCH, |joint| joint.solution.convergence)
    }

    fn converged(&self) -> bool {
        self.estimate.convergence().and(self.mean_convergence()).converged()
    }
}

impl Margin {
    /// Whether it is fitted by a likelihood that a mean can be added to.
    pub(crate) fn takes_mean(&self) -> bool {
        matches!(self, Self::Garch(_) | Self::Univariate(_) | Self::Best)
    }

    fn candidates(&self, regressors: &[String], dates: usize) -> Vec<Self> {
        if *self != Self::Best {
            return vec![self.clone()];
        }
        let equations = [
            Garch::new().into(),
            Garch::gjr().into(),
            Univariate::egarch(),
            Univariate::aparch(),
            Univariate::cgarch(),
        ];
        let with_each_law = |equation: Univariate| {
            MarginDistribution::NAMES.map(|(_, distribution)| Univariate {
                distribution,
                regressors: regressors.into(),
                ..equation.clone()
            })
        };
        // A series that is too new to be fitted gets the plainest.
        let count = if dates < MIN_DATES { 1 } else { usize::MAX };
        equations.into_iter().flat_map(with_each_law).map(Self::from).take(count).collect()
    }

    /// Fits a series' residuals, or else its `mean` too. Of several candidates it takes the converged one with the lowest BIC.
    pub(crate) fn choose(
        &self,
        sample: MarginSample,
        regressors: &[String],
        mean: Option<&Arma>,
    ) -> Result<FittedMargin> {
        let fit = |margin: &Self| match mean {
            Some(mean) => margin.with_mean(sample, mean),
            None => Ok(FittedMargin::new(margin, margin.estimate(sample)?, None, sample.x)),
        };
        let candidates = self.candidates(regressors, gaps::count(sample.x));
        let mut best = fit(&candidates[0])?;
        for other in candidates[1..].iter().flat_map(fit) {
            if (!other.converged(), other.bic) < (!best.converged(), best.bic) {
                best = other;
            }
        }
        Ok(best)
    }

    /// The residuals of the `mean` are in units of `mean.scale`, and the estimate is in those of the data.
    fn with_mean(&self, sample: MarginSample, mean: &Arma) -> Result<FittedMargin> {
        let residuals = |joint: &JointEstimate| -> Vec<f64> {
            mean.residuals(joint.parts().1).into_iter().flatten().map(|e| e * mean.scale).collect()
        };
        if let Self::Univariate(model) = self {
            let joint = model.estimate_with_mean(mean, sample.regressors, None)?;
            let x = residuals(&joint);
            let estimate = model.estimate(&x, sample.regressors, Some(joint.parts().0))?;
            return Ok(FittedMargin::new(self, Arc::new(estimate), Some(joint), &x));
        }
        // A normal GARCH has a fast kernel, which finds the start.
        let model = self.model().nearest_garch();
        let near = model.estimate(&mean.y, None)?.solution.x;
        let joint = Univariate::from(model).estimate_with_mean(mean, &[], Some(&near))?;
        let x = residuals(&joint);
        let estimate = model.estimate(&x, Some(&model.process(joint.parts().0, gaps::mean_square(&x))))?;
        Ok(FittedMargin::new(self, Arc::new(estimate), Some(joint), &x))
    }
}
