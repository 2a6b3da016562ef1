//! Dense linear algebra on `faer`, and symmetric matrices packed as their lower triangle, row by row.
//!
//! Every call passes `Par::Seq`. `faer`'s methods and its `*` take a global setting, which any other crate of the same
//! program can change, and the results would then depend on the number of threads.

use faer::{
    Accum, Mat, MatMut, MatRef, Par,
    diag::Diag,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{cholesky::llt, evd, lu::partial_pivoting as lu, matmul::matmul},
};

/// Up to this size, plain loops beat the set-up cost of a `faer` call.
const SMALL: usize = 12;

/// The length of a packed `n` x `n` matrix, and so the offset of its row `n`.
#[inline(always)]
pub(crate) const fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// The position of an element in a packed matrix.
#[inline(always)]
pub(crate) const fn packed(i: usize, j: usize) -> usize {
    if i >= j { triangle(i) + j } else { triangle(j) + i }
}

/// The row and column of each packed element, in order.
pub(crate) fn lower(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

pub(crate) fn pack(matrix: MatRef<'_, f64>) -> Vec<f64> {
    lower(matrix.nrows()).map(|(i, j)| matrix[(i, j)]).collect()
}

pub(crate) fn unpack(values: &[f64]) -> Mat<f64> {
    let n = (2 * values.len()).isqrt();
    Mat::from_fn(n, n, |i, j| values[packed(i, j)])
}

/// The rows and columns at these positions.
pub(crate) fn select(m: MatRef<'_, f64>, positions: &[usize]) -> Mat<f64> {
    Mat::from_fn(positions.len(), positions.len(), |a, b| m[(positions[a], positions[b])])
}

/// The same of a packed matrix.
pub(crate) fn select_packed(values: &[f64], positions: &[usize]) -> Vec<f64> {
    lower(positions.len()).map(|(a, b)| values[packed(positions[a], positions[b])]).collect()
}

/// The elements at these positions. A list that is empty, as one that is not in use, stays so.
pub(crate) fn pick<T: Clone>(values: &[T], positions: &[usize]) -> Vec<T> {
    positions.iter().filter_map(|&i| values.get(i).cloned()).collect()
}

/// The inverse of [`select`] for a matrix of `n` rows, with `filler` in the other rows and columns.
pub(crate) fn padded(block: &Mat<f64>, positions: &[usize], n: usize, filler: f64) -> Mat<f64> {
    let mut matrix = Mat::full(n, n, filler);
    for (b, &j) in positions.iter().enumerate() {
        let column = matrix.col_as_slice_mut(j);
        positions.iter().zip(block.col_as_slice(b)).for_each(|(&i, &value)| column[i] = value);
    }
    matrix
}

/// A packed matrix times a vector.
pub(crate) fn packed_times(matrix: &[f64], x: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; x.len()];
    for i in 0..x.len() {
        let row = &matrix[triangle(i)..][..=i];
        product[i] = dot(row, &x[..=i]);
        add_scaled(&mut product[..i], x[i], row);
    }
    product
}

pub(crate) fn columns_mut(matrix: &mut Mat<f64>) -> impl Iterator<Item = &mut [f64]> {
    matrix
        .col_iter_mut()
        .map(|column| column.try_as_col_major_mut().expect("a Mat has contiguous columns").as_slice_mut())
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four running sums let the compiler vectorise, and keep the order fixed.
    let (a4, a_rest) = a.as_chunks::<4>();
    let (b4, b_rest) = b.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a4.iter().zip(b4) {
        for k in 0..4 {
            sums[k] += a[k] * b[k];
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The sum, in several chains so that the additions overlap.
pub(crate) fn total(x: &[f64]) -> f64 {
    let (chunks, rest) = x.as_chunks::<8>();
    let chains = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|k| sums[k] + chunk[k]));
    chains.iter().chain(rest).sum()
}

/// `y += a x`
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// A matrix times a vector.
pub(crate) fn apply(matrix: &Mat<f64>, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.nrows()];
    for (j, &x) in x.iter().enumerate() {
        add_scaled(&mut y, x, matrix.col_as_slice(j));
    }
    y
}

/// `out += a b`, on one thread whatever `faer`'s global setting is.
pub(crate) fn add_product(out: MatMut<'_, f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    matmul(out, Accum::Add, a, b, 1.0, Par::Seq);
}

pub(crate) fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    add_product(out.as_mut(), a, b);
    out
}

/// `a m a'`, exactly symmetric.
pub(crate) fn congruence(a: MatRef<'_, f64>, m: MatRef<'_, f64>) -> Mat<f64> {
    mirrored(&product(product(a, m).as_ref(), a.transpose()))
}

