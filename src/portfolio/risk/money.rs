//! The risk of amounts of money, each revalued exactly.

use super::{
    Risk, RiskOptions,
    expansion::expanded,
    measure::{FEWEST_PATHS, NOT_RANDOM, Valuation, simulated},
    outcomes::Measured,
    scenarios::Span,
};
use crate::{
    Error, Filter, Forecast, Message, MessageKind, Result,
    data::Scale,
    numeric::inference::statistics::{mean, unit_quantile, unit_tail_mean, variance},
};

/// The quantiles over which the curvature of one position's gain is averaged. Its linear part is exact.
const QUANTILES: usize = 2_000;

/// Under Student-t tails, the price that a log return leads to has no finite mean.
fn has_unbounded_gains(filter: &Filter, scale: Scale) -> bool {
    scale.is_log() && (filter.degrees_of_freedom().is_some() || !filter.is_elliptical())
}

pub(super) fn short_warning(filter: &Filter, amounts: &[f64], scale: Scale) -> Option<Message> {
    let warning = "under Student-t tails a short position has no finite expected shortfall, so the one shown leaves out \
                   the furthest tail. The value at risk holds. Use ‹historical› for the shortfall.";
    (has_unbounded_gains(filter, scale) && amounts.iter().any(|&amount| amount < 0.0))
        .then(|| Message::new(MessageKind::Approximation, warning))
}

/// The risk under the model's own distribution, and whether several dates were taken in one draw.
///
/// The mean and the volatility are of the first order in the returns, except for one position over one date.
pub(super) fn at_risk(
    filter: &Filter,
    forecast: &Forecast,
    amounts: &[f64],
    scale: Scale,
    options: &RiskOptions,
) -> Result<(Measured, bool)> {
    let RiskOptions { horizon, level, .. } = *options;
    let valuation = Valuation { weights: amounts, scale: Some(scale) };
    let linear = valuation.linear(forecast, level)?;
    let held: Vec<usize> = (0..amounts.len()).filter(|&i| amounts[i] != 0.0).collect();
    if let (&[i], 1, true) = (&held[..], horizon, filter.is_elliptical()) {
        let risk = of_one(forecast, i, amounts[i], scale, level)?;
        let mut marginal =
            if scale.is_log() { expanded(forecast, amounts, scale.slope(), level)?.0 } else { linear }.marginal;
        marginal[i] = risk.value_at_risk / amounts[i];
        return Ok((Measured { risk, marginal }, false));
    }
    options.check_paths(amounts)?;
    // A copula knows the distribution of one date only, so it cannot leap over several.
    let is_unasked = options.paths.is_none() && filter.is_elliptical();
    if horizon > 1 && !(is_unasked && options.affordable(filter, false) < FEWEST_PATHS) {
        match simulated(filter, None, valuation, Span::Dates(horizon), options) {
            Err(Error::Singular(_)) if is_unasked => {}
            other => return other.map(|measured| (measured.with_moments_of(&linear.risk), false)),
        }
    }
    let closed = if is_unasked { in_closed_form(forecast, amounts, scale, level)? } else { None };
    let measured = closed.map_or_else(|| simulated(filter, None, valuation, Span::Leap(forecast), options), Ok)?;
    Ok((measured.with_moments_of(&linear.risk), horizon > 1))
}

/// The risk of one draw from an elliptical forecast, if it can be had without simulation.
pub(super) fn in_closed_form(
    forecast: &Forecast,
    amounts: &[f64],
    scale: Scale,
    level: f64,
) -> Result<Option<Measured>> {
    /// Simple returns gain in proportion, down to a fall of 100%. At this volatility that is ten standard deviations.
    const MOST_VOLATILE: f64 = 0.1;
    if scale.is_log() {
        return expanded(forecast, amounts, scale.slope(), level)
            .map(|(measured, is_accurate)| is_accurate.then_some(measured));
    }
    let is_calm = |(amount, volatility): (&f64, f64)| *amount == 0.0 || scale.slope() * volatility <= MOST_VOLATILE;
    let is_linear = scale == Scale::Difference || amounts.iter().zip(forecast.volatilities()).all(is_calm);
    is_linear.then(|| Valuation { weights: amounts, scale: Some(scale) }.linear(forecast, level)).transpose()
}

/// One position over one date. Its gain is monotone in the return, so its quantile is that of the return, revalued.
fn of_one(forecast: &Forecast, i: usize, amount: f64, scale: Scale, level: f64) -> Result<Risk> {
    let centre = forecast.mean()[i];
    let deviation = forecast.volatilities()[i];
    let degrees = forecast.degrees_of_freedom();
    // The return at a shock of `z` against the position.
    let against = |z: f64| centre - amount.signum() * deviation * z;
    let exact = |z: f64| amount * scale.gain(against(z));
    let straight = |z: f64| amount * scale.slope() * against(z);
    let shocks_above = |from: f64| {
        let middle = |k: usize| from + (1.0 - from) * (k as f64 + 0.5) / QUANTILES as f64;
        (0..QUANTILES).map(|k| unit_quantile(middle(k).min(1.0 - f64::EPSILON), degrees)).collect::<Vec<_>>()
    };
    let at = |shocks: &[f64], gain: &dyn Fn(f64) -> f64| shocks.iter().map(|&z| gain(z)).collect::<Vec<_>>();
    let curvature = |shocks: &[f64]| mean(&at(shocks, &exact)) - mean(&at(shocks, &straight));
    let tail = shocks_above(level);
    let all = shocks_above(0.0);
    let widening = variance(&at(&all, &exact)) / variance(&at(&all, &straight));
    let shortfall = -straight(unit_tail_mean(level, degrees)) - curvature(&tail);
    let most = if amount > 0.0 && scale != Scale::Difference { amount } else { f64::INFINITY };
    Risk {
        value_at_risk: -exact(unit_quantile(level, degrees)),
        expected_shortfall: shortfall.min(most),
        mean: straight(0.0) + curvature(&all),
        volatility: (amount * scale.slope() * deviation).abs() * widening.sqrt(),
        ..NOT_RANDOM
    }
    .finite()
}
