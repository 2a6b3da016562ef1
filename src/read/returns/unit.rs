//! The unit of the returns: whether the values are prices, levels or returns already.

use crate::read::calendar::Panel;
use crate::read::{Input, Log, Reader, listed};
use crate::{Error, MessageKind, Result, data::Unit, data::checks::MIN_DATES};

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
/// Values that stay within this share of their mean, on average, may be a pegged price. Few gross returns are so calm.
const PEG_BAND: f64 = 0.0025;
/// The roughness of values without autocorrelation.
const PURE_NOISE: f64 = std::f64::consts::SQRT_2;

struct ColumnStatistics {
    count: usize,
    mean: f64,
    /// The mean distance from the mean.
    spread: f64,
    roughness: f64,
}

fn measure(values: impl Iterator<Item = f64> + Clone) -> ColumnStatistics {
    let (count, sum) = values.clone().fold((0, 0.0), |(count, sum), x| (count + 1, sum + x));
    let mean = sum / count as f64;
    let n = count as f64;
    let mut last = values.clone().next().unwrap_or(0.0);
    let mut steps = 0.0;
    let mut spread = 0.0;
    for x in values {
        (steps, spread, last) = (steps + (x - last).abs(), spread + (x - mean).abs(), x);
    }
    ColumnStatistics { count, mean, spread: spread / n, roughness: steps / (n - 1.0) / (spread / n) }
}

/// Whether positive values scatter around a level as a pegged price does: very near it, or drawn back to it slowly.
fn may_be_pegged(values: &[f64]) -> bool {
    let known = || values.iter().copied().filter(|x| !x.is_nan()).take(ENOUGH_VALUES);
    let ColumnStatistics { count, mean, spread, roughness } = measure(known());
    // Four standard errors of the roughness, which is about 0.8 over the root of the count.
    let is_persistent = roughness < PURE_NOISE - 3.2 / (count as f64).sqrt();
    let band = if is_persistent { 2.0 * PEG_BAND } else { PEG_BAND };
    count >= MIN_DATES && spread > 0.0 && spread < band * mean && known().all(|x| x > 0.0)
}

/// What one series looks like, if it is clear.
pub(crate) fn look(values: &[f64]) -> Option<Unit> {
    let known = || values.iter().copied().filter(|x| !x.is_nan()).take(ENOUGH_VALUES);
    let ColumnStatistics { count, mean, spread, roughness } = measure(known());
    let without_wild_values = || measure(known().filter(|x| (x - mean).abs() < WILD * spread)).roughness;
    if count < FEWEST_VALUES || roughness.is_nan() || roughness == 0.0 {
        None
    } else if roughness < SMOOTH || (f64::MIN_POSITIVE..SMOOTH).contains(&without_wild_values()) {
        Some(Unit::LogPercent)
    } else if may_be_pegged(values) {
        // Away from 1 they cannot be gross returns, and no returns are so steady.
        ((mean - 1.0).abs() >= GROSS_BAND && mean > 1.0).then_some(Unit::LogPercent)
    } else if roughness > ROUGH && (mean - 1.0).abs() < GROSS_BAND && known().all(|x| x > 0.0) {
        Some(Unit::GrossLessOne)
    } else {
        // A few prices can be rough by chance, but returns are not all positive for long.
        (roughness > ROUGH && (count >= 2 * MIN_DATES || known().any(|x| x <= 0.0))).then_some(Unit::AsGiven)
    }
}

fn varies(values: &[f64]) -> bool {
    values.windows(2).any(|pair| (pair[0] - pair[1]).abs() > 0.0)
}

