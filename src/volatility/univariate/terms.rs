//! Each date's share of the likelihood of one series.

use crate::numeric::{linalg, search::objective::Point};

/// The terms of all dates, and what their derivatives are made of.
pub(super) struct Terms {
    pub values: Vec<f64>,
    /// In the residual over its standard deviation.
    pub in_shock: Vec<f64>,
    pub in_variance: Vec<f64>,
    pub in_shape: Vec<Vec<f64>>,
    /// The standardised residuals, and the logs of the variances.
    pub shocks: Vec<f64>,
    pub logs: Vec<f64>,
}

impl Terms {
    /// The point with these derivatives in the parameters that move the variance.
    pub fn point(&self, mut gradient: Vec<f64>) -> Option<Point> {
        gradient.extend(self.in_shape.iter().map(|column| linalg::total(column)));
        Point::new(linalg::total(&self.values), gradient)
    }
}
