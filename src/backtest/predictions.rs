//! The risk that the model predicted for some weights on each date, beside what came.

use crate::{
    Forecast, Result,
    numeric::{gaps::seen, inference::statistics::mean, linalg::add_scaled},
    walk_forward::Bias,
};

#[derive(Default)]
pub(super) struct Predictions {
    variances: Vec<f64>,
    standardised: Vec<f64>,
    weight_sums: Vec<f64>,
}

impl Predictions {
    /// Adds one date. Without any weights nothing is predicted.
    pub fn add(&mut self, forecast: &Forecast, weights: &[f64], returns: &[f64]) -> Result<()> {
        let variance = forecast.covariance.variance(&forecast.covariance.gather(weights))?;
        self.variances.push(variance);
        self.standardised.push(forecast.standardised(weights, returns).unwrap_or(f64::NAN));
        self.weight_sums.resize(weights.len(), 0.0);
        add_scaled(&mut self.weight_sums, 1.0, weights);
        Ok(())
    }

    pub fn volatility(&self) -> f64 {
        mean(&seen(&self.variances)).sqrt()
    }

    pub fn bias(&self) -> Bias {
        Bias::new(self.standardised.clone())
    }

    pub fn mean_weights(&self) -> Vec<f64> {
        self.weight_sums.iter().map(|sum| sum / self.variances.len() as f64).collect()
    }
}
