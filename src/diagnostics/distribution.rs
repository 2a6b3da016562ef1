//! Standardised residuals against the model's own distribution.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Test, TwoSampleOptions, baringhaus_franz, two_sample, verdict::Verdicts};
use crate::{
    Error, Filter, Fit, FitOptions, Progress, Result,
    numeric::{inference::statistics::unit_quantile, threads},
};

/// Longer samples are tested on their last dates only. The time grows with the square, and is some seconds here.
pub(super) const MOST_DATES: usize = 10_000;

/// The quantiles that `count` sorted standardised residuals of one series should lie near, for a Q-Q plot.
///
/// They are those of the model's normal or Student-t distribution with unit variance, at `(k + 0.5) / count`.
pub fn model_quantiles(filter: &Filter, count: usize) -> Vec<f64> {
    (0..count).map(|k| unit_quantile((k as f64 + 0.5) / count as f64, filter.degrees_of_freedom())).collect()
}

/// A sample from the model's distribution, as long as the residuals that are tested.
pub(super) struct Reference<'a> {
    fit: &'a Fit,
    shocks: Mat<f64>,
    seed: u64,
}

fn recent(residuals: &Mat<f64>) -> MatRef<'_, f64> {
    residuals.get(residuals.nrows().saturating_sub(MOST_DATES).., ..)
}

impl<'a> Reference<'a> {
    pub fn new(fit: &'a Fit, seed: u64) -> Self {
        let (filter, mut rng) = (fit.filter(), ChaCha8Rng::seed_from_u64(seed));
        // Data simulated with the same seed come from stream 0, and must not be tested against their own shocks.
        rng.set_stream(u64::MAX);
        let rows: Vec<_> = (0..fit.returns().observations().min(MOST_DATES)).map(|_| filter.shocks(&mut rng)).collect();
        Self { fit, shocks: Mat::from_fn(rows.len(), filter.series().len(), |t, i| rows[t][i]), seed: rng.random() }
    }

    fn verdicts(&self) -> Verdicts {
        match self.fit.filter().degrees_of_freedom() {
            None => ["the residuals look normal", "the residuals are not normal: try dist=t"],
            Some(_) => ["the residuals look Student-t", "the residuals are not Student-t"],
        }
    }

    /// The test as published, which takes the parameters as known.
    pub fn test(&self, residuals: &Mat<f64>, replicates: usize) -> Result<Test> {
        let options = TwoSampleOptions::new().replicates(replicates).seed(self.seed);
        let outcome = two_sample(recent(residuals), self.shocks.as_ref(), &options)?;
        Ok(Test::new("Baringhaus-Franz", outcome.statistic, outcome.p_value, self.verdicts()))
    }

    /// The parametric bootstrap, in which each replicate is simulated from the fit and fitted again. Also gives the
    /// number of replicates that failed.
    pub fn test_with_refits(
        &self,
        residuals: &Mat<f64>,
        refits: usize,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<(Test, usize)> {
        let (start, done) = (self.fit.initial_filter(), AtomicUsize::new(0));
        let replicate = |k: usize| {
            let sample = start.simulate(residuals.nrows(), self.seed.wrapping_add(k as u64))?;
            let refit = start.spec().fit_with(&sample, &FitOptions::new().warm_start(&start))?;
            // Each replicate is held against its own estimated distribution, as the sample is.
            let own = Reference::new(&refit, self.seed.wrapping_add(k as u64));
            baringhaus_franz::statistic(recent(&refit.standardized_residuals()?), own.shocks.as_ref())
        };
        let outcomes = threads::map(refits, usize::MAX, |k| {
            let outcome = replicate(k);
            progress(Progress { stage: "refits", done: done.fetch_add(1, Ordering::Relaxed) + 1, total: refits });
            outcome
        });
        let replicates: Vec<f64> = outcomes.iter().flatten().copied().collect();
        let failed = refits - replicates.len();
        // With many failures, those that are left are no fair sample.
        if let Some(error) = outcomes.into_iter().find_map(Result::err).filter(|_| failed > refits / 4) {
            return Err(Error::Singular(format!("{failed} of {refits} refits failed, the first because {error}")));
        }
        let statistic = baringhaus_franz::statistic(recent(residuals), self.shocks.as_ref())?;
        let p_value = baringhaus_franz::p_value(statistic, &replicates);
        Ok((Test::new("Baringhaus-Franz, refitted", statistic, p_value, self.verdicts()), failed))
    }
}
