//! Value at risk and expected shortfall of fixed weights. The return over a horizon is the sum of its dates' returns.

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use statrs::distribution::{Continuous, Normal, StudentsT};

use super::covariance::{check_vector, overflow, singular};
use crate::{
    Error, Filter, Fit, Result,
    builder::setters,
    data::checks,
    numeric::{
        inference::statistics::{mean, unit_quantile, variance},
        linalg::{self, dot},
        threads,
    },
};

/// The most dates simulated over all paths together, which takes minutes for a handful of series.
const MAX_SIMULATED_DATES: usize = 100_000_000;

/// Which loss to measure.
///
/// ```
/// use comove::{models::Dcc, portfolio::{RiskOptions, value_at_risk}};
///
/// let filter = Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// let risk = value_at_risk(&filter, &[1.0 / 6.0; 6], &RiskOptions::new().level(0.975).horizon(10))?;
/// assert!(risk.expected_shortfall > risk.value_at_risk);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RiskOptions {
    level: f64,
    pub(super) horizon: usize,
    paths: usize,
    seed: u64,
}

impl Default for RiskOptions {
    fn default() -> Self {
        Self { level: 0.99, horizon: 1, paths: 10_000, seed: 0 }
    }
}

impl RiskOptions {
    /// The 99% level, over the next date.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The probability that the loss stays below the value at risk: above 0.5 and below 1.
        level(level: f64) => level = level;
        /// The number of dates over which returns add up.
        horizon(horizon: usize) => horizon = horizon;
        /// The number of paths of a historical simulation over more than one date. The default is 10,000.
        paths(paths: usize) => paths = paths;
        /// The seed of those paths. The default is 0.
        seed(seed: u64) => seed = seed;
    }

    fn check(&self, filter: &Filter, weights: &[f64]) -> Result<()> {
        check_level("level", self.level)?;
        checks::horizon(self.horizon)?;
        check_vector(weights, filter.series().len(), "weights")
    }
}

pub(crate) fn check_level(name: &str, level: f64) -> Result<()> {
    if level > 0.5 && level < 1.0 {
        return Ok(());
    }
    Err(Error::Argument(format!("the {name} is {level}. Give a probability above 0.5 and below 1, such as 0.95.")))
}

/// A portfolio's risk over a horizon, in the units of the returns. Losses are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Risk {
    /// The loss that is exceeded with probability 1 - level.
    pub value_at_risk: f64,
    /// The mean of the losses in that tail.
    pub expected_shortfall: f64,
    /// The expected return.
    pub mean: f64,
    /// The standard deviation of the return.
    pub volatility: f64,
}

impl Risk {
    fn finite(self) -> Result<Self> {
        if (self.expected_shortfall + self.volatility).is_finite() { Ok(self) } else { Err(overflow()) }
    }
}

/// The value at risk and expected shortfall of a normal or Student-t loss with zero mean and unit variance.
fn unit_tail(level: f64, degrees: Option<f64>) -> (f64, f64) {
    let quantile = unit_quantile(level, degrees);
    let tail_sum = match degrees.and_then(|nu| Some((nu, StudentsT::new(0.0, 1.0, nu).ok()?))) {
        None => Normal::standard().pdf(quantile),
        Some((nu, t)) => {
            let scale = (1.0 - 2.0 / nu).sqrt();
            scale * t.pdf(quantile / scale) * (nu + (quantile / scale).powi(2)) / (nu - 1.0)
        }
    };
    (quantile, tail_sum / (1.0 - level))
}

/// The risk of the weights under the model's own distribution, normal or Student-t.
///
/// It is exact for the next date. For a longer horizon it takes the forecast mean and variance of the summed return,
/// and keeps the shape of one date's distribution, which is an approximation.
pub fn value_at_risk(filter: &Filter, weights: &[f64], options: &RiskOptions) -> Result<Risk> {
    options.check(filter, weights)?;
    let means = linalg::apply(&filter.mean_forecast(options.horizon)?, weights);
    // With an autoregression, a shock also moves the mean of every later date: the sum's exposure to the shock that
    // has k dates after it is (I + A' + ... + A'^k) w.
    let mut exposures = vec![weights.to_vec()];
    if let Some(lag) = filter.mean_lag().map(|lag| lag.transpose().to_owned()) {
        for k in 1..options.horizon {
            exposures.push(linalg::apply(&lag, &exposures[k - 1]).iter().zip(weights).map(|(a, w)| a + w).collect());
        }
    }
    let (mut exposures, mut variance) = (exposures.iter().rev().cycle(), 0.0);
    filter.each_forecast(options.horizon, &mut |covariance| {
        variance += exposures.next().map_or(0.0, |w| dot(w, &linalg::apply(&covariance, w)));
    })?;
    let (mean, volatility) = (means.iter().sum::<f64>(), variance.sqrt());
    let (quantile, shortfall) = unit_tail(options.level, filter.degrees_of_freedom());
    let (value_at_risk, expected_shortfall) = (quantile * volatility - mean, shortfall * volatility - mean);
    Risk { value_at_risk, expected_shortfall, mean, volatility }.finite()
}

