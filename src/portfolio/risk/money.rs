//! The risk of amounts of money, each revalued exactly.

use super::{
    Risk, RiskOptions,
    measure::{Book, FEWEST_PATHS, NOT_RANDOM, closed_form, simulated},
    scenarios::Span,
};
use crate::{
    Error, Filter, Forecast, Message, MessageKind, Result,
    data::Scale,
    numeric::inference::statistics::{mean, unit_quantile, unit_tail_mean, variance},
};

/// The quantiles over which the curvature of one position's gain is averaged. Its linear part is exact.
const QUANTILES: usize = 2_000;

/// The risk under the model's own distribution, and whether several dates were taken in one draw.
pub(super) fn at_risk(
    filter: &Filter,
    forecast: &Forecast,
    amounts: &[f64],
    scale: Scale,
    options: &RiskOptions,
) -> Result<(Risk, bool)> {
    let (risk, is_approximate) = revalued(filter, forecast, amounts, scale, options)?;
    if risk.paths == 0 || !has_unbounded_gains(filter, scale) {
        return Ok((risk, is_approximate));
    }
    // The simulated gains have no moments, so these two are of the first order in the returns.
    let linear = closed_form(forecast, amounts, options.level)?;
    Ok((
        Risk { mean: scale.slope() * linear.mean, volatility: scale.slope() * linear.volatility, ..risk },
        is_approximate,
    ))
}

/// Under Student-t tails, the price that a log return leads to has no finite mean.
fn has_unbounded_gains(filter: &Filter, scale: Scale) -> bool {
    matches!(scale, Scale::Log | Scale::LogPercent)
        && (filter.degrees_of_freedom().is_some() || !filter.is_elliptical())
}

pub(super) fn short_warning(filter: &Filter, amounts: &[f64], scale: Scale) -> Option<Message> {
    let warning = "under Student-t tails a short position has no finite expected shortfall, so the one shown leaves out \
                   the furthest tail. The value at risk holds. Use ‹historical› for the shortfall.";
    (has_unbounded_gains(filter, scale) && amounts.iter().any(|&amount| amount < 0.0))
        .then(|| Message::new(MessageKind::Approximation, warning))
}

fn revalued(
    filter: &Filter,
    forecast: &Forecast,
    amounts: &[f64],
    scale: Scale,
    options: &RiskOptions,
) -> Result<(Risk, bool)> {
    let horizon = options.horizon;
    let book = Book { weights: amounts, scale: Some(scale) };
    let held: Vec<usize> = (0..amounts.len()).filter(|&i| amounts[i] != 0.0).collect();
    if let ([i], 1, true) = (&held[..], horizon, filter.is_elliptical()) {
        return Ok((of_one(forecast, *i, amounts[*i], scale, options.level)?, false));
    }
    options.check_paths(amounts)?;
    // A copula knows the distribution of one date only, so it cannot leap over several.
    let is_unasked = options.paths.is_none() && filter.is_elliptical();
    if horizon > 1 && !(is_unasked && options.affordable(filter, false) < FEWEST_PATHS) {
        match simulated(filter, None, book, Span::Dates(horizon), options) {
            Err(Error::Singular(_)) if is_unasked => {}
            other => return other.map(|risk| (risk, false)),
        }
    }
    Ok((simulated(filter, None, book, Span::Leap(forecast), options)?, horizon > 1))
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
