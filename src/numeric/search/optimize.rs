//! Minimisation under linear constraints, as an `argmin` solver.
//!
//! Each iteration takes the best quadratic step within the constraints, and backtracks until the objective falls. The
//! curvature is the exact Hessian where the objective offers it. Otherwise it starts from the outer product of the
//! scores and learns by damped BFGS updates. A point where the objective is undefined only shortens the step.

use argmin::core::{Executor, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus};
use argmin_math::{ArgminScaledAdd, ArgminSub};
use faer::Mat;

use super::{
    convergence::{Convergence, Stop},
    objective::{Curvature, GAIN_TOLERANCE, Objective, Point, moved, slopes},
    region::Region,
};
use crate::numeric::{
    interrupt,
    linalg::{self, add_scaled, dot},
    threads,
};

/// The largest score, in its own standard deviations, at a point that counts as an optimum.
pub(crate) const GRADIENT_TOLERANCE: f64 = 1e-3;
/// A fresh curvature overrules a learnt one if it promises this much. It is what exposes a long, flat ridge.
const FRESH_GAIN_TOLERANCE: f64 = 1e-4;
/// The most by which one step may lengthen all later ones.
const MAX_GROWTH: f64 = 1.3;
/// Fresh curvatures allowed after the learnt one has failed.
const MAX_RESTARTS: usize = 12;
/// Optima closer than this in log-likelihood are the same one.
pub(crate) const SAME_OPTIMUM: f64 = 1e-3;

/// The end of a search.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub x: Vec<f64>,
    pub value: f64,
    /// The positions in the region of the constraints that hold with equality.
    pub binding: Vec<usize>,
    pub convergence: Convergence,
}

impl Solution {
    /// Whether a binding constraint involves this parameter.
    pub fn is_bound(&self, region: &Region, index: usize) -> bool {
        self.binding.iter().any(|&c| region.constraints[c].weights.iter().any(|&(j, _)| j == index))
    }
}

/// Searches from `start`. `None` means that the objective is not defined there.
pub(crate) fn minimize(objective: &dyn Objective, region: &Region, start: &[f64]) -> Option<Solution> {
    search(objective, region, start, &[]).map(|(solution, _)| solution)
}

/// Searches from one start after another, and adds each new optimum to `found`. A search that is plainly headed for
/// a known one is cut short.
pub(crate) fn explore(
    objective: &dyn Objective,
    region: &Region,
    starts: impl IntoIterator<Item = Vec<f64>>,
    found: &mut Vec<Solution>,
) {
    for start in starts {
        match search(objective, region, &start, found) {
            Some((cut, Some(k))) => {
                let known = &mut found[k].convergence;
                known.evaluations += cut.convergence.evaluations;
                (known.starts, known.hits) = (known.starts + 1, known.hits + 1);
            }
            other => found.extend(other.map(|(solution, _)| solution)),
        }
    }
}

/// The end of a search, and the known optimum that it was headed for, if it was cut short.
fn search(
    objective: &dyn Objective,
    region: &Region,
    start: &[f64],
    known: &[Solution],
) -> Option<(Solution, Option<usize>)> {
    let mut x = start.to_vec();
    region.repair(&mut x);
    let point = objective.evaluate(&x)?;
    let iterations = 500 + 50 * x.len() as u64;
    let mut solver = Search::new(region, x, point, known);
    solver.refresh(objective);
    let outcome = Executor::new(objective, solver).configure(|state| state.max_iters(iterations)).run().ok()?;
    let headed_for = outcome.solver.headed_for;
    Some((outcome.solver.finish(objective), headed_for))
}

/// The best of the searches from several starts.
pub(crate) fn minimize_from(objective: &dyn Objective, region: &Region, starts: &[Vec<f64>]) -> Option<Solution> {
    let cost = objective.cost().saturating_mul(20);
    best(threads::map(starts.len(), cost, |k| minimize(objective, region, &starts[k])).into_iter().flatten().collect())
}

