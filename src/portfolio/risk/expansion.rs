//! The risk of amounts of money under log returns, without simulation.
//!
//! The returns are split into one factor and residuals. The factor is the direction in which the positions lose most at the
//! quantile, so the residuals move their value only to second order. The quantile of the expected gain given the factor is
//! then exact, and the residuals add Gordy's granularity adjustment. For an ordinary book that is well below 0.1%.

use super::{Risk, measure::NOT_RANDOM, outcomes::Measured};
use crate::{
    Forecast, Result,
    forecast::widening,
    numeric::{
        inference::statistics::{mean, unit_quantile, unit_tail_mean},
        linalg::dot,
    },
};

/// Each turn of the factor gains about two digits. Their number is fixed, so that the result is smooth in the positions.
const TURNS: usize = 4;
/// The quantiles of the tail over which the curvature of the gain is averaged. Its linear part is exact.
const NODES: usize = 256;
/// Residuals that move the value by this share of what the factor does add 0.5%, and leave an error of about 0.1%.
const MOST_RESIDUAL: f64 = 0.1;
/// With a slope that changes faster than this per standard deviation, the gain may not be monotone in the factor.
const MOST_CURVATURE: f64 = 0.2;

/// The log returns of the active series, as `centre + loading * factor + residual`.
pub(super) struct Split {
    centres: Vec<f64>,
    loadings: Vec<f64>,
    residual_variances: Vec<f64>,
    degrees: Option<f64>,
}

impl Split {
    /// The factor is the standardised return of some weights. A return of 1 is a log return of `slope`.
    pub fn along(forecast: &Forecast, weights: &[f64], slope: f64) -> Self {
        let covariance = &forecast.covariance;
        let exposures = covariance.multiply(weights);
        let deviation = dot(weights, &exposures).sqrt().max(f64::MIN_POSITIVE);
        let loadings: Vec<f64> = exposures.iter().map(|exposure| slope * exposure / deviation).collect();
        let left = |(loading, volatility): (&f64, &f64)| ((slope * volatility).powi(2) - loading * loading).max(0.0);
        Self {
            centres: covariance.gather(forecast.mean()).iter().map(|mean| slope * mean).collect(),
            residual_variances: loadings.iter().zip(&covariance.volatilities).map(left).collect(),
            loadings,
            degrees: forecast.degrees_of_freedom(),
        }
    }

    /// What 1 in each series is expected to gain, given the factor.
    fn gains(&self, factor: f64) -> Vec<f64> {
        let half = 0.5 * widening(factor, self.degrees);
        let gain =
            |i: usize| (self.centres[i] + self.loadings[i] * factor + half * self.residual_variances[i]).exp_m1();
        (0..self.centres.len()).map(gain).collect()
    }

    /// The expected gain of some amounts, given that the factor is in its lowest tail beyond `level`.
    pub fn tail_gain(&self, amounts: &[f64], level: f64) -> f64 {
        let slope = dot(amounts, &self.loadings);
        let curvature = |k: usize| {
            let factor = -unit_quantile(level + (1.0 - level) * (k as f64 + 0.5) / NODES as f64, self.degrees);
            let gains = amounts.iter().zip(self.gains(factor)).filter(|(amount, _)| **amount != 0.0);
            gains.map(|(amount, gain)| amount * gain).sum::<f64>() - slope * factor
        };
        mean(&Vec::from_iter((0..NODES).map(curvature))) - slope * unit_tail_mean(level, self.degrees)
    }
}

/// The risk without its moments, and whether the expansion is accurate for these amounts of all series.
pub(super) fn expanded(forecast: &Forecast, amounts: &[f64], slope: f64, level: f64) -> Result<(Measured, bool)> {
    let covariance = &forecast.covariance;
    let amounts = forecast.held(amounts)?;
    let n = amounts.len();
    let degrees = forecast.degrees_of_freedom();
    let factor = -unit_quantile(level, degrees);
    let worth = |gains: &[f64]| {
        Vec::from_iter(
            amounts.iter().zip(gains).map(|(amount, gain)| if *amount == 0.0 { 0.0 } else { amount * (1.0 + gain) }),
        )
    };
    let mut split = Split::along(forecast, &amounts, slope);
    for _ in 0..TURNS {
        split = Split::along(forecast, &worth(&split.gains(factor)), slope);
    }
    let loadings = &split.loadings;
    let gains = split.gains(factor);
    let values = worth(&gains);
    let pace = dot(&values, loadings);

    // The residuals add half their squares times the values. This is how each square moves with that sum.
    let mut squares = vec![0.0; n];
    for j in (0..n).filter(|&j| values[j] != 0.0) {
        let column = covariance.matrix.col_as_slice(j).iter().zip(loadings);
        for (square, (h, loading)) in squares.iter_mut().zip(column) {
            *square += 0.5 * values[j] * (slope * slope * h - loading * loadings[j]).powi(2);
        }
    }
    let (kurtosis, score) = degrees.map_or((1.0, factor), |nu| {
        /// Near three degrees of freedom the residuals lose their fourth moment.
        const MOST_KURTOSIS: f64 = 10.0;
        let kurtosis = if nu > 3.0 { ((nu - 1.0) / (nu - 3.0)).min(MOST_KURTOSIS) } else { MOST_KURTOSIS };
        (kurtosis, (nu - 3.0) * factor / (nu - 2.0 + factor * factor))
    });
    let spread = widening(factor, degrees).powi(2);
    let bulk = 0.5 * dot(&values, &split.residual_variances);
    let variance = spread * (kurtosis * dot(&values, &squares) + (kurtosis - 1.0) * bulk * bulk);
    let adjustment = -0.5 * variance * score / pace;
    let value_at_risk = adjustment - dot(&amounts, &gains);
    let tail_adjustment = adjustment * unit_tail_mean(level, degrees) / -factor;
    let expected_shortfall = tail_adjustment - split.tail_gain(&amounts, level);

    // A marginal value at risk is the expected loss of a series, given that the book loses its value at risk.
    let loss = |i: usize| -gains[i] - (1.0 + gains[i]) * spread * kurtosis * squares[i] * score / pace;
    let mut marginal: Vec<f64> = (0..n).map(loss).collect();
    let shift = (value_at_risk - dot(&amounts, &marginal)) / pace;
    (0..n).for_each(|i| marginal[i] += shift * (1.0 + gains[i]) * loadings[i]);

    let residual_variance =
        |weights: &[f64]| Result::Ok(slope * slope * covariance.variance(weights)? - dot(weights, loadings).powi(2));
    let drifts: Vec<f64> = values.iter().zip(loadings).map(|(value, loading)| value * loading).collect();
    let is_accurate = value_at_risk.is_finite()
        && variance + residual_variance(&values)? + residual_variance(&drifts)? <= (MOST_RESIDUAL * pace).powi(2)
        && dot(&drifts, loadings).abs() <= MOST_CURVATURE * pace;
    let risk = Risk { value_at_risk, expected_shortfall, ..NOT_RANDOM };
    Ok((Measured { risk, marginal: covariance.spread(&marginal) }, is_accurate))
}