/// The unit for `auto`. Series that are unclear follow the others.
pub(crate) fn infer(panel: &Panel, log: &mut Log) -> Result<Unit> {
    let looks: Vec<Option<Unit>> = panel.series.iter().map(|series| look(&series.values)).collect();
    let names = |unit| listed(panel.series.iter().zip(&looks).filter(|(_, l)| **l == Some(unit)).map(|(s, _)| &s.name));
    let Some(&unit) = looks.iter().flatten().next() else {
        let choose = "Use ‹input=prices›, levels or returns";
        return Err(match panel.rows() {
            rows @ ..MIN_DATES => Error::TooFewDates(format!(
                "there are too few rows ({rows}) to tell prices from returns, and a fit needs at least {MIN_DATES} dates. {choose}, or a longer sample."
            )),
            _ if !panel.series.iter().any(|series| varies(&series.values)) => {
                Error::data("the values are constant, so there is no variance to model.")
                    .in_series(&panel.series[0].name)
            }
            _ if panel.series.iter().any(|series| may_be_pegged(&series.values)) => Error::data(
                "the values stay near one level, as pegged prices do, and gross returns too. Say which they are with ‹input=prices› or ‹input=gross›.",
            ),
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
            "the series are of two kinds: {} ({}) and {} ({}). Choose one kind with ‹columns› or ‹exclude›, or say what all are with ‹input›.",
            noun(unit),
            names(unit),
            noun(other),
            names(other)
        )));
    }
    let is_positive = |values: &[f64]| !values.iter().any(|&x| x <= 0.0) && varies(values);
    if let Some(series) = panel.series.iter().find(|series| unit == Unit::AsGiven && is_positive(&series.values)) {
        log.warn(
            MessageKind::Unit,
            format!("{} was read as returns, but is always positive. Check ‹input›.", series.name),
        );
    }
    log.reason = match unit {
        Unit::LogPercent => "the values follow on from each other, as prices do",
        Unit::GrossLessOne => "the values scatter around 1 with little autocorrelation",
        _ => "the values have little autocorrelation",
    };
    Ok(unit)
}

pub(crate) fn choose(panel: &Panel, reader: &Reader, log: &mut Log) -> Result<Unit> {
    log.reason = if reader.cursor.is_some() { "as in the saved model" } else { "as asked" };
    match (reader.cursor.as_ref().map(|cursor| cursor.unit), reader.input) {
        (Some(saved), input) if input.allows(saved) => Ok(saved),
        (Some(saved), _) => Err(Error::Argument(format!("the saved model takes {saved}. Leave out ‹input›."))),
        (None, Input::Auto) => infer(panel, log),
        (None, Input::Prices) => Ok(Unit::LogPercent),
        (None, Input::Levels) => Ok(Unit::Difference),
        (None, Input::Returns) => Ok(Unit::AsGiven),
        (None, Input::Gross) => Ok(Unit::GrossLessOne),
    }
}

/// Warns of values that were handed over as returns, and plainly are none.
#[cfg(feature = "cli")]
pub(crate) fn doubt_returns(series: &[crate::read::tables::Series], log: &mut Log) {
    /// Twice this many returns in a row do not all have one sign.
    const FEWEST: usize = MIN_DATES / 2;
    /// Returns stand still, or come in runs, but their roughness stays above this.
    const LEVELS: f64 = 0.5;
    let suspicion = |values: &[f64]| {
        let known = || values.iter().copied().filter(|x| !x.is_nan()).take(ENOUGH_VALUES);
        let ColumnStatistics { count, mean, spread, roughness } = measure(known());
        let is_positive = known().all(|x| x > 0.0);
        match () {
            () if count < FEWEST || spread == 0.0 || !known().any(|x| Some(x) != known().next()) => None,
            () if is_positive && look(values) == Some(Unit::LogPercent) => Some("prices"),
            () if is_positive && (mean - 1.0).abs() < GROSS_BAND => Some("gross returns"),
            () if count < MIN_DATES => None,
            () if roughness < LEVELS => Some("levels or running sums"),
            () => (is_positive || known().all(|x| x < 0.0)).then_some("amounts, since they never change sign"),
        }
    };
    let suspects: Vec<(&String, &str)> =
        series.iter().filter_map(|each| Some((&each.name, suspicion(&each.values)?))).collect();
    let mut looks: Vec<&str> = suspects.iter().map(|suspect| suspect.1).collect();
    looks.sort_unstable();
    looks.dedup();
    for look in looks {
        let names: Vec<&String> =
            suspects.iter().filter(|suspect| suspect.1 == look).map(|suspect| suspect.0).collect();
        let others = if names.len() > 1 { format!(" and {} more", names.len() - 1) } else { String::new() };
        log.warn(MessageKind::Unit, format!(
            "the values of {}{others} look like {look}, and are taken as returns. Pass returns instead: `read` makes them from a frame too.",
            names[0]
        ));
    }
}
