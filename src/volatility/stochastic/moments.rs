//! Moments of products of absolute returns. The log variance is normal, so all are in closed form.

use std::f64::consts::FRAC_2_PI;

use super::SvProcess;

/// `|x(t)|^power`, times `|x(t + lag)|^power` unless the lag is 0.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub power: i32,
    pub lag: usize,
}

/// `ln E |z|^power`, for a standard normal `z`.
fn log_normal_moment(power: i32) -> f64 {
    match power {
        0 => 0.0,
        1 => 0.5 * FRAC_2_PI.ln(),
        _ => f64::from(power - 1).ln() + log_normal_moment(power - 2),
    }
}

/// The joint normal law of the log variances of a run of dates.
pub(super) struct LogVariances {
    /// The mean and the variance of each.
    laws: Vec<(f64, f64)>,
    /// The powers of the persistence.
    decay: Vec<f64>,
}

impl LogVariances {
    /// From a known first log variance, or else from the stationary law.
    pub fn new(process: &SvProcess, first: Option<f64>, dates: usize) -> Self {
        /// Smaller correlations are dropped before they become subnormal, and slow.
        const NEGLIGIBLE: f64 = 1e-20;
        let first = first.map_or((process.level(), process.spread()), |first| (first, 0.0));
        let decayed = |&d: &f64| Some(if f64::abs(d) < NEGLIGIBLE { 0.0 } else { d * process.persistence() });
        Self {
            laws: std::iter::successors(Some(first), |&law| Some(process.predict(law))).take(dates).collect(),
            decay: std::iter::successors(Some(1.0), decayed).take(dates).collect(),
        }
    }

    fn covariance(&self, s: usize, t: usize) -> f64 {
        self.laws[s.min(t)].1 * self.decay[s.abs_diff(t)]
    }
}

impl Moment {
    fn dates(self, t: usize) -> impl Iterator<Item = usize> {
        [t, t + self.lag].into_iter().take(1 + usize::from(self.lag > 0))
    }

    /// Its value at each date that has a partner `lag` dates on.
    pub fn observed(self, x: &[f64]) -> Vec<f64> {
        (0..x.len() - self.lag).map(|t| self.dates(t).map(|t| x[t].abs().powi(self.power)).product()).collect()
    }

    /// The covariance of the log volatility factors of dates `s` and `t`.
    fn coupling(self, law: &LogVariances, s: usize, t: usize) -> f64 {
        let sum: f64 = self.dates(s).map(|s| self.dates(t).map(|t| law.covariance(s, t)).sum::<f64>()).sum();
        0.25 * f64::from(self.power * self.power) * sum
    }

    /// The logarithm of its expectation at the first `count` dates.
    pub fn log_means(self, law: &LogVariances, count: usize) -> Vec<f64> {
        let normal = log_normal_moment(self.power);
        let own = |t: usize| normal + 0.5 * f64::from(self.power) * law.laws[t].0;
        (0..count).map(|t| self.dates(t).map(own).sum::<f64>() + 0.5 * self.coupling(law, t, t)).collect()
    }

    /// The covariance of its values at two dates, each divided by its expectation.
    pub fn relative_covariance(self, law: &LogVariances, s: usize, t: usize) -> f64 {
        let mut exponent = self.coupling(law, s, t);
        let shared = self.dates(s).filter(|&s| self.dates(t).any(|t| s == t)).count();
        if shared > 0 {
            exponent += shared as f64 * (log_normal_moment(2 * self.power) - 2.0 * log_normal_moment(self.power));
        }
        exponent.exp_m1()
    }

    /// The logarithm of its stationary expectation.
    pub fn log_mean(self, process: &SvProcess) -> f64 {
        self.log_means(&LogVariances::new(process, None, self.lag + 1), 1)[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_and_covariances_match_a_simulation() {
        let process = SvProcess::new(0.1, 0.6, 0.2).unwrap();
        let x = process.simulate(400_000, 1).unwrap().returns;
        let law = LogVariances::new(&process, None, 5);
        for moment in [Moment { power: 1, lag: 0 }, Moment { power: 2, lag: 0 }, Moment { power: 1, lag: 1 }] {
            let values: Vec<f64> = moment.observed(&x).iter().map(|u| u / moment.log_mean(&process).exp()).collect();
            let n = values.len() as f64;
            assert!((values.iter().sum::<f64>() / n - 1.0).abs() < 0.01);
            for gap in 0..3 {
                let sample = values.iter().zip(&values[gap..]).map(|(a, b)| (a - 1.0) * (b - 1.0)).sum::<f64>() / n;
                approx::assert_relative_eq!(moment.relative_covariance(&law, 0, gap), sample, max_relative = 0.1);
            }
        }
    }

    #[test]
    fn a_known_first_variance_gives_the_geometric_sum_of_even_powers() {
        let law = LogVariances::new(&SvProcess::new(0.0, 0.5, 0.4).unwrap(), Some(1.0), 4);
        let expected = 0.125 + 0.2 * (1.0 + 0.25 + 0.0625);
        approx::assert_relative_eq!(Moment { power: 2, lag: 0 }.log_means(&law, 4)[3], expected, max_relative = 1e-14);
    }
}
