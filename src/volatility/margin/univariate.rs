//! Any variance equation and distribution as a margin.

use std::{ops::Range, sync::Arc};

use super::{MarginEstimate, MarginModel, MarginSample, MarginState};
use crate::{
    Result,
    numeric::{
        inference::sandwich::{ByDate, Influence},
        search::optimize::Solution,
    },
    volatility::{Garch, Univariate, univariate::UnivariateEstimate},
};

impl MarginModel for Univariate {
    fn check(&self) -> Result<()> {
        Self::check(self)
    }

    fn size(&self) -> usize {
        Self::size(self)
    }

    fn cost(&self, dates: usize) -> usize {
        /// About how much longer a fit takes without the kernel of a normal GARCH.
        const SLOWER: usize = 20;
        SLOWER * Garch::new().cost(dates)
    }

    fn blank(&self, variance: f64) -> Result<MarginState> {
        Ok(MarginState::Univariate(self.typical((0.05, 0.95), variance)))
    }

    fn unfitted(&self, variance: f64) -> Result<MarginState> {
        Ok(MarginState::Univariate(self.typical((0.05, 0.995), variance)))
    }

    fn fit_margin(&self, sample: MarginSample) -> Result<Arc<dyn MarginEstimate>> {
        Ok(Arc::new(self.estimate(sample.x, sample.regressors, None)?))
    }
}

impl MarginEstimate for UnivariateEstimate {
    fn solution(&self) -> Option<&Solution> {
        Some(&self.solution)
    }

    fn first_state(&self, x: &[f64]) -> MarginState {
        MarginState::Univariate(self.state_at(x))
    }

    fn warnings(&self) -> Vec<String> {
        Self::warnings(self)
    }

    fn push_influence(&self, influence: &mut Influence, uses: Range<usize>, series: ByDate) -> Option<()> {
        Self::push_influence(self, influence, uses, series)
    }
}
