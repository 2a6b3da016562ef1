//! What data and sizes must satisfy before a model is fitted or run.

use super::Returns;
use crate::{Error, Result, numeric::gaps};

/// The fewest dates of any fit.
pub(crate) const MIN_DATES: usize = 30;
/// Below about a year of daily returns, estimates of persistence are unreliable.
const FEW_DATES: usize = 250;
/// The fewest observed values per searched parameter.
pub(crate) const VALUES_PER_PARAMETER: usize = 5;
/// The longest forecast: four centuries of trading days.
pub(crate) const MAX_HORIZON: usize = 100_000;
/// Returns between this and its inverse leave room for products of variances in an `f64`.
pub(crate) const MAX_RETURN: f64 = 1e50;

/// Refuses a sample that is too short, and returns a warning for one that is merely short.
pub(crate) fn enough_dates(dates: usize, series: usize, parameters: usize) -> Result<Option<String>> {
    if dates < MIN_DATES {
        return Err(Error::TooFewDates(format!(
            "a fit needs at least {MIN_DATES} dates, and there are {dates}. Use a longer sample."
        )));
    }
    if !can_carry(dates, series, parameters) {
        return Err(Error::TooFewDates(format!(
            "{parameters} parameters need {} observed values ({VALUES_PER_PARAMETER} each), and {dates} dates of {series} series give {}. Use a longer sample or a smaller model.",
            parameters.saturating_mul(VALUES_PER_PARAMETER),
            dates * series
        )));
    }
    Ok((dates < FEW_DATES)
        .then(|| format!("there are only {dates} dates; estimates from fewer than {FEW_DATES} are unreliable.")))
}

pub(crate) fn can_carry(dates: usize, series: usize, parameters: usize) -> bool {
    dates * series >= parameters.saturating_mul(VALUES_PER_PARAMETER)
}

pub(crate) fn usable_value(x: f64) -> Result<()> {
    if x.abs() <= MAX_RETURN {
        return Ok(());
    }
    Err(Error::data(format!(
        "the return {x:e} is not a finite number within {MAX_RETURN:e} of zero. Correct it, or rescale the series."
    )))
}

pub(crate) fn usable_values(returns: &Returns) -> Result<()> {
    for (i, name) in returns.series().iter().enumerate() {
        for (t, &x) in returns.column(i).iter().enumerate().filter(|(_, x)| x.abs() > MAX_RETURN) {
            usable_value(x).map_err(|e| e.at_row(t + 1).on_date(returns.dates().map(|d| d[t])).in_series(name))?;
        }
    }
    Ok(())
}

/// Refuses a series that is constant, to within rounding, or whose size is out of range.
pub(crate) fn each_series_varies(returns: &Returns) -> Result<()> {
    usable_values(returns)?;
    for (i, name) in returns.series().iter().enumerate() {
        let seen = gaps::has_gaps(returns.column(i)).then(|| gaps::seen(returns.column(i)));
        // A series that has hardly been seen is not fitted, so it may stand still.
        let x = seen.as_ref().map_or(returns.column(i), |seen| if seen.len() < MIN_DATES { &[] } else { seen });
        let moves_by = |least: f64| x.iter().any(|value| (value - x[0]).abs() > least);
        if !x.is_empty() && !moves_by(1e-11 * x[0].abs()) {
            return Err(Error::data(
                "the returns are constant, so there is no variance to model. Leave this series out with ‹exclude›.",
            )
            .in_series(name));
        }
        if !x.is_empty() && !moves_by(1.0 / MAX_RETURN) {
            return Err(
                Error::data("the returns are too small to square and multiply. Rescale the series.").in_series(name)
            );
        }
    }
    Ok(())
}

pub(crate) fn horizon(horizon: usize) -> Result<()> {
    match horizon {
        0 => Err(Error::Argument("the horizon is 0 dates. Use 1 for the next date.".into())),
        1..=MAX_HORIZON => Ok(()),
        _ => Err(Error::Limit(format!("a horizon of {horizon} dates is beyond the limit of {MAX_HORIZON}."))),
    }
}
