//! Vectors of a few packs, which stay in registers, and square matrices of them.

use pulp::Simd;

use super::{
    lanes::{LANES, Pack, Wide, wide},
    rows::flat_mut,
};

/// Up to `8 W` numbers, and then zeros.
#[derive(Clone, Copy)]
pub(crate) struct Short<S, const W: usize>([Wide<S>; W]);

/// The same in memory.
pub(crate) type Row<const W: usize> = [Pack; W];

/// `values` and then zeros.
pub(crate) fn row<const W: usize>(values: &[f64]) -> Row<W> {
    let mut row = [Pack::ZERO; W];
    flat_mut(&mut row)[..values.len()].copy_from_slice(values);
    row
}

#[inline(always)]
pub(crate) fn element<const W: usize>(row: &Row<W>, i: usize) -> f64 {
    bytemuck::cast_slice(row)[i % (W * LANES)]
}

impl<S: Simd, const W: usize> Short<S, W> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self([wide(simd, 0.0); W])
    }

    #[inline(always)]
    pub fn load(simd: S, row: &Row<W>) -> Self {
        let mut out = Self::zero(simd);
        for p in 0..W {
            out.0[p].1 = row[p];
        }
        out
    }

    #[inline(always)]
    pub fn row(self) -> Row<W> {
        let mut row = [Pack::ZERO; W];
        for p in 0..W {
            row[p] = self.0[p].1;
        }
        row
    }

    #[inline(always)]
    pub fn scaled(mut self, factor: f64) -> Self {
        for p in 0..W {
            self.0[p] = self.0[p] * factor;
        }
        self
    }

    /// The product, element by element.
    #[inline(always)]
    pub fn times(mut self, other: Self) -> Self {
        for p in 0..W {
            self.0[p] = self.0[p] * other.0[p];
        }
        self
    }

    /// `self + factor other`
    #[inline(always)]
    pub fn plus(mut self, factor: f64, other: Self) -> Self {
        for p in 0..W {
            self.0[p] = other.0[p].mul_add(factor, self.0[p]);
        }
        self
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        let mut sum = self.0[0] * other.0[0];
        for p in 1..W {
            sum = self.0[p].mul_add(other.0[p], sum);
        }
        sum.total()
    }
}

/// Adds the `N` outer products `left right'` to a symmetric matrix, and returns the new matrix times `x`.
#[inline(always)]
pub(crate) fn update_and_apply<S: Simd, const W: usize, const N: usize>(
    simd: S,
    matrix: &mut [Row<W>],
    products: [(&Row<W>, Short<S, W>); N],
    x: &Row<W>,
) -> Short<S, W> {
    // Rows add to two sums in turn, which halves the chain of dependent additions.
    let mut sums = [Short::zero(simd); 2];
    for (i, row) in matrix.iter_mut().enumerate() {
        let mut new = Short::load(simd, row);
        for (left, right) in products {
            new = new.plus(element(left, i), right);
        }
        *row = new.row();
        sums = [sums[1], sums[0].plus(element(x, i), new)];
    }
    sums[0].plus(1.0, sums[1])
}