fn mirrored(m: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(m.nrows(), m.nrows(), |i, j| m[(i.max(j), i.min(j))])
}

/// Copies the upper triangle to the lower, in tiles that stay in the cache.
pub(crate) fn mirror_upper(m: &mut Mat<f64>) {
    const TILE: usize = 32;
    let n = m.nrows();
    for (row, column) in lower(n.div_ceil(TILE)) {
        for j in column * TILE..n.min((column + 1) * TILE) {
            ((row * TILE).max(j + 1)..n.min((row + 1) * TILE)).for_each(|i| m[(i, j)] = m[(j, i)]);
        }
    }
}

/// `x' x`, exactly symmetric.
pub(crate) fn gram(x: &Mat<f64>) -> Mat<f64> {
    let n = x.ncols();
    if n <= SMALL {
        return unpack(&lower(n).map(|(i, j)| dot(x.col_as_slice(i), x.col_as_slice(j))).collect::<Vec<_>>());
    }
    /// Panels of this many columns skip most of the upper triangle.
    const PANEL: usize = 96;
    let mut sums = Mat::zeros(n, n);
    for j in (0..n).step_by(PANEL) {
        let width = PANEL.min(n - j);
        add_product(sums.submatrix_mut(j, j, n - j, width), x.subcols(j, n - j).transpose(), x.subcols(j, width));
    }
    mirrored(&sums)
}

/// `x' x / T`
pub(crate) fn second_moment(x: &Mat<f64>) -> Mat<f64> {
    let sums = gram(x);
    Mat::from_fn(x.ncols(), x.ncols(), |i, j| sums[(i, j)] / x.nrows() as f64)
}

/// `d m d`, for a diagonal `d`.
pub(crate) fn scaled(m: MatRef<'_, f64>, d: &[f64]) -> Mat<f64> {
    Mat::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)] * (d[i] * d[j]))
}

/// The square roots of the diagonal.
pub(crate) fn deviations(covariance: MatRef<'_, f64>) -> Vec<f64> {
    (0..covariance.nrows()).map(|i| covariance[(i, i)].sqrt()).collect()
}

pub(crate) fn correlation(covariance: MatRef<'_, f64>) -> Mat<f64> {
    let d = deviations(covariance);
    Mat::from_fn(d.len(), d.len(), |i, j| if i == j { 1.0 } else { covariance[(i, j)] / (d[i] * d[j]) })
}

/// The lower Cholesky factor, if the matrix is positive definite.
pub(crate) fn cholesky(m: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let n = m.nrows();
    if n > SMALL {
        let mut factor = Mat::zeros(n, n);
        factor.copy_from_triangular_lower(m);
        cholesky_in_place(&mut factor)?;
        (1..n).for_each(|j| factor.col_as_slice_mut(j)[..j].fill(0.0));
        return Some(factor);
    }
    let mut rows = [[0.0; SMALL]; SMALL];
    for j in 0..n {
        let (done, rest) = rows.split_at_mut(j + 1);
        let own = &mut done[j];
        let pivot = m[(j, j)] - own[..j].iter().map(|l| l * l).sum::<f64>();
        if !(pivot > 0.0 && pivot.is_finite()) {
            return None;
        }
        own[j] = pivot.sqrt();
        for (i, row) in (j + 1..n).zip(rest) {
            row[j] = (m[(i, j)] - row[..j].iter().zip(&*own).map(|(a, b)| a * b).sum::<f64>()) / own[j];
        }
    }
    Some(Mat::from_fn(n, n, |i, j| rows[i][j]))
}

