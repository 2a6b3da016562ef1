//! Packed matrices as rows of whole packs, one row per date.

use faer::MatRef;
use pulp::Simd;

use super::lanes::{LANES, Pack, dispatch, wide};
use crate::numeric::{linalg, recursion::Operator};

/// An operator laid out for the sequential part of a pass: one padded column, or one per element.
pub(super) struct Feedback(Vec<Pack>, bool);

impl Feedback {
    pub fn new(operator: &Operator, width: usize) -> Self {
        match operator {
            Operator::Elementwise(weights) => Self(padded(weights, width), false),
            Operator::Dense(m) => Self((0..m.ncols()).flat_map(|j| padded(m.col_as_slice(j), width)).collect(), true),
        }
    }

    #[inline(always)]
    pub fn add_to<S: Simd>(&self, simd: S, out: &mut [Pack], x: &[Pack]) {
        if !self.1 {
            for ((out, &weight), &x) in out.iter_mut().zip(&self.0).zip(x) {
                *out = wide(simd, weight).mul_add(x, *out).1;
            }
            return;
        }
        let width = out.len();
        // Two columns at a time halve the chain of dependent additions.
        let pairs = self.0.chunks_exact(2 * width);
        let x = flat(x);
        let rest = pairs.remainder();
        for (columns, x) in pairs.zip(x.chunks_exact(2)) {
            for p in 0..width {
                let sum = wide(simd, columns[p]).mul_add(x[0], wide(simd, columns[width + p]) * x[1]);
                out[p] = (sum + out[p]).1;
            }
        }
        for (out, &weight) in out.iter_mut().zip(rest) {
            *out = wide(simd, weight).mul_add(x[self.0.len() / width - 1], *out).1;
        }
    }
}

pub(super) fn padded(values: &[f64], width: usize) -> Vec<Pack> {
    let mut packs = vec![Pack::ZERO; width];
    flat_mut(&mut packs)[..values.len()].copy_from_slice(values);
    packs
}

/// Puts the head of one row in each lane.
#[inline(always)]
pub(super) fn gather(packs: &mut [Pack], rows: [&[f64]; LANES]) {
    let rows = rows.map(|row| &row[..packs.len()]);
    for e in 0..packs.len() {
        packs[e] = Pack(std::array::from_fn(|lane| rows[lane][e]));
    }
}

pub(super) fn flat(packs: &[Pack]) -> &[f64] {
    bytemuck::cast_slice(packs)
}

pub(super) fn flat_mut(packs: &mut [Pack]) -> &mut [f64] {
    bytemuck::cast_slice_mut(packs)
}

/// A buffer as a matrix with `m` rows and one column per date.
pub(super) fn columns(packs: &[Pack], m: usize) -> MatRef<'_, f64> {
    let width = m.div_ceil(LANES);
    MatRef::from_column_major_slice(flat(packs), width * LANES, packs.len() / width).subrows(0, m)
}

/// Adds, over the dates, each pull times its input.
pub(super) fn add_products<'a>(out: &mut [f64], pulls: &[Pack], inputs: impl Iterator<Item = &'a [Pack]>) {
    let mut sums = vec![Pack::ZERO; out.len().div_ceil(LANES)];
    dispatch!(simd => for (pulls, inputs) in pulls.chunks_exact(sums.len()).zip(inputs) {
        for ((sum, &pull), &input) in sums.iter_mut().zip(pulls).zip(inputs) {
            *sum = wide(simd, pull).mul_add(input, *sum).1;
        }
    });
    linalg::add_scaled(out, 1.0, flat(&sums));
}
