//! Minimum-variance hedge ratios: `H_ww^-1 h_wh`, for the hedges `w` and the held series `h`.

use faer::Mat;

use crate::{
    Error, Result,
    data::Unit,
    forecast::{Covariance, not_active, singular},
    numeric::linalg::dot,
    portfolio::Portfolio,
};

/// A perfect hedge can explain more than the whole variance by this share, through rounding alone.
const ROUNDING: f64 = 1e-9;

/// How to hedge one unit of a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hedge {
    /// How much of each hedge to sell, in the [`ratio_unit`](super::HedgePlan::ratio_unit): for relative returns, money per unit of money held.
    pub ratios: Vec<f64>,
    /// The variance of the hedged position.
    pub variance: f64,
    /// The variance of the held series alone.
    pub unhedged_variance: f64,
}

impl Hedge {
    /// The share of the variance that the hedge removes.
    pub fn effectiveness(&self) -> f64 {
        1.0 - self.variance / self.unhedged_variance
    }
}

/// What a hedge ratio is measured in, for returns in this unit.
pub(crate) fn ratio_unit(returns: Unit) -> &'static str {
    match returns {
        Unit::LogPercent | Unit::GrossLessOne => "money to sell per 1 of money held",
        Unit::Difference => "units to sell per unit held",
        Unit::AsGiven => "exposure to sell per 1 of exposure held",
    }
}

/// Hedges the series at index `hold` with those at the indices `with`. An inactive hedge gets the ratio 0.
///
/// ```
/// let hedge = comove::portfolio::hedge(&comove::faer::mat![[4.0, 1.5], [1.5, 1.0]], 0, &[1])?;
/// assert_eq!((hedge.ratios[0], hedge.variance), (1.5, 1.75));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn hedge(covariance: &Mat<f64>, hold: usize, with: &[usize]) -> Result<Hedge> {
    best_hedge(&Covariance::new(covariance)?, hold, with)
}

pub(super) fn best_hedge(covariance: &Covariance, hold: usize, with: &[usize]) -> Result<Hedge> {
    check_positions(covariance.total, hold, with)?;
    let held = covariance.place(hold).ok_or_else(|| not_active(&format!("the series at index {hold}")))?;
    let alone: Vec<f64> = (0..covariance.dimension()).map(|i| f64::from(i == held)).collect();
    hedge_of(covariance, &alone, with)
}

/// The hedge of some weights of the active series.
pub(super) fn hedge_of(covariance: &Covariance, weights: &[f64], with: &[usize]) -> Result<Hedge> {
    let hedges = covariance.select(with);
    if hedges.active.is_empty() {
        return Err(Error::Infeasible("none of the hedges is active. Hedge with series that have a forecast.".into()));
    }
    let exposures = covariance.multiply(weights);
    let unhedged_variance = dot(weights, &exposures);
    let exposures = covariance.spread(&exposures);
    let cross: Vec<f64> = hedges.active.iter().map(|&k| exposures[with[k]]).collect();
    let ratios = hedges.solve(&cross)?;
    let variance = Some(unhedged_variance - dot(&ratios, &cross)).filter(|&v| v >= -ROUNDING * unhedged_variance);
    Ok(Hedge { ratios: hedges.spread(&ratios), variance: variance.ok_or_else(singular)?.max(0.0), unhedged_variance })
}

/// One unit of the held series less its active hedges, or nothing if it is inactive itself.
pub(crate) fn hedged_position(covariance: &Covariance, hold: usize, with: &[usize]) -> Result<Option<Portfolio>> {
    let Some(held) = covariance.place(hold) else { return Ok(None) };
    let mut position = Portfolio { weights: vec![0.0; covariance.total], variance: covariance.matrix[(held, held)] };
    position.weights[hold] = 1.0;
    if with.iter().any(|&i| covariance.place(i).is_some()) {
        let hedge = best_hedge(covariance, hold, with)?;
        with.iter().zip(hedge.ratios).for_each(|(&i, ratio)| position.weights[i] = 0.0 - ratio);
        position.variance = hedge.variance;
    }
    Ok(Some(position))
}

pub(super) fn check_positions(n: usize, hold: usize, with: &[usize]) -> Result<()> {
    let problem = if let Some(index) = with.iter().chain([&hold]).find(|&&i| i >= n) {
        format!("there is no series at index {index}: the {n} series are counted from 0.")
    } else if with.is_empty() {
        "there is nothing to hedge with. Give at least one other series.".into()
    } else if with.contains(&hold) {
        "the held series is also among its hedges. Hedge it with other series.".into()
    } else if (1..with.len()).any(|k| with[..k].contains(&with[k])) {
        "a series is among the hedges twice. Give each once.".into()
    } else {
        return Ok(());
    };
    Err(Error::Argument(problem))
}
