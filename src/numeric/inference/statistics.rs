//! Sample moments, and the tails of the usual distributions.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal, StudentsT};

use crate::numeric::linalg::dot;

pub(crate) fn mean(x: &[f64]) -> f64 {
    x.iter().sum::<f64>() / x.len() as f64
}

pub(crate) fn centred(x: &[f64]) -> Vec<f64> {
    let mean = mean(x);
    x.iter().map(|x| x - mean).collect()
}

/// The variance about the mean, with divisor T.
pub(crate) fn variance(x: &[f64]) -> f64 {
    let x = centred(x);
    dot(&x, &x) / x.len() as f64
}

/// The probability that a chi-squared variable exceeds `statistic`.
pub(crate) fn chi_squared_tail(statistic: f64, degrees: usize) -> f64 {
    ChiSquared::new(degrees as f64).map_or(1.0, |law| law.sf(statistic.max(0.0)))
}

/// A quantile of the Student-t with these degrees of freedom, or else of the normal, scaled to unit variance.
pub(crate) fn unit_quantile(probability: f64, degrees: Option<f64>) -> f64 {
    match degrees.and_then(|nu| StudentsT::new(0.0, (1.0 - 2.0 / nu).sqrt(), nu).ok()) {
        Some(law) => law.inverse_cdf(probability),
        None => Normal::standard().inverse_cdf(probability),
    }
}
