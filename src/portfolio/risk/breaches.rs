//! How a portfolio's returns stood to the forecasts of them.

use statrs::distribution::{Binomial, DiscreteCDF};

use super::historical::periods;
use crate::{
    Fit, Message, MessageKind, Result,
    numeric::{inference::statistics::unit_quantile, linalg::dot},
    portfolio::history::History,
};

/// A right law is blamed this often: the upper half of a test at 5%.
const FALSE_ALARMS: f64 = 0.025;
/// With more series, a covariance for every past date takes far longer than the risk itself.
const MOST_SERIES: usize = 500;

/// Says so if these weights breached the model's value at risk in the sample more often than chance allows.
pub(super) fn tail_warning(fit: &Fit, weights: &[f64], level: f64) -> Result<Option<Message>> {
    // Under a copula a portfolio's return has no law in closed form.
    if weights.len() > MOST_SERIES || !fit.filter().is_elliptical() {
        return Ok(None);
    }
    let periods = periods(&History::of(fit), weights, 1)?;
    let shocks: Vec<f64> = periods.iter().map(|period| dot(weights, &period.shocks)).collect();
    let degrees = fit.filter().degrees_of_freedom();
    let limit = -unit_quantile(level, degrees);
    let count = shocks.iter().filter(|&&shock| shock < limit).count() as u64;
    let dates = shocks.len();
    let chance = Binomial::new(1.0 - level, dates as u64)
        .map_or(1.0, |law| count.checked_sub(1).map_or(1.0, |fewer| law.sf(fewer)));
    let (law, other) = if degrees.is_some() { ("Student-t", "") } else { ("normal", ", or a model with dist=t") };
    Ok((chance < FALSE_ALARMS).then(|| { Message::new(MessageKind::UnderstatedRisk, format!(
            "the residuals' tail is heavier than the {law} law, so these figures are too low: in the sample, this \
             portfolio breached its one-date value at risk {count} times where {:.1} are expected. Use ‹historical›{other}.",
            dates as f64 * (1.0 - level)))}))
}
