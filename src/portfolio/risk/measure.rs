//! Value at risk and expected shortfall of fixed weights. The return over a horizon is the sum of its dates' returns.

use faer::Mat;

use super::{
    outcomes::{Measured, Outcomes, Risk, tail_count},
    scenarios::{Scenario, Scenarios, Span, UPRIGHT_EVERY},
};
use crate::{
    Error, Filter, Forecast, Result,
    builder::setters,
    data::Scale,
    fit::check_forecast,
    forecast::{check_vector, overflow},
    numeric::{
        inference::statistics::{unit_quantile, unit_tail_mean},
        linalg::dot,
    },
};

/// The standard error that a simulation aims for, as a share of the value at risk. Seeds then agree within 1%.
const PRECISION: f64 = 0.0025;
/// The paths of the first round, which shows how many are needed.
const FIRST_PATHS: usize = 10_000;
/// With fewer paths, the simulation's error can exceed that of the closed form.
pub(super) const FEWEST_PATHS: usize = 2_000;
/// The work that a simulation takes on unasked, in the unit of [`Scenarios::cost`]: about half a minute of one core.
const BUDGET: usize = 30_000_000_000;
/// The most single draws taken unasked. They are cheap, and memory is what limits them.
const MOST_LEAPS: usize = 4_000_000;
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
    pub(super) level: f64,
    pub(super) horizon: usize,
    pub(super) paths: Option<usize>,
    pub(super) seed: u64,
}

impl Default for RiskOptions {
    fn default() -> Self {
        Self { level: 0.99, horizon: 1, paths: None, seed: 0 }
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
        /// The number of paths simulated over more than one date. By default there are enough for a standard error
        /// of 0.25% in the value at risk, as far as half a minute of one core allows.
        paths(paths: usize) => paths = Some(paths);
        /// The seed of those paths. The default is 0.
        seed(seed: u64) => seed = seed;
    }

    /// Refuses what no model of `n` series could give, so that no fit is wasted. `past` is the number of dates behind a
    /// historical simulation.
    ///
    /// ```
    /// assert!(comove::portfolio::RiskOptions::new().level(99.0).check(2, &[0.5, 0.5], None).is_err());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn check(&self, n: usize, weights: &[f64], past: Option<usize>) -> Result<()> {
        let Self { level, horizon, .. } = *self;
        check_level("level", level)?;
        check_forecast(horizon, n)?;
        check_vector(weights, n, "weights")?;
        let (count, what) = if horizon == 1 { (past, "dates") } else { (self.paths, "paths") };
        let Some(count) = count else { return Ok(()) };
        if tail_count(count, level) < 1.0 {
            let problem =
                format!("{count} {what} leave none beyond the level {level}. Use more {what}, or a lower level.");
            return Err(Error::Argument(problem));
        }
        if count.saturating_mul(horizon) > MAX_SIMULATED_DATES {
            return Err(Error::Limit(format!(
                "{count} paths of {horizon} dates are beyond the limit of {MAX_SIMULATED_DATES} simulated dates. Use fewer."
            )));
        }
        Ok(())
    }

    /// Checks the paths of one date, as those of several are.
    pub(super) fn check_paths(&self, weights: &[f64]) -> Result<()> {
        Self { horizon: self.horizon.max(2), ..*self }.check(weights.len(), weights, None)
    }

    /// The most paths to simulate unasked.
    pub(super) fn affordable(&self, filter: &Filter, is_historical: bool) -> usize {
        /// About the nanoseconds that it takes to map one return to a copula and back.
        const COPULA: usize = 2_500;
        let n = filter.series().len();
        let cost = Scenarios::cost(n, is_historical) + if filter.is_elliptical() { 0 } else { COPULA * n };
        (BUDGET / cost).min(MAX_SIMULATED_DATES) / self.horizon
    }
}

