//! The likelihood of eight recursions with one lag, one per lane, with their gradients.
//!
//! All lanes see the same returns, so nothing is transposed. On few series that is faster than eight passes of
//! [`adjoint`](super::adjoint).

use pulp::Simd;

use super::{
    adjoint::{Path, Slopes},
    batch::{Batch, Form},
    density::Density,
    lanes::{LANES, Pack, Product, dispatch, wide},
};
use crate::numeric::{
    linalg::triangle,
    recursion::{Operator, Recursion, outer, outer_of_falls},
};

/// The dates whose products are added to a sum in one load and store.
const BLOCK: usize = 4;
/// The sums that fit the registers of AVX2 beside an input.
const ROWS: usize = 6;

pub(crate) struct Abreast<'a> {
    path: &'a Path,
    /// The packed products of each date's returns, and then of its falls, if those are used.
    inputs: Vec<Vec<f64>>,
    /// The state of each date.
    states: Vec<Pack>,
    batch: Batch,
}

/// The intercept and the operators of eight recursions, or the derivatives in them. A dense operator is laid out by columns.
struct Weights {
    intercept: Vec<Pack>,
    inputs: Vec<Vec<Pack>>,
    memory: Vec<Pack>,
}

fn side_by_side(values: Vec<Vec<f64>>) -> Vec<Pack> {
    (0..values[0].len()).map(|e| Pack(std::array::from_fn(|lane| values[lane.min(values.len() - 1)][e]))).collect()
}

/// By way of the registers, since a call of `memcpy` would cost more than these few packs.
#[inline(always)]
fn copy<S: Simd>(simd: S, out: &mut [Pack], values: &[Pack]) {
    for (out, &value) in out.iter_mut().zip(values) {
        *out = (wide(simd, value) + 0.0).1;
    }
}

/// `out += weights x`, or with `TRANSPOSED`, `out += weights' x`.
#[inline(always)]
fn apply<S: Simd, const DENSE: bool, const TRANSPOSED: bool>(
    simd: S,
    out: &mut [Pack],
    weights: &[Pack],
    x: &[impl Into<Pack> + Copy],
) {
    let m = out.len();
    let (weights, x) = (&weights[..if DENSE { m * m } else { m }], &x[..m]);
    if !DENSE {
        for i in 0..m {
            out[i] = wide(simd, weights[i]).mul_add(x[i], out[i]).1;
        }
        return;
    }
    // Several rows share each load of `x`.
    for first in (0..m).step_by(ROWS) {
        let mut sums = [wide(simd, 0.0); ROWS];
        for j in 0..m {
            let input = wide(simd, x[j]);
            for r in 0..ROWS {
                let i = first + r;
                if i < m {
                    sums[r] = input.mul_add(weights[if TRANSPOSED { i * m + j } else { j * m + i }], sums[r]);
                }
            }
        }
        for r in 0..ROWS {
            if first + r < m {
                out[first + r] = (sums[r] + out[first + r]).1;
            }
        }
    }
}

/// Adds the products of the pulls and the inputs of a block of dates.
#[inline(always)]
fn accumulate<S: Simd, const DENSE: bool>(
    simd: S,
    m: usize,
    sums: &mut [Pack],
    pulls: &[Pack],
    x: &[impl Into<Pack> + Copy],
) {
    let (sums, pulls, x) = (&mut sums[..if DENSE { m * m } else { m }], &pulls[..BLOCK * m], &x[..BLOCK * m]);
    for j in 0..m {
        let inputs = [wide(simd, x[j]), wide(simd, x[m + j]), wide(simd, x[2 * m + j]), wide(simd, x[3 * m + j])];
        for i in if DENSE { 0..m } else { j..j + 1 } {
            let at = if DENSE { j * m + i } else { i };
            let mut sum = wide(simd, sums[at]);
            for t in 0..BLOCK {
                sum = inputs[t].mul_add(pulls[t * m + i], sum);
            }
            sums[at] = sum.1;
        }
    }
}

impl<'a> Abreast<'a> {
    pub fn new(path: &'a Path, asymmetric: bool) -> Self {
        let n = path.returns().ncols();
        let (m, rows) = (triangle(n), path.dates().next_multiple_of(BLOCK));
        let products = |write: fn(&[f64], &mut [f64])| {
            let mut values = vec![0.0; rows * m];
            values.chunks_exact_mut(m).take(path.dates()).enumerate().for_each(|(t, row)| write(path.driver(t), row));
            values
        };
        let inputs = [products(outer)].into_iter().chain(asymmetric.then(|| products(outer_of_falls))).collect();
        Self { path, inputs, states: vec![Pack::ZERO; (rows + 1) * m], batch: Batch::new(n) }
    }

