//! The square-root update of `P`, in Bierman's form, which takes no roots.

use serde::{Deserialize, Serialize};

use super::orders::{Bounds, MAX_SIZE, Orders};
use crate::numeric::linalg::triangle;

/// `P = U D U'`, with `U` unit upper triangular. The root of `P` is `U sqrt(D)`, so rounding cannot make it indefinite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Factor {
    /// Column after column: the elements of `U` above the diagonal, then that of `D`.
    columns: Vec<f64>,
}

impl Factor {
    pub fn new(shape: Orders, prior: f64) -> Self {
        let mut factor = Self { columns: vec![0.0; triangle(shape.size())] };
        factor.restart(shape, prior);
        factor
    }

    /// `P = prior I` on the free coefficients. A restriction is a direction in which `P` is zero, and stays so.
    #[cold]
    fn restart(&mut self, shape: Orders, prior: f64) {
        self.columns.fill(0.0);
        for j in 0..shape.size() {
            let fixed = (j == 0 && !shape.intercept) || (j == 1 && shape.integrated);
            self.columns[triangle(j) + j] = if fixed { 0.0 } else { prior };
            if shape.integrated && j > 1 {
                self.columns[triangle(j) + 1] = -1.0;
            }
        }
    }

    /// Takes in one date, and writes the gain `P psi / (forgetting weight + psi' P psi)`.
    ///
    /// `D` is held at or below `ceiling`, Hendrych's (5.34), or forgetting would inflate it while the data say nothing.
    #[inline(always)]
    pub fn update(&mut self, shape: Orders, psi: &[f64], weight: f64, forgetting: f64, ceiling: f64, gain: &mut [f64]) {
        let k = shape.size();
        let columns = &mut self.columns[..triangle(k)];
        let psi = &psi[..k];
        let gain = &mut gain[..k];
        let mut total = forgetting * weight;
        let mut inverse = total.recip();
        let growth = forgetting.recip();
        for j in 0..k {
            let at = triangle(j);
            let f = (0..j).fold(psi[j], |f, i| f + columns[at + i] * psi[i]);
            let v = columns[at + j] * f;
            let lean = f * inverse;
            for i in 0..j {
                let u = columns[at + i];
                columns[at + i] = u - gain[i] * lean;
                gain[i] += u * v;
            }
            gain[j] = v;
            let before = total;
            total += f * v;
            inverse = total.recip();
            let shrunk = columns[at + j] * (before * inverse) * growth;
            columns[at + j] = if shrunk > ceiling { ceiling } else { shrunk };
        }
        gain.iter_mut().for_each(|g| *g *= inverse);
        if !columns.iter().fold(total, |sum, x| sum + x).is_finite() {
            gain.fill(0.0);
            self.restart(shape, ceiling);
        }
    }

    /// Pulls a step that left the region back to halfway between `before` and each bound that it crossed.
    ///
    /// It moves in the metric of `P`, so that the other coefficients go on learning while one rests on its bound.
    /// Dropping the step instead can hold all of them still for ever. It returns whether the result is inside.
    #[cold]
    pub fn pull_back(&self, shape: Orders, theta: &mut [f64], before: &[f64], bounds: Bounds) -> bool {
        /// Each round can undo a little of the last, where bounds meet.
        const ROUNDS: usize = 4;
        let k = shape.size();
        for _ in 0..ROUNDS {
            for c in usize::from(!shape.intercept)..=k {
                // The constraint is `normal' theta >= floor`.
                let normal = |j: usize| match c {
                    _ if c < k => f64::from(j == c || (shape.share(c) == 0.5 && j + shape.p == c)),
                    _ if shape.integrated => -f64::from(j >= shape.first_beta()),
                    _ => -shape.share(j),
                };
                let floor = match c {
                    0 => bounds.omega.0,
                    _ if c < k => 0.0,
                    _ => -bounds.persistence,
                };
                let slack = |theta: &[f64]| (0..k).map(|j| normal(j) * theta[j]).sum::<f64>() - floor;
                if slack(theta) < 0.0 {
                    // The margin outweighs rounding, which would leave a coefficient just outside.
                    let distance = (0.5 * slack(before)).max(1e-12) - slack(theta);
                    self.shift(theta, &normal, distance);
                }
            }
            shape.tie(theta);
            if shape.contains(theta, bounds) {
                return true;
            }
        }
        false
    }

    /// Raises `normal' theta` by `distance`, along `P normal`.
    fn shift(&self, theta: &mut [f64], normal: &dyn Fn(usize) -> f64, distance: f64) {
        let mut direction = [0.0; MAX_SIZE];
        let mut length = 0.0;
        for j in 0..theta.len() {
            let column = &self.columns[triangle(j)..][..=j];
            let f = (0..j).fold(normal(j), |f, i| f + column[i] * normal(i));
            let v = column[j] * f;
            (0..j).for_each(|i| direction[i] += column[i] * v);
            direction[j] = v;
            length += f * v;
        }
        theta.iter_mut().zip(direction).for_each(|(x, d)| *x += distance * d / length);
    }

    pub fn is_sound(&self, shape: Orders) -> bool {
        self.columns.len() == triangle(shape.size()) && (0..shape.size()).all(|j| self.columns[triangle(j) + j] >= 0.0)
    }
}
