//! Sandwich standard errors for estimates made in any number of steps.
//!
//! To first order, the error of an estimate is a sum over dates of their *influence*. For a step that minimises a
//! loss, the influence of a date is `-A^-1 (s + C e)`: `A` is the Hessian, `s` the date's score, `C` the derivative of
//! the gradient in the earlier steps' parameters, and `e` the date's influence on those.
//!
//! All steps may also depend on an estimate that shaped their data, such as a mean that was taken off. Its effect is
//! found by a [replay](Influence::replay) of the steps on data for which it has been moved.

use std::{ops::Range, sync::Arc};

use faer::Mat;

use super::errors::Errors;
use crate::numeric::{
    linalg::{self, add_scaled, dot},
    search::{
        objective::{Objective, derivative, moved, slopes, step},
        optimize::Solution,
        region::Region,
    },
    threads,
};

/// A direction with less curvature than this, relative to that of its parameters, is not identified.
const FLAT: f64 = 1e-9;
/// A quantity that leans this much on a bound or unidentified direction has no standard error.
const LEANING: f64 = 1e-2;

/// The most estimates whose joint error is computed. It holds one number per date for each, and their square.
pub(crate) const MAX_ESTIMATES: usize = 3_000;

/// One number per date, as a function of parameters.
pub(crate) type ByDate<'a> = &'a (dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync);

/// Estimates, and the influence of each date on each of them.
#[derive(Default)]
pub(crate) struct Influence {
    pub estimates: Vec<f64>,
    /// One column of dates per estimate.
    columns: Vec<Vec<f64>>,
    /// Unit directions along which the usual theory fails.
    void: Vec<Vec<(usize, f64)>>,
    /// The estimates that a bound holds. They are among the void directions.
    bound: Vec<usize>,
    /// Whether the influence on each estimate is correlated over time. A likelihood's own scores are not.
    serial: Vec<bool>,
    /// The searches so far.
    steps: Vec<Arc<Step>>,
    /// In a replay, the searches that are still to come, last first.
    replayed: Option<Vec<Arc<Step>>>,
}

/// What it takes to follow a minimiser to first order when its objective changes.
struct Step {
    gradient: Vec<f64>,
    /// The inverse of the Hessian, within the binding constraints.
    inverse: Mat<f64>,
}

impl Influence {
    /// Adds an estimate with a known influence.
    pub fn push(&mut self, estimate: f64, influence: Vec<f64>) {
        self.estimates.push(estimate);
        self.columns.push(influence);
        self.serial.push(false);
    }

    /// Adds the packed second moments of `x`. Volatility clusters, so their influence is correlated over time.
    pub fn push_second_moments(&mut self, x: &Mat<f64>) -> Option<()> {
        (linalg::triangle(x.ncols()) <= MAX_ESTIMATES).then_some(())?;
        let moments = linalg::second_moment(x);
        let dates = if self.replayed.is_some() { 0 } else { x.nrows() };
        for (i, j) in linalg::lower(x.ncols()) {
            let influence = (0..dates).map(|t| (x[(t, i)] * x[(t, j)] - moments[(i, j)]) / dates as f64);
            self.push(moments[(i, j)], influence.collect());
        }
        self.allow_for_serial_correlation(linalg::triangle(x.ncols()));
        Some(())
    }

    /// Declares that the influence on the last `count` estimates is correlated over time.
    pub fn allow_for_serial_correlation(&mut self, count: usize) {
        self.serial.iter_mut().rev().take(count).for_each(|serial| *serial = true);
    }

    /// Whether a linear function of the estimates `uses` inherits serial correlation.
    fn inherits_serial(&self, weights: faer::RowRef<'_, f64>, uses: Range<usize>) -> bool {
        weights.iter().zip(&self.serial[uses]).any(|(&weight, &serial)| serial && weight != 0.0)
    }

