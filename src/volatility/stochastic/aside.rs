//! The dates that no estimator of stochastic volatility should see: holidays and jumps.
//!
//! Both are outside the model. A few adjacent holidays look like a variance that falls and returns within days, and
//! one jump outweighs all other dates in a fourth moment.

use crate::{data::checks, numeric::linalg::dot};

/// A residual that comes this often is a price that stood still, less the mean.
const REPEATS: usize = 3;
/// Such a residual is within this many standard deviations of zero.
const NEAR_ZERO: f64 = 0.5;
/// A return of this many standard deviations is a jump. The model gives about one in a few hundred thousand dates.
pub(super) const JUMP: f64 = 10.0;
/// The dates on each side that show the standard deviation about a jump.
const NEIGHBOURS: usize = 25;

/// The rows of a series that the estimators use.
#[derive(Clone, Debug)]
pub(super) struct Kept {
    pub rows: Vec<usize>,
    holidays: usize,
    jumps: Vec<usize>,
}

/// The most frequent small residual, if it repeats.
fn standstill(x: &[f64]) -> Option<f64> {
    let bound = NEAR_ZERO * (dot(x, x) / x.len() as f64).sqrt();
    let mut small: Vec<f64> = x.iter().copied().filter(|x| x.abs() < bound).collect();
    small.sort_by(f64::total_cmp);
    small.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).filter(|run| run.len() >= REPEATS).map(|run| run[0])
}

impl Kept {
    pub fn of(x: &[f64]) -> Self {
        let still = standstill(x);
        let moving: Vec<usize> = (0..x.len()).filter(|&t| Some(x[t]) != still).collect();
        let is_ordinary = |&k: &usize| {
            let around = &moving[k.saturating_sub(NEIGHBOURS)..moving.len().min(k + NEIGHBOURS + 1)];
            let others: f64 = around.iter().filter(|&&t| t != moving[k]).map(|&t| x[t] * x[t]).sum();
            x[moving[k]].powi(2) * (around.len() - 1) as f64 <= JUMP * JUMP * others
        };
        let (rows, jumps): (Vec<usize>, Vec<usize>) = (0..moving.len()).partition(is_ordinary);
        let [rows, jumps] = [rows, jumps].map(|places| Vec::from_iter(places.into_iter().map(|k| moving[k])));
        if rows.len() < checks::MIN_DATES {
            return Self { rows: (0..x.len()).collect(), holidays: 0, jumps: Vec::new() };
        }
        Self { holidays: x.len() - moving.len(), jumps, rows }
    }

    /// What the jumps add to the variance of every date, since any date may bring one. `ordinary` is the mean square
    /// of the kept dates, by which one wild value is held in bounds.
    pub fn jump_variance(&self, x: &[f64], ordinary: f64) -> f64 {
        self.jumps.iter().fold(0.0, |sum, &t| sum + x[t].powi(2).min(JUMP * JUMP * ordinary)) / x.len() as f64
    }

    pub fn warning(&self) -> Option<String> {
        let counts = [(self.holidays, "on which the price stood still"), (self.jumps.len(), "with a jump")];
        let parts: Vec<String> =
            counts.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}")).collect();
        (!parts.is_empty()).then(|| format!("the estimates leave out some dates: {}.", parts.join(", and ")))
    }
}
