//! Linear constraints on parameters, and the best quadratic step within them.

use faer::Mat;

use crate::numeric::linalg::{self, add_scaled};

/// `sum weight * x[index] <= limit`
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub weights: Vec<(usize, f64)>,
    limit: f64,
}

impl Constraint {
    fn along(&self, x: &[f64]) -> f64 {
        self.weights.iter().map(|&(j, w)| w * x[j]).sum()
    }

    pub fn slack(&self, x: &[f64]) -> f64 {
        self.limit - self.along(x)
    }
}

/// Where parameters may lie. The default is everywhere.
#[derive(Clone, Debug, Default)]
pub(crate) struct Region {
    pub constraints: Vec<Constraint>,
}

impl Region {
    pub fn at_least(self, index: usize, low: f64) -> Self {
        self.sum_at_most([(index, -1.0)], -low)
    }

    pub fn at_most(self, index: usize, high: f64) -> Self {
        self.sum_at_most([(index, 1.0)], high)
    }

    pub fn between(self, index: usize, (low, high): (f64, f64)) -> Self {
        self.at_least(index, low).at_most(index, high)
    }

    pub fn not_negative(self, indices: impl IntoIterator<Item = usize>) -> Self {
        indices.into_iter().fold(self, |region, index| region.at_least(index, 0.0))
    }

    pub fn sum_at_most(mut self, weights: impl IntoIterator<Item = (usize, f64)>, limit: f64) -> Self {
        self.constraints.push(Constraint { weights: weights.into_iter().collect(), limit });
        self
    }

    /// Moves a point that is outside, as by rounding, back in.
    pub fn repair(&self, x: &mut [f64]) {
        /// Projections on one constraint after another converge linearly; this is plenty for rounding.
        const ROUNDS: usize = 100;
        const ROUNDING: f64 = 1e-12;
        for _ in 0..ROUNDS {
            let mut inside = true;
            for constraint in &self.constraints {
                let slack = constraint.slack(x);
                if slack >= 0.0 {
                    continue;
                }
                inside = false;
                if let [(j, w)] = constraint.weights[..] {
                    x[j] = constraint.limit / w + 0.0;
                } else if slack > -ROUNDING {
                    // Spread over all parameters, so small a move would push zeros below zero, and leave a weight
                    // near 1 where it is.
                    let largest = constraint.weights.iter().max_by(|a, b| (a.1 * x[a.0]).total_cmp(&(b.1 * x[b.0])));
                    largest.into_iter().for_each(|&(j, w)| x[j] += (slack - f64::EPSILON * (w * x[j]).abs()) / w);
                } else {
                    let norm: f64 = constraint.weights.iter().map(|(_, w)| w * w).sum();
                    constraint.weights.iter().for_each(|&(j, w)| x[j] += (slack - f64::EPSILON) * w / norm);
                }
            }
            if inside {
                return;
            }
        }
    }

    /// Puts a point exactly on those bounds of single parameters that have a positive multiplier.
    pub fn snap(&self, x: &mut [f64], multipliers: &[f64]) {
        for (constraint, _) in self.constraints.iter().zip(multipliers).filter(|(_, m)| **m > 0.0) {
            if let [(j, w)] = constraint.weights[..] {
                x[j] = constraint.limit / w + 0.0;
            }
        }
    }

    /// The gradient of the Lagrangian.
    pub fn residual(&self, gradient: &[f64], multipliers: &[f64]) -> Vec<f64> {
        let mut residual = gradient.to_vec();
        for (constraint, m) in self.constraints.iter().zip(multipliers) {
            constraint.weights.iter().for_each(|&(j, w)| residual[j] += m * w);
        }
        residual
    }

    /// The step from `x` that minimises `g'd + d' inverse^-1 d / 2` within the region.
    ///
    /// It solves the dual, a non-negative least-squares problem, by an active set. So only the inverse curvature is
    /// needed, and constraints that do not bind cost nothing. `multipliers` go in as a guess and come out solved.
    pub fn step(&self, x: &[f64], gradient: &[f64], inverse: &Mat<f64>, multipliers: &mut [f64]) -> Vec<f64> {
        /// Smaller violations are rounding, which `repair` removes.
        const VIOLATION: f64 = 1e-14;
        let free: Vec<f64> = linalg::apply(inverse, gradient).iter().map(|d| -d).collect();
        let mut active: Vec<usize> = (0..multipliers.len()).filter(|&c| multipliers[c] > 0.0).collect();
        let mut step = free.clone();
        for _ in 0..2 * multipliers.len() + 1 {
            self.solve_active(x, &free, inverse, &mut active, multipliers);
            step.copy_from_slice(&free);
            for &c in &active {
                for &(j, w) in &self.constraints[c].weights {
                    add_scaled(&mut step, -multipliers[c] * w, inverse.col_as_slice(j));
                }
            }
            let violations = self.constraints.iter().enumerate().map(|(c, row)| (c, row.along(&step) - row.slack(x)));
            let worst =
                violations.filter(|&(c, v)| v > VIOLATION && multipliers[c] == 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
            match worst {
                Some((c, _)) => active.push(c),
                None => break,
            }
        }
        step
    }

    /// Finds the multipliers that hold the active constraints with equality, dropping any that would turn negative.
    fn solve_active(
        &self,
        x: &[f64],
        free: &[f64],
        inverse: &Mat<f64>,
        active: &mut Vec<usize>,
        multipliers: &mut [f64],
    ) {
        while !active.is_empty() {
            let row = |a: usize| &self.constraints[active[a]];
            let coupling = Mat::from_fn(active.len(), active.len(), |a, b| {
                let sum: f64 = row(a).weights.iter().map(|&(j, w)| w * row(b).along(inverse.col_as_slice(j))).sum();
                // The margin keeps constraints that depend on each other solvable.
                if a == b { sum * (1.0 + 1e-13) } else { sum }
            });
            let mut wanted: Vec<f64> = (0..active.len()).map(|a| row(a).along(free) - row(a).slack(x)).collect();
            match linalg::cholesky(coupling.as_ref()) {
                Some(factor) => linalg::solve_cholesky(&factor, &mut wanted),
                None => wanted.fill(-1.0),
            }
            let reach = |(a, &c): (usize, &usize)| {
                (wanted[a] <= 0.0).then(|| (a, multipliers[c] / (multipliers[c] - wanted[a]).max(f64::MIN_POSITIVE)))
            };
            let blocked = active.iter().enumerate().filter_map(reach).min_by(|a, b| a.1.total_cmp(&b.1));
            let share = blocked.map_or(1.0, |(_, share)| share);
            for (&c, wanted) in active.iter().zip(&wanted) {
                multipliers[c] = (1.0 - share) * multipliers[c] + share * wanted;
            }
            match blocked {
                Some((a, _)) => multipliers[active.remove(a)] = 0.0,
                None => return,
            }
        }
    }
}
