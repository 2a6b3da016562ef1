//! Recursions with scalar weights about a target, which DCC, EWMA and targeted scalar BEKK share.
//!
//! ```text
//! Q(t) = S + sum_i a_i (x x' - S)(t-i) + sum_i g_i (n n' - N)(t-i) + sum_j b_j (Q - S)(t-j),    n = min(x, 0)
//! ```
//!
//! No weight is negative, and `sum a + sum b + delta sum g < 1`, where `delta` is the largest eigenvalue of `S^-1 N`.
//! So every `Q` is positive definite. The searched parameters are the `a`, `g` and `b`, then 1 / degrees of freedom.

mod likelihood;
mod search;

use faer::Mat;

use crate::{
    numeric::{
        inference::parameter::lagged,
        linalg::{self, packed},
        search::{optimize::Solution, region::Region},
        simd::density::{MatrixKind, TAIL_RANGE, TAIL_START},
    },
    volatility::garch::MAX_PERSISTENCE,
};
pub(crate) use likelihood::corrected_returns;
pub(crate) use search::FURTHER_STARTS;

/// The largest weight of the latest date in an integrated recursion. At 1 the matrix is singular.
const MAX_INTEGRATED_WEIGHT: f64 = 0.99;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Standard,
    /// The weights add up to 1. The last `b` is not searched.
    Integrated,
    /// Aielli's: `x` is first multiplied by the root of the diagonal of `Q`, and `S` is the correlation of that.
    Corrected,
    /// Tse and Tsui's: the correlation of this many dates stands in for `x x'`.
    Window(usize),
}

/// The packed `S`, and the packed `N` of an asymmetric model.
#[derive(Clone, Debug)]
pub(crate) struct Targets {
    pub target: Vec<f64>,
    pub falls: Vec<f64>,
}

impl Targets {
    pub fn of(target: &Mat<f64>, falls: Option<Vec<f64>>) -> Self {
        Self { target: linalg::pack(target.as_ref()), falls: falls.unwrap_or_default() }
    }

    /// Those of some of the series.
    fn select(&self, series: &[usize]) -> Self {
        let places = || linalg::lower(series.len()).map(|(i, j)| packed(series[i], series[j]));
        let pick = |values: &[f64]| places().filter_map(|e| values.get(e).copied()).collect();
        Self { target: pick(&self.target), falls: pick(&self.falls) }
    }

    /// How much of the target a unit of `g` uses up.
    pub fn delta(&self) -> Option<f64> {
        if self.falls.is_empty() {
            return Some(0.0);
        }
        let root = linalg::power(linalg::unpack(&self.target).as_ref(), -0.5)?;
        Some(linalg::eigen(linalg::congruence(root.as_ref(), linalg::unpack(&self.falls).as_ref()).as_ref())?.0[0])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar {
    pub form: MatrixKind,
    pub kind: Kind,
    pub p: usize,
    pub q: usize,
    pub asymmetric: bool,
    pub student: bool,
    pub composite: bool,
}

impl Scalar {
    pub fn new(form: MatrixKind) -> Self {
        Self { form, kind: Kind::Standard, p: 1, q: 1, asymmetric: false, student: false, composite: false }
    }

    pub fn gammas(&self) -> usize {
        if self.asymmetric { self.p } else { 0 }
    }

    /// The number of searched weights.
    pub fn size(&self) -> usize {
        self.p + self.gammas() + self.q - usize::from(self.kind == Kind::Integrated)
    }

    /// The `a`, `g` and `b`.
    pub fn weights(&self, x: &[f64]) -> [Vec<f64>; 3] {
        let (a, rest) = x[..self.size()].split_at(self.p);
        let (g, b) = rest.split_at(self.gammas());
        let last = (self.kind == Kind::Integrated).then(|| (1.0 - x[..self.size()].iter().sum::<f64>()).max(0.0));
        [a.into(), g.into(), b.iter().copied().chain(last).collect()]
    }

    pub fn degrees(&self, x: &[f64]) -> Option<f64> {
        self.student.then(|| x[self.size()].recip())
    }

    /// The searched parameters at these weights, in their order, and degrees of freedom.
    pub fn coordinates(&self, weights: &[f64], degrees: Option<f64>) -> Vec<f64> {
        let tail = self.student.then(|| degrees.map_or(TAIL_START, f64::recip));
        weights.iter().copied().take(self.size()).chain(tail).collect()
    }

    /// The constraint on the persistence is the first.
    pub fn region(&self, delta: f64) -> Region {
        let gammas = self.p..self.p + self.gammas();
        let weights = (0..self.size()).map(|j| (j, if gammas.contains(&j) { delta } else { 1.0 }));
        let most = match self.kind {
            Kind::Integrated if self.q == 1 => MAX_INTEGRATED_WEIGHT,
            _ => MAX_PERSISTENCE,
        };
        let region = Region::default().sum_at_most(weights, most).not_negative(0..self.size());
        if self.student { region.between(self.size(), TAIL_RANGE) } else { region }
    }

    /// The parameters with these totals, on the first lags or spread over all.
    pub fn start(&self, (a, b): (f64, f64), spread: bool) -> Vec<f64> {
        let b = if self.kind == Kind::Integrated { 1.0 - a } else { b };
        let over = |total: f64, count: usize| {
            (0..count).map(move |i| if spread { total / count as f64 } else { total * f64::from(i == 0) })
        };
        let symmetric = if self.asymmetric { 0.5 * a } else { a };
        let weights = over(symmetric, self.p).chain(over(0.5 * a, self.gammas())).chain(over(b, self.q));
        self.coordinates(&weights.collect::<Vec<_>>(), None)
    }

    /// What is on a bound, in words.
    pub fn warnings(&self, solution: &Solution) -> Vec<String> {
        let counts = [self.p, self.gammas(), self.q];
        let of_kind = |k: usize| (0..counts[k]).map(move |i| lagged(["a", "g", "b"][k], i));
        let names: Vec<String> = (0..3).flat_map(of_kind).take(self.size()).collect();
        let describe = |&c: &usize| match c.checked_sub(1) {
            None => Some("the persistence is on its upper bound, so the weights have no standard errors.".to_owned()),
            Some(j) => Some(format!("{} is on its lower bound, 0, so it has no standard error.", names.get(j)?)),
        };
        solution.binding.iter().filter_map(describe).collect()
    }
}

/// Minus the Gaussian log-likelihood of a constant covariance, for a sample with this second moment.
pub(crate) fn gaussian_loss(covariance: &Mat<f64>, moment: &Mat<f64>, dates: usize) -> Option<f64> {
    let factor = linalg::cholesky(covariance.as_ref())?;
    let inverse = linalg::inverse_from_cholesky(&factor);
    let of_series = |i: usize| {
        std::f64::consts::TAU.ln()
            + 2.0 * factor[(i, i)].ln()
            + linalg::dot(inverse.col_as_slice(i), moment.col_as_slice(i))
    };
    Some(0.5 * dates as f64 * (0..factor.nrows()).map(of_series).sum::<f64>())
}
