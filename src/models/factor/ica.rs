//! Independent components: the rotation that minimises the sum of `ln cosh` over all factors and dates.
//!
//! This is the optimum that symmetric FastICA seeks for heavy-tailed factors. It is found from a fixed start by
//! limited-memory BFGS, with the curvature that independence implies (Ablin, Cardoso and Gramfort, 2018).

use std::collections::VecDeque;

use faer::Mat;

use super::rotation::{planes, rotation};
pub(super) use crate::numeric::log_cosh::log_cosh as contrast;
use crate::{
    Convergence, Stop,
    numeric::{
        linalg::{self, add_scaled, dot},
        optimize::GRADIENT_TOLERANCE,
    },
};

/// The past steps that inform the curvature.
const MEMORY: usize = 12;
/// The least curvature per date. Two factors that are both nearly normal have none, and would ask for a huge step.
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

/// `scratch` is two matrices the size of `y`.
fn evaluate(y: &Mat<f64>, rotation: Mat<f64>, [factors, slopes]: &mut [Mat<f64>; 2]) -> Position {
    let (dates, n) = (y.nrows() as f64, y.ncols());
    factors.fill(0.0);
    linalg::add_product(factors.as_mut(), y.as_ref(), rotation.as_ref());
    let value = (0..n).map(|k| contrast(factors.col_as_slice(k), slopes.col_as_slice_mut(k))).sum();
    let cross = linalg::product(factors.transpose(), slopes.as_ref());
    let squares: Vec<f64> = (0..n).map(|k| dot(slopes.col_as_slice(k), slopes.col_as_slice(k))).collect();
    let bend = |k: usize| dates - squares[k] - cross[(k, k)];
    let spread = |(i, j)| (squares[i] + squares[j] - 2.0 * cross[(i, i)] * cross[(j, j)] / dates).max(1.0).sqrt();
    let gradient: Vec<f64> = planes(n).map(|(i, j)| cross[(i, j)] - cross[(j, i)]).collect();
    let scaled_gradient = planes(n).zip(&gradient).map(|(plane, g)| g.abs() / spread(plane)).fold(0.0, f64::max);
    let curvature = planes(n).map(|(i, j)| (bend(i) + bend(j)).max(LEAST_CURVATURE * dates)).collect();
    Position { rotation, value, gradient, curvature, scaled_gradient }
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
    let (mut at, mut past, mut evaluations) = (evaluate(y, start, &mut scratch), VecDeque::new(), 1);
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
    Some((at.rotation, Convergence { stop, gradient: at.scaled_gradient, evaluations, optima: 1 }))
}
