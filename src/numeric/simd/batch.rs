//! The likelihood kernel that all multivariate models share: eight dates at once, one per lane.
//!
//! The matrix of a date is bordered with its returns, and swept (Gauss-Jordan elimination on a symmetric matrix).
//! One pass over one triangle then leaves the pivots, the inverse, the solution and the squared distance.

use faer::Mat;
use pulp::Simd;

use super::{
    density::{Density, Loss},
    lanes::{LANES, Pack, Product, Wide, dispatch, wide},
};
use crate::numeric::linalg::{self, lower, packed, triangle};

/// Pivots applied in one pass over the triangle: each element is loaded and stored once per this many updates.
const PANEL: usize = 4;

/// From this size, a panel's columns outgrow the first cache, and four rows share each read of them on any machine.
const TILES_FROM: usize = 128;

/// From this size, eight triangles no longer fit the caches, and `faer` on one date at a time is faster.
const FAER_FROM: usize = 256;

/// How the matrix of a date is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    Covariance,
    /// The matrix is scaled to a unit diagonal first, as the Q of a DCC model is.
    Correlation,
}

/// A matrix and a vector for each of eight dates, with the scratch memory to score them.
pub(crate) struct Batch {
    n: usize,
    bordered: Vec<Pack>,
    /// The pivot columns of a panel, and the same divided by their pivots.
    columns: Vec<[Pack; PANEL]>,
    multipliers: Vec<[Pack; PANEL]>,
    /// For the correlation form: the inverse diagonal, and the vector times the root of the diagonal.
    rescaled: Vec<[Pack; 2]>,
}

impl Batch {
    pub fn new(n: usize) -> Self {
        let panel = vec![[Pack::ZERO; PANEL]; n + 1];
        let bordered = vec![Pack::ZERO; triangle(n + 1)];
        Self { n, bordered, columns: panel.clone(), multipliers: panel, rescaled: vec![[Pack::ZERO; 2]; n] }
    }

    /// The packed matrix and the vector. Both must be filled before each call of [`Self::score`].
    #[inline(always)]
    pub fn parts(&mut self) -> (&mut [Pack], &mut [Pack]) {
        self.bordered[..triangle(self.n) + self.n].split_at_mut(triangle(self.n))
    }

    /// Minus the log density of each lane, which is NaN where the matrix is not positive definite.
    ///
    /// With `gradient`, the matrix is replaced by the derivative of that loss in each of its packed elements.
    pub fn score(&mut self, density: &Density, form: Form, gradient: bool) -> Loss<Pack> {
        // Constant sizes unroll, which halves the time for the smallest matrices.
        match self.n {
            2 => dispatch!(simd => self.score_with(simd, 2, density, form, gradient)),
            3 => dispatch!(simd => self.score_with(simd, 3, density, form, gradient)),
            4 => dispatch!(simd => self.score_with(simd, 4, density, form, gradient)),
            n => dispatch!(simd => self.score_with(simd, n, density, form, gradient)),
        }
    }

    #[inline(always)]
    fn score_with<S: Simd>(&mut self, simd: S, n: usize, density: &Density, form: Form, gradient: bool) -> Loss<Pack> {
        let mut determinant = Product::new(simd);
        let loss = self.score_into(&mut determinant, n, density, form, gradient);
        Loss { value: determinant.ln().mul_add(0.5, loss.value).1, ..loss }
    }

    /// Like [`Self::score`], for a caller that has dispatched. Half the logarithm of what `determinant` gains is still
    /// to be added to the loss, so many dates can share one logarithm.
    #[inline(always)]
    pub fn score_into<S: Simd>(
        &mut self,
        determinant: &mut Product<S>,
        n: usize,
        density: &Density,
        form: Form,
        gradient: bool,
    ) -> Loss<Pack> {
        let simd = determinant.simd();
        let (a, rescaled) = (&mut self.bordered[..triangle(n + 1)], &mut self.rescaled[..n]);
        let border = triangle(n);
        a[border + n] = Pack::ZERO;
        if form == Form::Correlation {
            let mut factor = wide(simd, 1.0);
            for i in 0..n {
                let diagonal = wide(simd, a[packed(i, i)]);
                a[border + i] = (diagonal.sqrt() * a[border + i]).1;
                rescaled[i] = [diagonal.recip().1, a[border + i]];
                factor = factor * rescaled[i][0];
                if (i + 1) % PANEL == 0 || i + 1 == n {
                    determinant.times(std::mem::replace(&mut factor, wide(simd, 1.0)));
                }
            }
        }
        let log_determinant = if n <= PANEL {
            sweep_in_registers(simd, n, a, determinant);
            wide(simd, 0.0)
        } else if n < FAER_FROM {
            sweep(simd, n, a, [&mut self.columns[..=n], &mut self.multipliers[..=n]], gradient, determinant);
            wide(simd, 0.0)
        } else {
            wide(simd, sweep_with_faer(n, a, gradient))
        };
        let loss = density.lanes(simd, log_determinant, wide(simd, 0.0) - a[border + n]);
        if gradient {
            let (matrix, solution) = a.split_at_mut(border);
            for i in 0..n {
                let row = &mut matrix[triangle(i)..][..=i];
                let pull = loss.weight * solution[i];
                for j in 0..=i {
                    row[j] = pull.mul_sub_from(solution[j], wide(simd, 0.0) - row[j]).1;
                }
                let mut diagonal = wide(simd, row[i]);
                if form == Form::Correlation {
                    diagonal = pull.mul_add(rescaled[i][1], -1.0).mul_add(rescaled[i][0], diagonal);
                }
                // An element off the diagonal stands for two, and keeps the factor of 2.
                row[i] = (diagonal * 0.5).1;
            }
        }
        Loss { value: loss.value.1, weight: loss.weight.1, tail: loss.tail.1 }
    }
}

