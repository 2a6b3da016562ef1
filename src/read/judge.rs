//! Tells prices from returns, and spots prices that look wrong.

use super::{Log, listed, panel::Panel};
use crate::{
    Error, Result,
    data::{Returns, Unit, checks::MIN_DATES},
};

/// Roughness is the mean step from one value to the next, over the mean distance from the mean. For Gaussian data
/// it is the root of 2 (1 - autocorrelation): 1.41 for returns and near 0 for prices. Unlike squares, it is
/// not ruled by a few large values. This is an autocorrelation of 0.6.
const SMOOTH: f64 = 0.9;
/// An autocorrelation of 0.4.
const ROUGH: f64 = 1.1;
/// A value this many mean distances from the mean, such as one negative oil price, does not make prices rough.
const WILD: f64 = 5.0;
/// Fewer values say nothing about autocorrelation.
const FEWEST_VALUES: usize = 5;
/// More values than this would not change the verdict.
const ENOUGH_VALUES: usize = 20_000;
/// Gross returns average within this of 1, even over a year.
const GROSS_BAND: f64 = 0.2;
/// So many equal prices in a row are two weeks without a trade.
const STALE_RUN: usize = 10;
/// A jump is suspect beyond this many mean absolute returns, if it is also as large as a 3-for-2 split.
const JUMP_SIZE: f64 = 10.0;
const SMALLEST_SPLIT: f64 = 1.45;

/// The number of values, their mean, their mean distance from it, and their roughness.
fn measure(values: impl Iterator<Item = f64> + Clone) -> (usize, f64, f64, f64) {
    let (count, sum) = values.clone().fold((0, 0.0), |(count, sum), x| (count + 1, sum + x));
    let (mean, n) = (sum / count as f64, count as f64);
    let (mut last, mut steps, mut spread) = (values.clone().next().unwrap_or(0.0), 0.0, 0.0);
    for x in values {
        (steps, spread, last) = (steps + (x - last).abs(), spread + (x - mean).abs(), x);
    }
    (count, mean, spread / n, steps / (n - 1.0) / (spread / n))
}

/// What one series looks like, if it is clear.
fn look(values: &[f64]) -> Option<Unit> {
    let known = || values.iter().copied().filter(|x| !x.is_nan()).take(ENOUGH_VALUES);
    let (count, mean, spread, roughness) = measure(known());
    let without_wild_values = || measure(known().filter(|x| (x - mean).abs() < WILD * spread)).3;
    if count < FEWEST_VALUES || roughness.is_nan() || roughness == 0.0 {
        None
    } else if roughness < SMOOTH || (f64::MIN_POSITIVE..SMOOTH).contains(&without_wild_values()) {
        Some(Unit::LogPercent)
    } else if roughness > ROUGH && (mean - 1.0).abs() < GROSS_BAND && known().all(|x| x > 0.0) {
        Some(Unit::GrossLessOne)
    } else {
        // A few prices can be rough by chance, but returns are not all positive for long.
        (roughness > ROUGH && (count >= 2 * MIN_DATES || known().any(|x| x <= 0.0))).then_some(Unit::AsGiven)
    }
}

