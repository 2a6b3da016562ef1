//! The likelihood of `Q(t) = S + a U(t)`, `U(t) = x(t-1) x(t-1)' - S + b U(t-1)`, with the score of every date.
//!
//! This is DCC(1,1), targeted scalar BEKK and EWMA. The derivatives run forward beside the recursion, on one stretch
//! of dates per lane, so nothing is transposed and the memory does not grow with the sample.

mod pass;
mod state;

use faer::MatRef;

use super::{
    density::{Density, MatrixKind},
    lanes::{Pack, Stretches, dispatch},
    small::with_size,
};
use crate::numeric::threads;
use pass::Pass;
pub(crate) use pass::Scores;

pub(crate) struct ScalarKernel {
    n: usize,
    form: MatrixKind,
    target: Vec<f64>,
    stretches: Stretches,
    /// For each group of eight stretches, the `n` returns of one step after another.
    groups: Vec<Vec<Pack>>,
}

impl ScalarKernel {
    pub fn new(x: MatRef<'_, f64>, target: Vec<f64>, form: MatrixKind) -> Self {
        let (dates, n) = x.shape();
        // The split depends on the data alone, never on the threads. Each group keeps a state, so the largest
        // matrices get few.
        let count = match n {
            0..16 => 1,
            16..48 => 2,
            48..256 => (dates / 256).next_power_of_two().min(8),
            _ => 2,
        };
        let stretches = Stretches::new(dates, count);
        let group = |g: usize| {
            let mut packs = Vec::with_capacity(stretches.length * n);
            for step in 0..stretches.length {
                packs.extend((0..n).map(|i| stretches.gather(g, step, |t| x[(t, i)])));
            }
            packs
        };
        Self { n, form, target, stretches, groups: (0..count).map(group).collect() }
    }

    pub fn cost(&self) -> usize {
        self.stretches.dates * (self.n.pow(3) / 8 + 4 * self.n * self.n)
    }

    pub fn scores(&self, a: f64, b: f64, degrees: Option<f64>) -> Scores {
        self.run(a, b, degrees, true)
    }

    /// The share of each date in minus the log-likelihood.
    pub fn terms(&self, a: f64, b: f64, degrees: Option<f64>) -> Vec<f64> {
        self.stretches.in_order(&self.run(a, b, degrees, false).terms)
    }

    fn run(&self, a: f64, b: f64, degrees: Option<f64>, gradient: bool) -> Scores {
        let density = &Density::new(self.n, degrees);
        let mut parts: Vec<_> = state::starts(self.n, &self.target, &self.groups, b)
            .into_iter()
            .map(|state| (state, Scores::default()))
            .collect();
        threads::for_each(&mut parts, self.cost() / self.groups.len(), |group, (state, scores)| {
            let Self { form, stretches, .. } = *self;
            let target = &self.target[..];
            let steps = &self.groups[group][..];
            let pass = Pass { form, target, stretches, group, steps, a, b, density, gradient };
            *scores = with_size!(self.n, N, M => dispatch!(simd => pass.run_small::<_, N, M>(simd, state)),
                _ => dispatch!(simd => pass.run_tiled(simd, self.n, state)));
        });
        let mut total = Scores::default();
        for (_, part) in parts {
            total.value += part.value;
            for i in 0..3 {
                total.gradient[i] += part.gradient[i];
                (0..3).for_each(|j| total.information[i][j] += part.information[i][j]);
            }
            total.terms.extend(part.terms);
        }
        total
    }
}