    /// An empty set to which the same steps are to be added again, on slightly different data. It ends with the
    /// estimates that those data give, to first order, at the cost of one gradient for each search.
    pub fn replay(&self) -> Self {
        Self { replayed: Some(self.steps.iter().rev().cloned().collect()), ..Self::default() }
    }

    fn push_replayed(&mut self, objective: &impl Objective, solution: &Solution) -> Option<()> {
        let step = self.replayed.as_mut()?.pop()?;
        let change = slopes(&objective.evaluate(&solution.x)?.gradient, &step.gradient, 1.0);
        self.estimates.extend(slopes(&solution.x, &linalg::apply(&step.inverse, &change), 1.0));
        Some(())
    }

    /// In a replay, adds a minimiser as it was. Otherwise it adds nothing, and says so.
    pub fn push_unmoved(&mut self, solution: &Solution) -> bool {
        let step = self.replayed.as_mut().and_then(Vec::pop);
        step.map(|_| self.estimates.extend(&solution.x)).is_some()
    }

    /// Allows for an estimate that shaped the data, given its influence and the slope of each estimate here in it.
    pub fn inherit(&mut self, influence: &[f64], slopes: &[f64]) {
        self.columns.iter_mut().zip(slopes).for_each(|(column, &slope)| add_scaled(column, slope, influence));
    }

    /// The influence on a minimiser that depends on no earlier estimate.
    pub fn of(objective: &impl Objective, region: &Region, solution: &Solution) -> Option<Self> {
        let mut influence = Self::default();
        influence.push_independent(objective, region, solution)?;
        Some(influence)
    }

    /// Adds a minimiser that depends on no earlier estimate.
    pub fn push_independent(&mut self, objective: &impl Objective, region: &Region, solution: &Solution) -> Option<()> {
        match self.replayed {
            Some(_) => self.push_replayed(objective, solution),
            None => self.push_solution(objective, region, solution, (Mat::new().as_ref(), 0..0), None),
        }
    }

    /// Adds the minimiser of an objective that `build` makes from all estimates so far, of which it uses `uses`.
    pub fn push_step<O: Objective>(
        &mut self,
        uses: Range<usize>,
        build: impl Fn(&[f64]) -> Option<O> + Sync,
        region: &Region,
        solution: &Solution,
    ) -> Option<()> {
        self.push_targeted_step(uses, build, None, region, solution)
    }

    /// Like [`Self::push_step`], for an objective that also holds sample moments, too many to list as estimates.
    /// `through_moments` gives each date's effect on the objective by way of those, at given parameters.
    pub fn push_targeted_step<O: Objective>(
        &mut self,
        uses: Range<usize>,
        build: impl Fn(&[f64]) -> Option<O> + Sync,
        through_moments: Option<ByDate>,
        region: &Region,
        solution: &Solution,
    ) -> Option<()> {
        let objective = build(&self.estimates)?;
        if self.replayed.is_some() {
            return self.push_replayed(&objective, solution);
        }
        let gradient = |earlier: &[f64]| Some(build(earlier)?.evaluate(&solution.x)?.gradient);
        let cross = self.sensitivity(uses.clone(), objective.cost(), gradient)?;
        self.push_solution(&objective, region, solution, (cross.as_ref(), uses), through_moments)
    }

    /// Adds sample means whose terms `terms` computes from all estimates so far, one column per mean.
    pub fn push_means(&mut self, terms: &Mat<f64>, means: impl Fn(&[f64]) -> Option<Vec<f64>> + Sync) -> Option<()> {
        if self.replayed.is_some() {
            return means(&self.estimates).map(|means| self.estimates.extend(means));
        }
        let dates = terms.nrows();
        let uses = 0..self.estimates.len();
        let cross = self.sensitivity(uses.clone(), dates * terms.ncols(), &means)?;
        let inherited = self.combined(dates, cross.as_ref(), uses.clone());
        for (j, mean) in means(&self.estimates)?.into_iter().enumerate() {
            let centre = terms.col_as_slice(j).iter().sum::<f64>() / dates as f64;
            self.push(mean, (0..dates).map(|t| (terms[(t, j)] - centre) / dates as f64 + inherited[(t, j)]).collect());
            if self.inherits_serial(cross.row(j), uses.clone()) {
                self.allow_for_serial_correlation(1);
            }
        }
        Some(())
    }

