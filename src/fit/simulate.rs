//! Seeded simulation from a filter.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};

use super::{Filter, limits::check_simulation};
use crate::{Error, Result, Returns, data::Cursor, family::serial::SerialCorrelation, numeric::gaps};

impl Filter {
    /// Simulates the returns of the next `steps` dates. The filter itself does not move, and inactive series stay away.
    ///
    /// The same seed gives the same returns. EWMA, moving averages and integrated DCC have no long-run matrix to hold
    /// on to, and collapse to a singular one within some thousands of steps; that is an error.
    ///
    /// ```
    /// let filter = comove::models::Ccc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// assert_eq!(filter.simulate(250, 7)?.matrix(), filter.simulate(250, 7)?.matrix());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn simulate(&self, steps: usize, seed: u64) -> Result<Returns> {
        let n = self.series().len();
        check_simulation(steps, n)?;
        self.require_regressors(steps)?;
        let mut filter = self.for_simulation();
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut values = vec![0.0; steps * n];
        let serial = self.serial_correlation(steps)?;
        let mut path = serial.as_ref().map(SerialCorrelation::path);
        for t in 0..steps {
            let mut x = filter.state.draw(&self.shocks(&mut rng)).ok_or_else(|| collapsed(t))?;
            filter.to_margins(&mut x);
            // The filter takes the draw itself, whose covariance is the same.
            let mut correlated = x.clone();
            path.iter_mut().for_each(|path| path.correlate(&mut correlated));
            for i in 0..n {
                x[i] += filter.mean.of(i);
                values[i * steps + t] = correlated[i] + filter.mean.of(i);
            }
            if gaps::has_gaps(&x) {
                return Err(exploded(t));
            }
            filter.step(&x).map_err(|error| match error {
                Error::Data { series: Some(_), .. } => exploded(t),
                other => Error::Singular(format!("the simulation stopped at step {}: {other}", t + 1)),
            })?;
        }
        self.state.presence.inactive().into_iter().for_each(|i| values[i * steps..][..steps].fill(f64::NAN));
        let cursor = Cursor { unit: self.unit(), ..Cursor::new(self.series().into()) };
        self.with_coming_regressors(Returns::checked(values, None, cursor)?)
    }

    /// A copy that is to be fed its own draws.
    pub(crate) fn for_simulation(&self) -> Self {
        let mut filter = Self { record: None, ..self.clone() };
        filter.state.begin_simulation();
        filter
    }

    /// One draw from the model's distribution, or its copula's, with zero mean and unit covariance.
    pub(crate) fn shocks(&self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let mixing = self.degrees_of_freedom().and_then(|nu| Some((nu - 2.0) / rng.sample(ChiSquared::new(nu).ok()?)));
        let scale = mixing.map_or(1.0, f64::sqrt);
        self.series().iter().map(|_| scale * rng.sample::<f64, _>(StandardNormal)).collect()
    }
}

fn collapsed(t: usize) -> Error {
    Error::Singular(format!(
        "the simulated covariance collapsed to a singular matrix at step {}, as it does in time for a model that does \
         not revert to a long-run matrix. Simulate fewer steps, or use a mean-reverting model such as dcc.",
        t + 1
    ))
}

fn exploded(t: usize) -> Error {
    Error::Singular(format!(
        "the simulated returns overflowed at step {}: the model is explosive. Simulate fewer steps, or use a \
         stationary model.",
        t + 1
    ))
}