/// Overwrites the lower triangle with the Cholesky factor, if the matrix is positive definite.
pub(crate) fn cholesky_in_place(m: &mut Mat<f64>) -> Option<()> {
    let n = m.nrows();
    if n <= SMALL {
        return cholesky(m.as_ref()).map(|factor| *m = factor);
    }
    let mut scratch = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    llt::factor::cholesky_in_place(m.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
    (0..n).all(|i| m[(i, i)].is_finite()).then_some(())
}

/// Adds a row to a packed matrix: that of the mean of its standardised elements, plus noise up to their mean variance.
pub(crate) fn add_average_row(values: &mut Vec<f64>) {
    let n = (2 * values.len()).isqrt();
    let deviations: Vec<f64> = (0..n).map(|i| values[packed(i, i)].sqrt()).collect();
    let own = (deviations.iter().map(|d| d.ln()).sum::<f64>() / n as f64).exp();
    // With one element, or identical ones, the mean alone would leave no noise.
    let share = 1.0 / (n + 1) as f64;
    let row: Vec<f64> =
        (0..n).map(|i| own * share * (0..n).map(|j| values[packed(i, j)] / deviations[j]).sum::<f64>()).collect();
    values.extend(row.into_iter().chain([own * own]));
}

/// The Cholesky factor, unless the matrix is so close to singular that rounding rules it.
pub(crate) fn sound_cholesky(m: MatRef<'_, f64>) -> Option<Mat<f64>> {
    cholesky(m).filter(|l| (0..m.nrows()).all(|i| l[(i, i)].powi(2) > (1e-13 * m[(i, i)]).max(1e-250)))
}

/// Rotates the columns of `v` until it is zero above its diagonal. That leaves `v v'` as it was, even if singular.
pub(crate) fn lower_trapezoid(mut v: Mat<f64>) -> Mat<f64> {
    for (j, i) in lower(v.ncols()).filter(|(j, i)| i < j) {
        let length = v[(i, i)].hypot(v[(i, j)]);
        if length > 0.0 {
            let cosine = v[(i, i)] / length;
            let sine = v[(i, j)] / length;
            for r in i..v.nrows() {
                (v[(r, i)], v[(r, j)]) = (cosine * v[(r, i)] + sine * v[(r, j)], cosine * v[(r, j)] - sine * v[(r, i)]);
            }
        }
    }
    v
}

/// Whether a matrix is square, symmetric within rounding, and positive definite.
pub(crate) fn is_covariance(m: MatRef<'_, f64>) -> bool {
    let mirrors = |(i, j): (usize, usize)| (m[(i, j)] - m[(j, i)]).abs() <= 1e-9 * m[(i, i)].sqrt() * m[(j, j)].sqrt();
    m.nrows() == m.ncols() && lower(m.nrows()).all(mirrors) && cholesky(m).is_some()
}

/// Whether a packed matrix has no negative eigenvalue, beyond rounding.
pub(crate) fn is_semidefinite(values: &[f64]) -> bool {
    let mut m = unpack(values);
    (0..m.nrows()).for_each(|i| m[(i, i)] = m[(i, i)] * (1.0 + 1e-9) + f64::MIN_POSITIVE);
    cholesky(m.as_ref()).is_some()
}

/// Overwrites `x` with `l^-1 x`, for a lower triangular `l`.
pub(crate) fn solve_lower(l: &Mat<f64>, x: &mut [f64]) {
    for j in 0..x.len() {
        let column = l.col_as_slice(j);
        x[j] /= column[j];
        let (known, rest) = x.split_at_mut(j + 1);
        add_scaled(rest, -known[j], &column[j + 1..]);
    }
}

/// Overwrites `x` with `(l l')^-1 x`, for a lower triangular `l`.
pub(crate) fn solve_cholesky(l: &Mat<f64>, x: &mut [f64]) {
    solve_lower(l, x);
    for j in (0..x.len()).rev() {
        let column = l.col_as_slice(j);
        x[j] = (x[j] - dot(&column[j + 1..], &x[j + 1..])) / column[j];
    }
}

/// The inverse of a positive definite matrix.
pub(crate) fn inverse(m: MatRef<'_, f64>) -> Option<Mat<f64>> {
    cholesky(m).map(|l| inverse_from_cholesky(&l))
}

/// `(l l')^-1`, for a lower triangular `l`.
pub(crate) fn inverse_from_cholesky(l: &Mat<f64>) -> Mat<f64> {
    let n = l.nrows();
    let mut inverse = Mat::identity(n, n);
    if n <= SMALL {
        (0..n).for_each(|j| solve_cholesky(l, inverse.col_as_slice_mut(j)));
        return inverse;
    }
    let mut scratch = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(n, Par::Seq));
    llt::inverse::inverse(inverse.as_mut(), l.as_ref(), Par::Seq, MemStack::new(&mut scratch));
    mirrored(&inverse)
}

/// The same in the place of `l`, with room for one more matrix where that takes three.
pub(crate) fn invert_cholesky(mut l: Mat<f64>) -> Mat<f64> {
    use faer::linalg::{
        matmul::triangular::{
            BlockStructure::{TriangularLower, TriangularUpper},
            matmul,
        },
        triangular_inverse::invert_lower_triangular,
    };
    if l.nrows() <= SMALL {
        return inverse_from_cholesky(&l);
    }
    let mut root = Mat::zeros(l.nrows(), l.nrows());
    invert_lower_triangular(root.as_mut(), l.as_ref(), Par::Seq);
    let upper = l.as_mut().transpose_mut();
    let transposed = root.transpose();
    matmul(upper, TriangularLower, Accum::Replace, transposed, TriangularUpper, &root, TriangularLower, 1.0, Par::Seq);
    mirror_upper(&mut l);
    l
}

