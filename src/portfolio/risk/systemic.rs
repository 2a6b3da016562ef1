//! A portfolio's risk when one series is in distress: CoVaR (Adrian and Brunnermeier, 2016) and the marginal expected
//! shortfall (Acharya, Pedersen, Philippon and Richardson, 2017).

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use serde::Serialize;

use super::{Risk, RiskOptions, expansion::Split, measure::Valuation, money::in_closed_form, outcomes::Outcomes};
use crate::{
    Filter, Forecast, Message, MessageKind, Result,
    forecast::{singular, widening},
    numeric::{
        inference::statistics::{unit_quantile, unit_tail_mean},
        interrupt, linalg,
    },
};

/// The portfolio's losses when one series falls, in the unit of the risk and at the level of the value at risk.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SystemicRisk {
    /// The series in distress.
    pub given: String,
    /// The portfolio's value at risk, given that this series falls by exactly its own value at risk.
    pub covar: f64,
    /// How much that exceeds the same figure with the series at its median.
    pub delta_covar: f64,
    /// The portfolio's expected loss, given that the series falls by at least its own value at risk.
    pub marginal_shortfall: f64,
}

/// The figures, and a warning if they are approximate.
pub(super) fn given(
    series: usize,
    filter: &Filter,
    forecast: &Forecast,
    valuation: Valuation,
    options: &RiskOptions,
) -> Result<(SystemicRisk, Option<Message>)> {
    let ([covar, calm, marginal_shortfall], doubt) = if forecast.is_elliptical() || options.horizon > 1 {
        let (figures, is_exact) = elliptical(series, forecast, valuation, options.level)?;
        let doubt = match () {
            () if options.horizon > 1 => {
                Some("the sum of the dates is given the shape of one date's distribution".to_owned())
            }
            () => (!is_exact).then(|| "the positions are revalued to first order".to_owned()),
        };
        (figures, doubt)
    } else {
        let [distress, calm, tail] = under_copula(series, filter, forecast, valuation, options)?;
        let error = crate::text::number(distress.value_at_risk_error, 2);
        (
            [distress.value_at_risk, calm.value_at_risk, -tail.mean],
            Some(format!("{} draws from the copula leave a standard error of {error}", distress.paths)),
        )
    };
    let risk =
        SystemicRisk { given: forecast.series()[series].clone(), covar, delta_covar: covar - calm, marginal_shortfall };
    Ok((
        risk,
        doubt.map(|doubt| Message::new(MessageKind::Approximation, format!("CoVaR is an approximation: {doubt}."))),
    ))
}

/// The value at risk in distress and at the median, and the marginal shortfall. Also whether money was revalued exactly.
fn elliptical(series: usize, forecast: &Forecast, valuation: Valuation, level: f64) -> Result<([f64; 3], bool)> {
    let place = forecast.place_of_given(series)?;
    let degrees = forecast.degrees_of_freedom();
    let mut is_exact = true;
    let mut at_risk = |shock: f64| {
        let left = forecast.given_shock(series, shock)?;
        let linear = valuation.linear(&left, level)?.risk;
        let Some(scale) = valuation.scale else { return Ok(linear.value_at_risk) };
        if linear.volatility == 0.0 {
            return Ok(-valuation.value(&valuation.growths(left.mean().into())));
        }
        let exact = in_closed_form(&left, valuation.weights, scale, level)?;
        is_exact &= exact.is_some();
        Result::Ok(exact.map_or(linear, |measured| measured.risk).value_at_risk)
    };
    let covar = at_risk(-unit_quantile(level, degrees))?;
    let calm = at_risk(0.0)?;
    let shortfall = match valuation.scale.filter(|scale| scale.is_log()) {
        Some(scale) => {
            let alone: Vec<f64> = (0..forecast.active().len()).map(|i| f64::from(i == place)).collect();
            -Split::along(forecast, &alone, scale.slope()).tail_gain(&forecast.held(valuation.weights)?, level)
        }
        None => -valuation.linear(&forecast.given_shock(series, -unit_tail_mean(level, degrees))?, level)?.risk.mean,
    };
    Ok(([covar, calm, shortfall], is_exact))
}

/// The risk of seeded draws with the series at its quantile, at its median, and anywhere in its tail.
fn under_copula(
    series: usize,
    filter: &Filter,
    forecast: &Forecast,
    valuation: Valuation,
    options: &RiskOptions,
) -> Result<[Risk; 3]> {
    /// Mapping this many returns from the copula takes about a second, and a quantile needs the fewest draws.
    const RETURNS: usize = 400_000;
    const FEWEST_DRAWS: usize = 5_000;
    let covariance = &forecast.covariance;
    let place = forecast.place_of_given(series)?;
    let n = covariance.dimension();
    // With the given series first, the first column of the factor is its effect on the others.
    let order: Vec<usize> = [place].into_iter().chain((0..n).filter(|&i| i != place)).collect();
    let root: Mat<f64> =
        linalg::cholesky(linalg::select(covariance.matrix.as_ref(), &order).as_ref()).ok_or_else(singular)?;
    let degrees = forecast.degrees_of_freedom();
    let draws = options.paths.unwrap_or((RETURNS / n).max(FEWEST_DRAWS));
    let risk = |shock_of: &(dyn Fn(usize) -> f64 + Sync)| {
        let mut outcomes = Outcomes::default();
        outcomes.extend_to(draws, n * n, &|k| {
            interrupt::checkpoint();
            let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
            rng.set_stream(k as u64);
            let shock = shock_of(k);
            let mixing = degrees.and_then(|nu| Some((nu - 1.0) / rng.sample(ChiSquared::new(nu + 1.0).ok()?)));
            let size = (widening(shock, degrees) * mixing.unwrap_or(1.0)).sqrt();
            let shocks: Vec<f64> =
                (0..n).map(|i| if i == 0 { shock } else { size * rng.sample::<f64, _>(StandardNormal) }).collect();
            let mut returns = vec![0.0; covariance.total];
            order.iter().zip(linalg::apply(&root, &shocks)).for_each(|(&i, x)| returns[covariance.active[i]] = x);
            filter.to_margins(&mut returns);
            linalg::add_scaled(&mut returns, 1.0, forecast.mean());
            Ok((valuation.value(&valuation.growths(returns)), 1.0))
        })?;
        outcomes.risk(options.level).finite()
    };
    let quantile = -unit_quantile(options.level, degrees);
    let in_tail = |k: usize| unit_quantile((1.0 - options.level) * (k as f64 + 0.5) / draws as f64, degrees);
    Ok([risk(&|_| quantile)?, risk(&|_| 0.0)?, risk(&in_tail)?])
}