/// The best solution, with the evaluations of all and the count of their distinct optima.
pub(crate) fn best(solutions: Vec<Solution>) -> Option<Solution> {
    let mut optima: Vec<f64> = solutions.iter().filter(|s| s.convergence.converged()).map(|s| s.value).collect();
    optima.sort_by(f64::total_cmp);
    optima.dedup_by(|a, b| *a - *b < SAME_OPTIMUM);
    let evaluations = solutions.iter().map(|s| s.convergence.evaluations).sum();
    let values: Vec<_> = solutions.iter().map(|s| (s.value, s.convergence)).collect();
    // Among equals a converged search wins, and then the earliest, so that rounding never decides.
    let rank = |s: &Solution| s.value + if s.convergence.converged() { 0.0 } else { 2.0 * SAME_OPTIMUM };
    let mut best = solutions.into_iter().reduce(|a, b| if rank(&b) < rank(&a) - SAME_OPTIMUM { b } else { a })?;
    best.convergence.evaluations = evaluations;
    if values.len() > 1 {
        let hits = values.iter().filter(|(value, _)| *value < best.value + SAME_OPTIMUM).map(|(_, c)| c.hits).sum();
        (best.convergence.starts, best.convergence.hits) = (values.iter().map(|(_, c)| c.starts).sum(), hits);
    }
    best.convergence.optima = best.convergence.optima.max(optima.len());
    Some(best)
}

/// The BFGS update of an inverse curvature, from a step `s` and the change `y` in the gradient, with `s' y > 0`.
pub(super) fn learn_curvature(inverse: &mut Mat<f64>, s: &[f64], y: &[f64], most_growth: f64) {
    let sy = dot(s, y);
    let mut hy = linalg::apply(inverse, y);
    // Heavy tails make the scores overstate the curvature in all directions, and BFGS alone is slow to learn that.
    let growth = (sy / dot(y, &hy)).min(most_growth);
    if growth > 1.0 {
        *inverse *= faer::Scale(growth);
        hy.iter_mut().for_each(|hy| *hy *= growth);
    }
    let stretch = (1.0 + dot(y, &hy) / sy) / sy;
    for j in 0..s.len() {
        let column = inverse.col_as_slice_mut(j);
        add_scaled(column, stretch * s[j] - hy[j] / sy, s);
        add_scaled(column, -s[j] / sy, &hy);
    }
}

struct Search<'a> {
    region: &'a Region,
    known: &'a [Solution],
    headed_for: Option<usize>,
    x: Vec<f64>,
    point: Point,
    /// The inverse of the curvature.
    inverse: Mat<f64>,
    /// The standard deviation of each score, when the curvature was last computed.
    scale: Vec<f64>,
    multipliers: Vec<f64>,
    /// Steps since the curvature was computed.
    age: usize,
    restarts: usize,
    evaluations: usize,
    stop: Option<Stop>,
}

type Progress = IterState<(), (), (), (), (), f64>;

impl Solver<&dyn Objective, Progress> for Search<'_> {
    fn name(&self) -> &str {
        "quasi-Newton with linear constraints"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<&dyn Objective>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), argmin::core::Error> {
        self.stop = problem.problem.and_then(|objective| self.iterate(objective));
        Ok((state.cost(self.point.value), None))
    }

    fn terminate(&mut self, state: &Progress) -> TerminationStatus {
        match self.stop {
            Some(_) => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            None => state.get_termination_status().clone(),
        }
    }
}

impl<'a> Search<'a> {
    fn new(region: &'a Region, x: Vec<f64>, point: Point, known: &'a [Solution]) -> Self {
        let multipliers = vec![0.0; region.constraints.len()];
        let inverse = Mat::new();
        let scale = Vec::new();
        Self {
            region,
            known,
            headed_for: None,
            x,
            point,
            inverse,
            scale,
            multipliers,
            age: 0,
            restarts: 0,
            evaluations: 1,
            stop: None,
        }
    }

