//! Filtered historical simulation: the portfolio's own past returns, each scaled from its predicted volatility to today's.

use super::{
    Risk, RiskOptions,
    measure::{NOT_RANDOM, Valuation, simulated},
    outcomes::{Measured, Outcomes, tail_count},
    scenarios::Span,
};
use crate::{
    Error, Filter, Fit, Forecast, Result, data::checks::MIN_DATES, numeric::linalg::dot, portfolio::history::History,
    walk_forward::Earnings,
};

/// A date speaks for a portfolio if the series seen on it carry this share of the positions' own risks.
const LEAST_SEEN: f64 = 0.5;
/// With fewer periods that do not overlap, past sums hold too few episodes for a quantile, and paths are drawn instead.
const FEWEST_PERIODS: usize = 40;

/// What came of one past forecast. A series that was not both forecast and seen has zeros.
pub(super) struct Period {
    /// The returns less their mean, over the portfolio's predicted volatility.
    pub shocks: Vec<f64>,
    /// The derivative of the log of that volatility by each position.
    sensitivities: Vec<f64>,
}

/// The periods of `horizon` dates that start on each past date. The first dates tell of the start values, and are left out.
pub(super) fn periods(history: &History, weights: &[f64], horizon: usize) -> Result<Vec<Period>> {
    let dates = history.returns.observations();
    let earnings = Earnings::new(&history.returns);
    let mut periods = Vec::new();
    let mut latest = vec![0.0; weights.len()];
    let mut seen = Vec::new();
    history.walk(|t, filter, _| {
        if t < MIN_DATES.min(dates / 4) || t + horizon > dates {
            return Ok(());
        }
        let returns = earnings.over(t..t + horizon);
        // One date takes a single product with the portfolio, and no matrix.
        let forecast = (horizon > 1).then(|| filter.predict(horizon)).transpose()?;
        let volatilities = forecast.as_ref().map_or_else(|| filter.rough_volatilities(), Forecast::volatilities);
        let mean = forecast.as_ref().map_or_else(|| filter.mean(), |forecast| forecast.mean().into());
        latest
            .iter_mut()
            .zip(&volatilities)
            .for_each(|(latest, &now)| *latest = if now.is_nan() { *latest } else { now });
        let is_seen: Vec<bool> =
            returns.iter().zip(&volatilities).map(|(x, volatility)| !(x + volatility).is_nan()).collect();
        let masked = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..is_seen.len()).map(|i| if is_seen[i] { value(i) } else { 0.0 }).collect()
        };
        let part = masked(&|i| weights[i]);
        let exposures =
            forecast.map_or_else(|| Ok(filter.state().multiply(&part)), |forecast| forecast.multiply(&part))?;
        let variance = dot(&part, &exposures);
        if variance > 0.0 {
            let shocks = masked(&|i| (returns[i] - mean[i]) / variance.sqrt());
            periods.push(Period { shocks, sensitivities: masked(&|i| exposures[i] / variance) });
            seen.push(is_seen);
        }
        Ok(())
    })?;
    let risks: Vec<f64> = weights.iter().zip(latest).map(|(weight, volatility)| weight.abs() * volatility).collect();
    let least = LEAST_SEEN * risks.iter().sum::<f64>();
    let speaks =
        |is_seen: &[bool]| risks.iter().zip(is_seen).filter(|pair| *pair.1).map(|pair| pair.0).sum::<f64>() >= least;
    Ok(periods.into_iter().zip(seen).filter(|(_, is_seen)| speaks(is_seen)).map(|(period, _)| period).collect())
}