/// What [`sweep`] does, for a matrix no larger than a panel.
#[inline(always)]
fn sweep_in_registers<S: Simd>(simd: S, n: usize, a: &mut [Pack], determinant: &mut Product<S>) {
    let (mut m, mut pivots) = ([[wide(simd, 0.0); PANEL + 1]; PANEL + 1], wide(simd, 1.0));
    for i in 0..PANEL + 1 {
        for j in 0..PANEL + 1 {
            if j <= i && i <= n {
                m[i][j] = wide(simd, a[packed(i, j)]);
            }
        }
    }
    // Spelt out, so that every index is a constant and nothing needs memory.
    pivot::<S, 0>(n, &mut m, &mut pivots, determinant);
    pivot::<S, 1>(n, &mut m, &mut pivots, determinant);
    pivot::<S, 2>(n, &mut m, &mut pivots, determinant);
    pivot::<S, 3>(n, &mut m, &mut pivots, determinant);
    determinant.times(pivots);
    for i in 0..PANEL + 1 {
        for j in 0..PANEL + 1 {
            if j <= i && i <= n {
                a[packed(i, j)] = m[i][j].1;
            }
        }
    }
}

#[inline(always)]
fn pivot<S: Simd, const K: usize>(
    n: usize,
    m: &mut [[Wide<S>; PANEL + 1]; PANEL + 1],
    pivots: &mut Wide<S>,
    determinant: &mut Product<S>,
) {
    if K >= n {
        return;
    }
    determinant.require_positive(m[K][K]);
    *pivots = *pivots * m[K][K];
    let (inverse, mut column) = (m[K][K].recip(), m[K]);
    for i in K + 1..PANEL + 1 {
        column[i] = m[i][K];
    }
    for i in 0..PANEL + 1 {
        let multiplier = column[i] * inverse;
        for j in 0..PANEL + 1 {
            if j <= i && i != K && j != K {
                m[i][j] = multiplier.mul_sub_from(column[j], m[i][j]);
            }
        }
        m[i.max(K)][i.min(K)] = multiplier;
    }
    m[K][K] = inverse * -1.0;
}

/// Turns `[A x; x' 0]` into `[-A^-1, A^-1 x; ., -x' A^-1 x]`. Without `invert`, only the corner is right.
#[inline(always)]
fn sweep<S: Simd>(
    simd: S,
    n: usize,
    a: &mut [Pack],
    [columns, multipliers]: [&mut [[Pack; PANEL]]; 2],
    invert: bool,
    determinant: &mut Product<S>,
) {
    for panel in 0..n.div_ceil(PANEL) {
        let start = panel * PANEL;
        let first = if invert { 0 } else { start };
        let mut pivots = wide(simd, 1.0);
        for p in 0..PANEL {
            let k = start + p;
            if k >= n {
                for i in first..=n {
                    (columns[i][p], multipliers[i][p]) = (Pack::ZERO, Pack::ZERO);
                }
                continue;
            }
            // Column k, with the panel's pending updates, is lifted out of the matrix. With -1 in place of its
            // pivot, the same rank-one update that serves all other elements writes the swept column back.
            let pending = multipliers[k];
            for i in first..n + 1 {
                let mut element = wide(simd, std::mem::take(&mut a[packed(i, k)]));
                for q in 0..p {
                    element = wide(simd, pending[q]).mul_sub_from(columns[i][q], element);
                }
                columns[i][p] = element.1;
            }
            let pivot = wide(simd, columns[k][p]);
            determinant.require_positive(pivot);
            pivots = pivots * pivot;
            for q in 0..p {
                (columns[k][q], multipliers[k][q]) = (Pack::ZERO, Pack::ZERO);
            }
            columns[k][p] = Pack::from(-1.0);
            let inverse = pivot.recip();
            for i in first..n + 1 {
                multipliers[i][p] = (inverse * columns[i][p]).1;
            }
        }
        determinant.times(pivots);
        let first = if invert { 0 } else { n.min(start + PANEL) };
        // Only AVX-512 has the registers for the multipliers of four rows, so elsewhere only large matrices gain.
        let tiled = size_of::<S::f64s>() == size_of::<Pack>() || n >= TILES_FROM;
        let tiles = if tiled { (n + 1 - first) / 4 } else { 0 };
        let first_tile = n + 1 - 4 * tiles;
        for i in first..first_tile {
            // A copy stays in registers, where the original would be read again after every store.
            let (row, w) = (&mut a[triangle(i)..][first..i + 1], multipliers[i]);
            for (element, column) in row.iter_mut().zip(&columns[first..]) {
                *element = downdated(simd, *element, &w, column).1;
            }
        }
        for tile in 0..tiles {
            update_four_rows(simd, a, first_tile + 4 * tile, first, columns, multipliers);
        }
    }
}