    fn iterate(&mut self, objective: &dyn Objective) -> Option<Stop> {
        interrupt::checkpoint();
        let (step, gain) = self.plan();
        self.headed_for = self.known.iter().position(|optimum| self.is_in_bowl_of(optimum, gain));
        if self.headed_for.is_some() {
            return Some(Stop::IterationLimit);
        }
        if objective.tolerance() > FRESH_GAIN_TOLERANCE && gain < objective.tolerance() {
            // The caller asked for a start, not an estimate.
            return Some(Stop::Converged);
        }
        let settled = gain < objective.tolerance() && self.scaled_gradient() < 0.5 * GRADIENT_TOLERANCE;
        if !settled && self.advance(objective, &step, gain) {
            if objective.refresh_period().is_some_and(|period| self.age >= period) {
                self.refresh(objective);
            }
            // BFGS forgets old curvature slowly. The Hessian costs one step per parameter.
            if self.age > 50 + 2 * self.x.len() {
                self.measure(objective);
            }
            return None;
        }
        // Judge by the curvature at this point, not by what was learnt on the way.
        let was_fresh = self.age == 0;
        if !was_fresh {
            self.refresh(objective);
            self.restarts += 1;
        }
        let last_chance = was_fresh || self.restarts > MAX_RESTARTS;
        let (_, gain) = self.plan();
        if self.scaled_gradient() <= GRADIENT_TOLERANCE && (gain < FRESH_GAIN_TOLERANCE || last_chance) {
            return Some(Stop::Converged);
        }
        last_chance.then_some(Stop::Stalled)
    }

    /// Whether the objective looks from here as a parabola with its minimum at `optimum` would: both the planned step
    /// and the slope straight towards the optimum promise twice the height above it.
    fn is_in_bowl_of(&self, optimum: &Solution, gain: f64) -> bool {
        /// Further up than this, the likeness could be chance.
        const HEIGHT: f64 = 3.0;
        let height = self.point.value - optimum.value;
        let fits = |promise: f64| (1.4 * height..2.8 * height).contains(&promise);
        optimum.convergence.converged()
            && height < HEIGHT
            && fits(gain)
            && fits(dot(&self.point.gradient, &self.x.sub(&optimum.x)))
    }

    /// The next step, and the fall in the objective that its slope promises.
    fn plan(&mut self) -> (Vec<f64>, f64) {
        let step = self.region.step(&self.x, &self.point.gradient, &self.inverse, &mut self.multipliers);
        let gain = -dot(&step, &self.point.gradient);
        (step, gain)
    }

    /// The multipliers of the constraints that the point is on, or as good as on.
    fn holding(&self) -> Vec<f64> {
        let holds = |c: &super::region::Constraint, m: f64| m * c.slack(&self.x) < 10.0 * GAIN_TOLERANCE;
        self.region.constraints.iter().zip(&self.multipliers).map(|(c, &m)| if holds(c, m) { m } else { 0.0 }).collect()
    }

    fn scaled_gradient(&self) -> f64 {
        let residual = self.region.residual(&self.point.gradient, &self.holding());
        residual.iter().zip(&self.scale).map(|(r, s)| r.abs() / s).fold(0.0, f64::max)
    }

    /// Backtracks along `step`. Returns whether it found a better point.
    fn advance(&mut self, objective: &dyn Objective, step: &Vec<f64>, gain: f64) -> bool {
        let noise = 4.0 * f64::EPSILON * self.point.value.abs();
        if gain.is_nan() || gain <= 0.0 {
            return false;
        }
        let mut length = 1.0;
        // A full step is tried even if rounding hides its gain: it still shrinks the gradient.
        while length == 1.0 || (length * gain > noise && length > 1e-14) {
            let mut x = self.x.scaled_add(&length, step);
            if length == 1.0 {
                self.region.snap(&mut x, &self.multipliers);
            }
            self.region.repair(&mut x);
            self.evaluations += 1;
            let Some(point) = objective.evaluate(&x) else {
                length *= 0.25;
                continue;
            };
            let rise = point.value - self.point.value;
            if rise <= noise - 1e-4 * length * gain && x != self.x {
                self.accept(objective, x, point, length);
                return true;
            }
            // The minimum of the parabola through what is known.
            length *= (0.5 * length * gain / (rise + length * gain)).clamp(0.1, 0.5);
        }
        false
    }