/// The risk of the weights after the fit's last date, by filtered historical simulation.
///
/// The shocks are whole rows of the fit's standardised residuals, so they keep the sample's skew, tails and joint
/// crashes. For one date each row is used once, and nothing is random. For more, rows are drawn with replacement, and
/// the covariance and the mean react along each path.
pub fn historical_value_at_risk(fit: &Fit, weights: &[f64], options: &RiskOptions) -> Result<Risk> {
    let (filter, RiskOptions { level, horizon, paths, seed }) = (fit.filter(), *options);
    options.check(&filter, weights)?;
    let dates = fit.returns().observations();
    let count = if horizon == 1 { dates } else { paths };
    // Rounding must not turn the 1% of 1,000 outcomes into a little more than 10.
    let tail = (count as f64 * (1.0 - level) * 1e6).round() / 1e6;
    if tail < 1.0 {
        let what = if horizon == 1 { "dates" } else { "paths" };
        let problem = format!("{count} {what} leave none beyond the level {level}. Use more {what}, or a lower level.");
        return Err(Error::Argument(problem));
    }
    if count.saturating_mul(horizon) > MAX_SIMULATED_DATES {
        return Err(Error::Limit(format!(
            "{count} paths of {horizon} dates are beyond the limit of {MAX_SIMULATED_DATES} simulated dates. Use fewer."
        )));
    }
    let (shocks, first) = (fit.standardized_residuals()?.transpose().to_owned(), root(&filter)?);
    let next = |filter: &Filter, root: &Mat<f64>, row: usize| {
        let mut x = filter.mean();
        linalg::add_scaled(&mut x, 1.0, &linalg::apply(root, shocks.col_as_slice(row)));
        x
    };
    let path = |k: usize| {
        if horizon == 1 {
            return Ok(dot(weights, &next(&filter, &first, k)));
        }
        let (mut filter, mut rng) = (filter.clone(), ChaCha8Rng::seed_from_u64(seed));
        rng.set_stream(k as u64);
        let mut x = next(&filter, &first, rng.random_range(0..dates));
        let mut sum = dot(weights, &x);
        for _ in 1..horizon {
            filter.update(&x).map_err(|error| Error::Singular(format!("a simulated path broke down: {error}")))?;
            x = next(&filter, &root(&filter)?, rng.random_range(0..dates));
            sum += dot(weights, &x);
        }
        Ok(sum)
    };
    let cost = (horizon - 1) * (2_000 + weights.len().pow(3));
    let mut outcomes = threads::map(count, cost, path).into_iter().collect::<Result<Vec<f64>>>()?;
    outcomes.sort_by(f64::total_cmp);
    let edge = tail.ceil() as usize - 1;
    let tail_sum = outcomes[..edge].iter().sum::<f64>() + (tail - edge as f64) * outcomes[edge];
    let (mean, volatility) = (mean(&outcomes), variance(&outcomes).sqrt());
    Risk { value_at_risk: -outcomes[edge], expected_shortfall: -tail_sum / tail, mean, volatility }.finite()
}

/// `D R^(1/2)`, which undoes [`Filter::standardize`].
fn root(filter: &Filter) -> Result<Mat<f64>> {
    let covariance = filter.covariance();
    let root = linalg::power(linalg::correlation(covariance.as_ref()).as_ref(), 0.5).ok_or_else(singular)?;
    let d = linalg::deviations(covariance.as_ref());
    Ok(Mat::from_fn(d.len(), d.len(), |i, j| d[i] * root[(i, j)]))
}
