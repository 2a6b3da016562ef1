//! The series in an order of their own, so that a search does not depend on that of the columns.

use faer::Mat;

use super::{
    layout::Layout,
    structure::{Span, Structure},
};
use crate::numeric::linalg::{self, lower, packed};

/// The columns by their kurtosis, which no unit changes. They have unit variance.
pub(super) fn canonical(x: &Mat<f64>) -> Vec<usize> {
    let kurtosis: Vec<f64> = (0..x.ncols()).map(|i| x.col_as_slice(i).iter().map(|x| x.powi(4)).sum()).collect();
    let mut order: Vec<usize> = (0..x.ncols()).collect();
    order.sort_by(|&i, &j| kurtosis[i].total_cmp(&kurtosis[j]));
    order
}

/// The same model for the columns as they were, from the parameters for the columns in `order`.
pub(super) fn restored(layout: &Layout, x: &[f64], order: &[usize]) -> Vec<f64> {
    let n = layout.n;
    let mut out = x.to_vec();
    let mut place = vec![0; n];
    order.iter().enumerate().for_each(|(k, &i)| place[i] = k);
    let elements: Vec<usize> = lower(n).map(|(i, j)| packed(place[i], place[j])).collect();
    for block in layout.blocks() {
        let shape = block.shape;
        let old = &x[block.range.clone()];
        let new: Vec<f64> = match shape {
            Structure { span: Span::Scalar, .. } => continue,
            Structure { span: Span::Diagonal, terms: None } => elements.iter().map(|&e| old[e]).collect(),
            Structure { span: Span::Full, terms: None } => {
                shape.cells(n).into_iter().map(|(i, j)| old[elements[j] * elements.len() + elements[i]]).collect()
            }
            Structure { span, terms: Some(terms) } => {
                let row = |r: usize| if span == Span::Full { place[r / n] * n + place[r % n] } else { place[r] };
                let factor = shape.factor(n, old);
                shape.flatten(
                    n,
                    &linalg::lower_trapezoid(Mat::from_fn(factor.nrows(), terms, |r, k| factor[(row(r), k)])),
                )
            }
        };
        out[block.range].copy_from_slice(&new);
    }
    out
}
