//! The Kalman filter on `ln x^2 = ln sigma^2 + ln z^2`, and the quasi-likelihood that treats `ln z^2` as normal.
//!
//! Variances are predicted by a filter on the density of `x` itself. On the log squares a tiny return would count for
//! more than a crash.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

use super::{SvProcess, aside::JUMP, coordinates::Coordinates};
use crate::numeric::search::objective::{self, Objective, Point};

/// `E ln z^2`: minus Euler's constant, less `ln 2`.
const NOISE_MEAN: f64 = -1.270_362_845_461_478;
/// `Var ln z^2`
const NOISE_VARIANCE: f64 = PI * PI / 2.0;
/// A square below this share of the sample variance is too near zero for a logarithm. Under 1% of normal returns are so small.
const ZERO: f64 = 1e-4;

/// The measurement of the log variance.
///
/// A zero has no logarithm. Below the floor a parabola stands in for it, which meets it at the floor and has the same
/// mean where the density of returns is flat. Adding an offset to every square would bias the shock variance.
#[inline]
fn measurement(x: f64, floor: f64) -> f64 {
    (if x * x < floor { floor.ln() - 3.0 * (1.0 - x * x / floor) } else { (x * x).ln() }) - NOISE_MEAN
}

/// A process, and what the returns so far say of the next log variance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SvState {
    pub process: SvProcess,
    floor: f64,
    /// The mean and variance of the next log variance.
    next: (f64, f64),
    /// Files without this key go on with the Kalman filter, as they were fitted.
    #[serde(default)]
    by_density: bool,
    /// What jumps add to the variance of every date.
    #[serde(default)]
    jump_variance: f64,
}

impl SvState {
    /// The stationary state, for a series with this sample variance.
    pub fn new(process: SvProcess, variance: f64) -> Self {
        Self {
            process,
            floor: ZERO * variance,
            next: (process.level(), process.spread()),
            by_density: true,
            jump_variance: 0.0,
        }
    }

    /// A state that predicts `variance` for the first date, whatever the process, as every margin does.
    pub fn starting_at(process: SvProcess, variance: f64) -> Self {
        /// About the variance of the log variance of daily returns.
        const SPREAD: f64 = 1.0;
        Self { next: (variance.ln() - 0.5 * SPREAD, SPREAD), ..Self::new(process, variance) }
    }

    pub(super) fn with_jumps(self, jump_variance: f64) -> Self {
        Self { jump_variance, ..self }
    }

    fn expected_variance(&self, (mean, spread): (f64, f64)) -> f64 {
        (mean + 0.5 * spread).exp() + self.jump_variance
    }

    pub fn variance(&self) -> f64 {
        self.expected_variance(self.next)
    }

    pub fn long_run_variance(&self) -> f64 {
        self.process.long_run_variance() + self.jump_variance
    }

    /// Returns the mean and variance of the log variance of the date just seen.
    #[inline]
    fn observe(&mut self, measurement: f64) -> (f64, f64) {
        let (mean, spread) = self.next;
        let gain = spread / (spread + NOISE_VARIANCE);
        let filtered = (mean + gain * (measurement - mean), gain * NOISE_VARIANCE);
        self.next = self.process.predict(filtered);
        filtered
    }

    /// The same from the normal density of the residual, by Laplace's method with a term for the skew.
    fn observe_density(&mut self, x: f64) -> (f64, f64) {
        /// Newton's method starts at most a few units from the mode, and doubles its digits at the end.
        const NEWTON_STEPS: usize = 8;
        let (mean, spread) = self.next;
        // A jump counts as no more than a very large return, so that it does not linger for months.
        let half_square = 0.5 * ((x * x).max(self.floor) * (-mean).exp()).min(JUMP * JUMP);
        let mut shift = 0.0;
        let mut curvature = half_square;
        for _ in 0..NEWTON_STEPS {
            shift += (spread * (curvature - 0.5) - shift) / (1.0 + spread * curvature);
            curvature = half_square * (-shift).exp();
        }
        let spread = spread / (1.0 + spread * curvature);
        let filtered = (mean + shift + 0.5 * curvature * spread * spread, spread);
        self.next = self.process.predict(filtered);
        filtered
    }

    /// Takes one residual, and returns its filtered variance, which has seen it.
    pub fn update(&mut self, x: f64) -> f64 {
        let filtered = if self.by_density { self.observe_density(x) } else { self.observe(measurement(x, self.floor)) };
        self.expected_variance(filtered)
    }

    /// Passes a date without a residual.
    pub fn skip(&mut self) {
        self.next = self.process.predict(self.next);
    }

    pub fn forecast(&self, horizon: usize) -> Vec<f64> {
        let path = std::iter::successors(Some(self.next), |&next| Some(self.process.predict(next)));
        path.take(horizon).map(|law| self.expected_variance(law)).collect()
    }

    pub fn check(&self) -> Result<(), String> {
        self.process.checked().map_err(|e| e.to_string())?;
        let sound = self.floor > 0.0 && self.next.1 >= 0.0 && self.jump_variance >= 0.0 && self.variance().is_normal();
        sound.then_some(()).ok_or_else(|| "a stochastic variance is not positive and finite".into())
    }
}

/// Minus the quasi-log-likelihood of the log squares of a series with unit variance. NaN marks a date to pass over.
pub(super) struct QuasiLikelihood {
    coordinates: Coordinates,
    measurements: Vec<f64>,
}

impl QuasiLikelihood {
    pub fn new(coordinates: Coordinates, x: &[f64]) -> Self {
        Self { coordinates, measurements: x.iter().map(|&x| measurement(x, ZERO)).collect() }
    }
}

impl Objective for QuasiLikelihood {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        Point::by_differences(self, x)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut state = SvState::new(self.coordinates.process(x)?, 1.0);
        // The variance of the error soon stops changing, and its logarithm with it.
        let mut total = 0.0;
        let mut log = 0.0;
        let term = |&measurement: &f64| {
            if measurement.is_nan() {
                return 0.0;
            }
            let (mean, spread) = state.next;
            if spread + NOISE_VARIANCE != total {
                total = spread + NOISE_VARIANCE;
                log = (TAU * total).ln();
            }
            state.observe(measurement);
            0.5 * (log + (measurement - mean).powi(2) / total)
        };
        objective::finite(self.measurements.iter().map(term).collect())
    }

    fn cost(&self) -> usize {
        150 * self.measurements.len()
    }
}
