//! Risk parity: weights with which every series contributes the same share of the variance.
//!
//! They minimise `w' H w / 2 - c sum(ln w)`, for the `c` at which they sum to 1. Under constraints the same problem
//! gives equal contributions to all series that no constraint binds (Richard and Roncalli, 2019).

use faer::Mat;

use super::{
    Portfolio,
    closed_form::summing_to_one,
    program::Program,
    root::{self, Trial},
};
use crate::{
    Error, Result,
    forecast::{Covariance, singular},
    numeric::linalg,
};

/// Newton's method squares its error, so the step after one of this relative size would be lost in rounding.
const LAST_STEP: f64 = 1e-8;
/// Ten Newton steps are usual, and a nearly singular covariance takes some dozens.
const MAX_STEPS: usize = 500;

/// The positive weights, summing to 1, with which every series contributes the same share of the variance.
///
/// ```
/// let parity = comove::portfolio::risk_parity(&comove::faer::mat![[1.0, 0.0], [0.0, 9.0]])?;
/// assert!((parity.weights[0] - 0.75).abs() < 1e-12);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn risk_parity(covariance: &Mat<f64>) -> Result<Portfolio> {
    equal_contributions(&Covariance::new(covariance)?)
}

pub(super) fn equal_contributions(covariance: &Covariance) -> Result<Portfolio> {
    covariance.factor()?;
    let n = covariance.dimension();
    let r = &covariance.correlation();
    // The minimum of y'Ry / 2 - sum(ln y) has y(i) (Ry)(i) = 1 for every i.
    let mut y = vec![(n as f64 / r.sum()).sqrt(); n];
    for _ in 0..MAX_STEPS {
        let mut step: Vec<f64> = linalg::apply(r, &y).iter().zip(&y).map(|(ry, y)| ry * y - 1.0).collect();
        let mut curvature = linalg::scaled(r.as_ref(), &y);
        (0..n).for_each(|i| curvature[(i, i)] += 1.0);
        linalg::solve_cholesky(&linalg::cholesky(curvature.as_ref()).ok_or_else(singular)?, &mut step);
        // The step is relative to y, so this damping keeps every weight positive.
        let size = step.iter().fold(0.0, |size: f64, s| size.max(s.abs()));
        y.iter_mut().zip(&step).for_each(|(y, s)| *y *= 1.0 - s / (1.0 + size));
        if size < LAST_STEP {
            let weights = y.iter().zip(&covariance.volatilities).map(|(y, d)| y / d).collect();
            return Portfolio::of(covariance, summing_to_one(weights));
        }
    }
    Err(singular())
}

/// The weights of the active series, under the conditions and the cost of a programme that leaves their sum open.
pub(super) fn within(program: &Program) -> Result<Vec<f64>> {
    let covariance = program.covariance;
    let free = equal_contributions(covariance)?;
    let mut weights = covariance.gather(&free.weights);
    let first = free.variance / weights.len() as f64;
    let found = root::search(first, &mut |barrier| {
        weights = with_barrier(program, barrier, weights.clone())?;
        Ok(Trial { at: barrier, miss: weights.iter().sum::<f64>() - 1.0, weights: weights.clone() })
    })?;
    Some(found).filter(Trial::is_root).map(|found| found.weights).ok_or_else(no_room)
}

fn no_room() -> Error {
    Error::Infeasible(
        "‹risk_parity› needs some weight in every series, and the constraints leave no room for that. Loosen them."
            .into(),
    )
}

/// Newton's method, each step of which is a quadratic programme.
fn with_barrier(program: &Program, barrier: f64, mut weights: Vec<f64>) -> Result<Vec<f64>> {
    /// A step may take this share of a weight, which so stays positive.
    const MOST_TAKEN: f64 = 0.9;
    let n = weights.len();
    let bounds = program.standard_form().bounds;
    let open: Vec<usize> = (0..n).filter(|&i| bounds[i].1 > 0.0).collect();
    let mut goal = weights.clone();
    for _ in 0..MAX_STEPS {
        let mut matrix = program.covariance.matrix.clone();
        let mut slopes = vec![0.0; n];
        for &i in &open {
            matrix[(i, i)] += barrier / weights[i].powi(2);
            slopes[i] = -2.0 * barrier / weights[i];
        }
        let covariance = &Covariance::of_active(matrix, Vec::from_iter(0..n));
        goal = Program { covariance, slopes: Some(slopes), ..program.clone() }.solve(Some(&goal))?;
        let falls = || open.iter().map(|&i| 1.0 - goal[i] / weights[i]);
        if falls().all(|fall| fall.abs() < LAST_STEP) {
            return Ok(goal);
        }
        let share = MOST_TAKEN / falls().fold(MOST_TAKEN, f64::max);
        weights.iter_mut().zip(&goal).for_each(|(weight, goal)| *weight += share * (goal - *weight));
        if open.iter().any(|&i| weights[i] < f64::EPSILON.powi(2)) {
            break;
        }
    }
    Err(no_room())
}
