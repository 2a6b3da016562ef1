//! Linear recursions on packed symmetric matrices.
//!
//! ```text
//! h(t) = intercept + sum_i news_i (x x')(t-i) + sum_i falls_i (n n')(t-i) + sum_j memory_j h(t-j),   n = min(x, 0)
//! ```

use std::f64::consts::PI;

use faer::Mat;

use super::linalg::{self, add_scaled, lower, packed};

/// A linear map on packed matrices.
#[derive(Clone, Debug)]
pub(crate) enum Operator {
    Elementwise(Vec<f64>),
    Dense(Mat<f64>),
}

impl Operator {
    /// `out += self x`
    pub fn add_to(&self, out: &mut [f64], x: &[f64]) {
        match self {
            Self::Elementwise(weights) => out.iter_mut().zip(weights).zip(x).for_each(|((out, w), x)| *out += w * x),
            Self::Dense(matrix) => x.iter().enumerate().for_each(|(j, &x)| add_scaled(out, x, matrix.col_as_slice(j))),
        }
    }

    pub fn transposed(&self) -> Self {
        match self {
            Self::Elementwise(_) => self.clone(),
            Self::Dense(matrix) => Self::Dense(matrix.transpose().to_owned()),
        }
    }

    pub fn zeroed(&self) -> Self {
        match self {
            Self::Elementwise(weights) => Self::Elementwise(vec![0.0; weights.len()]),
            Self::Dense(matrix) => Self::Dense(Mat::zeros(matrix.nrows(), matrix.ncols())),
        }
    }

    /// Adds the derivative of `pull' (operator x)` in the operator's elements.
    pub fn add_outer(&mut self, pull: &[f64], x: &[f64]) {
        match self {
            Self::Elementwise(sums) => sums.iter_mut().zip(pull).zip(x).for_each(|((sum, p), x)| *sum += p * x),
            Self::Dense(sums) => x.iter().enumerate().for_each(|(j, &x)| add_scaled(sums.col_as_slice_mut(j), x, pull)),
        }
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Elementwise(weights) if row == column => weights[row],
            Self::Elementwise(_) => 0.0,
            Self::Dense(matrix) => matrix[(row, column)],
        }
    }

    /// The elements: all of a dense map, column by column, or the diagonal of the other kind.
    pub fn values(&self) -> Vec<f64> {
        match self {
            Self::Elementwise(weights) => weights.clone(),
            Self::Dense(matrix) => (0..matrix.ncols()).flat_map(|j| matrix.col_as_slice(j)).copied().collect(),
        }
    }
}

/// The coefficients of a recursion, nearest lag first, or the gradient of a loss in them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Recursion {
    pub intercept: Vec<f64>,
    pub news: Vec<Operator>,
    /// Empty, or as long as `news`.
    pub falls: Vec<Operator>,
    pub memory: Vec<Operator>,
}

impl Recursion {
    pub fn operators(&self) -> impl Iterator<Item = &Operator> {
        self.news.iter().chain(&self.falls).chain(&self.memory)
    }

    pub fn lags(&self) -> usize {
        self.news.len().max(self.memory.len())
    }

    pub fn zeroed(&self) -> Self {
        let zeroed = |operators: &[Operator]| operators.iter().map(Operator::zeroed).collect();
        let intercept = vec![0.0; self.intercept.len()];
        Self { intercept, news: zeroed(&self.news), falls: zeroed(&self.falls), memory: zeroed(&self.memory) }
    }

    /// The intercept that makes `target` the fixed point, given the mean product of falls there.
    pub fn targeted_intercept(&self, target: &[f64], falls: &[f64]) -> Vec<f64> {
        let mut carried = vec![0.0; target.len()];
        self.news.iter().chain(&self.memory).for_each(|operator| operator.add_to(&mut carried, target));
        self.falls.iter().for_each(|operator| operator.add_to(&mut carried, falls));
        target.iter().zip(carried).map(|(target, carried)| target - carried).collect()
    }
}

/// Writes the packed `x x'`.
#[inline(always)]
pub(crate) fn outer(x: &[f64], out: &mut [f64]) {
    for (i, &first) in x.iter().enumerate() {
        out[linalg::triangle(i)..][..=i].iter_mut().zip(x).for_each(|(out, second)| *out = first * second);
    }
}

/// Writes the packed `n n'`, for `n = min(x, 0)`.
#[inline(always)]
pub(crate) fn outer_of_falls(x: &[f64], out: &mut [f64]) {
    for (i, first) in x.iter().map(|x| x.min(0.0)).enumerate() {
        out[linalg::triangle(i)..][..=i].iter_mut().zip(x).for_each(|(out, second)| *out = first * second.min(0.0));
    }
}

/// Writes the packed correlation about zero of some rows. A series that did not move is correlated with no other.
pub(crate) fn local_correlation<'a>(rows: impl Iterator<Item = &'a [f64]>, n: usize, out: &mut [f64]) {
    out.fill(0.0);
    add_local_correlation(rows, n, out);
}

/// The same, with the products of the rows added to those in `out`.
pub(crate) fn add_local_correlation<'a>(rows: impl Iterator<Item = &'a [f64]>, n: usize, out: &mut [f64]) {
    for x in rows {
        (0..n).for_each(|i| add_scaled(&mut out[linalg::triangle(i)..][..=i], x[i], x));
    }
    for i in 0..n {
        let square = out[packed(i, i)];
        let scale = if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        (0..n).for_each(|j| out[packed(i, j)] *= scale);
        out[packed(i, i)] = 1.0;
    }
}

/// The mean of `n n'` under any elliptical law with this packed covariance.
pub(crate) fn expected_falls(covariance: &[f64]) -> Vec<f64> {
    let mean = |(i, j): (usize, usize)| {
        let size = covariance[packed(i, i)].sqrt() * covariance[packed(j, j)].sqrt();
        let rho = (covariance[packed(i, j)] / size).clamp(-1.0, 1.0);
        if i == j { 0.5 * size } else { size * (rho * (-rho).acos() + (1.0 - rho * rho).sqrt()) / (2.0 * PI) }
    };
    lower((2 * covariance.len()).isqrt()).map(mean).collect()
}
