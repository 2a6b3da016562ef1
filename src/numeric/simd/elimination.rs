//! Cholesky's elimination of the first rows of one symmetric matrix, with eight rows to a pack.

use pulp::Simd;

use super::{
    lanes::{LANES, Pack, dispatch, log_sum, wide},
    tiles::parts,
};
use crate::numeric::linalg::triangle;

/// The lower triangle in bands of eight rows. Each band runs to the end of its tile on the diagonal.
pub(crate) struct Bands(Vec<Pack>);

/// The packs before a band.
#[inline(always)]
fn offset(band: usize) -> usize {
    LANES * triangle(band)
}

impl Bands {
    /// The rows and columns at these positions of a matrix, whose `element(i, j)` is asked for with `i >= j`. It is
    /// fastest where the positions fall.
    #[inline(always)]
    pub fn select(positions: &[usize], element: impl Fn(usize, usize) -> f64) -> Self {
        let count = positions.len().div_ceil(LANES);
        let mut packs = vec![Pack::ZERO; offset(count)];
        for (band, own) in positions.chunks(LANES).enumerate() {
            let rows: [usize; LANES] = std::array::from_fn(|lane| own[lane.min(own.len() - 1)]);
            let highest = rows.into_iter().max().unwrap_or(0);
            for (pack, &j) in packs[offset(band)..offset(band + 1)].iter_mut().zip(positions) {
                for (cell, i) in pack.0.iter_mut().zip(rows) {
                    *cell = if highest <= j { element(j, i) } else { element(i.max(j), i.min(j)) };
                }
            }
        }
        Self(packs)
    }

    /// An element on or below the diagonal.
    #[inline]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.0[offset(row / LANES) + column].0[row % LANES]
    }

    /// Leaves the Schur complement of the first `count` rows and columns after them, and returns the log of their
    /// determinant. `None` if they are not positive definite.
    pub fn eliminate(&mut self, count: usize) -> Option<f64> {
        let pivots = dispatch!(simd => self.eliminate_with(simd, count))?;
        Some(log_sum(&pivots)).filter(|log| log.is_finite())
    }

    #[inline(always)]
    fn eliminate_with<S: Simd>(&mut self, simd: S, count: usize) -> Option<Vec<f64>> {
        let bands = (2 * self.0.len() / LANES).isqrt();
        let mut pivots = Vec::with_capacity(count);
        for block in 0..bands {
            let first = block * LANES;
            let (own, mut below) = self.0[offset(block)..].split_at_mut((block + 1) * LANES);
            let (known, tile) = own.split_at_mut(first);
            let known = &known[..first.min(count)];
            subtract_products(simd, tile, known, known);
            // Columns that stay are scaled by 1, and taken from no other.
            let mut scales = [1.0; LANES];
            let mut multipliers = [Pack::ZERO; LANES];
            for c in 0..count.saturating_sub(first).min(LANES) {
                let pivot = Some(tile[c].0[c]).filter(|&pivot| pivot > 0.0)?;
                let column = wide(simd, tile[c]);
                let inverse = pivot.recip();
                for later in c + 1..LANES {
                    tile[later] = column.mul_sub_from(tile[c].0[later] * inverse, tile[later]).1;
                }
                scales[c] = pivot.sqrt() * inverse;
                multipliers[c] = (column * scales[c]).1;
                pivots.push(pivot);
            }
            for band in block + 1..bands {
                let row;
                (row, below) = below.split_at_mut((band + 1) * LANES);
                let (left, rest) = row.split_at_mut(first);
                let tile = &mut rest.as_chunks_mut::<LANES>().0[0];
                subtract_products(simd, tile, left, known);
                let mut columns = *tile;
                for c in 0..LANES {
                    let mut column = wide(simd, columns[c]);
                    for earlier in 0..LANES {
                        if earlier < c {
                            column = wide(simd, columns[earlier]).mul_sub_from(multipliers[earlier].0[c], column);
                        }
                    }
                    columns[c] = (column * scales[c]).1;
                }
                *tile = columns;
            }
        }
        Some(pivots)
    }
}

/// `tile -= left right'`
#[inline(always)]
fn subtract_products<S: Simd>(simd: S, tile: &mut [Pack], left: &[Pack], right: &[Pack]) {
    if parts::<S>() == 1 {
        return subtract_in_columns::<S, 0, LANES>(simd, tile, left, right);
    }
    subtract_in_columns::<S, 0, { LANES / 2 }>(simd, tile, left, right);
    subtract_in_columns::<S, { LANES / 2 }, { LANES / 2 }>(simd, tile, left, right);
}

/// The same for as many columns as fit the registers.
#[inline(always)]
fn subtract_in_columns<S: Simd, const FIRST: usize, const COUNT: usize>(
    simd: S,
    tile: &mut [Pack],
    left: &[Pack],
    right: &[Pack],
) {
    let tile = &mut tile[FIRST..].as_chunks_mut::<COUNT>().0[0];
    let mut sums = *tile;
    for (&left, right) in left.iter().zip(right) {
        for c in 0..COUNT {
            sums[c] = wide(simd, left).mul_sub_from(right.0[FIRST + c], sums[c]).1;
        }
    }
    *tile = sums;
}
