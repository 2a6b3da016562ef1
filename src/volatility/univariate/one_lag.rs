//! The variances of GARCH, GJR and EGARCH with one lag, and their gradient from one backward pass.
//!
//! These are the usual margins, on a series without gaps or regressors. Dual numbers give the same for any equation, at
//! about three times the cost.

use super::{
    egarch::{REACH, USUAL_SIZE},
    equation::rounded_size,
    kind::EquationKind,
    terms::Terms,
};
use crate::volatility::garch::GarchKind;

/// An equation at its coefficients. The variance starts at 1.
#[derive(Clone, Copy)]
pub(super) struct OneLag {
    is_exponential: bool,
    has_gamma: bool,
    omega: f64,
    alpha: f64,
    gamma: f64,
    beta: f64,
    /// Within this of zero, the corner of `|x|` is rounded off.
    rounding: f64,
}

/// `e^x`. Near zero its series is ready in half the time, and EGARCH waits for it on every date.
#[inline(always)]
fn small_exp(x: f64) -> f64 {
    /// Here fifteen terms reach the last bit.
    const NEAR: f64 = 0.5;
    const TERMS: [f64; 16] = {
        let mut terms = [1.0; 16];
        let mut k = 1;
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    if x.abs() > NEAR {
        return x.exp();
    }
    let square = x * x;
    let fourth = square * square;
    let four_from = |k: usize| (TERMS[k] + TERMS[k + 1] * x) + (TERMS[k + 2] + TERMS[k + 3] * x) * square;
    (four_from(0) + four_from(4) * fourth) + (four_from(8) + four_from(12) * fourth) * (fourth * fourth)
}

impl OneLag {
    /// `None` for any other equation.
    pub fn new(kind: EquationKind, c: &[f64], rounding: f64) -> Option<Self> {
        let is_exponential = match kind {
            EquationKind::Egarch => true,
            EquationKind::Linear(model) if (model.p, model.q) == (1, 1) && model.kind != GarchKind::Igarch => false,
            _ => return None,
        };
        let has_gamma = c.len() == 4;
        let gamma = if has_gamma { c[2] } else { 0.0 };
        Some(Self { is_exponential, has_gamma, omega: c[0], alpha: c[1], gamma, beta: c[c.len() - 1], rounding })
    }

    /// `None` if EGARCH reaches its limit, beyond which it follows another rule.
    pub fn variances(self, x: &[f64]) -> Option<Vec<f64>> {
        let Self { omega, alpha, gamma, beta, .. } = self;
        let mut variances = vec![0.0; x.len()];
        if !self.is_exponential {
            let mut variance = 1.0;
            for (slot, x) in variances.iter_mut().zip(x) {
                *slot = variance;
                variance = (omega + (alpha * x + gamma * x.min(0.0)) * x) + beta * variance;
            }
            return Some(variances);
        }
        // The log of one over the deviation is the sum of two terms. Only the news waits for the last date's exponential.
        let intercept = -0.5 * (omega - alpha * USUAL_SIZE);
        let mut level = 0.0_f64;
        let mut precision = 1.0;
        let mut furthest = 0.0_f64;
        for (slot, x) in variances.iter_mut().zip(x) {
            *slot = precision;
            let memory = intercept + beta * level;
            let news = -0.5 * (alpha * rounded_size(*x, self.rounding).0 + gamma * x) * precision;
            level = memory + news;
            precision = memory.exp() * small_exp(news);
            furthest = furthest.max(level.abs());
        }
        variances.iter_mut().for_each(|slot| *slot = (*slot * *slot).recip());
        (2.0 * furthest <= REACH && level.is_finite()).then_some(variances)
    }

    /// What one date does to the next date's variance, or for EGARCH to its log.
    #[inline(always)]
    fn link(self, t: usize, x: &[f64], variances: &[f64], terms: &Terms) -> Link {
        let slope = terms.in_variance[t];
        if self.is_exponential {
            let z = terms.shocks[t];
            let is_rounded = x[t].abs() < self.rounding;
            let size = if is_rounded { rounded_size(x[t], self.rounding).0 / variances[t].sqrt() } else { z.abs() };
            let decay = self.beta - 0.5 * (self.alpha * size + self.gamma * z);
            Link { slope: slope * variances[t], news: [1.0, size - USUAL_SIZE, z, terms.logs[t]], decay }
        } else {
            Link { slope, news: [1.0, x[t] * x[t], x[t].min(0.0) * x[t], variances[t]], decay: self.beta }
        }
    }

    /// The positions of the searched coefficients among omega, alpha, gamma and beta.
    fn searched(self) -> &'static [usize] {
        if self.has_gamma { &[0, 1, 2, 3] } else { &[0, 1, 3] }
    }

    /// The derivatives of the loss in the coefficients.
    pub fn gradient(self, x: &[f64], variances: &[f64], terms: &Terms) -> Vec<f64> {
        let mut sums = [0.0; 4];
        let mut pull = 0.0;
        for t in (0..x.len()).rev() {
            let Link { slope, news, decay } = self.link(t, x, variances, terms);
            (0..4).for_each(|k| sums[k] += pull * news[k]);
            pull = slope + decay * pull;
        }
        self.searched().iter().map(|&k| sums[k]).collect()
    }

    /// The derivative of the loss in each residual: through its own date's term, and through all later variances.
    pub fn slopes_in_residuals(self, x: &[f64], variances: &[f64], terms: &Terms) -> Vec<f64> {
        let mut slopes = vec![0.0; x.len()];
        let mut pull = 0.0;
        for t in (0..x.len()).rev() {
            let precision = variances[t].sqrt().recip();
            let on_next = match self.is_exponential {
                true => (self.alpha * rounded_size(x[t], self.rounding).1 + self.gamma) * precision,
                false => 2.0 * (self.alpha * x[t] + self.gamma * x[t].min(0.0)),
            };
            slopes[t] = terms.in_shock[t] * precision + pull * on_next;
            let Link { slope, decay, .. } = self.link(t, x, variances, terms);
            pull = slope + decay * pull;
        }
        slopes
    }

    /// The derivatives of each date's loss, in one column for each coefficient.
    pub fn scores(self, x: &[f64], variances: &[f64], terms: &Terms) -> Vec<Vec<f64>> {
        let mut rows = vec![[0.0; 4]; x.len()];
        let mut moves = [0.0; 4];
        for (t, row) in rows.iter_mut().enumerate() {
            let Link { slope, news, decay } = self.link(t, x, variances, terms);
            *row = moves.map(|moved| slope * moved);
            (0..4).for_each(|k| moves[k] = news[k] + decay * moves[k]);
        }
        self.searched().iter().map(|&k| rows.iter().map(|row| row[k]).collect()).collect()
    }
}

/// The derivatives that join a date's state to its loss and to the next state.
struct Link {
    /// Of the loss in the state.
    slope: f64,
    /// Of the next state in each coefficient.
    news: [f64; 4],
    /// Of the next state in this one.
    decay: f64,
}

#[test]
fn the_series_of_the_exponential_reaches_the_last_bits() {
    for k in -600..600 {
        let x = f64::from(k) / 1000.0;
        approx::assert_relative_eq!(small_exp(x), x.exp(), max_relative = 5e-16);
    }
}