    /// The derivative of `f` in the estimates `uses`, one column each.
    fn sensitivity(
        &self,
        uses: Range<usize>,
        cost: usize,
        f: impl Fn(&[f64]) -> Option<Vec<f64>> + Sync,
    ) -> Option<Mat<f64>> {
        let base = f(&self.estimates)?;
        let columns = threads::map(uses.len(), cost, |k| {
            let j = uses.start + k;
            let forward = 0.1 * step(self.estimates[uses.start + k]);
            let slope = |h: f64| Some(slopes(&f(&moved(&self.estimates, j, h))?, &base, h));
            // An estimate that is pinned between constraints cannot move, and passes nothing on.
            slope(forward).or_else(|| slope(-forward)).unwrap_or_else(|| vec![0.0; base.len()])
        });
        Some(Mat::from_fn(base.len(), uses.len(), |i, k| columns[k][i]))
    }

    /// The influence on the linear functions `weights` (one per row) of the estimates `uses`.
    fn combined(&self, dates: usize, weights: faer::MatRef<'_, f64>, uses: Range<usize>) -> Mat<f64> {
        let columns = Mat::from_fn(dates, uses.len(), |t, k| self.columns[uses.start + k][t]);
        linalg::product(columns.as_ref(), weights.transpose())
    }

    fn push_solution(
        &mut self,
        objective: &impl Objective,
        region: &Region,
        solution: &Solution,
        (cross, uses): (faer::MatRef<'_, f64>, Range<usize>),
        through_moments: Option<ByDate>,
    ) -> Option<()> {
        let x = &solution.x;
        let offset = self.estimates.len();
        let serial = through_moments.is_some() || cross.row_iter().any(|row| self.inherits_serial(row, uses.clone()));
        let free = free_directions(region, solution);
        let along = threads::map(free.len(), objective.cost().saturating_mul(4), |d| {
            let at = |h: f64| x.iter().zip(&free[d]).map(|(x, v)| x + h * v).collect::<Vec<_>>();
            let h = step(dot(x, &free[d]));
            let mut scores = derivative(h, |h| objective.terms(&at(h)))?;
            if let Some(effects) = through_moments {
                add_scaled(&mut scores, 1.0, &derivative(h, |h| effects(&at(h)))?);
            }
            Some((derivative(h, |h| Some(objective.evaluate(&at(h))?.gradient))?, scores))
        });
        let along: Vec<(Vec<f64>, Vec<f64>)> = along.into_iter().collect::<Option<_>>()?;
        let dates = objective.terms(x)?.len();
        let basis = Mat::from_fn(x.len(), free.len(), |j, d| free[d][j]);
        let mut scores = Mat::from_fn(dates, free.len(), |t, d| along[d].1[t]);
        if !uses.is_empty() {
            scores += self.combined(dates, linalg::product(basis.transpose(), cross).as_ref(), uses);
        }
        let curvature = |a: usize, b: usize| 0.5 * (dot(&along[a].0, &free[b]) + dot(&along[b].0, &free[a]));
        let (inverse, flat) = pseudo_inverse(&Mat::from_fn(free.len(), free.len(), curvature))?;
        let influence = linalg::product(scores.as_ref(), linalg::product(inverse.as_ref(), basis.transpose()).as_ref());
        let inverse = linalg::congruence(basis.as_ref(), inverse.as_ref());
        self.steps.push(Arc::new(Step { gradient: objective.evaluate(x)?.gradient, inverse }));
        for (j, &estimate) in x.iter().enumerate() {
            self.push(estimate, influence.col_as_slice(j).iter().map(|v| -v).collect());
        }
        if serial {
            self.allow_for_serial_correlation(x.len());
        }
        for j in (0..x.len()).filter(|&j| solution.is_bound(region, j)) {
            self.void.push(vec![(offset + j, 1.0)]);
            self.bound.push(offset + j);
        }
        self.void.extend(flat.iter().map(|v| (offset..).zip(linalg::apply(&basis, v)).collect()));
        Some(())
    }

    /// The errors of `report(estimates)`, by the delta method.
    pub fn errors(&self, report: impl Fn(&[f64]) -> Option<Vec<f64>> + Sync) -> Option<Errors> {
        let all = 0..self.estimates.len();
        let jacobian = self.sensitivity(all.clone(), 100 * all.len(), report)?;
        let valid = jacobian.row_iter().map(|row| {
            let leaning = |v: &Vec<(usize, f64)>| v.iter().map(|&(j, w)| row[j] * w).sum::<f64>().abs();
            let norm = row.norm_l2();
            norm > 0.0 && self.void.iter().all(|v| leaning(v) <= LEANING * norm)
        });
        let valid = valid.collect();
        let is_held = |row: faer::RowRef<'_, f64>| {
            let least = LEANING * row.norm_l2();
            self.bound.iter().any(|&j| row[j].abs() > least)
        };
        let on_bound = jacobian.row_iter().map(is_held).collect();
        let serial: Vec<bool> = jacobian.row_iter().map(|row| self.inherits_serial(row, all.clone())).collect();
        let influence = self.combined(self.columns.first().map_or(0, Vec::len), jacobian.as_ref(), all);
        Some(Errors { influence, serial, valid, on_bound, later: Box::new(|_| None) })
    }
}

