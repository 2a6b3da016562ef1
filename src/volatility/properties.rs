//! What the coefficients of a GARCH process imply, with standard normal innovations `z`.
//!
//! The process is a random linear recursion `s(t+1) = A(z) s(t) + omega e`, whose first element is the variance.
//! The first column of `A` holds `beta_i + (alpha_i + gamma_i [z < 0]) z^2`, and the rest shifts `s` up by one.
//! Bougerol and Picard (1992) and Feigin and Tweedie (1985), as given by Orlovits (2011).

use std::f64::consts::TAU;

use faer::Mat;

use super::{GarchProcess, SimulatedSeries, VarianceProcess, garch::GarchState, simulation::normals};
use crate::{Error, Result, numeric::linalg};

/// Products of this many matrices give a Lyapunov exponent to about a thousandth of the spread of one step.
const LYAPUNOV_STEPS: usize = 1_000_000;
/// The most rows of a Kronecker power, whose eigenvalues take about a second.
const MAX_ROWS: usize = 512;
/// Normal moments overflow not far beyond this order.
const MAX_ORDER: u32 = 100;

impl GarchProcess {
    fn lags(&self) -> usize {
        self.alpha.len().max(self.beta.len())
    }

    /// The constant of one lag in `A`, and its weight of `z^2`.
    fn loading(&self, lag: usize, fall: bool) -> (f64, f64) {
        let at = |values: &[f64]| values.get(lag).copied().unwrap_or(0.0);
        (at(&self.beta), at(&self.alpha) + if fall { at(&self.gamma) } else { 0.0 })
    }

    fn growth(&self, lag: usize, z: f64) -> f64 {
        let (constant, weight) = self.loading(lag, z < 0.0);
        constant + weight * z * z
    }

    /// The top Lyapunov exponent. The process is strictly stationary if and only if it is negative.
    ///
    /// With one lag it is an integral, and the seed plays no part. With more it is the mean of a million simulated
    /// steps. It is minus infinity if a shock can vanish altogether.
    ///
    /// ```
    /// use comove::volatility::GarchProcess;
    ///
    /// // IGARCH has no variance, and yet it is stationary.
    /// let process = GarchProcess::new(0.01, &[0.1], &[0.9])?;
    /// assert!(process.lyapunov_exponent(1) < 0.0 && !process.has_moment(2)?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn lyapunov_exponent(&self, seed: u64) -> f64 {
        if self.lags() == 1 {
            // The trapezoid rule in ln |z| converges exponentially, even where ARCH has a pole at z = 0.
            let step = 0.05;
            let nodes = -800..50;
            let term = |z: f64| z * (-0.5 * z * z).exp() * (self.growth(0, z).ln() + self.growth(0, -z).ln());
            return nodes.map(|i| term((f64::from(i) * step).exp())).sum::<f64>() * step / TAU.sqrt();
        }
        let mut normal = normals(seed);
        let mut state = vec![1.0; self.lags()];
        let mut total = 0.0;
        for _ in 0..LYAPUNOV_STEPS {
            let z = normal();
            let first = state[0];
            for i in 0..state.len() {
                state[i] = self.growth(i, z) * first + state.get(i + 1).unwrap_or(&0.0);
            }
            let norm: f64 = state.iter().sum();
            if !norm.is_normal() {
                return norm.ln();
            }
            total += norm.ln();
            state.iter_mut().for_each(|s| *s /= norm);
        }
        total / LYAPUNOV_STEPS as f64
    }

    /// The expectation of the Kronecker product of `power` copies of `A`.
    fn expected_power(&self, power: usize) -> Mat<f64> {
        let m = self.lags();
        let rows = m.pow(power as u32);
        let mut expected = Mat::zeros(rows, rows);
        for fall in [false, true] {
            let constant =
                Mat::from_fn(m, m, |i, j| if j == 0 { self.loading(i, fall).0 } else { f64::from(j == i + 1) });
            let weight = Mat::from_fn(m, m, |i, j| if j == 0 { self.loading(i, fall).1 } else { 0.0 });
            // The coefficients of the product as a polynomial in z^2.
            let mut terms = vec![Mat::<f64>::identity(1, 1)];
            for _ in 0..power {
                let mut next: Vec<Mat<f64>> = terms.iter().map(|term| term.kron(&constant)).collect();
                next.push(Mat::zeros(next[0].nrows(), next[0].ncols()));
                terms.iter().zip(&mut next[1..]).for_each(|(term, next)| *next += term.kron(&weight));
                terms = next;
            }
            let mut moment = 0.5;
            for (degree, term) in terms.iter().enumerate() {
                expected += term * faer::Scale(moment);
                moment *= (2 * degree + 1) as f64;
            }
        }
        expected
    }

    /// Whether the returns have a finite moment of this even order: 2 for the variance, 4 for the kurtosis.
    ///
    /// ```
    /// assert!(!comove::volatility::GarchProcess::new(0.1, &[0.3], &[0.69])?.has_moment(4)?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn has_moment(&self, order: u32) -> Result<bool> {
        if order == 0 || order % 2 == 1 {
            return Err(Error::Argument(format!(
                "the test is for moments of even order, not {order}. Use 2, 4, 6, ..."
            )));
        }
        if order > MAX_ORDER || self.lags().checked_pow(order / 2).is_none_or(|rows| rows > MAX_ROWS) {
            return Err(Error::Limit(format!(
                "a moment of order {order} with {} lags is beyond the limit: the order may be {MAX_ORDER}, and lags^(order/2) {MAX_ROWS}.",
                self.lags()
            )));
        }
        let radius = linalg::spectral_radius(self.expected_power(order as usize / 2).as_ref());
        // The weights of an integrated process add up to 1 only within rounding.
        Ok(radius.is_some_and(|radius| radius < 1.0 - 1e-12))
    }

    /// The kurtosis of the returns (3 for a constant variance), if they have a fourth moment.
    pub fn kurtosis(&self) -> Option<f64> {
        self.has_moment(4).ok()?.then_some(())?;
        let m = self.lags();
        let steady = |power: usize, input: Mat<f64>| {
            let system = Mat::<f64>::identity(input.nrows(), input.nrows()) - self.expected_power(power);
            linalg::solve(system.as_ref(), input.as_ref())
        };
        // Kurtosis does not depend on omega, so it is 1 here.
        let unit = Mat::from_fn(m, 1, |i, _| f64::from(i == 0));
        let mean = steady(1, unit.clone())?;
        let square = steady(2, unit.kron(&mean) + mean.kron(&unit) - unit.kron(&unit))?;
        Some(3.0 * square[(0, 0)] / mean[(0, 0)].powi(2))
    }

    /// Draws a series that starts at the long-run variance, or at 1 if there is none.
    ///
    /// ```
    /// let process = comove::volatility::GarchProcess::new(0.05, &[0.05], &[0.9])?;
    /// assert_eq!(process.simulate(1000, 7)?.variances.len(), 1000);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn simulate(&self, dates: usize, seed: u64) -> Result<SimulatedSeries> {
        let start = self.long_run_variance().filter(|&variance| variance > 0.0).unwrap_or(1.0);
        let mut normal = normals(seed);
        let mut state = GarchState::new(self.clone(), start);
        SimulatedSeries::collect(dates, || {
            let variance = state.variance();
            let x = variance.sqrt() * normal();
            state.update(x);
            (x, variance)
        })
    }
}
