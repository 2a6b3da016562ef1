//! How a strategy did, from its account.

use super::{ActiveRecord, Strategy, predictions::Predictions};
use crate::{
    data::{Scale, Year},
    numeric::{
        gaps::seen,
        inference::statistics::{centred, mean, variance},
        linalg::dot,
    },
    walk_forward::Account,
};

impl Strategy {
    /// The results, without the test against the model.
    pub(super) fn of(
        name: String,
        account: &Account,
        predictions: &Predictions,
        scale: Scale,
        year: Option<Year>,
    ) -> Self {
        let compounds = scale != Scale::Difference;
        let start = f64::from(compounds);
        let mut now = start;
        let mut peak = start;
        let mut wealth = Vec::new();
        let mut drawdowns = Vec::new();
        for gain in &account.gains {
            now = if compounds { (now * (1.0 + gain)).max(0.0) } else { now + gain };
            peak = peak.max(now);
            wealth.push(now);
            drawdowns.push(if compounds { 1.0 - now / peak } else { peak - now });
        }
        let returns: Vec<f64> = account.gains.iter().map(|&gain| scale.return_of(gain)).collect();
        let lived = seen(&returns);
        let volatility = variance(&lived).sqrt();
        let mean_return = mean(&lived);
        Self {
            name,
            volatility,
            mean_return,
            annual_volatility: year.map(|year| year.volatility(volatility, 1)),
            annual_return: year.map(|year| year.dates * mean_return),
            total_return: now - start,
            turnover: account.traded / (lived.len().max(2) - 1) as f64,
            max_drawdown: drawdowns.iter().copied().fold(0.0, f64::max),
            volatility_test: None,
            predicted_volatility: predictions.volatility(),
            bias: predictions.bias(),
            active: None,
            returns,
            wealth,
            drawdowns,
        }
    }
}

impl ActiveRecord {
    /// From the returns of a strategy and of its benchmark, and the predictions of its active weights.
    pub(super) fn of(returns: &[f64], benchmark: &[f64], predictions: &Predictions, year: Option<Year>) -> Self {
        let (own, other): (Vec<f64>, Vec<f64>) =
            returns.iter().zip(benchmark).filter(|(a, b)| !(*a + *b).is_nan()).unzip();
        let tracking_error = variance(&Vec::from_iter(own.iter().zip(&other).map(|(a, b)| a - b))).sqrt();
        let other = centred(&other);
        Self {
            tracking_error,
            annual_tracking_error: year.map(|year| year.volatility(tracking_error, 1)),
            predicted_tracking_error: predictions.volatility(),
            tracking_bias: predictions.bias(),
            beta: dot(&own, &other) / dot(&other, &other),
            active_weights: predictions.mean_weights(),
        }
    }
}
