//! What [`tiles`](super::tiles) does, by `faer` on one lane after another, for matrices too large for the caches.

use faer::Mat;
use pulp::Simd;

use super::{
    lanes::{LANES, Pack},
    tiles::{Cells, parts, register, register_mut},
};
use crate::numeric::linalg::{self, lower, triangle};

pub(super) struct LaneByLane {
    /// The packed matrix, and then its inverse.
    matrix: Vec<Pack>,
}

impl LaneByLane {
    pub fn new(n: usize) -> Self {
        Self { matrix: vec![Pack::ZERO; triangle(n)] }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, n: usize, cells: &impl Cells<S>) {
        for i in 0..n {
            for j in 0..i + 1 {
                for part in 0..parts::<S>() {
                    *register_mut::<S>(&mut self.matrix[triangle(i) + j], part) = cells.get(simd, part, i, j);
                }
            }
        }
    }

    /// Writes `-A^-1 x`, and returns the log determinant and `x' A^-1 x`, or NaN where `A` is not positive definite.
    #[inline(never)]
    pub fn solve(&mut self, x: &[Pack], solution: &mut [Pack], invert: bool) -> [Pack; 2] {
        let n = x.len();
        let mut matrix = Mat::zeros(x.len(), x.len());
        let mut out = [Pack::from(f64::NAN); 2];
        for lane in 0..LANES {
            lower(n).zip(&self.matrix).for_each(|((i, j), element)| matrix[(i, j)] = element.0[lane]);
            let Some(factor) = linalg::cholesky(matrix.as_ref()) else { continue };
            let x: Vec<f64> = x.iter().map(|x| x.0[lane]).collect();
            let mut own = x.clone();
            linalg::solve_cholesky(&factor, &mut own);
            solution.iter_mut().zip(&own).for_each(|(element, v)| element.0[lane] = -v);
            if invert {
                let inverse = linalg::inverse_from_cholesky(&factor);
                lower(n).zip(&mut self.matrix).for_each(|((i, j), element)| element.0[lane] = inverse[(j, i)]);
            }
            out[0].0[lane] = (0..n).map(|i| 2.0 * factor[(i, i)].ln()).sum();
            out[1].0[lane] = linalg::dot(&x, &own);
        }
        out
    }

    /// As [`Tiles::deliver`](super::tiles::Tiles::deliver).
    #[inline(always)]
    pub fn deliver<S: Simd>(
        &self,
        simd: S,
        weight: Pack,
        solution: &[Pack],
        shifts: &[Pack],
        cells: &mut impl Cells<S>,
    ) {
        for i in 0..solution.len() {
            for j in 0..i + 1 {
                for part in 0..parts::<S>() {
                    let pull = simd.mul_f64s(register::<S>(&weight, part), register::<S>(&solution[i], part));
                    let inverse = register::<S>(&self.matrix[triangle(i) + j], part);
                    let mut value = simd.negate_mul_add_e_f64s(pull, register::<S>(&solution[j], part), inverse);
                    if i == j {
                        value =
                            simd.mul_f64s(simd.add_f64s(value, register::<S>(&shifts[i], part)), simd.splat_f64s(0.5));
                    }
                    cells.put(simd, part, i, j, value);
                }
            }
        }
    }
}