pub(crate) fn check_level(name: &str, level: f64) -> Result<()> {
    if level > 0.5 && level < 1.0 {
        return Ok(());
    }
    Err(Error::Argument(format!("the {name} is {level}. Give a probability above 0.5 and below 1, such as 0.95.")))
}

impl Risk {
    pub(super) fn finite(self) -> Result<Self> {
        match (self.expected_shortfall + self.volatility).is_finite() {
            true => Ok(self),
            false if self.paths == 0 => Err(overflow()),
            false => Err(Error::Singular(
                "some simulated paths overflow, as this model's tails feed its volatility. Use ‹historical›, a shorter \
                 horizon or another model."
                    .into(),
            )),
        }
    }

    /// How many times its aim the simulation's error is. Near a level of 0.5 the volatility sets the scale.
    pub(super) fn imprecision(&self) -> f64 {
        self.value_at_risk_error / (PRECISION * self.value_at_risk.abs().max(self.volatility))
    }
}

/// Positions and how they are valued: exactly, in money, with a scale, and else as a weighted sum of returns.
#[derive(Clone, Copy)]
pub(super) struct Valuation<'a> {
    pub weights: &'a [f64],
    pub scale: Option<Scale>,
}

impl Valuation<'_> {
    /// From the sums along a [`Scenario`].
    pub fn value(&self, sums: &[f64]) -> f64 {
        let Some(scale) = self.scale else { return dot(self.weights, sums) };
        let held = self.weights.iter().zip(sums).filter(|(amount, _)| **amount != 0.0);
        held.map(|(amount, &growth)| amount * scale.gain_of_growth(growth)).sum()
    }

    /// The derivative of that value by each position.
    pub fn gains(&self, mut sums: Vec<f64>) -> Vec<f64> {
        self.scale.iter().for_each(|scale| sums.iter_mut().for_each(|sum| *sum = scale.gain_of_growth(*sum)));
        sums
    }

    /// The sums of one date's returns.
    pub fn growths(&self, mut returns: Vec<f64>) -> Vec<f64> {
        self.scale.iter().for_each(|scale| returns.iter_mut().for_each(|x| *x = scale.growth(*x)));
        returns
    }

    /// The risk to first order in the returns, which is exact for weights.
    pub fn linear(&self, forecast: &Forecast, level: f64) -> Result<Measured> {
        let slope = self.scale.map_or(1.0, Scale::slope);
        let degrees = forecast.degrees_of_freedom();
        let exposures = forecast.multiply(self.weights)?;
        let deviation = dot(self.weights, &exposures).max(0.0).sqrt();
        let mean = slope * dot(forecast.mean(), self.weights);
        let volatility = slope * deviation;
        let quantile = unit_quantile(level, degrees);
        let value_at_risk = quantile * volatility - mean;
        let expected_shortfall = unit_tail_mean(level, degrees) * volatility - mean;
        let mut marginal = vec![0.0; exposures.len()];
        for &i in forecast.active() {
            marginal[i] = slope * (quantile * exposures[i] / deviation.max(f64::MIN_POSITIVE) - forecast.mean()[i]);
        }
        let is_finite = exposures.iter().zip(self.weights).all(|(exposure, weight)| (exposure * weight).is_finite());
        let risk = Risk { value_at_risk, expected_shortfall, mean, volatility, ..NOT_RANDOM }.finite()?;
        if is_finite { Ok(Measured { risk, marginal }) } else { Err(overflow()) }
    }
}

/// The risk of the weights under the model's own distribution: normal, Student-t, or margins under a copula.
///
/// It is exact for the next date, except that a copula is always simulated. A longer horizon is simulated, with
/// the mean and the volatility from the forecasts.
/// If [`paths`](RiskOptions::paths) is not set and the model is too large to simulate, or its paths collapse, the sum
/// gets the shape of one date's distribution. [`Risk::paths`] is then 0, and a [`RiskRequest`](super::RiskRequest) warns.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let filter = fit.filter();
/// use comove::portfolio::{RiskOptions, value_at_risk};
///
/// let risk = value_at_risk(&filter, &[0.5, 0.5, 0.0, 0.0, 0.0, 0.0], &RiskOptions::new().level(0.975))?;
/// assert!(risk.expected_shortfall > risk.value_at_risk);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn value_at_risk(filter: &Filter, weights: &[f64], options: &RiskOptions) -> Result<Risk> {
    options.check(filter.series().len(), weights, None)?;
    of_weights(filter, &filter.predict(options.horizon)?, weights, options).map(|measured| measured.risk)
}

