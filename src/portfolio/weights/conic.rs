//! A [`Program`] handed to Clarabel, which is also the twin of the active-set method in tests, and the constraints that clash if it has no solution.

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT},
};

use super::{
    closed_form::least_variance,
    program::{Condition, Program, Region},
};
use crate::{Error, Result, numeric::interrupt};

/// A weight errs by about the root of the gap in the objective, where a constraint only just binds.
const GAP: f64 = 1e-12;
/// A solution that rounding stops short of [`GAP`] must still come this close.
const LOOSE_GAP: f64 = 1e-8;
/// An interior-point method never quite reaches a bound or a trade of zero. Within this, a weight is put there.
const DUST: f64 = 1e-7;
/// More names than this would bury the message.
const MOST_NAMED: usize = 8;

/// Rows of `A x <= b` or `A x = b`, column by column.
struct System {
    columns: Vec<Vec<(usize, f64)>>,
    sides: Vec<f64>,
}

impl System {
    fn add(&mut self, terms: &[(usize, f64)], sign: f64, side: f64) {
        if side.is_finite() {
            terms.iter().for_each(|&(j, factor)| self.columns[j].push((self.sides.len(), sign * factor)));
            self.sides.push(sign * side);
        }
    }

    /// Adds a variable for each weight that is at least its distance from a point, and returns their terms.
    fn add_distances(&mut self, from: &[f64]) -> Vec<(usize, f64)> {
        let first = self.columns.len();
        self.columns.resize(first + from.len(), Vec::new());
        for (i, &mark) in from.iter().enumerate() {
            self.add(&[(i, 1.0), (first + i, -1.0)], 1.0, mark);
            self.add(&[(i, 1.0), (first + i, 1.0)], -1.0, mark);
        }
        (first..first + from.len()).map(|j| (j, 1.0)).collect()
    }
}

/// The terms, the lowest and the highest value of a linear condition.
type Range = (Vec<(usize, f64)>, f64, f64);

fn ranges(conditions: &[&Condition], n: usize) -> Vec<Range> {
    let of = |condition: &&Condition| match &condition.region {
        Region::Each(lowest, highest) => (0..n).map(|i| (vec![(i, 1.0)], *lowest, *highest)).collect(),
        Region::Linear { terms, lowest, highest } => vec![(terms.clone(), *lowest, *highest)],
        Region::Distance { .. } => Vec::new(),
    };
    conditions.iter().flat_map(of).collect()
}

fn distances<'a>(conditions: &[&'a Condition]) -> Vec<(&'a [f64], f64)> {
    let of = |condition: &&'a Condition| match &condition.region {
        Region::Distance { from, most } => Some((&from[..], *most)),
        _ => None,
    };
    conditions.iter().filter_map(of).collect()
}

fn sparse(rows: usize, columns: &[Vec<(usize, f64)>]) -> CscMatrix<f64> {
    let mut starts = vec![0];
    columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len()));
    let (places, values) = columns.iter().flatten().copied().unzip();
    CscMatrix::new(rows, columns.len(), starts, places, values)
}

