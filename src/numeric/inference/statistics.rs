//! Sample moments, and the tails of the usual distributions.

use statrs::distribution::{ChiSquared, Continuous, ContinuousCDF, Normal, StudentsT};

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

/// Daily values depend on each other over about this many dates. It is the usual rate for blocks and for Bartlett weights.
pub(crate) fn memory(dates: usize) -> usize {
    (dates as f64).cbrt().round() as usize
}

/// Newey and West's estimate of T times the variance of the mean.
pub(crate) fn long_run_variance(x: &[f64]) -> f64 {
    let dates = x.len();
    let x = centred(x);
    let lags = memory(dates);
    let term = |k: usize| 2.0 * (1.0 - k as f64 / (lags + 1) as f64) * dot(&x[k..], &x[..dates - k]);
    (dot(&x, &x) + (1..=lags).map(term).sum::<f64>()) / dates as f64
}

/// The probability that a chi-squared variable exceeds `statistic`.
pub(crate) fn chi_squared_tail(statistic: f64, degrees: usize) -> f64 {
    ChiSquared::new(degrees as f64).map_or(1.0, |law| law.sf(statistic.max(0.0)))
}

/// Above these degrees of freedom, a series about the normal is more accurate than the incomplete beta function.
const NEARLY_NORMAL: f64 = 2_000.0;
/// Far in the heaviest tail, each Newton step adds half to the quantile, and the largest needs about 50.
const MAX_NEWTON_STEPS: usize = 200;

/// A quantile of the Student-t with these degrees of freedom, or else of the normal, scaled to unit variance.
pub(crate) fn unit_quantile(probability: f64, degrees: Option<f64>) -> f64 {
    let normal = Normal::standard().inverse_cdf(probability);
    let Some(nu) = degrees else { return normal };
    let size = match StudentsT::new(0.0, 1.0, nu) {
        Ok(law) if nu <= NEARLY_NORMAL => student_quantile(&law, probability.min(1.0 - probability), normal.abs()),
        _ => cornish_fisher(normal.abs(), nu),
    };
    (1.0 - 2.0 / nu).sqrt() * size.copysign(normal)
}

/// The point with `tail` above it, from a start below it. The tail is convex, so Newton's steps never overshoot.
/// `statrs` has an inverse, but no cap on its iterations.
fn student_quantile(law: &StudentsT, tail: f64, mut x: f64) -> f64 {
    for _ in 0..MAX_NEWTON_STEPS {
        let step = (law.sf(x) - tail) / law.pdf(x);
        if step.is_nan() || step <= 4.0 * f64::EPSILON * x {
            break;
        }
        x += step;
    }
    x
}

/// The Student-t quantile from the normal one, to the third power of `1 / nu`.
fn cornish_fisher(z: f64, nu: f64) -> f64 {
    let s = z * z;
    let terms =
        [(s + 1.0) / 4.0, ((5.0 * s + 16.0) * s + 3.0) / 96.0, (((3.0 * s + 19.0) * s + 17.0) * s - 15.0) / 384.0];
    z * (1.0 + terms.iter().rev().fold(0.0, |sum, term| (sum + term) / nu))
}

/// The mean beyond [`unit_quantile`].
pub(crate) fn unit_tail_mean(probability: f64, degrees: Option<f64>) -> f64 {
    /// Beyond this, rounding in the Student-t density exceeds its distance from the normal one.
    const NORMAL_DENSITY: f64 = 1e7;
    let quantile = unit_quantile(probability, degrees);
    let student = degrees.filter(|&nu| nu < NORMAL_DENSITY).and_then(|nu| StudentsT::new(0.0, 1.0, nu).ok());
    let tail_sum = student.map_or(Normal::standard().pdf(quantile), |law| {
        let nu = law.freedom();
        let scale = (1.0 - 2.0 / law.freedom()).sqrt();
        scale * law.pdf(quantile / scale) * (nu + (quantile / scale).powi(2)) / (nu - 1.0)
    });
    tail_sum / (1.0 - probability)
}

/// The rank of each value as a share strictly between 0 and 1. Ties share their mean rank.
pub(crate) fn rank_shares(x: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..x.len()).collect();
    order.sort_by(|&s, &t| x[s].total_cmp(&x[t]));
    let mut shares = vec![0.0; x.len()];
    let mut below = 0.0;
    for ties in order.chunk_by(|&s, &t| x[s] == x[t]) {
        let rank = below + 0.5 * (ties.len() + 1) as f64;
        ties.iter().for_each(|&t| shares[t] = rank / (x.len() + 1) as f64);
        below += ties.len() as f64;
    }
    shares
}
