//! The likelihood kernel that all multivariate models share: eight dates at once, one per lane.

use pulp::Simd;

use super::{
    density::{Density, Loss, MatrixKind},
    lanes::{Pack, dispatch},
    scorer::Scorer,
    small::{self, with_size},
    tiles::{Cells, register, register_mut},
};
use crate::numeric::linalg::triangle;

/// A packed matrix, which the result overwrites.
impl<S: Simd> Cells<S> for &mut [Pack] {
    #[inline(always)]
    fn get(&self, _: S, part: usize, i: usize, j: usize) -> S::f64s {
        register::<S>(&self[triangle(i) + j], part)
    }

    #[inline(always)]
    fn put(&mut self, _: S, part: usize, i: usize, j: usize, value: S::f64s) {
        *register_mut::<S>(&mut self[triangle(i) + j], part) = value;
    }
}

/// A matrix and a vector for each of eight dates, with the scratch memory to score them.
pub(crate) struct Batch {
    matrix: Vec<Pack>,
    vector: Vec<Pack>,
    /// For more series than fit the registers.
    scorer: Option<Scorer>,
}

impl Batch {
    pub fn new(n: usize) -> Self {
        Self { matrix: vec![Pack::ZERO; triangle(n)], vector: vec![Pack::ZERO; n], scorer: None }
    }

    /// The packed matrix and the vector. Both must be filled before each call of [`Self::score`].
    #[inline(always)]
    pub fn parts(&mut self) -> (&mut [Pack], &mut [Pack]) {
        (&mut self.matrix, &mut self.vector)
    }

    /// Minus the log density of each lane, which is NaN where the matrix is not positive definite.
    ///
    /// With `gradient`, the matrix is replaced by the derivative of that loss in each of its packed elements.
    pub fn score(&mut self, density: &Density, form: MatrixKind, gradient: bool) -> Loss<Pack> {
        with_size!(self.vector.len(), N, M => self.score_small::<N, M>(density, form), _ => {
            let Self { matrix, vector, scorer } = self;
            let scorer = scorer.get_or_insert_with(|| Scorer::new(vector.len()));
            dispatch!(simd => scorer.score(simd, &mut &mut matrix[..], vector, (density, form), gradient))
        })
    }

    fn score_small<const N: usize, const M: usize>(&mut self, density: &Density, form: MatrixKind) -> Loss<Pack> {
        let matrix = &mut self.matrix.as_chunks_mut::<M>().0[0];
        let x = &self.vector.as_chunks::<N>().0[0];
        dispatch!(simd => {
            let small::Scored { loss, determinant, slopes } = small::score(simd, matrix, x, (density, form));
            *matrix = slopes;
            Loss { value: determinant.ln().mul_add(0.5, loss.value).1, ..loss }
        })
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use faer::Mat;

    use super::*;
    use crate::numeric::{
        linalg,
        testing::{on_each_instruction_set, sample},
    };

    /// The plain twin of the kernel.
    pub(crate) fn plain_loss(matrix: &[f64], x: &[f64], degrees: Option<f64>, form: MatrixKind) -> f64 {
        let matrix = linalg::unpack(matrix);
        let matrix = if form == MatrixKind::Correlation { linalg::correlation(matrix.as_ref()) } else { matrix };
        let factor = linalg::cholesky(matrix.as_ref()).unwrap();
        let mut z = x.to_vec();
        linalg::solve_lower(&factor, &mut z);
        let log_determinant = (0..x.len()).map(|i| 2.0 * factor[(i, i)].ln()).sum();
        Density::new(x.len(), degrees).at(log_determinant, linalg::dot(&z, &z)).value
    }

    fn load(batch: &mut Batch, matrix: &[f64], x: &Mat<f64>) {
        let (m, v) = batch.parts();
        m.iter_mut().zip(matrix).for_each(|(m, &value)| *m = value.into());
        v.iter_mut().enumerate().for_each(|(i, v)| *v = Pack(std::array::from_fn(|lane| x[(lane, i)])));
    }

    #[test]
    fn the_kernel_matches_its_plain_twin_and_finite_differences() {
        for n in [1, 2, 3, 4, 5, 6, 7, 8, 13, 30, 67, super::super::scorer::FAER_FROM] {
            let x = sample(3 * n + 8, n, n as u64);
            let matrix = linalg::pack(linalg::second_moment(&x).as_ref());
            let last: Vec<f64> = (0..n).map(|i| x[(7, i)]).collect();
            for (degrees, form) in [(None, MatrixKind::Covariance), (Some(6.0), MatrixKind::Correlation)] {
                let expected = plain_loss(&matrix, &last, degrees, form);
                on_each_instruction_set(|| {
                    let mut batch = Batch::new(n);
                    for gradient in [false, true] {
                        load(&mut batch, &matrix, &x);
                        let loss = batch.score(&Density::new(n, degrees), form, gradient);
                        approx::assert_relative_eq!(loss.value.0[7], expected, max_relative = 1e-12);
                    }
                    for e in (0..matrix.len()).rev().step_by(1 + matrix.len() / (3 + 600 / n)) {
                        let at = |step: f64| {
                            let mut moved = matrix.clone();
                            moved[e] += step;
                            plain_loss(&moved, &last, degrees, form)
                        };
                        approx::assert_abs_diff_eq!(
                            batch.parts().0[e].0[7],
                            (at(1e-5) - at(-1e-5)) / 2e-5,
                            epsilon = 1e-6
                        );
                    }
                });
            }
        }
    }

    #[test]
    fn two_negative_pivots_do_not_pass_for_a_positive_determinant() {
        for n in [2, 10] {
            let mut batch = Batch::new(n);
            let matrix = -Mat::<f64>::identity(n, n);
            load(&mut batch, &linalg::pack(matrix.as_ref()), &sample(8, n, 1));
            assert!(batch.score(&Density::new(n, None), MatrixKind::Covariance, true).value.sum().is_nan());
        }
    }
}
