//! How a portfolio's returns stood to the forecasts of them.

use faer::Mat;
use statrs::distribution::{Binomial, DiscreteCDF};

use super::covariance::exposures;
use crate::{
    Fit, Result,
    data::checks::MIN_DATES,
    numeric::{inference::statistics::unit_quantile, linalg::dot},
};

/// A right law is blamed this often: the upper half of a test at 5%.
const FALSE_ALARMS: f64 = 0.025;
/// With more series, a covariance for every past date takes far longer than the risk itself.
const MOST_SERIES: usize = 500;

/// The standardised return of the part of a portfolio that was both seen and forecast.
pub(crate) fn shock(weights: &[f64], residuals: &[f64], covariance: &Mat<f64>) -> Option<f64> {
    let counts = |i: usize| !(residuals[i] + covariance[(i, i)]).is_nan();
    let part: Vec<f64> = (0..weights.len()).map(|i| if counts(i) { weights[i] } else { 0.0 }).collect();
    let sum: f64 = (0..part.len()).filter(|&i| counts(i)).map(|i| part[i] * residuals[i]).sum();
    Some(sum / dot(&part, &exposures(covariance, &part)).sqrt()).filter(|shock| shock.is_finite())
}

/// Says so if these weights breached the model's value at risk in the sample more often than chance allows.
pub(super) fn tail_warning(fit: &Fit, weights: &[f64], level: f64) -> Result<Option<String>> {
    // Under a copula a portfolio's return has no law in closed form.
    if weights.len() > MOST_SERIES || !fit.filter().is_elliptical() {
        return Ok(None);
    }
    let mut shocks = Vec::new();
    fit.initial_filter().walk(fit.returns(), |t, filter, _| {
        // The first dates tell of the start values.
        if t >= MIN_DATES {
            shocks.extend(shock(
                weights,
                &Vec::from_iter(fit.residuals().row(t).iter().copied()),
                &filter.covariance(),
            ));
        }
        Ok(())
    })?;
    let degrees = fit.filter().degrees_of_freedom();
    let limit = -unit_quantile(level, degrees);
    let count = shocks.iter().filter(|&&shock| shock < limit).count() as u64;
    let dates = shocks.len();
    let chance = Binomial::new(1.0 - level, dates as u64)
        .map_or(1.0, |law| count.checked_sub(1).map_or(1.0, |fewer| law.sf(fewer)));
    let (law, other) = if degrees.is_some() { ("Student-t", "") } else { ("normal", ", or a model with dist=t") };
    Ok((chance < FALSE_ALARMS).then(|| {
        format!(
            "the residuals' tail is heavier than the {law} law, so these figures are too low: in the sample, this \
             portfolio breached its one-date value at risk {count} times where {:.1} are expected. Use --historical{other}.",
            dates as f64 * (1.0 - level)
        )
    }))
}
