//! The likelihood of `Q(t) = S + a U(t)`, `U(t) = x(t-1) x(t-1)' - S + b U(t-1)`, with the score of every date.
//!
//! This is DCC(1,1), targeted scalar BEKK and EWMA. The derivatives run forward beside the recursion, on one stretch
//! of dates per lane, so nothing is transposed and the memory does not grow with the sample.

use faer::{Mat, MatRef};
use pulp::Simd;

use super::{
    batch::{Batch, Form},
    density::Density,
    lanes::{LANES, Pack, Product, Stretches, dispatch, wide},
};
use crate::numeric::{linalg::triangle, threads};

/// Minus the log-likelihood. Derivatives are in the order a, b, 1 / degrees of freedom.
#[derive(Default)]
pub(crate) struct Scores {
    pub value: f64,
    pub gradient: [f64; 3],
    /// The outer product of the dates' scores.
    pub information: [[f64; 3]; 3],
    terms: Vec<Pack>,
}

/// `U` and its derivative in `b`, for each packed element.
type State = Vec<[Pack; 2]>;

pub(crate) struct ScalarKernel {
    n: usize,
    form: Form,
    target: Vec<f64>,
    stretches: Stretches,
    /// For each group of eight stretches, the `n` returns of one step after another.
    groups: Vec<Vec<Pack>>,
}

