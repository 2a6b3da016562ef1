//! Independent components, told apart by how their variances move (Pham and Cardoso, 2001).
//!
//! Each factor is taken to be normal within a block of dates, with a variance of its own that is drawn from an
//! inverse gamma law. Integrating that out leaves the contrast `(dates + PRIOR) ln (sum f^2 + PRIOR) / 2` per block.
//! Like the contrasts of FastICA it rewards heavy tails, but it also sees the clustering that GO-GARCH is about.
//! It is minimised from a fixed start by limited-memory BFGS on the rotations.

use std::collections::VecDeque;

use faer::Mat;

use super::rotation::{planes, rotation};
use crate::{
    Convergence, Stop,
    numeric::{
        linalg::{self, add_scaled, dot},
        search::optimize::GRADIENT_TOLERANCE,
    },
};

/// A month of trading days.
const BLOCK: usize = 20;
/// The dates of unit variance that each block is credited with. They keep a run of zeros from ruling the contrast.
const PRIOR: f64 = 2.0;
/// The past steps that inform the curvature.
const MEMORY: usize = 12;
/// The least curvature per date. Two factors whose variances move alike have none, and would ask for a huge step.
const LEAST_CURVATURE: f64 = 0.01;
const MAX_EVALUATIONS: usize = 5_000;

struct Position {
    rotation: Mat<f64>,
    value: f64,
    gradient: Vec<f64>,
    curvature: Vec<f64>,
    /// The largest score, in its standard deviations.
    scaled_gradient: f64,
}

/// A block of one factor.
#[derive(Clone, Copy)]
struct Block {
    squares: f64,
    /// The inverse of its variance.
    weight: f64,
    value: f64,
}

fn blocks(factor: &[f64]) -> impl Iterator<Item = Block> {
    factor.chunks(BLOCK).map(|f| {
        let squares = dot(f, f);
        let dates = f.len() as f64 + PRIOR;
        let weight = dates / (squares + PRIOR);
        Block { squares, weight, value: -0.5 * dates * weight.ln() }
    })
}

fn write_slopes(factor: &[f64], blocks: &[Block], slopes: &mut [f64]) {
    for ((slopes, f), block) in slopes.chunks_mut(BLOCK).zip(factor.chunks(BLOCK)).zip(blocks) {
        slopes.iter_mut().zip(f).for_each(|(slope, f)| *slope = block.weight * f);
    }
}

/// The contrast of a factor. It writes the derivative in each date.
pub(super) fn contrast(factor: &[f64], slopes: &mut [f64]) -> f64 {
    let blocks: Vec<Block> = blocks(factor).collect();
    write_slopes(factor, &blocks, slopes);
    blocks.iter().map(|block| block.value).sum()
}

/// The contrast of a factor, with that of each block on its first date.
pub(super) fn terms(factor: &[f64]) -> Vec<f64> {
    let mut terms = vec![0.0; factor.len()];
    terms.iter_mut().step_by(BLOCK).zip(blocks(factor)).for_each(|(term, block)| *term = block.value);
    terms
}

/// `scratch` is two matrices the size of `y`.
fn evaluate(y: &Mat<f64>, rotation: Mat<f64>, [factors, slopes]: &mut [Mat<f64>; 2]) -> Position {
    factors.fill(0.0);
    linalg::add_product(factors.as_mut(), y.as_ref(), rotation.as_ref());
    let all: Vec<Vec<Block>> = (0..y.ncols()).map(|k| blocks(factors.col_as_slice(k)).collect()).collect();
    all.iter().enumerate().for_each(|(k, own)| write_slopes(factors.col_as_slice(k), own, slopes.col_as_slice_mut(k)));
    let value = all.iter().flatten().map(|block| block.value).sum();
    let cross = linalg::product(factors.transpose(), slopes.as_ref());
    let mut at = Position { rotation, value, gradient: Vec::new(), curvature: Vec::new(), scaled_gradient: 0.0 };
    for (i, j) in planes(y.ncols()) {
        // Both use the mean square of a block's cross product, as it is for independent factors.
        let mut curvature = 0.0;
        let mut variance = 0.0;
        for (a, b) in all[i].iter().zip(&all[j]) {
            let gap = a.weight - b.weight;
            let overlap = a.squares * b.squares * (1.0 / BLOCK as f64);
            curvature += gap * (b.squares - a.squares)
                - (a.weight.powi(2) + b.weight.powi(2)) * overlap * (2.0 / (BLOCK as f64 + PRIOR));
            variance += gap * gap * overlap;
        }
        let slope = cross[(i, j)] - cross[(j, i)];
        at.gradient.push(slope);
        at.curvature.push(curvature.max(LEAST_CURVATURE * y.nrows() as f64));
        at.scaled_gradient = at.scaled_gradient.max(slope.abs() / variance.max(1.0).sqrt());
    }
    at
}

/// The quasi-Newton step, from past steps and the changes in the gradient that they brought.
fn direction(at: &Position, past: &VecDeque<(Vec<f64>, Vec<f64>)>) -> Vec<f64> {
    let mut step: Vec<f64> = at.gradient.iter().map(|g| -g).collect();
    let mut shares = Vec::new();
    for (s, y) in past.iter().rev() {
        shares.push(dot(s, &step) / dot(s, y));
        add_scaled(&mut step, -shares[shares.len() - 1], y);
    }
    step.iter_mut().zip(&at.curvature).for_each(|(step, curvature)| *step /= curvature);
    for ((s, y), share) in past.iter().zip(shares.into_iter().rev()) {
        let correction = share - dot(y, &step) / dot(s, y);
        add_scaled(&mut step, correction, s);
    }
    step
}

/// The rotation of whitened returns, from a given one.
pub(super) fn independent_components(y: &Mat<f64>, start: Mat<f64>) -> Option<(Mat<f64>, Convergence)> {
    let mut scratch = [y.clone(), y.clone()];
    let mut at = evaluate(y, start, &mut scratch);
    let mut past = VecDeque::new();
    let mut evaluations = 1;
    let stop = 'search: loop {
        if at.scaled_gradient <= GRADIENT_TOLERANCE {
            break Stop::Converged;
        }
        if evaluations >= MAX_EVALUATIONS {
            break Stop::IterationLimit;
        }
        let mut step = direction(&at, &past);
        // Forty halvings leave nothing of a step.
        for _ in 0..40 {
            let turned = linalg::product(at.rotation.as_ref(), rotation(y.ncols(), &step)?.as_ref());
            let next = evaluate(y, turned, &mut scratch);
            evaluations += 1;
            if next.value < at.value {
                let change: Vec<f64> = next.gradient.iter().zip(&at.gradient).map(|(new, old)| new - old).collect();
                past.extend((dot(&step, &change) > 0.0).then_some((step, change)));
                past.drain(..past.len().saturating_sub(MEMORY));
                at = next;
                continue 'search;
            }
            step.iter_mut().for_each(|angle| *angle *= 0.5);
        }
        if std::mem::take(&mut past).is_empty() {
            break Stop::Stalled;
        }
    };
    Some((at.rotation, Convergence { stop, gradient: at.scaled_gradient, evaluations, ..Convergence::NO_SEARCH }))
}
