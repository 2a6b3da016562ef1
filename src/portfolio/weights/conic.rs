//! A [`Program`] handed to Clarabel, and the constraints that clash if it has no solution.

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT},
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
    pub fn solve(&self) -> Result<Vec<f64>> {
        let all: Vec<&Condition> = self.conditions.iter().collect();
        // In units of the least variance, the solver's tolerances mean the same for any data.
        let unit = self.covariance.accurate_variance(&least_variance(self.covariance)?)?;
        match self.minimize(&all, Some(unit)) {
            Some(weights) => Ok(self.cleaned(&all, weights)),
            None if self.minimize(&all, None).is_some() => Err(Error::Singular(
                "the solver found no accurate weights. Loosen the limits, or leave out series that move as one.".into(),
            )),
            None => Err(self.clash(all)),
        }
    }

    /// The weights, or `None` if there are none. Without a `unit` of variance, any that meet the conditions will do.
    fn minimize(&self, conditions: &[&Condition], unit: Option<f64>) -> Option<Vec<f64>> {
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
        let mut slopes = vec![0.0; n];
        if let Some(((penalty, current), unit)) = self.cost.as_ref().zip(unit) {
            slopes.resize(n + system.add_distances(current).len(), penalty / unit);
        }
        for (from, most) in distances(conditions) {
            let terms = system.add_distances(from);
            system.add(&terms, 1.0, most);
        }
        if system.sides.is_empty() {
            return Some(vec![0.0; n]);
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
        let mut solver = DefaultSolver::new(&p, &slopes, &a, &system.sides, &cones, settings).ok()?;
        solver.solve();
        matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then(|| solver.solution.x[..n].to_vec())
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
            if self.minimize(&kept, None).is_some() {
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
