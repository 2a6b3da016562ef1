//! Where each coefficient lies in `theta = (omega, alphas, gammas, betas)`, and the region that it must stay in.

use serde::{Deserialize, Serialize};

use crate::volatility::{
    Garch, GarchProcess,
    garch::{GarchKind, MAX_PERSISTENCE},
    process::MAX_LAGS,
};

/// The longest `theta`.
pub(super) const MAX_SIZE: usize = 1 + 3 * MAX_LAGS;

/// The default bounds. Omega is relative to the starting variance, which a quiet burn-in can make far too small.
const BOUNDS: Bounds = Bounds { omega: (1e-9, 1e12), persistence: MAX_PERSISTENCE };

/// The bounds of Hendrych's section 6.1, in the unit of the returns.
const PUBLISHED_BOUNDS: Bounds = Bounds { omega: (1e-9, 1e3), persistence: 1.0 - 1e-9 };

/// The default starting totals of alpha and beta: a memory of weeks, as is usual in daily returns.
const START: (f64, f64) = (0.1, 0.8);

/// RiskMetrics' daily lambda starts the integrated models.
const START_LAMBDA: f64 = 0.94;

/// Hendrych starts every alpha and beta here.
const PUBLISHED_START: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub omega: (f64, f64),
    pub persistence: f64,
}

impl Bounds {
    #[inline(always)]
    pub fn new(published: bool) -> Self {
        if published { PUBLISHED_BOUNDS } else { BOUNDS }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Orders {
    pub p: usize,
    pub gammas: usize,
    pub q: usize,
    /// Whether the first alpha is 1 less the other weights.
    pub integrated: bool,
    /// Whether omega is learnt. If not, it is 0.
    pub intercept: bool,
}

impl Orders {
    pub const GARCH_1_1: Self = Self { p: 1, gammas: 0, q: 1, integrated: false, intercept: true };

    pub fn of(model: Garch, ewma: bool) -> Self {
        let integrated = model.kind == GarchKind::Igarch;
        Self { p: model.p, gammas: model.gammas(), q: model.q, integrated, intercept: !ewma }
    }

    #[inline(always)]
    pub fn first_gamma(self) -> usize {
        1 + self.p
    }

    #[inline(always)]
    pub fn first_beta(self) -> usize {
        1 + self.p + self.gammas
    }

    #[inline(always)]
    pub fn size(self) -> usize {
        self.first_beta() + self.q
    }

    /// The share of a coefficient in the persistence. Half of all returns are falls.
    #[inline(always)]
    pub fn share(self, j: usize) -> f64 {
        match j {
            0 => 0.0,
            _ if (self.first_gamma()..self.first_beta()).contains(&j) => 0.5,
            _ => 1.0,
        }
    }

    #[inline(always)]
    pub fn persistence(self, theta: &[f64]) -> f64 {
        (1..self.size()).map(|j| self.share(j) * theta[j]).sum()
    }

    /// The first estimate, whose long-run variance is `variance`.
    pub fn start(self, theta: &mut [f64], variance: f64, published: bool) {
        let p = self.p as f64;
        let q = self.q as f64;
        let (alpha, beta) = if self.integrated {
            ((1.0 - START_LAMBDA) / p, START_LAMBDA / q)
        } else if published {
            let each = PUBLISHED_START.min(0.9 / (p + q));
            (each, each)
        } else {
            (START.0 / p, START.1 / q)
        };
        theta.fill(0.0);
        theta[1..self.first_gamma()].fill(alpha);
        theta[self.first_beta()..].fill(beta);
        if self.intercept {
            let share = if self.integrated { 0.1 * (1.0 - START_LAMBDA) } else { 1.0 - self.persistence(theta) };
            let (low, high) = Bounds::new(published).omega;
            theta[0] = (share * variance).clamp(low, high);
        }
    }

    /// Removes the rounding from the sum of an integrated model's weights.
    #[inline(always)]
    pub fn tie(self, theta: &mut [f64]) {
        if self.integrated {
            theta[1] = 1.0 - theta[2..].iter().sum::<f64>();
        }
    }

    /// Whether the variance is positive and, unless integrated, stationary. A NaN is outside.
    #[inline(always)]
    pub fn contains(self, theta: &[f64], bounds: Bounds) -> bool {
        let omega =
            if self.intercept { (bounds.omega.0..=bounds.omega.1).contains(&theta[0]) } else { theta[0] == 0.0 };
        let memory = if self.integrated { theta[self.first_beta()..].iter().sum() } else { self.persistence(theta) };
        omega && memory <= bounds.persistence && (1..self.size()).all(|j| self.signed(theta, j) >= 0.0)
    }

    /// What may not be negative: the coefficient itself, or `alpha + gamma` for a gamma.
    #[inline(always)]
    fn signed(self, theta: &[f64], j: usize) -> f64 {
        if self.share(j) == 0.5 { theta[j] + theta[j - self.p] } else { theta[j] }
    }

    /// The coefficients in the unit of the returns.
    pub fn process(self, theta: &[f64], unit: f64) -> GarchProcess {
        GarchProcess {
            omega: theta[0] * unit,
            alpha: theta[1..self.first_gamma()].into(),
            gamma: theta[self.first_gamma()..self.first_beta()].into(),
            beta: theta[self.first_beta()..].into(),
        }
    }
}

/// Moves weights to the nearest point where none is negative and their sum is at most `MAX_PERSISTENCE`.
pub(super) fn project_on_simplex(weights: &mut [f64]) {
    // Michelot's iteration: the cut only grows, and each round drops a weight or is the last.
    let mut cut = 0.0;
    loop {
        let (sum, count) = weights.iter().filter(|&&w| w > cut).fold((0.0, 0.0), |(s, n), w| (s + w, n + 1.0));
        // The margin keeps the sum within the bound after rounding.
        let needed = (sum - (MAX_PERSISTENCE - 1e-14)) / count;
        if needed <= cut {
            break;
        }
        cut = needed;
    }
    weights.iter_mut().for_each(|w| *w = (*w - cut).max(0.0));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplex_projection_is_the_nearest_point() {
        for (mut point, nearest) in [
            ([0.2, 0.3, -0.1], [0.2, 0.3, 0.0]),
            ([0.9, 0.5, 0.1], [0.7, 0.3, 0.0]),
            ([-1.0, -2.0, -3.0], [0.0; 3]),
            ([0.5; 3], [1.0 / 3.0; 3]),
        ] {
            project_on_simplex(&mut point);
            approx::assert_abs_diff_eq!(point[..], nearest[..], epsilon = 1e-6);
        }
    }
}