impl ScalarKernel {
    pub fn new(x: MatRef<'_, f64>, target: Vec<f64>, form: Form) -> Self {
        let (dates, n) = x.shape();
        // The split depends on the data alone, never on the threads. Each group keeps a state, so the largest
        // matrices get few.
        let count = match n {
            0..16 => 1,
            16..256 => (dates / 256).next_power_of_two().min(8),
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
        let (starts, density) = (self.starts(b), Density::new(self.n, degrees));
        let parts = threads::map(starts.len(), self.cost() / starts.len(), |g| {
            let state = starts[g].clone();
            match self.n {
                2 => dispatch!(simd => self.run_group::<_, true>(simd, 2, g, state, [a, b], &density, gradient)),
                3 => dispatch!(simd => self.run_group::<_, true>(simd, 3, g, state, [a, b], &density, gradient)),
                4 => dispatch!(simd => self.run_group::<_, true>(simd, 4, g, state, [a, b], &density, gradient)),
                n => dispatch!(simd => self.run_group::<_, false>(simd, n, g, state, [a, b], &density, gradient)),
            }
        });
        let mut total = Scores::default();
        for part in parts {
            total.value += part.value;
            for i in 0..3 {
                total.gradient[i] += part.gradient[i];
                (0..3).for_each(|j| total.information[i][j] += part.information[i][j]);
            }
            total.terms.extend(part.terms);
        }
        total
    }

    #[inline(always)]
    fn advance<S: Simd>(&self, simd: S, n: usize, state: &mut [[Pack; 2]], x: &[Pack], b: f64) {
        let (b, x) = (wide(simd, b), &x[..n]);
        for i in 0..n {
            let (row, target) = (&mut state[triangle(i)..][..i + 1], &self.target[triangle(i)..][..i + 1]);
            let own = wide(simd, x[i]);
            for j in 0..i + 1 {
                let [u, w] = row[j];
                row[j] = [b.mul_add(u, own.mul_add(x[j], -target[j])).1, b.mul_add(w, u).1];
            }
        }
    }

    /// The state at the first date of each stretch.
    fn starts(&self, b: f64) -> Vec<State> {
        let (n, length) = (self.n, self.stretches.length);
        let mut states = threads::map(self.groups.len(), length * n * n * 4, |g| {
            let mut state = vec![[Pack::ZERO; 2]; triangle(n)];
            dispatch!(simd => for x in self.groups[g].chunks_exact(n) {
                match n {
                    2 => self.advance(simd, 2, &mut state, x, b),
                    4 => self.advance(simd, 4, &mut state, x, b),
                    _ => self.advance(simd, n, &mut state, x, b),
                }
            });
            state
        });
        let (decay, slope) = (b.powi(length as i32), length as f64 * b.powi(length as i32 - 1));
        for e in 0..triangle(n) {
            let (mut u, mut w) = (0.0, 0.0);
            for [own_u, own_w] in states.iter_mut().map(|state| &mut state[e]) {
                for lane in 0..LANES {
                    let next = (own_u.0[lane] + decay * u, own_w.0[lane] + decay * w + slope * u);
                    (own_u.0[lane], own_w.0[lane]) = (u, w);
                    (u, w) = next;
                }
            }
        }
        states
    }

    #[inline(always)]
    #[allow(clippy::too_many_arguments)]
    fn run_group<S: Simd, const SMALL: bool>(
        &self,
        simd: S,
        n: usize,
        group: usize,
        mut state: State,
        [a, b]: [f64; 2],
        density: &Density,
        gradient: bool,
    ) -> Scores {
        let (m, zero) = (triangle(n), wide(simd, 0.0));
        let (state, target, mut batch) = (&mut state[..m], &self.target[..m], Batch::new(n));
        let (mut value, mut sums, mut products) = (zero, [zero; 3], [[zero; 3]; 3]);
        let (mut out, mut determinants) = (Scores::default(), Product::new(simd));
        let complete = self.stretches.dates.saturating_sub((group * LANES + LANES - 1) * self.stretches.length);
        for (step, x) in self.groups[group].chunks_exact(n).enumerate() {
            // Lanes past the sample score the target, which is always defined, and are then left out.
            let inside = if step < complete { Pack::from(1.0) } else { self.stretches.gather(group, step, |_| 1.0) };
            let weight = wide(simd, inside) * a;
            let (matrix, vector) = batch.parts();
            let matrix = &mut matrix[..m];
            for e in 0..m {
                matrix[e] = weight.mul_add(state[e][0], target[e]).1;
            }
            vector[..n].copy_from_slice(&x[..n]);
            // The smallest matrices wait on their divisions, and are scored in line so that dates can overlap.
            let loss = if SMALL && gradient && step < complete {
                batch.score_into(&mut determinants, n, density, self.form, true)
            } else {
                batch.score(density, self.form, gradient)
            };
            value = wide(simd, loss.value).mul_add(inside, value);
            if gradient {
                let slopes = &batch.parts().0[..m];
                let (mut in_a, mut in_b) = (zero, zero);
                for e in 0..m {
                    in_a = wide(simd, slopes[e]).mul_add(state[e][0], in_a);
                    in_b = wide(simd, slopes[e]).mul_add(state[e][1], in_b);
                }
                let score = [in_a * inside, in_b * weight, wide(simd, loss.tail) * inside];
                for i in 0..3 {
                    sums[i] = sums[i] + score[i];
                    for j in 0..i + 1 {
                        products[i][j] = score[i].mul_add(score[j], products[i][j]);
                    }
                }
            } else {
                out.terms.push(loss.value);
            }
            self.advance(simd, n, state, x, b);
        }
        out.value = determinants.ln().mul_add(0.5, value).1.sum();
        for i in 0..3 {
            out.gradient[i] = sums[i].1.sum();
            for j in 0..3 {
                out.information[i][j] = products[i.max(j)][i.min(j)].1.sum();
            }
        }
        out
    }
}

impl Scores {
    /// The gradient and the information in parameters that move (a, b, tail) along the given directions.
    pub fn along(&self, directions: &[[f64; 3]]) -> (Vec<f64>, Mat<f64>) {
        let dot = |v: &[f64; 3], w: &[f64; 3]| v[0] * w[0] + v[1] * w[1] + v[2] * w[2];
        let bend = |i: usize, j: usize| dot(&directions[i], &self.information.map(|row| dot(&row, &directions[j])));
        let k = directions.len();
        (directions.iter().map(|d| dot(d, &self.gradient)).collect(), Mat::from_fn(k, k, bend))
    }
}
