//! The asymptotic spread of the root of Tagore's two moment equations, by the delta method.

use crate::tagore_cycles::Estimate;

/// At a persistence of 0.5, later lags add less than rounding does.
const LAGS: i32 = 60;
/// The dates whose squares make each moment.
const MOMENTS: [&[i32]; 2] = [&[0], &[0, 1]];

/// The expected product of the squared returns on `dates`, in which a date may come twice.
fn expected_product(dates: &[i32], [persistence, shock_variance]: Estimate) -> f64 {
    let spread = shock_variance / (1.0 - persistence * persistence);
    let mut variance_of_logs = 0.0;
    let mut normal_moments = 1.0;
    for (k, s) in dates.iter().enumerate() {
        variance_of_logs += dates.iter().map(|t| spread * persistence.powi((s - t).abs())).sum::<f64>();
        if dates[..k].contains(s) {
            normal_moments *= 3.0;
        }
    }
    normal_moments * (0.5 * variance_of_logs).exp()
}

/// The long-run covariance of the logarithms of two sample moments.
fn covariance(first: &[i32], second: &[i32], truth: Estimate) -> f64 {
    let apart = expected_product(first, truth) * expected_product(second, truth);
    let at_lag = |lag: i32| {
        let dates: Vec<i32> = first.iter().copied().chain(second.iter().map(|date| date + lag)).collect();
        expected_product(&dates, truth) / apart - 1.0
    };
    (-LAGS..=LAGS).map(at_lag).sum()
}

/// The standard deviation of a function with this gradient in the logarithms of the moments.
fn deviation(gradient: [f64; 2], truth: Estimate, dates: usize) -> f64 {
    let term = |(i, j): (usize, usize)| gradient[i] * gradient[j] * covariance(MOMENTS[i], MOMENTS[j], truth);
    let variance: f64 = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().map(term).sum();
    (variance / dates as f64).sqrt()
}

/// The standard deviations of both estimates.
pub fn both_estimated(truth @ [persistence, _]: Estimate, dates: usize) -> [f64; 2] {
    let [a, b] = MOMENTS.map(|moment| expected_product(moment, truth).ln());
    // The root has a persistence of b / (2a) - 1, and a shock variance of 2b - b^2 / (2a).
    let of_persistence = [-b / (2.0 * a * a), 1.0 / (2.0 * a)];
    let of_shock_variance = [2.0 * (1.0 + persistence).powi(2), -2.0 * persistence];
    [of_persistence, of_shock_variance].map(|gradient| deviation(gradient, truth, dates))
}

/// Those of each estimate if the other parameter were known, as (2.62) and (2.68) assume.
pub fn other_known(truth @ [persistence, shock_variance]: Estimate, dates: usize) -> [f64; 2] {
    let of_persistence = [0.0, (1.0 - persistence).powi(2) / shock_variance];
    let of_shock_variance = [2.0 * (1.0 - persistence * persistence), 0.0];
    [of_persistence, of_shock_variance].map(|gradient| deviation(gradient, truth, dates))
}