    fn accept(&mut self, objective: &dyn Objective, x: Vec<f64>, point: Point, length: f64) {
        let s = x.sub(&self.x);
        let mut y = point.gradient.sub(&self.point.gradient);
        // What the curvature in use predicted for the change in the gradient.
        let mut predicted = self.region.residual(&self.point.gradient, &self.multipliers);
        predicted.iter_mut().for_each(|r| *r *= -length);
        (self.x, self.point) = (x, point);
        if matches!(self.point.curvature, Curvature::Hessian(_)) {
            return self.refresh(objective);
        }
        self.age += 1;
        let seen = dot(&s, &y);
        let expected = dot(&s, &predicted);
        if seen < 0.2 * expected {
            // Powell's damping keeps the curvature positive definite.
            let share = 0.8 * expected / (expected - seen);
            y.iter_mut().zip(&predicted).for_each(|(y, p)| *y = share * *y + (1.0 - share) * p);
        }
        let sy = dot(&s, &y);
        if sy > 0.0 && expected > 0.0 {
            learn_curvature(&mut self.inverse, &s, &y, MAX_GROWTH);
        }
    }

    /// Computes the curvature at the current point, and makes it positive definite.
    fn refresh(&mut self, objective: &dyn Objective) {
        let k = self.x.len();
        let curvature = match &self.point.curvature {
            Curvature::Hessian(matrix) | Curvature::Information(matrix) => Some(matrix.clone()),
            Curvature::Unknown => objective.information(&self.x),
        };
        let curvature = curvature.filter(|c| c.is_all_finite()).unwrap_or_else(|| Mat::identity(k, k));
        // No parameter ranges over much more than 1, so a smaller curvature than 1 says nothing.
        self.scale = (0..k).map(|j| curvature[(j, j)].abs().max(1.0).sqrt()).collect();
        let unscale: Vec<f64> = self.scale.iter().map(|s| 1.0 / s).collect();
        let mut unit = linalg::scaled(curvature.as_ref(), &unscale);
        if !matches!(self.point.curvature, Curvature::Hessian(_)) {
            (0..k).for_each(|j| unit[(j, j)] += unscale[j] * unscale[j]);
        }
        let inverse = linalg::inverse(unit.as_ref()).unwrap_or_else(|| self.convexified_inverse(unit, &unscale));
        self.inverse = linalg::scaled(inverse.as_ref(), &unscale);
        self.age = 0;
    }

    /// Replaces the curvature with the Hessian, by differences of the gradient, with its eigenvalues made positive.
    fn measure(&mut self, objective: &dyn Objective) -> Option<()> {
        let k = self.x.len();
        let x = &self.x;
        let base = &self.point.gradient;
        let columns = threads::map(k, objective.cost(), |j| {
            let slope = |h: f64| Some(slopes(&objective.evaluate(&moved(x, j, h))?.gradient, base, h));
            // A millionth of a standard error is far inside any barrier, and far above rounding.
            let h = 1e-6 / self.scale[j];
            slope(h).or_else(|| slope(-h))
        });
        let columns: Vec<Vec<f64>> = columns.into_iter().collect::<Option<_>>()?;
        self.evaluations += k;
        self.age = 1;
        let unscale: Vec<f64> = self.scale.iter().map(|s| 1.0 / s).collect();
        let unit = Mat::from_fn(k, k, |i, j| 0.5 * (columns[i][j] + columns[j][i]) * unscale[i] * unscale[j]);
        let (values, vectors) = linalg::eigen(unit.as_ref())?;
        let inverted: Vec<f64> = values.iter().map(|v| v.abs().max(1e-11).recip()).collect();
        self.inverse = linalg::scaled(linalg::from_eigen(&inverted, vectors.as_ref()).as_ref(), &unscale);
        Some(())
    }