/// The risk of the weights after the fit's last date, by filtered historical simulation.
///
/// Each past return of this portfolio, over the volatility that was predicted for it, is scaled to the volatility that is
/// predicted now. That keeps the portfolio's own skew and tails, and corrects a model that misjudges it. It is the method
/// that [`CompareOptions::historical`](crate::compare::CompareOptions::historical) tests. The mean and the volatility
/// are the model's.
///
/// Over several dates the past sums are used in the same way. If [`paths`](RiskOptions::paths) is set, or the sample has
/// fewer than 40 such periods, paths are drawn from whole rows of the standardised residuals instead.
///
/// ```
/// use comove::{models::Dcc, portfolio::{RiskOptions, historical_value_at_risk}};
///
/// let fit = Dcc::new().fit(&comove::datasets::exchange_rates())?;
/// let risk = historical_value_at_risk(&fit, &[1.0 / 6.0; 6], &RiskOptions::new())?;
/// assert!(risk.value_at_risk > 2.0 * risk.volatility);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn historical_value_at_risk(fit: &Fit, weights: &[f64], options: &RiskOptions) -> Result<Risk> {
    let filter = fit.filter();
    options.check(filter.series().len(), weights, Some(fit.returns().observations()))?;
    let valuation = Valuation { weights, scale: None };
    measure(&filter, &filter.predict(options.horizon)?, &History::of(fit), valuation, options)
        .map(|measured| measured.risk)
}

/// `filter` is the one that the history ends in, and `forecast` is its own.
pub(super) fn measure(
    filter: &Filter,
    forecast: &Forecast,
    history: &History,
    valuation: Valuation,
    options: &RiskOptions,
) -> Result<Measured> {
    let RiskOptions { level, horizon, paths, .. } = *options;
    let weights = valuation.weights;
    let linear = valuation.linear(forecast, level)?.risk;
    let check_count = |dates: usize| {
        let problem = format!("most of this portfolio was seen on only {dates} dates. Leave out ‹historical›.");
        if dates < MIN_DATES {
            Err(Error::TooFewDates(problem))
        } else {
            options.check(weights.len(), weights, Some(dates))
        }
    };
    let suffices = |dates: usize| {
        horizon == 1 || (paths.is_none() && dates >= FEWEST_PERIODS * horizon && tail_count(dates, level) >= 1.0)
    };
    let past = suffices(history.returns.observations()).then(|| periods(history, weights, horizon)).transpose()?;
    if let Some(periods) = past.filter(|periods| suffices(periods.len())) {
        check_count(periods.len())?;
        return Ok(rescaled(&periods, forecast, valuation, level)?.with_moments_of(&linear));
    }
    let shocks = super::past::shocks(filter, history, weights)?;
    check_count(shocks.ncols())?;
    Ok(simulated(filter, Some(&shocks), valuation, Span::Dates(horizon), options)?.with_moments_of(&linear))
}

fn rescaled(periods: &[Period], forecast: &Forecast, valuation: Valuation, level: f64) -> Result<Measured> {
    let weights = valuation.weights;
    let exposures = forecast.multiply(weights)?;
    let variance = dot(weights, &exposures);
    let volatility = variance.sqrt();
    let returns = |k: usize| {
        Vec::from_iter(periods[k].shocks.iter().zip(forecast.mean()).map(|(shock, mean)| mean + volatility * shock))
    };
    let mut outcomes = Outcomes::default();
    outcomes.extend_to(periods.len(), 0, &|k| Ok((valuation.value(&valuation.growths(returns(k))), 1.0)))?;
    let slopes = |k: usize| {
        let Period { shocks, sensitivities } = &periods[k];
        let gains = valuation.gains(valuation.growths(returns(k)));
        let pace = |gain: f64| {
            valuation.scale.map_or(1.0, |scale| scale.slope() * if scale.is_log() { 1.0 + gain } else { 1.0 })
        };
        // A position also changes the factor by which the whole period is scaled.
        let stretch: f64 = (0..weights.len()).map(|i| weights[i] * pace(gains[i]) * volatility * shocks[i]).sum();
        Ok((0..weights.len()).map(|i| gains[i] + stretch * (exposures[i] / variance - sensitivities[i])).collect())
    };
    let Risk { value_at_risk, expected_shortfall, .. } = outcomes.risk(level);
    let risk = Risk { value_at_risk, expected_shortfall, ..NOT_RANDOM }.finite()?;
    Ok(Measured { risk, marginal: outcomes.marginal(level, weights.len(), 0, &slopes)? })
}