#[inline(always)]
fn downdated<S: Simd>(simd: S, element: Pack, multipliers: &[Pack; PANEL], column: &[Pack; PANEL]) -> Wide<S> {
    let mut element = wide(simd, element);
    for p in 0..PANEL {
        element = wide(simd, multipliers[p]).mul_sub_from(column[p], element);
    }
    element
}

#[inline(always)]
fn update_four_rows<S: Simd>(
    simd: S,
    a: &mut [Pack],
    i: usize,
    first: usize,
    columns: &[[Pack; PANEL]],
    multipliers: &[[Pack; PANEL]],
) {
    let w = [multipliers[i], multipliers[i + 1], multipliers[i + 2], multipliers[i + 3]];
    let (row0, rest) = a[triangle(i)..].split_at_mut(i + 1);
    let (row1, rest) = rest.split_at_mut(i + 2);
    let (row2, row3) = rest.split_at_mut(i + 3);
    let rows = [row0, row1, row2, row3];
    for j in first..i + 1 {
        let column = columns[j];
        for r in 0..4 {
            rows[r][j] = downdated(simd, rows[r][j], &w[r], &column).1;
        }
    }
    for r in 1..4 {
        for j in i + 1..i + 1 + r {
            rows[r][j] = downdated(simd, rows[r][j], &w[r], &columns[j]).1;
        }
    }
}

/// What [`sweep`] does, one lane after another. Returns the log determinants.
#[inline(never)]
fn sweep_with_faer(n: usize, a: &mut [Pack], invert: bool) -> Pack {
    let border = triangle(n);
    let mut matrix = Mat::zeros(n, n);
    let mut sweep_lane = |lane: usize| {
        lower(n).zip(&*a).for_each(|((i, j), element)| matrix[(i, j)] = element.0[lane]);
        let factor = linalg::cholesky(matrix.as_ref())?;
        let x: Vec<f64> = a[border..][..n].iter().map(|x| x.0[lane]).collect();
        let mut solution = x.clone();
        linalg::solve_cholesky(&factor, &mut solution);
        if invert {
            let inverse = linalg::inverse_from_cholesky(&factor);
            lower(n).zip(&mut *a).for_each(|((i, j), element)| element.0[lane] = -inverse[(i, j)]);
            a[border..].iter_mut().zip(&solution).for_each(|(element, v)| element.0[lane] = *v);
        }
        a[border + n].0[lane] = -linalg::dot(&x, &solution);
        Some((0..n).map(|i| 2.0 * factor[(i, i)].ln()).sum())
    };
    Pack(std::array::from_fn::<_, LANES, _>(|lane| sweep_lane(lane).unwrap_or(f64::NAN)))
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::numeric::testing::{on_each_instruction_set, sample};

    /// The plain twin of the kernel.
    pub(crate) fn plain_loss(matrix: &[f64], x: &[f64], degrees: Option<f64>, form: Form) -> f64 {
        let matrix = linalg::unpack(matrix);
        let matrix = if form == Form::Correlation { linalg::correlation(matrix.as_ref()) } else { matrix };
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
        for n in [1, 2, 3, 4, 5, 7, 8, 13, 30, TILES_FROM, FAER_FROM] {
            let x = sample(3 * n + 8, n, n as u64);
            let matrix = linalg::pack(linalg::second_moment(&x).as_ref());
            let last: Vec<f64> = (0..n).map(|i| x[(7, i)]).collect();
            for (degrees, form) in [(None, Form::Covariance), (Some(6.0), Form::Correlation)] {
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
        let mut batch = Batch::new(2);
        load(&mut batch, &[-1.0, 0.0, -1.0], &sample(8, 2, 1));
        assert!(batch.score(&Density::new(2, None), Form::Covariance, true).value.sum().is_nan());
    }
}
