//! Standardised residuals against the model's own distribution.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Test, baringhaus_franz::p_value, energy::Energy, joint::check_dates, verdict::Verdicts};
use crate::{
    Error, Filter, Fit, FitOptions, Progress, Result,
    numeric::{inference::statistics::unit_quantile, threads},
};

/// Longer samples are tested on their last dates only. The time grows with the square, and is some seconds here.
pub(super) const MOST_DATES: usize = 10_000;
/// The statistic's distribution settles as the sample grows, so replicates need only this many rows, and this many for
/// each series.
const SETTLED: (usize, usize) = (400, 40);

/// The quantiles that `count` sorted standardised residuals of one series should lie near, for a Q-Q plot.
///
/// They are those of the model's normal or Student-t distribution with unit variance, at `(k + 0.5) / count`.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let filter = fit.filter();
/// let quantiles = comove::diagnostics::model_quantiles(&filter, 99);
/// assert!(quantiles.is_sorted() && quantiles[49].abs() < 1e-9);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn model_quantiles(filter: &Filter, count: usize) -> Vec<f64> {
    (0..count).map(|k| unit_quantile((k as f64 + 0.5) / count as f64, filter.degrees_of_freedom())).collect()
}

fn recent(residuals: &Mat<f64>) -> MatRef<'_, f64> {
    residuals.get(residuals.nrows().saturating_sub(MOST_DATES).., ..)
}

/// How far the residuals are from the model's distribution. Only the replicates that it is held against are random.
pub(super) struct Distance {
    /// The filter before the first date.
    start: Filter,
    dates: usize,
    /// On gaps, fewer than the filter has.
    series: usize,
    energy: Energy,
    statistic: f64,
    seed: u64,
}

impl Distance {
    pub fn new(fit: &Fit, residuals: &Mat<f64>, seed: u64) -> Result<Self> {
        let (dates, n) = residuals.shape();
        let start = fit.initial_filter();
        check_dates(dates, n)?;
        let energy = Energy::new(n);
        let statistic = energy.statistic(recent(residuals), start.degrees_of_freedom())?;
        // Data may have been simulated with this very seed, and must not be tested against their own shocks.
        Ok(Self { start, dates, series: n, energy, statistic, seed: ChaCha8Rng::seed_from_u64(seed).random() })
    }

    fn judged(&self, replicates: &[f64]) -> Test {
        let verdicts: Verdicts = match self.start.degrees_of_freedom() {
            _ if !self.start.is_elliptical() => {
                ["the margins and the copula fit", "the margins or the copula do not fit"]
            }
            None => ["the residuals look normal", "the residuals are not normal: try dist=t"],
            Some(_) => ["the residuals look Student-t", "the residuals are not Student-t"],
        };
        Test::new("Baringhaus-Franz", self.statistic, p_value(self.statistic, replicates), verdicts)
    }

    /// Against independent draws from the distribution, which takes the dynamics as known.
    pub fn test(&self, replicates: usize) -> Result<Test> {
        let n = self.series;
        let rows = self.dates.min(MOST_DATES).min(SETTLED.0.max(SETTLED.1 * n));
        let replicate = |k: usize| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
            rng.set_stream(k as u64);
            let shocks: Vec<Vec<f64>> = (0..rows).map(|_| self.start.shocks(&mut rng)).collect();
            self.energy.statistic(Mat::from_fn(rows, n, |t, i| shocks[t][i]).as_ref(), self.start.degrees_of_freedom())
        };
        Ok(self.judged(&threads::map(replicates, rows * rows * n, replicate).into_iter().collect::<Result<Vec<_>>>()?))
    }

    /// The parametric bootstrap, in which each replicate is simulated from the fit and fitted again. Also gives the
    /// number of replicates that failed.
    pub fn test_with_refits(&self, refits: usize, progress: &(dyn Fn(Progress) + Sync)) -> Result<(Test, usize)> {
        let start = &self.start;
        let done = AtomicUsize::new(0);
        let replicate = |k: usize| {
            let sample = start.simulate(self.dates, self.seed.wrapping_add(k as u64))?;
            let refit = start.spec().fit_with(&sample, &FitOptions::new().warm_start(start))?;
            self.energy.statistic(recent(&refit.elliptical_residuals()?), refit.filter().degrees_of_freedom())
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
        Ok((self.judged(&replicates), failed))
    }
}
