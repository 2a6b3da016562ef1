//! A [`Program`] handed to Clarabel, and the constraints that clash if it has no solution.

use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT},
};

use super::program::{Constraint, Program, Row};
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
}

fn sparse(rows: usize, columns: &[Vec<(usize, f64)>]) -> CscMatrix<f64> {
    let mut starts = vec![0];
    columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len()));
    let (places, values) = columns.iter().flatten().copied().unzip();
    CscMatrix::new(rows, columns.len(), starts, places, values)
}

impl Program {
    pub fn solve(&self) -> Result<Vec<f64>> {
        let all: Vec<&Constraint> = self.constraints.iter().collect();
        match self.minimize(&all, true) {
            Some(weights) => Ok(self.cleaned(weights)),
            None if self.minimize(&all, false).is_some() => Err(Error::Singular(
                "the solver found no accurate weights. Loosen the limits, or leave out series that move as one.".into(),
            )),
            None => Err(self.clash(all)),
        }
    }

    /// The weights, or `None` if there are none. Without `with_risk` any that meet the constraints will do.
    fn minimize(&self, constraints: &[&Constraint], with_risk: bool) -> Option<Vec<f64>> {
        interrupt::checkpoint();
        let n = self.covariance.nrows();
        let size = if self.current.is_some() { 2 * n } else { n };
        let mut system = System { columns: vec![Vec::new(); size], sides: Vec::new() };
        let (fixed, ranged): (Vec<&Row>, Vec<&Row>) =
            constraints.iter().flat_map(|constraint| &constraint.rows).partition(|row| row.lowest == row.highest);
        fixed.iter().for_each(|row| system.add(&row.terms, 1.0, row.highest));
        for row in ranged {
            system.add(&row.terms, 1.0, row.highest);
            system.add(&row.terms, -1.0, row.lowest);
        }
        for (i, &held) in self.current.iter().flatten().enumerate() {
            system.add(&[(i, 1.0), (n + i, -1.0)], 1.0, held);
            system.add(&[(i, 1.0), (n + i, 1.0)], -1.0, held);
        }
        if system.sides.is_empty() {
            return Some(vec![0.0; n]);
        }
        let curvature = |j: usize| match (j < n, with_risk) {
            (true, true) => (0..=j).map(|i| (i, self.covariance[(i, j)])).collect(),
            (true, false) => vec![(j, 1.0)],
            (false, _) => Vec::new(),
        };
        let slopes: Vec<f64> = (0..size).map(|j| if j >= n && with_risk { self.penalty } else { 0.0 }).collect();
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
    fn cleaned(&self, mut weights: Vec<f64>) -> Vec<f64> {
        let n = weights.len();
        let sum = weights.iter().sum::<f64>();
        let rows = self.constraints.iter().flat_map(|constraint| &constraint.rows);
        let single = rows.filter_map(|row| {
            if let [(i, 1.0)] = row.terms[..] { Some([(i, row.lowest), (i, row.highest)]) } else { None }
        });
        let mut is_free = vec![true; n];
        for (i, mark) in
            self.current.iter().flatten().copied().enumerate().chain(single.flatten()).filter(|(i, _)| *i < n)
        {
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
    fn clash(&self, mut kept: Vec<&Constraint>) -> Error {
        for k in (0..kept.len()).rev() {
            let dropped = kept.remove(k);
            if self.minimize(&kept, false).is_some() {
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
