//! Stochastic volatility as a margin.

use std::{ops::Range, sync::Arc};

use super::{MarginEstimate, MarginModel, MarginSample, MarginState};
use crate::{
    Result,
    numeric::{
        gaps,
        inference::sandwich::{ByDate, Influence},
        search::optimize::Solution,
    },
    volatility::{
        VarianceProcess,
        interface::mostly_known,
        stochastic::{MAX_PERSISTENCE, StochasticVolatility, SvEstimate, SvProcess, SvState},
    },
};

/// The margin has no settings: it is fitted by quasi-maximum likelihood, with a free level.
pub(super) struct Stochastic;

fn typical(variance: f64) -> Result<SvState> {
    const PERSISTENCE: f64 = 0.99;
    const SHOCK_VARIANCE: f64 = 0.01;
    let process = SvProcess::new((1.0 - PERSISTENCE) * variance.ln(), PERSISTENCE, SHOCK_VARIANCE)?;
    Ok(SvState::starting_at(process, variance))
}

impl MarginModel for Stochastic {
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn size(&self) -> usize {
        StochasticVolatility::new().size()
    }

    fn blank(&self, variance: f64) -> Result<MarginState> {
        Ok(MarginState::Stochastic(SvState::starting_at(SvProcess::new(0.0, 0.0, 0.0)?, variance)))
    }

    fn unfitted(&self, variance: f64) -> Result<MarginState> {
        typical(variance).map(MarginState::Stochastic)
    }

    fn fit_margin(&self, sample: MarginSample) -> Result<Arc<dyn MarginEstimate>> {
        Ok(Arc::new(StochasticVolatility::new().estimate(&gaps::seen(sample.x))?))
    }
}

impl MarginEstimate for SvEstimate {
    fn solution(&self) -> Option<&Solution> {
        Some(&self.solution)
    }

    fn first_state(&self, x: &[f64]) -> MarginState {
        MarginState::Stochastic(self.margin_at(x))
    }

    fn warnings(&self) -> Vec<String> {
        Self::warnings(self)
    }

    fn push_influence(&self, influence: &mut Influence, uses: Range<usize>, series: ByDate) -> Option<()> {
        if gaps::has_gaps(&series(&influence.estimates)?) {
            return None;
        }
        Self::push_influence(self, influence, uses, series)
    }
}

impl VarianceProcess for SvState {
    fn variance(&self) -> f64 {
        Self::variance(self)
    }

    fn update(&mut self, x: f64) {
        if x.is_nan() { self.skip() } else { _ = Self::update(self, x) }
    }

    fn expect(&mut self, mean: f64, variance: f64) {
        match mostly_known(self, mean, variance) {
            Some(x) => VarianceProcess::update(self, x),
            None => self.skip(),
        }
    }

    fn restart(&mut self, variance: f64) {
        if let Ok(state) = typical(variance) {
            *self = state;
        }
    }

    fn forecast(&self, horizon: usize) -> Vec<f64> {
        Self::forecast(self, horizon)
    }

    fn long_run(&self) -> Option<f64> {
        (self.persistence() < MAX_PERSISTENCE * (1.0 - f64::EPSILON)).then(|| self.long_run_variance())
    }

    fn persistence(&self) -> f64 {
        self.process.persistence().abs()
    }

    fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        self.process.slots().into_iter().for_each(|(name, value)| visit(name, value));
    }

    fn check(&self) -> Result<(), String> {
        Self::check(self)
    }
}
