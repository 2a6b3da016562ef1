//! The likelihood of eight recursions with one lag, one per lane, with their gradients.
//!
//! All lanes see the same returns, so nothing is transposed. On few series that is several times faster than eight
//! passes of [`adjoint`](super::adjoint).

use pulp::Simd;

use super::{
    adjoint::Path,
    density::{Density, MatrixKind},
    lanes::{Pack, Product, Wide, dispatch, wide},
    small::{self, with_size},
};
use crate::numeric::{
    linalg::triangle,
    recursion::{outer, outer_of_falls},
};

/// The dates that are scored, taken back and summed while they are in the first-level cache.
const BLOCK: usize = 16;

pub(crate) struct PerLane<'a> {
    path: &'a Path,
    dense: bool,
    /// The packed products of each date's returns, and then of its falls, if those are used.
    inputs: Vec<Vec<f64>>,
    /// The state of each date.
    states: Vec<Pack>,
}

/// `out + weights x`, or with `TRANSPOSED`, `out + weights' x`. A dense operator is laid out by columns.
#[inline(always)]
fn apply<S: Simd, const M: usize, const DENSE: bool, const TRANSPOSED: bool>(
    mut out: [Wide<S>; M],
    weights: &[[Pack; M]],
    x: &[impl Into<Pack> + Copy; M],
) -> [Wide<S>; M] {
    let weights = &weights[..if DENSE { M } else { 1 }];
    for j in 0..weights.len() {
        for i in 0..M {
            let weight = if DENSE && TRANSPOSED { weights[i][j] } else { weights[j][i] };
            out[i] = out[i].plus_product(weight, x[if DENSE { j } else { i }]);
        }
    }
    out
}

/// Adds the products of the pulls and the inputs of a block of dates.
#[inline(always)]
fn accumulate<S: Simd, const M: usize, const DENSE: bool>(
    simd: S,
    sums: &mut [[Pack; M]],
    pulls: &[[Pack; M]],
    inputs: &[[impl Into<Pack> + Copy; M]],
) {
    for (j, column) in sums.iter_mut().enumerate().take(M) {
        let mut own = load(simd, column);
        for (pull, x) in pulls.iter().zip(inputs) {
            for i in 0..M {
                own[i] = own[i].plus_product(pull[i], x[if DENSE { j } else { i }]);
            }
        }
        *column = stored(own);
    }
}

#[inline(always)]
fn load<S: Simd, const M: usize>(simd: S, values: &[impl Into<Pack> + Copy; M]) -> [Wide<S>; M] {
    let mut out = [wide(simd, 0.0); M];
    for i in 0..M {
        out[i] = wide(simd, values[i]);
    }
    out
}

#[inline(always)]
fn stored<S: Simd, const M: usize>(values: [Wide<S>; M]) -> [Pack; M] {
    let mut out = [Pack::ZERO; M];
    for i in 0..M {
        out[i] = values[i].1;
    }
    out
}

impl<'a> PerLane<'a> {
    /// `None` unless there are a few series.
    pub fn new(path: &'a Path, asymmetric: bool, dense: bool) -> Option<Self> {
        let n = Some(path.returns().ncols()).filter(|n| (2..=small::MOST).contains(n))?;
        let m = triangle(n);
        let dates = path.dates();
        let products = |write: fn(&[f64], &mut [f64])| {
            let mut values = vec![0.0; dates * m];
            values.chunks_exact_mut(m).enumerate().for_each(|(t, row)| write(path.driver(t), row));
            values
        };
        let inputs = [products(outer)].into_iter().chain(asymmetric.then(|| products(outer_of_falls))).collect();
        Some(Self { path, dense, inputs, states: vec![Pack::ZERO; dates * m] })
    }

    /// The loss, and its derivative in the weights: the intercept, and the operators of the news, the falls and the
    /// memory, one after another. The tails are given.
    pub fn slopes(&mut self, weights: &[Pack], degrees: Option<f64>) -> (Pack, Vec<Pack>) {
        let n = self.path.returns().ncols();
        let mut sums = vec![Pack::ZERO; weights.len()];
        let density = Density::new(n, degrees);
        let value = with_size!(n, N, M => match self.dense {
            true => dispatch!(simd => self.run::<_, N, M, true>(simd, weights, &density, &mut sums)),
            false => dispatch!(simd => self.run::<_, N, M, false>(simd, weights, &density, &mut sums)),
        }, _ => Pack::from(f64::NAN));
        (value, sums)
    }

    #[inline(always)]
    fn run<S: Simd, const N: usize, const M: usize, const DENSE: bool>(
        &mut self,
        simd: S,
        weights: &[Pack],
        density: &Density,
        sums: &mut [Pack],
    ) -> Pack {
        let columns = if DENSE { M } else { 1 };
        let states = self.states.as_chunks_mut::<M>().0;
        let (intercept, operators) = weights.as_chunks::<M>().0.split_at(1);
        let (operators, memory) = operators.split_at(operators.len() - columns);
        let mut state = load(simd, &self.path.start.as_chunks::<M>().0[0]);
        for t in 0..states.len() {
            states[t] = stored(state);
            let mut next = load(simd, &intercept[0]);
            for (operator, inputs) in operators.chunks_exact(columns).zip(&self.inputs) {
                next = apply::<S, M, DENSE, false>(next, operator, &inputs.as_chunks().0[t]);
            }
            state = apply::<S, M, DENSE, false>(next, memory, &state);
        }
        let (in_intercept, in_operators) = sums.as_chunks_mut::<M>().0.split_at_mut(1);
        let (in_operators, in_memory) = in_operators.split_at_mut(operators.len());
        let mut value = wide(simd, 0.0);
        let mut determinant = Product::new(simd);
        let mut buffer = [[Pack::ZERO; M]; BLOCK];
        let mut later = [wide(simd, 0.0); M];
        for (block, own_states) in states.chunks(BLOCK).enumerate().rev() {
            let first = block * BLOCK;
            let pulls = &mut buffer[..own_states.len()];
            for (r, (pull, state)) in pulls.iter_mut().zip(own_states).enumerate() {
                let x = &self.path.driver(first + r).as_chunks::<N>().0[0];
                let scored = small::score(simd, state, x, (density, MatrixKind::Covariance));
                (value, *pull) = (value + scored.loss.value, scored.slopes);
                determinant.times(scored.determinant);
            }
            // Each date's row becomes the derivative in the next date's state, which its inputs made.
            for pull in pulls.iter_mut().rev() {
                let own = apply::<S, M, DENSE, true>(load(simd, pull), memory, &later);
                *pull = stored(std::mem::replace(&mut later, own));
            }
            accumulate::<S, M, false>(simd, in_intercept, pulls, &[[1.0; M]; BLOCK]);
            for (sums, inputs) in in_operators.chunks_exact_mut(columns).zip(&self.inputs) {
                accumulate::<S, M, DENSE>(simd, sums, pulls, &inputs.as_chunks().0[first..]);
            }
            accumulate::<S, M, DENSE>(simd, in_memory, pulls, own_states);
        }
        determinant.ln().mul_add(0.5, value).1
    }
}