/// An orthonormal basis of the moves that keep every binding constraint binding.
fn free_directions(region: &Region, solution: &Solution) -> Vec<Vec<f64>> {
    let k = solution.x.len();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let extend = |basis: &mut Vec<Vec<f64>>, weights: &[(usize, f64)]| {
        let mut v = vec![0.0; k];
        weights.iter().for_each(|&(j, w)| v[j] = w);
        for known in basis.iter().filter(|known| weights.iter().any(|&(j, _)| known[j] != 0.0)) {
            let overlap = dot(&v, known);
            add_scaled(&mut v, -overlap, known);
        }
        let norm = dot(&v, &v).sqrt();
        if norm > 1e-8 {
            basis.push(v.iter().map(|v| v / norm).collect());
        }
    };
    solution.binding.iter().for_each(|&c| extend(&mut basis, &region.constraints[c].weights));
    let normals = basis.len();
    (0..k).for_each(|j| extend(&mut basis, &[(j, 1.0)]));
    basis.split_off(normals)
}

/// The inverse of a Hessian where it curves upward, and the unit directions in which it does not.
fn pseudo_inverse(hessian: &Mat<f64>) -> Option<(Mat<f64>, Vec<Vec<f64>>)> {
    let k = hessian.nrows();
    if k == 0 {
        return Some((Mat::new(), Vec::new()));
    }
    let unscale: Vec<f64> = (0..k).map(|j| hessian[(j, j)].abs().max(1.0).sqrt().recip()).collect();
    let (values, vectors) = linalg::eigen(linalg::scaled(hessian.as_ref(), &unscale).as_ref())?;
    let vectors = Mat::from_fn(k, k, |j, d| vectors[(j, d)] * unscale[j]);
    let inverted: Vec<f64> = values.iter().map(|&v| if v > FLAT { 1.0 / v } else { 0.0 }).collect();
    let unit = |d: usize| vectors.col(d).iter().map(|v| v / vectors.col(d).norm_l2()).collect();
    Some((linalg::from_eigen(&inverted, vectors.as_ref()), (0..k).filter(|&d| values[d] <= FLAT).map(unit).collect()))
}
