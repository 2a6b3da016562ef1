use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{Error, Result, data::checks::MAX_RETURN};

/// The longest simulated series, which takes 1.6 GB.
const MAX_DATES: usize = 100_000_000;

/// One simulated series with normal innovations.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SimulatedSeries {
    /// The return of each date.
    pub returns: Vec<f64>,
    /// The variance with which that return was drawn.
    pub variances: Vec<f64>,
}

/// An endless source of standard normal draws.
pub(super) fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || rng.sample(StandardNormal)
}

impl SimulatedSeries {
    /// Collects the return and variance that `draw` gives for each date.
    pub(super) fn collect(dates: usize, mut draw: impl FnMut() -> (f64, f64)) -> Result<Self> {
        if dates > MAX_DATES {
            return Err(Error::Limit(format!("a simulation of {dates} dates is beyond the limit of {MAX_DATES}.")));
        }
        let mut series = Self { returns: Vec::with_capacity(dates), variances: Vec::with_capacity(dates) };
        for t in 1..=dates {
            let (x, variance) = draw();
            if !(variance >= f64::MIN_POSITIVE && x.abs() <= MAX_RETURN) {
                return Err(Error::Singular(format!(
                    "the simulated variance is {variance:e} at date {t}: this process explodes or collapses. Simulate fewer dates."
                )));
            }
            series.returns.push(x);
            series.variances.push(variance);
        }
        Ok(series)
    }
}