/// `a^-1 b` for a general square `a`, unless it is singular.
pub(crate) fn solve(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let n = a.nrows();
    let mut factors = a.to_owned();
    let mut x = b.to_owned();
    let [mut forward, mut backward] = [(); 2].map(|()| vec![0_usize; n]);
    let to_factor = lu::factor::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
    let mut scratch =
        MemBuffer::new(to_factor.or(lu::solve::solve_in_place_scratch::<usize, f64>(n, b.ncols(), Par::Seq)));
    let stack = MemStack::new(&mut scratch);
    let (_, rows) =
        lu::factor::lu_in_place(factors.as_mut(), &mut forward, &mut backward, Par::Seq, stack, Default::default());
    lu::solve::solve_in_place(factors.as_ref(), factors.as_ref(), rows, x.as_mut(), Par::Seq, stack);
    Some(x).filter(|x| x.is_all_finite())
}

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as columns.
///
/// The largest element of each eigenvector is positive.
pub(crate) fn eigen(m: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let n = m.nrows();
    m.is_all_finite().then_some(())?;
    let mut values = Diag::zeros(n);
    let mut rising = Mat::zeros(n, n);
    let size = evd::self_adjoint_evd_scratch::<f64>(n, evd::ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(size);
    evd::self_adjoint_evd(
        m,
        values.as_mut(),
        Some(rising.as_mut()),
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .ok()?;
    let mut vectors = rising.reverse_cols().to_owned();
    (0..n).for_each(|j| make_largest_positive(vectors.col_as_slice_mut(j)));
    Some(((0..n).rev().map(|k| values[k]).collect(), vectors))
}

/// Flips a vector whose largest element is negative. Among near ties the first decides, so rounding does not.
pub(crate) fn make_largest_positive(vector: &mut [f64]) {
    let largest = vector.iter().fold(0.0, |m: f64, x| m.max(x.abs()));
    if vector.iter().find(|x| x.abs() >= largest * (1.0 - 1e-8)).is_some_and(|&x| x < 0.0) {
        vector.iter_mut().for_each(|x| *x = -*x);
    }
}

/// A positive definite matrix raised to a power, such as its symmetric square root.
pub(crate) fn power(m: MatRef<'_, f64>, exponent: f64) -> Option<Mat<f64>> {
    let (values, vectors) = eigen(m).filter(|(values, _)| values.iter().all(|&v| v > 0.0))?;
    Some(from_eigen(&values.iter().map(|v| v.powf(exponent)).collect::<Vec<_>>(), vectors.as_ref()))
}

/// `v diag(values) v'`, exactly symmetric.
pub(crate) fn from_eigen(values: &[f64], v: MatRef<'_, f64>) -> Mat<f64> {
    let weighted = Mat::from_fn(v.nrows(), values.len(), |i, k| v[(i, k)] * values[k]);
    mirrored(&product(weighted.as_ref(), v.transpose()))
}

/// The largest modulus of an eigenvalue.
pub(crate) fn spectral_radius(m: MatRef<'_, f64>) -> Option<f64> {
    m.is_all_finite().then_some(())?;
    let n = m.nrows();
    let [mut real, mut imaginary] = [(); 2].map(|()| Diag::<f64>::zeros(n));
    let none = evd::ComputeEigenvectors::No;
    let mut scratch = MemBuffer::new(evd::evd_scratch::<f64>(n, none, none, Par::Seq, Default::default()));
    evd::evd_real(
        m,
        real.as_mut(),
        imaginary.as_mut(),
        None,
        None,
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .ok()?;
    Some((0..n).map(|k| real[k].hypot(imaginary[k])).fold(0.0, f64::max))
}

/// The sum of `a^k m a'^k` over all `k` from 0, if the powers of `a` die out.
pub(crate) fn sum_of_powers(a: &Mat<f64>, mut m: Mat<f64>) -> Option<Mat<f64>> {
    let mut power = a.clone();
    // Each round doubles the terms. Forty reach a persistence of 1 - 1e-10.
    for _ in 0..40 {
        m += congruence(power.as_ref(), m.as_ref());
        power = product(power.as_ref(), power.as_ref());
        if power.is_all_finite() && power.norm_max() < 1e-10 {
            return Some(m);
        }
    }
    None
}
