//! GARCH with normal shocks as a margin, on its fast kernel.

use std::{ops::Range, sync::Arc};

use super::{MarginEstimate, MarginModel, MarginSample, MarginState};
use crate::{
    Result,
    numeric::{
        inference::sandwich::{ByDate, Influence},
        search::optimize::Solution,
    },
    volatility::{
        Garch,
        garch::{GarchEstimate, GarchLikelihood, GarchState},
    },
};

impl Garch {
    fn typical(&self, weights: (f64, f64), variance: f64) -> MarginState {
        MarginState::Garch(GarchState::new(self.process(&self.start(weights, None), variance), variance))
    }
}

impl MarginModel for Garch {
    fn check(&self) -> Result<()> {
        Self::check(self)
    }

    fn size(&self) -> usize {
        Self::size(self)
    }

    fn nearest_garch(&self) -> Garch {
        *self
    }

    fn blank(&self, variance: f64) -> Result<MarginState> {
        Ok(self.typical((0.05, 0.9), variance))
    }

    fn unfitted(&self, variance: f64) -> Result<MarginState> {
        Ok(self.typical((0.05, 0.945), variance))
    }

    fn fit_margin(&self, sample: MarginSample) -> Result<Arc<dyn MarginEstimate>> {
        let earlier = if let Some(MarginState::Garch(state)) = sample.earlier { Some(&state.process) } else { None };
        Ok(Arc::new(self.estimate(sample.x, earlier)?))
    }
}

impl MarginEstimate for GarchEstimate {
    fn solution(&self) -> Option<&Solution> {
        Some(&self.solution)
    }

    fn first_state(&self, x: &[f64]) -> MarginState {
        MarginState::Garch(self.state_at(x))
    }

    fn warnings(&self) -> Vec<String> {
        Self::warnings(self)
    }

    fn push_influence(&self, influence: &mut Influence, uses: Range<usize>, series: ByDate) -> Option<()> {
        let scale = self.variance.sqrt().recip();
        let scaled = |x: Vec<f64>| x.iter().map(|x| x * scale).collect();
        let build = |earlier: &[f64]| Some(GarchLikelihood::new(self.model, scaled(series(earlier)?)));
        influence.push_step(uses, build, &self.model.region(), &self.solution)
    }
}