/// The unit for `auto`, and the reason. Series that are unclear follow the others.
pub(super) fn unit(panel: &Panel, log: &mut Log) -> Result<(Unit, &'static str)> {
    let looks: Vec<Option<Unit>> = panel.series.iter().map(|series| look(&series.values)).collect();
    let names = |unit| listed(panel.series.iter().zip(&looks).filter(|(_, l)| **l == Some(unit)).map(|(s, _)| &s.name));
    let Some(&unit) = looks.iter().flatten().next() else {
        let varies = |values: &[f64]| values.windows(2).any(|pair| (pair[0] - pair[1]).abs() > 0.0);
        let choose = "Use --input prices, levels or returns";
        return Err(match panel.rows() {
            rows @ ..MIN_DATES => Error::TooFewDates(format!(
                "there are too few rows ({rows}) to tell prices from returns, and a fit needs at least {MIN_DATES} dates. {choose}, or a longer sample."
            )),
            _ if !panel.series.iter().any(|series| varies(&series.values)) => {
                Error::data("the values are constant, so there is no variance to model.")
                    .in_series(&panel.series[0].name)
            }
            _ => Error::data(format!("the values are too rough for prices and too smooth for returns. {choose}.")),
        });
    };
    let noun = |unit| match unit {
        Unit::LogPercent => "prices",
        Unit::GrossLessOne => "gross returns",
        _ => "returns",
    };
    if let Some(&other) = looks.iter().flatten().find(|&&other| other != unit) {
        return Err(Error::data(format!(
            "the series are of two kinds: {} ({}) and {} ({}). Choose one kind with --columns, or say what all are with --input.",
            noun(unit),
            names(unit),
            noun(other),
            names(other)
        )));
    }
    if let Some(series) = panel.series.iter().find(|s| unit == Unit::AsGiven && !s.values.iter().any(|&x| x <= 0.0)) {
        log.warnings.push(format!("{} was read as returns, but is always positive. Check --input.", series.name));
    }
    Ok(match unit {
        Unit::LogPercent => (unit, "the values follow on from each other, as prices do"),
        Unit::GrossLessOne => (unit, "the values scatter around 1 with little autocorrelation"),
        _ => (unit, "the values have little autocorrelation"),
    })
}

/// Refuses a value from which no return can be taken.
#[inline]
pub(super) fn check_price(unit: Unit, price: f64) -> Result<()> {
    if unit == Unit::LogPercent && price <= 0.0 {
        return Err(Error::data(format!(
            "the price {price} is not positive, so it has no log return. Use --input levels for differences."
        )));
    }
    Ok(())
}

/// Warns of stale prices and of jumps that look like splits.
pub(super) fn warn_of_odd_prices(returns: &Returns, log: &mut Log) {
    let when = |t: usize| returns.dates().map_or_else(|| format!("return {}", t + 1), |dates| dates[t].to_string());
    let (mut stale, mut jumps) = (Vec::new(), Vec::new());
    for (i, name) in returns.series().iter().enumerate() {
        let x = returns.column(i);
        // Most series have neither fault, which a pass without branches shows.
        let least_jump = 100.0 * SMALLEST_SPLIT.ln();
        let (zeros, jumps_at_all) =
            x.iter().fold((0, false), |(zeros, any), r| (zeros + usize::from(*r == 0.0), any | (r.abs() > least_jump)));
        let has_run = || x.chunks_exact(STALE_RUN / 2).any(|part| part.iter().all(|&r| r == 0.0));
        if !jumps_at_all && 3 * zeros <= x.len() && (zeros < STALE_RUN || !has_run()) {
            continue;
        }
        let (mut run, mut longest, mut zeros, mut size, mut peak) = (0, (0, 0), 0, 0.0, (0.0, 0));
        for (t, &r) in x.iter().enumerate() {
            size += r.abs();
            if r == 0.0 {
                run = if t > 0 && x[t - 1] == 0.0 { run + 1 } else { 1 };
                (zeros, longest) = (zeros + 1, longest.max((run, t)));
            } else if r.abs() > peak.0 {
                peak = (r.abs(), t);
            }
        }
        let largest = peak.1;
        if longest.0 >= STALE_RUN {
            stale.push(format!("{name} (unchanged for {} dates up to {})", longest.0, when(longest.1)));
        } else if x.len() >= MIN_DATES && 3 * zeros > x.len() {
            stale.push(format!("{name} (unchanged on {zeros} of {} dates)", x.len()));
        }
        let Some(&jump) = x.get(largest) else { continue };
        let (factor, usual) = ((jump.abs() / 100.0).exp(), (size - jump.abs()) / (x.len().max(2) - 1) as f64);
        if returns.unit() == Unit::LogPercent && factor > SMALLEST_SPLIT && jump.abs() > JUMP_SIZE * usual {
            let verb = if jump < 0.0 { "falls" } else { "rises" };
            jumps.push(format!("{name} {verb} by a factor of {factor:.2} at {}", when(largest)));
        }
    }
    if !stale.is_empty() {
        log.warnings.push(format!("stale prices understate variances and correlations: {}.", listed(stale)));
    }
    if !jumps.is_empty() {
        log.warnings.push(format!("{}. If that is a split or a wrong price, use adjusted prices.", listed(jumps)));
    }
}
