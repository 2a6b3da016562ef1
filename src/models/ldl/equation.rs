//! The filter of one series on the `k` before it.
//!
//! ```text
//! y(t) = x(t)' b(t) + e(t),                    Var e(t) = d(t)
//! b(t+1) = mean + phi (b(t) - mean) + w(t),    Var w(t) = M
//! d(t+1) = omega + alpha e(t)^2 + beta d(t)
//! ```
//!
//! The residual `e` is never seen. The plain filter puts the prediction error in its place. The extended filter keeps
//! `d` in the state, and linearises `e^2` in `b` with its second-order mean.

use serde::{Deserialize, Serialize};

use crate::numeric::linalg::add_scaled;

/// The parameters. A matrix is its diagonal, or else all of it, row by row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Equation {
    pub extended: bool,
    pub omega: f64,
    pub alpha: f64,
    pub beta: f64,
    /// `M`
    pub steps: Vec<f64>,
    /// Empty for a random walk, as `phi` is.
    pub mean: Vec<f64>,
    pub phi: Vec<f64>,
}

/// What is known of `b` and `d`, or the derivative of a loss in that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Belief {
    pub b: Vec<f64>,
    /// The covariance of `b`, row by row.
    pub p: Vec<f64>,
    pub d: f64,
    /// The covariance of `b` with `d`.
    pub g: Vec<f64>,
}

/// What one date showed.
#[derive(Clone, Copy)]
pub(super) struct Innovation {
    /// The prediction error.
    pub v: f64,
    /// Its variance, and the inverse of that.
    pub f: f64,
    pub inverse: f64,
    /// `d` and `g' x` before the date, and the estimate of `d` after it.
    pub d: f64,
    pub w: f64,
    pub filtered_d: f64,
}

/// A dot product that unrolls for a constant length.
#[inline(always)]
pub(super) fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// An element of a matrix that is stored whole or as its diagonal.
#[inline(always)]
pub(super) fn element(matrix: &[f64], k: usize, i: usize, j: usize) -> f64 {
    if matrix.len() > k {
        matrix[i * k + j]
    } else if i == j {
        matrix[i]
    } else {
        0.0
    }
}

/// Overwrites `x` with `phi x`, or with `phi' x`.
#[inline(always)]
pub(super) fn transform(phi: &[f64], transposed: bool, x: &mut [f64], scratch: &mut [f64]) {
    let k = x.len();
    if phi.len() == k {
        return x.iter_mut().zip(phi).for_each(|(x, phi)| *x *= phi);
    }
    scratch[..k].copy_from_slice(x);
    for i in 0..k {
        x[i] = (0..k).map(|j| scratch[j] * if transposed { phi[j * k + i] } else { phi[i * k + j] }).sum();
    }
}

/// Overwrites a symmetric `p` with `phi p phi'`, or with `phi' p phi`, exactly symmetric.
#[inline(always)]
pub(super) fn sandwich(phi: &[f64], transposed: bool, k: usize, p: &mut [f64], scratch: &mut [f64]) {
    if phi.len() == k {
        return (0..k).for_each(|i| p[i * k..][..k].iter_mut().zip(phi).for_each(|(p, other)| *p *= phi[i] * other));
    }
    for pass in 0..2 {
        p.chunks_exact_mut(k).for_each(|row| transform(phi, transposed, row, scratch));
        for (i, j) in (0..k).flat_map(|i| (0..i).map(move |j| (i, j))) {
            if pass == 0 { p.swap(i * k + j, j * k + i) } else { p[j * k + i] = p[i * k + j] }
        }
    }
}

impl Equation {
    /// Learns from one date. Afterwards `b` and `p` are filtered, `d` is that of the next date, and `s` holds `P x`.
    #[inline(always)]
    pub fn observe(&self, belief: &mut Belief, x: &[f64], y: f64, s: &mut [f64]) -> Innovation {
        let k = x.len();
        let b = &mut belief.b[..k];
        let p = &mut belief.p[..k * k];
        let g = &mut belief.g[..k];
        let s = &mut s[..k];
        let d = belief.d;
        s.fill(0.0);
        (0..k).for_each(|j| add_scaled(s, x[j], &p[j * k..][..k]));
        let innovation = self.innovation(y - inner(x, b), inner(x, s), d, inner(g, x));
        let Innovation { v, inverse, .. } = innovation;
        add_scaled(b, v * inverse, s);
        for i in 0..k {
            p[i * k..][..k].iter_mut().zip(&*s).for_each(|(p, other)| *p -= (s[i] * other) * inverse);
        }
        let (next, pull) = self.next_variance(&innovation);
        if self.extended {
            g.iter_mut().zip(&*s).for_each(|(g, s)| *g = self.beta * *g - pull * s);
        }
        belief.d = next;
        innovation
    }

    /// From the prediction error, `x' P x`, `d` and `g' x`.
    #[inline(always)]
    pub fn innovation(&self, v: f64, doubt: f64, d: f64, w: f64) -> Innovation {
        let f = doubt.max(0.0) + d;
        let inverse = f.recip();
        let filtered_d = if self.extended { (d + w * v * inverse).max(self.omega) } else { d };
        Innovation { v, f, inverse, d, w, filtered_d }
    }

    /// The next `d`, and the multiple of `P x` that the next `g` loses.
    #[inline(always)]
    pub fn next_variance(&self, &Innovation { v, inverse, d, w, filtered_d, .. }: &Innovation) -> (f64, f64) {
        let mut square = v * v;
        let mut pull = 0.0;
        if self.extended {
            let share = d * inverse;
            let e = v * d * inverse;
            square = e * e + (d - d * share);
            pull = self.beta * w * inverse + 2.0 * self.alpha * e * share;
        }
        (self.omega + self.alpha * square + self.beta * filtered_d, pull)
    }

    /// Moves `b`, `p` and `g` on to the next date.
    #[inline(always)]
    pub fn drift(&self, k: usize, belief: &mut Belief, scratch: &mut [f64]) {
        let b = &mut belief.b[..k];
        let p = &mut belief.p[..k * k];
        let g = &mut belief.g[..k];
        if !self.phi.is_empty() {
            add_scaled(b, -1.0, &self.mean);
            transform(&self.phi, false, b, scratch);
            add_scaled(b, 1.0, &self.mean);
            transform(&self.phi, false, g, scratch);
            sandwich(&self.phi, false, k, p, scratch);
        }
        if self.steps.len() == k {
            (0..k).for_each(|i| p[i * k + i] += self.steps[i]);
        } else {
            add_scaled(p, 1.0, &self.steps);
        }
    }
}
