use serde::{Deserialize, Serialize};

use crate::{
    Error, Parameter, Result,
    volatility::{SimulatedSeries, simulation::normals},
};

/// The coefficients of a stationary stochastic-volatility process.
///
/// ```text
/// x(t) = sigma(t) z(t),    ln sigma(t)^2 = intercept + persistence ln sigma(t-1)^2 + eta(t)
/// ```
///
/// ```
/// use comove::volatility::stochastic::SvProcess;
///
/// let process = SvProcess::new(0.0, 0.95, 0.05)?;
/// assert!(process.kurtosis() > 3.0);
/// assert_eq!(process.simulate(500, 1)?.returns.len(), 500);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct SvProcess {
    intercept: f64,
    persistence: f64,
    shock_variance: f64,
}

#[derive(Deserialize)]
struct Unchecked {
    intercept: f64,
    persistence: f64,
    shock_variance: f64,
}

impl TryFrom<Unchecked> for SvProcess {
    type Error = Error;

    fn try_from(values: Unchecked) -> Result<Self> {
        Self::new(values.intercept, values.persistence, values.shock_variance)
    }
}

/// A log variance whose mean or variance is beyond this gives variances that overflow.
const MAX_LOG: f64 = 300.0;

impl SvProcess {
    /// Tagore's `gamma0`, `gamma1` and variance of `eta`. The persistence must lie strictly between -1 and 1.
    ///
    /// ```
    /// assert!(comove::volatility::stochastic::SvProcess::new(0.0, 0.95, 0.05)?.kurtosis() > 3.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn new(intercept: f64, persistence: f64, shock_variance: f64) -> Result<Self> {
        Self { intercept, persistence, shock_variance }.checked()
    }

    pub(super) fn checked(self) -> Result<Self> {
        let Self { intercept, persistence, shock_variance } = self;
        if persistence.abs() < 1.0 && self.level().abs() <= MAX_LOG && (0.0..=MAX_LOG).contains(&self.spread()) {
            return Ok(self);
        }
        Err(Error::Argument(format!(
            "stochastic volatility needs a persistence strictly between -1 and 1, a shock variance that is not negative, and a log variance whose mean and variance are within {MAX_LOG}. The intercept is {intercept}, the persistence {persistence} and the shock variance {shock_variance}."
        )))
    }

    /// From the mean of the log variance, in place of the intercept.
    pub(super) fn at_level(level: f64, persistence: f64, shock_variance: f64) -> Self {
        Self { intercept: level * (1.0 - persistence), persistence, shock_variance }
    }

    /// The same process for returns whose variance is `exp(log_factor)` times as large.
    pub(super) fn rescaled(self, log_factor: f64) -> Self {
        Self { intercept: self.intercept + log_factor * (1.0 - self.persistence), ..self }
    }

    /// The intercept of the log variance. It alone depends on the unit of the returns.
    pub fn intercept(&self) -> f64 {
        self.intercept
    }

    /// The weight of the last log variance.
    pub fn persistence(&self) -> f64 {
        self.persistence
    }

    /// The variance of the shock to the log variance.
    pub fn shock_variance(&self) -> f64 {
        self.shock_variance
    }

    /// The mean of the log variance.
    pub(super) fn level(&self) -> f64 {
        self.intercept / (1.0 - self.persistence)
    }

    /// The variance of the log variance.
    pub(super) fn spread(&self) -> f64 {
        self.shock_variance / (1.0 - self.persistence * self.persistence)
    }

    /// The mean and variance of the next log variance, from those of this one.
    #[inline]
    pub(super) fn predict(&self, (mean, spread): (f64, f64)) -> (f64, f64) {
        (self.intercept + self.persistence * mean, self.persistence * self.persistence * spread + self.shock_variance)
    }

    /// The unconditional variance of the returns.
    pub fn long_run_variance(&self) -> f64 {
        (self.level() + 0.5 * self.spread()).exp()
    }

    /// The kurtosis of the returns, which is 3 for a constant variance. Tagore (3.2).
    pub fn kurtosis(&self) -> f64 {
        3.0 * self.spread().exp()
    }

    /// The kurtosis of the return `steps` dates after one whose variance is known. Tagore (3.1).
    ///
    /// ```
    /// let process = comove::volatility::stochastic::SvProcess::new(0.0, 0.95, 0.05)?;
    /// assert!(process.kurtosis_after(5) < process.kurtosis());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn kurtosis_after(&self, steps: usize) -> f64 {
        3.0 * (self.spread() * (1.0 - self.persistence.abs().powf(2.0 * steps as f64))).exp()
    }

    /// Each coefficient with its name.
    pub(crate) fn slots(&mut self) -> [(&'static str, &mut f64); 3] {
        let Self { intercept, persistence, shock_variance } = self;
        [("intercept", intercept), ("persistence", persistence), ("shock_variance", shock_variance)]
    }

    pub(super) fn parameters(mut self) -> Vec<Parameter> {
        self.slots().map(|(name, value)| Parameter::new(name, *value)).into()
    }

    /// Draws a series whose first variance comes from the stationary distribution.
    ///
    /// ```
    /// let process = comove::volatility::stochastic::SvProcess::new(0.0, 0.95, 0.05)?;
    /// assert_eq!(process.simulate(1000, 7)?.returns.len(), 1000);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn simulate(&self, dates: usize, seed: u64) -> Result<SimulatedSeries> {
        let mut normal = normals(seed);
        let mut next = (self.level(), self.spread());
        SimulatedSeries::collect(dates, || {
            let log_variance = next.0 + next.1.sqrt() * normal();
            next = self.predict((log_variance, 0.0));
            let variance = log_variance.exp();
            (variance.sqrt() * normal(), variance)
        })
    }
}
