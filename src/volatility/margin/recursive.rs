//! A recursive estimator as a margin. It starts at the sample second moment, and learns as it runs.

use std::sync::Arc;

use super::{MarginEstimate, MarginModel, MarginSample, MarginState};
use crate::{
    Result,
    numeric::gaps,
    volatility::{
        Garch, VarianceProcess,
        interface::mostly_known,
        recursive::{Recursive, Tracker},
    },
};

const NO_BURN_IN: &str = "a recursive margin has no burn-in";

impl MarginModel for Recursive {
    fn check(&self) -> Result<()> {
        self.check_as_margin()
    }

    fn size(&self) -> usize {
        Self::size(self)
    }

    fn nearest_garch(&self) -> Garch {
        self.model
    }

    fn blank(&self, variance: f64) -> Result<MarginState> {
        self.start_from(variance).map(MarginState::Recursive)
    }

    fn unfitted(&self, variance: f64) -> Result<MarginState> {
        self.blank(variance)
    }

    /// An earlier state has seen these dates, so starting from it would look ahead.
    fn fit_margin(&self, sample: MarginSample) -> Result<Arc<dyn MarginEstimate>> {
        Ok(Arc::new(self.start_from(gaps::mean_square(sample.x))?))
    }
}

impl MarginEstimate for Tracker {
    fn first_state(&self, _: &[f64]) -> MarginState {
        MarginState::Recursive(self.clone())
    }
}

impl VarianceProcess for Tracker {
    #[inline]
    fn variance(&self) -> f64 {
        Self::variance(self).expect(NO_BURN_IN)
    }

    #[inline]
    fn update(&mut self, x: f64) {
        if x.is_nan() { Self::expect(self, VarianceProcess::variance(self)) } else { self.absorb(x, x) }
    }

    fn expect(&mut self, mean: f64, variance: f64) {
        match mostly_known(self, mean, variance) {
            Some(x) => VarianceProcess::update(self, x),
            None => Self::expect(self, mean * mean + variance),
        }
    }

    fn restart(&mut self, variance: f64) {
        if let Ok(tracker) = self.estimator().start_from(variance) {
            *self = tracker;
        }
    }

    fn forecast(&self, horizon: usize) -> Vec<f64> {
        self.path(horizon).expect(NO_BURN_IN)
    }

    fn long_run(&self) -> Option<f64> {
        self.process()?.long_run_variance()
    }

    fn persistence(&self) -> f64 {
        self.process().expect(NO_BURN_IN).persistence()
    }

    fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        Self::slots(self, visit);
    }

    fn check(&self) -> Result<(), String> {
        if Self::variance(self).is_none() { Err(NO_BURN_IN.into()) } else { Self::check(self) }
    }
}
