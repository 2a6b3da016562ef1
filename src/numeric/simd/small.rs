//! The loss of eight dates of a few series, and its derivative in their matrices, all in registers.
//!
//! The matrix is swept (Gauss-Jordan elimination on a symmetric matrix) with the vector beside it. That leaves the
//! pivots, the inverse, the solution and the squared distance.

use pulp::Simd;

use super::{
    density::{Density, Loss, MatrixKind},
    lanes::{Pack, Wide, wide},
};
use crate::numeric::linalg::packed;

/// The most series.
pub(crate) const MOST: usize = 6;

/// Evaluates an expression with the number of series as a constant, and with that of the packed elements.
macro_rules! with_size {
    ($n:expr, $N:ident, $M:ident => $body:expr, _ => $otherwise:expr) => {
        with_size!($n, $N, $M, $body, $otherwise, 2 3 4 5 6)
    };
    ($n:expr, $N:ident, $M:ident, $body:expr, $otherwise:expr, $($size:literal)+) => {
        match $n {
            $($size => {
                const $N: usize = $size;
                const $M: usize = $crate::numeric::linalg::triangle($size);
                $body
            })+
            _ => $otherwise,
        }
    };
}
pub(super) use with_size;

/// A symmetric matrix, of which the lower triangle is used, and its border.
struct Sweep<S, const N: usize> {
    matrix: [[Wide<S>; N]; N],
    vector: [Wide<S>; N],
    distance: Wide<S>,
    determinant: Wide<S>,
    least_pivot: Wide<S>,
}

impl<S: Simd, const N: usize> Sweep<S, N> {
    /// After all pivots, the matrix is minus its inverse, and the vector is the solution.
    #[inline(always)]
    fn pivot<const K: usize>(&mut self) {
        if K >= N {
            return;
        }
        let pivot = self.matrix[K][K];
        let own = self.vector[K];
        let mut column = self.matrix[K];
        (self.determinant, self.least_pivot) = (self.determinant * pivot, self.least_pivot.min(pivot));
        let inverse = pivot.recip();
        for i in K + 1..N {
            column[i] = self.matrix[i][K];
        }
        for i in 0..N {
            let multiplier = column[i] * inverse;
            for j in 0..N {
                if j <= i && i != K && j != K {
                    self.matrix[i][j] = multiplier.mul_sub_from(column[j], self.matrix[i][j]);
                }
            }
            self.matrix[i.max(K)][i.min(K)] = multiplier;
            self.vector[i] = multiplier.mul_sub_from(own, self.vector[i]);
        }
        (self.matrix[K][K], self.vector[K]) = (inverse * -1.0, own * inverse);
        self.distance = self.vector[K].mul_add(own, self.distance);
    }
}

pub(super) struct Scored<S, const M: usize> {
    /// Minus the log density, but for half the logarithm of the determinant: many dates can share one logarithm.
    pub loss: Loss<Pack>,
    /// Not positive where the matrix is not positive definite.
    pub determinant: Wide<S>,
    /// The derivative of the whole loss in each packed element.
    pub slopes: [Pack; M],
}

#[inline(always)]
pub(super) fn score<S: Simd, const N: usize, const M: usize>(
    simd: S,
    matrix: &[Pack; M],
    x: &[impl Into<Pack> + Copy; N],
    (density, form): (&Density, MatrixKind),
) -> Scored<S, M> {
    let zero = wide(simd, 0.0);
    let one = wide(simd, 1.0);
    let mut sweep =
        Sweep { matrix: [[zero; N]; N], vector: [zero; N], distance: zero, determinant: one, least_pivot: one };
    let mut inverse_diagonal = [zero; N];
    for i in 0..N {
        for j in 0..N {
            sweep.matrix[i][j] = wide(simd, matrix[packed(i, j)]);
        }
        sweep.vector[i] = wide(simd, x[i]);
        if form == MatrixKind::Correlation {
            // Scoring this vector on the matrix as it is equals scoring `x` on the matrix with a unit diagonal.
            (sweep.vector[i], inverse_diagonal[i]) = (sweep.matrix[i][i].sqrt() * x[i], sweep.matrix[i][i].recip());
            sweep.determinant = sweep.determinant * inverse_diagonal[i];
        }
    }
    let scored = sweep.vector;
    // Spelt out, so that every index is a constant and nothing needs memory.
    sweep.pivot::<0>();
    sweep.pivot::<1>();
    sweep.pivot::<2>();
    sweep.pivot::<3>();
    sweep.pivot::<4>();
    sweep.pivot::<{ MOST - 1 }>();
    // A pivot that is not positive wins the minimum, and any other is scaled out of its way.
    let determinant = (sweep.least_pivot * f64::MAX).min(sweep.determinant);
    let loss = density.lanes(simd, zero, sweep.distance);
    let mut slopes = [Pack::ZERO; M];
    for i in 0..N {
        let pull = loss.weight * sweep.vector[i];
        for j in 0..N {
            if j < i {
                slopes[packed(i, j)] = pull.mul_sub_from(sweep.vector[j], zero - sweep.matrix[i][j]).1;
            }
        }
        let mut diagonal = pull.mul_add(sweep.vector[i], sweep.matrix[i][i]);
        if form == MatrixKind::Correlation {
            diagonal = pull.mul_add(scored[i], -1.0).mul_sub_from(inverse_diagonal[i], diagonal);
        }
        // An element off the diagonal stands for two, and keeps the factor of 2.
        slopes[packed(i, i)] = (diagonal * -0.5).1;
    }
    Scored { loss: Loss { value: loss.value.1, weight: loss.weight.1, tail: loss.tail.1 }, determinant, slopes }
}