    /// For up to eight recursions of one form, with one lag of the news and one of the memory. The tails are given.
    pub fn slopes(&mut self, recursions: &[&Recursion], degrees: Option<f64>) -> Vec<Option<Slopes>> {
        let of = |values: &dyn Fn(&Recursion) -> Vec<f64>| side_by_side(recursions.iter().map(|r| values(r)).collect());
        let operator = |k: usize| of(&|recursion| recursion.operators().nth(k).map_or(Vec::new(), Operator::values));
        let count = self.inputs.len();
        let weights = Weights {
            intercept: of(&|r| r.intercept.clone()),
            inputs: (0..count).map(operator).collect(),
            memory: operator(count),
        };
        let n = self.path.returns().ncols();
        let density = Density::new(n, degrees);
        // Constant sizes unroll.
        let (values, sums) = match (n, matches!(recursions[0].memory[0], Operator::Dense(_))) {
            (2, true) => dispatch!(simd => self.run::<_, true>(simd, 2, &weights, &density)),
            (3, true) => dispatch!(simd => self.run::<_, true>(simd, 3, &weights, &density)),
            (4, true) => dispatch!(simd => self.run::<_, true>(simd, 4, &weights, &density)),
            (_, true) => dispatch!(simd => self.run::<_, true>(simd, n, &weights, &density)),
            (3, false) => dispatch!(simd => self.run::<_, false>(simd, 3, &weights, &density)),
            (4, false) => dispatch!(simd => self.run::<_, false>(simd, 4, &weights, &density)),
            (_, false) => dispatch!(simd => self.run::<_, false>(simd, n, &weights, &density)),
        };
        let of_lane = |lane: usize| {
            let pick = |packs: &[Pack]| packs.iter().map(|pack| pack.0[lane]).collect::<Vec<_>>();
            let mut operators =
                sums.inputs.iter().chain([&sums.memory]).map(|sums| recursions[0].memory[0].like(pick(sums)));
            let [news, falls, memory] = [1, count - 1, 1].map(|lags| operators.by_ref().take(lags).collect());
            let recursion = Recursion { intercept: pick(&sums.intercept), news, falls, memory };
            values.0[lane].is_finite().then_some(Slopes { value: values.0[lane], recursion, tail: 0.0 })
        };
        (0..recursions.len().min(LANES)).map(of_lane).collect()
    }

    #[inline(always)]
    fn run<S: Simd, const DENSE: bool>(
        &mut self,
        simd: S,
        n: usize,
        weights: &Weights,
        density: &Density,
    ) -> (Pack, Weights) {
        let (m, dates) = (triangle(n), self.path.dates());
        self.states.iter_mut().zip(&self.path.start).for_each(|(state, &start)| *state = start.into());
        for t in 0..dates - 1 {
            let (before, next) = self.states[t * m..][..2 * m].split_at_mut(m);
            copy(simd, next, &weights.intercept);
            for (operator, inputs) in weights.inputs.iter().zip(&self.inputs) {
                apply::<S, DENSE, false>(simd, next, operator, &inputs[t * m..]);
            }
            apply::<S, DENSE, false>(simd, next, &weights.memory, before);
        }
        let zeros = vec![Pack::ZERO; weights.memory.len()];
        let mut sums =
            Weights { intercept: vec![Pack::ZERO; m], inputs: vec![zeros.clone(); self.inputs.len()], memory: zeros };
        let (mut value, mut determinant) = (wide(simd, 0.0), Product::new(simd));
        // Row `r` holds the derivative in the state of date `first + r + 1`, which the inputs of date `first + r` made.
        let mut pulls = vec![Pack::ZERO; (BLOCK + 1) * m];
        for first in (0..dates).step_by(BLOCK).rev() {
            pulls.copy_within(..m, BLOCK * m);
            for r in (0..BLOCK).rev() {
                let (pull, later) = pulls[r * m..][..2 * m].split_at_mut(m);
                if first + r + 1 >= dates {
                    pull.fill(Pack::ZERO);
                    continue;
                }
                value = value + self.score(n, first + r + 1, &mut determinant, density);
                copy(simd, pull, self.batch.parts().0);
                apply::<S, DENSE, true>(simd, pull, &weights.memory, later);
                for e in 0..m {
                    sums.intercept[e] = (wide(simd, sums.intercept[e]) + pull[e]).1;
                }
            }
            for (sums, inputs) in sums.inputs.iter_mut().zip(&self.inputs) {
                accumulate::<S, DENSE>(simd, m, sums, &pulls, &inputs[first * m..]);
            }
            accumulate::<S, DENSE>(simd, m, &mut sums.memory, &pulls, &self.states[first * m..]);
        }
        value = value + self.score(n, 0, &mut determinant, density);
        (determinant.ln().mul_add(0.5, value).1, sums)
    }

    /// The loss of a date, but for its determinant. It leaves the derivative in the state in the batch.
    #[inline(always)]
    fn score<S: Simd>(&mut self, n: usize, t: usize, determinant: &mut Product<S>, density: &Density) -> Pack {
        let simd = determinant.simd();
        let (m, x, (matrix, vector)) = (triangle(n), self.path.driver(t), self.batch.parts());
        copy(simd, &mut matrix[..m], &self.states[t * m..]);
        for i in 0..n {
            vector[i] = x[i].into();
        }
        self.batch.score_into(determinant, n, density, Form::Covariance, true).value
    }
}