/// `forecast` is the filter's, over the horizon of the options.
pub(super) fn of_weights(
    filter: &Filter,
    forecast: &Forecast,
    weights: &[f64],
    options: &RiskOptions,
) -> Result<Measured> {
    let valuation = Valuation { weights, scale: None };
    let closed = valuation.linear(forecast, options.level)?;
    // A copula has no closed form to fall back on.
    let is_unasked = options.paths.is_none() && filter.is_elliptical();
    if options.horizon == 1 && !filter.is_elliptical() {
        options.check_paths(weights)?;
    } else if options.horizon == 1 || (is_unasked && options.affordable(filter, false) < FEWEST_PATHS) {
        return Ok(closed);
    }
    match simulated(filter, None, valuation, Span::Dates(options.horizon), options) {
        Ok(measured) => Ok(measured.with_moments_of(&closed.risk)),
        Err(Error::Singular(_)) if is_unasked => Ok(closed),
        Err(error) => Err(error),
    }
}

impl Measured {
    pub fn with_moments_of(self, other: &Risk) -> Self {
        Self { risk: Risk { mean: other.mean, volatility: other.volatility, ..self.risk }, ..self }
    }
}

pub(super) const NOT_RANDOM: Risk = Risk {
    value_at_risk: 0.0,
    expected_shortfall: 0.0,
    mean: 0.0,
    volatility: 0.0,
    paths: 0,
    value_at_risk_error: 0.0,
    expected_shortfall_error: 0.0,
};

/// Simulates the paths that were asked for, or else more and more until the value at risk is precise.
pub(super) fn simulated(
    filter: &Filter,
    past: Option<&Mat<f64>>,
    valuation: Valuation,
    span: Span,
    options: &RiskOptions,
) -> Result<Measured> {
    let RiskOptions { level, horizon, paths, seed } = *options;
    let n = valuation.weights.len();
    let scenarios = Scenarios::new(filter, past, (valuation.weights, unit_quantile(level, None)), span, seed)?
        .compounding(valuation.scale);
    let (cost, affordable) = match span {
        Span::Dates(_) => (horizon * Scenarios::cost(n, past.is_some()), options.affordable(filter, past.is_some())),
        Span::Leap(_) => (Scenarios::leap_cost(n), (BUDGET / Scenarios::leap_cost(n)).min(MOST_LEAPS)),
    };
    let outcome = |k| scenarios.path(k).map(|Scenario { returns, weight }| (valuation.value(&returns), weight));
    let most = paths.unwrap_or(affordable.max(FEWEST_PATHS));
    let mut outcomes = Outcomes::default();
    let mut count = paths.unwrap_or(FIRST_PATHS.min(most));
    loop {
        outcomes.extend_to(count, cost, &outcome)?;
        let risk = outcomes.risk(level).finite()?;
        if count == most || risk.imprecision().is_nan() || risk.imprecision() <= 1.0 {
            let slopes = |k| scenarios.path(k).map(|scenario| valuation.gains(scenario.returns));
            return Ok(Measured { risk, marginal: outcomes.marginal(level, n, cost, &slopes)? });
        }
        // The count grows in coarse steps, so that nearly equal portfolios are judged on the same paths.
        let steps = (2.0 * risk.imprecision().powi(2).log2()).ceil().max(1.0);
        let needed = (count as f64 * (steps / 2.0).exp2()).min(most as f64) as usize;
        count = needed.next_multiple_of(UPRIGHT_EVERY).min(most);
    }
}