    fn convexified_inverse(&self, mut unit: Mat<f64>, unscale: &[f64]) -> Mat<f64> {
        let k = self.x.len();
        // Curvature across a constraint that binds does not change the step along it, so that is added first.
        for (constraint, _) in self.region.constraints.iter().zip(self.holding()).filter(|(_, m)| *m > 0.0) {
            let normal = || constraint.weights.iter().map(|&(j, w)| (j, w * unscale[j]));
            let norm: f64 = normal().map(|(_, w)| w * w).sum();
            normal().for_each(|(i, v)| normal().for_each(|(j, w)| unit[(i, j)] += 100.0 * v * w / norm));
        }
        let shifted = |shift: f64| Mat::from_fn(k, k, |i, j| unit[(i, j)] + if i == j { shift } else { 0.0 });
        let shifts = [0.0].into_iter().chain((0..16).map(|power| 1e-6 * 8f64.powi(power)));
        // Twice the shift that just suffices keeps the step from running off along a flat direction.
        let inverse = shifts.filter(|&shift| linalg::cholesky(shifted(shift).as_ref()).is_some());
        inverse
            .filter_map(|shift| linalg::inverse(shifted(2.0 * shift).as_ref()))
            .next()
            .unwrap_or_else(|| Mat::identity(k, k))
    }

    fn finish(mut self, objective: &dyn Objective) -> Solution {
        /// A parameter this close to a bound is on it.
        const TOUCHING: f64 = 1e-13;
        if self.stop.is_none() {
            self.refresh(objective);
        }
        self.plan();
        let gradient = self.scaled_gradient();
        let stop =
            self.stop.unwrap_or(if gradient <= GRADIENT_TOLERANCE { Stop::Converged } else { Stop::IterationLimit });
        let holding = self.holding();
        let constraints = &self.region.constraints;
        let binding =
            (0..holding.len()).filter(|&c| holding[c] > 0.0 || constraints[c].slack(&self.x) < TOUCHING).collect();
        let convergence = Convergence { stop, gradient, evaluations: self.evaluations, ..Convergence::NO_SEARCH };
        Solution { x: self.x, value: self.point.value, binding, convergence }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Function<F>(F);

    impl<F: Fn(&[f64]) -> Option<f64> + Sync> Objective for Function<F> {
        fn evaluate(&self, x: &[f64]) -> Option<Point> {
            Point::by_differences(self, x)
        }

        fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
            Some(vec![self.0(x)?])
        }

        fn cost(&self) -> usize {
            1
        }
    }

    #[test]
    fn a_curved_valley_is_followed_to_its_end() {
        let valley = Function(|x: &[f64]| Some(100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)));
        let solution = minimize(&valley, &Region::default(), &[-1.2, 1.0]).unwrap();
        assert!(solution.convergence.converged());
        approx::assert_abs_diff_eq!(solution.x[..], [1.0, 1.0], epsilon = 1e-3);
    }

    #[test]
    fn an_optimum_outside_the_region_ends_on_the_constraints() {
        let bowl = Function(|x: &[f64]| Some((x[0] - 2.0).powi(2) + (x[1] - 1.5).powi(2) + (x[2] + 1.0).powi(2)));
        let region = Region::default().not_negative(0..3).sum_at_most([(0, 1.0), (1, 1.0), (2, 1.0)], 1.0);
        let solution = minimize(&bowl, &region, &[0.1, 0.1, 0.1]).unwrap();
        assert!(solution.convergence.converged());
        assert_eq!(solution.binding, [2, 3]);
        approx::assert_abs_diff_eq!(solution.x[..], [0.75, 0.25, 0.0], epsilon = 1e-3);
    }

    #[test]
    fn a_search_stopped_by_a_cliff_does_not_claim_convergence() {
        let slope = Function(|x: &[f64]| (x[0] < 1.0).then_some(-x[0]));
        assert!(!minimize(&slope, &Region::default(), &[0.0]).unwrap().convergence.converged());
    }
}
