//! Products with a large symmetric matrix that is never held whole.

use faer::Mat;

use super::linalg::add_product;

/// The columns that are made at once. For thousands of rows they still fit in the second-level cache.
const WIDTH: usize = 32;

/// The matrix times each of the vectors. `column(j, out)` writes column `j` down to its diagonal.
pub(crate) fn symmetric_products(vectors: &[Vec<f64>], mut column: impl FnMut(usize, &mut [f64])) -> Vec<Vec<f64>> {
    let n = vectors.first().map_or(0, Vec::len);
    let x = Mat::from_fn(n, vectors.len(), |i, k| vectors[k][i]);
    let mut products = Mat::zeros(n, vectors.len());
    let mut panel = Mat::zeros(n, WIDTH);
    for first in (0..n).step_by(WIDTH) {
        let width = WIDTH.min(n - first);
        let end = first + width;
        // Later columns are longer, so what lies below the diagonal is still zero.
        for j in first..end {
            let upper = &mut panel.col_as_slice_mut(j - first)[..=j];
            column(j, upper);
            // The triangle serves twice, once mirrored.
            upper[j] *= 0.5;
        }
        let upper = panel.submatrix(0, 0, end, width);
        add_product(products.subrows_mut(0, end), upper, x.subrows(first, width));
        add_product(products.subrows_mut(first, width), upper.transpose(), x.subrows(0, end));
    }
    (0..vectors.len()).map(|k| products.col_as_slice(k).to_vec()).collect()
}

#[test]
fn the_products_match_those_of_the_whole_matrix() {
    use super::{linalg, testing};
    for n in [1, 32, 75] {
        let data = testing::sample(90, n, 1);
        let matrix = linalg::second_moment(&data);
        let vectors: Vec<Vec<f64>> = (0..3).map(|t| data.row(t).iter().copied().collect()).collect();
        let products = symmetric_products(&vectors, |j, out| out.copy_from_slice(&matrix.col_as_slice(j)[..=j]));
        for (product, x) in products.iter().zip(&vectors) {
            approx::assert_relative_eq!(product[..], linalg::apply(&matrix, x)[..], epsilon = 1e-10);
        }
    }
}