impl Program<'_> {
    pub fn solve_in_general(&self) -> Result<Vec<f64>> {
        let all: Vec<&Condition> = self.conditions.iter().collect();
        // Whether there are weights at all is a sparse problem, and far cheaper than the best ones.
        if self.is_infeasible(&all) {
            return Err(self.clash(all));
        }
        // In units of the least variance, the solver's tolerances mean the same for any data.
        let unit = self.covariance.accurate_variance(&least_variance(self.covariance)?)?;
        let inaccurate = |_| {
            Error::Singular(
                "the solver found no accurate weights. Loosen the limits, or leave out series that move as one.".into(),
            )
        };
        self.minimize(&all, Some(unit)).map(|weights| self.cleaned(&all, weights)).map_err(inaccurate)
    }

    /// Whether the solver proves that no weights meet the conditions. Any other failure proves nothing.
    fn is_infeasible(&self, conditions: &[&Condition]) -> bool {
        matches!(
            self.minimize(conditions, None),
            Err(SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible)
        )
    }

    /// The weights, or how the solver ended. Without a `unit` of variance, any that meet the conditions will do.
    fn minimize(&self, conditions: &[&Condition], unit: Option<f64>) -> Result<Vec<f64>, SolverStatus> {
        interrupt::checkpoint();
        let n = self.covariance.dimension();
        let mut system = System { columns: vec![Vec::new(); n], sides: Vec::new() };
        let (fixed, ranged): (Vec<Range>, Vec<Range>) =
            ranges(conditions, n).into_iter().partition(|range| range.1 == range.2);
        fixed.iter().for_each(|(terms, _, value)| system.add(terms, 1.0, *value));
        for (terms, lowest, highest) in ranged {
            system.add(&terms, 1.0, highest);
            system.add(&terms, -1.0, lowest);
        }
        let mut slopes = match self.slopes.as_ref().zip(unit) {
            Some((slopes, unit)) => slopes.iter().map(|slope| slope / unit).collect(),
            None => vec![0.0; n],
        };
        if let Some(((penalty, current), unit)) = self.cost.as_ref().zip(unit) {
            slopes.resize(n + system.add_distances(current).len(), penalty / unit);
        }
        for (from, most) in distances(conditions) {
            let terms = system.add_distances(from);
            system.add(&terms, 1.0, most);
        }
        if system.sides.is_empty() && unit.is_none() {
            return Ok(vec![0.0; n]);
        }
        let size = system.columns.len();
        slopes.resize(size, 0.0);
        let curvature = |j: usize| match (j < n, unit) {
            (true, Some(unit)) => (0..=j).map(|i| (i, self.covariance.matrix[(i, j)] / unit)).collect(),
            (true, None) => vec![(j, 1.0)],
            (false, _) => Vec::new(),
        };
        let cones = [ZeroConeT(fixed.len()), NonnegativeConeT(system.sides.len() - fixed.len())];
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: GAP,
            tol_gap_rel: GAP,
            tol_feas: GAP.sqrt() * LOOSE_GAP.sqrt(),
            reduced_tol_gap_abs: LOOSE_GAP,
            reduced_tol_gap_rel: LOOSE_GAP,
            reduced_tol_feas: LOOSE_GAP,
            ..DefaultSettings::default()
        };
        let p = sparse(size, &Vec::from_iter((0..size).map(curvature)));
        let a = sparse(system.sides.len(), &system.columns);
        let mut solver =
            DefaultSolver::new(&p, &slopes, &a, &system.sides, &cones, settings).map_err(|_| SolverStatus::Unsolved)?;
        solver.set_termination_callback(|_: &DefaultInfo<f64>| {
            interrupt::checkpoint();
            false
        });
        solver.solve();
        match solver.solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => Ok(solver.solution.x[..n].to_vec()),
            other => Err(other),
        }
    }

    /// Puts each weight that is all but on its bound, or all but untraded, exactly there. The others make up the sum.
    fn cleaned(&self, conditions: &[&Condition], mut weights: Vec<f64>) -> Vec<f64> {
        let n = weights.len();
        let sum = weights.iter().sum::<f64>();
        let bounds = ranges(conditions, n).into_iter().filter_map(|(terms, lowest, highest)| {
            if let [(i, 1.0)] = terms[..] { Some([(i, lowest), (i, highest)]) } else { None }
        });
        let points =
            self.cost.iter().map(|cost| &cost.1[..]).chain(distances(conditions).into_iter().map(|pair| pair.0));
        let mut is_free = vec![true; n];
        for (i, mark) in points.flat_map(|point| point.iter().copied().enumerate()).chain(bounds.flatten()) {
            if (weights[i] - mark).abs() < DUST {
                (weights[i], is_free[i]) = (mark, false);
            }
        }
        let free = is_free.iter().filter(|&&free| free).count() as f64;
        let shift = (if (sum - 1.0).abs() < DUST { 1.0 } else { sum } - weights.iter().sum::<f64>()) / free;
        (0..n).filter(|&i| is_free[i]).for_each(|i| weights[i] += shift);
        weights
    }

    /// Drops each constraint without which the rest still clash. None of those that are left can then be spared.
    fn clash(&self, mut kept: Vec<&Condition>) -> Error {
        for k in (0..kept.len()).rev() {
            let dropped = kept.remove(k);
            if !self.is_infeasible(&kept) {
                kept.insert(k, dropped);
            }
        }
        let mut labels: Vec<String> = kept.iter().take(MOST_NAMED).map(|constraint| constraint.label.clone()).collect();
        labels.extend((kept.len() > MOST_NAMED).then(|| format!("{} more", kept.len() - MOST_NAMED)));
        Error::Infeasible(match &labels[..] {
            [one] => format!("no weights meet this constraint: {one}. Loosen it."),
            _ => format!("these constraints clash: {}. Loosen one of them.", labels.join("; ")),
        })
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::{forecast::Covariance, portfolio::weights::active_set};

    /// Bounds, groups, a return, turnover and gross exposure, all of which some random weights meet, often only just.
    fn conditions(current: &[f64], rng: &mut ChaCha8Rng) -> Vec<Condition> {
        let n = current.len();
        let sizes: Vec<f64> =
            (0..n).map(|i| if i > 0 && rng.random_bool(0.3) { 0.0 } else { rng.random_range(0.1..1.0) }).collect();
        let inside: Vec<f64> = sizes.iter().map(|size| size / sizes.iter().sum::<f64>()).collect();
        let largest = inside.iter().copied().fold(0.0, f64::max);
        let groups = rng.random_range(0..5);
        let means: Vec<(usize, f64)> = (0..n).map(|i| (i, rng.random_range(-0.3..0.7))).collect();
        let mut slack = || [0.001, 0.02, 0.1, f64::INFINITY][rng.random_range(0..4)];
        let mut regions = vec![Region::sum(0..n, 1.0, 1.0), Region::Each(0.001 - slack(), largest + slack())];
        let sums = (0..groups).map(|group| (group..n).step_by(groups).map(|i| (i, 1.0)).collect());
        for terms in sums.chain([means]).collect::<Vec<Vec<(usize, f64)>>>() {
            let value: f64 = terms.iter().map(|&(i, factor)| factor * inside[i]).sum();
            regions.push(Region::Linear { terms, lowest: value - slack(), highest: value + slack() });
        }
        for from in [current.to_vec(), vec![0.0; n]] {
            let distance: f64 = from.iter().zip(&inside).map(|(a, b)| (a - b).abs()).sum();
            regions.push(Region::Distance { from, most: distance + slack() });
        }
        regions.into_iter().map(|region| Condition { label: String::new(), region }).collect()
    }

    #[test]
    fn the_active_set_method_finds_the_optimum_of_the_general_solver() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut worst = 0.0_f64;
        for _ in 0..300 {
            let n = rng.random_range(2..40);
            let loadings = Mat::from_fn(n, 3, |_, _| rng.random_range(-0.5..1.5));
            let mut matrix = &loadings * loadings.transpose();
            (0..n).for_each(|i| matrix[(i, i)] += rng.random_range(0.05..2.0));
            let covariance = &Covariance::new(&matrix).unwrap();
            let current: Vec<f64> = (0..n).map(|_| f64::from(rng.random_range(0..3)) / n as f64).collect();
            let penalty = 10f64.powf(rng.random_range(-4.0..0.0));
            let cost = rng.random_bool(0.5).then(|| (penalty, current.clone()));
            let slopes = rng.random_bool(0.3).then(|| (0..n).map(|_| rng.random_range(-0.3..0.3)).collect());
            let program = Program { covariance, conditions: conditions(&current, &mut rng), slopes, cost };
            let problem = program.standard_form();
            let start = rng.random_bool(0.5).then_some(&current[..]);
            let exact = active_set::minimize(&problem, start).unwrap();
            assert!(exact.iter().zip(&problem.bounds).all(|(weight, (low, high))| (low..=high).contains(&weight)));
            assert!(
                problem
                    .rows
                    .iter()
                    .all(|(form, (low, high))| (low - 1e-12..=high + 1e-12).contains(&form.value(&exact)))
            );
            let variance = |weights: &[f64]| covariance.variance(weights).unwrap();
            let objective = |weights: &[f64]| {
                variance(weights) / 2.0
                    + problem.priced.iter().map(|(price, form)| price * form.value(weights)).sum::<f64>()
            };
            let general = program.minimize(&Vec::from_iter(&program.conditions), Some(variance(&exact))).unwrap();
            worst = worst.max((objective(&exact) - objective(&general)).abs() / variance(&exact));
        }
        println!("the objectives differ by at most {worst:e} of the variance");
        assert!(worst < 1e-8, "{worst}");
    }
}
