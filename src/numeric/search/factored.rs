//! Positive semidefinite matrices searched as `V V'`, over some cells of `V`.

use faer::{Mat, MatMut};

use super::{objective::Objective, optimize::Solution, region::Region};
use crate::numeric::linalg;

/// The cells of a lower trapezoidal matrix, column by column.
pub(crate) fn cells(rows: usize, columns: usize) -> Vec<(usize, usize)> {
    (0..columns).flat_map(|column| (column..rows).map(move |row| (row, column))).collect()
}

/// The derivative in the cells of `V`, from the symmetric one in `V V'`.
pub(crate) fn gradient(in_square: &Mat<f64>, v: &Mat<f64>, cells: &[(usize, usize)]) -> Vec<f64> {
    cells.iter().map(|&(row, column)| 2.0 * linalg::dot(in_square.col_as_slice(row), v.col_as_slice(column))).collect()
}

/// The same for all cells of a lower trapezoidal `V`, from the derivative in each packed element of `V V'`. A `V` of one
/// row stands for one whose rows are all alike.
pub(crate) fn write_gradient(slopes: &[f64], v: &Mat<f64>, mut out: &mut [f64]) {
    let n = v.nrows();
    if n == 1 {
        return out[0] = 2.0 * v[(0, 0)] * slopes.iter().sum::<f64>();
    }
    for column in 0..v.ncols() {
        let own = out.split_off_mut(..n - column).unwrap_or_default();
        let values = &v.col_as_slice(column)[column..];
        own.fill(0.0);
        for i in 0..n - column {
            let row = &slopes[linalg::triangle(column + i) + column..][..=i];
            linalg::add_scaled(own, values[i], row);
            own[i] += linalg::dot(row, &values[..=i]);
        }
    }
}

/// Adds the upward curvature that comes from the squaring itself.
///
/// Where `V V'` loses rank, the scores of `V` vanish, and this is all the curvature there is. Without it a search
/// would crawl towards such an optimum.
pub(crate) fn add_curvature(
    mut information: MatMut<'_, f64>,
    in_square: &Mat<f64>,
    cells: &[(usize, usize)],
) -> Option<()> {
    let (values, vectors) = linalg::eigen(in_square.as_ref())?;
    let upward = linalg::from_eigen(&values.iter().map(|v| v.max(0.0)).collect::<Vec<_>>(), vectors.as_ref());
    for (a, &(row, column)) in cells.iter().enumerate() {
        for (b, &(other, _)) in cells.iter().enumerate().filter(|(_, cell)| cell.1 == column) {
            information[(a, b)] += 2.0 * upward[(row, other)];
        }
    }
    Some(())
}

/// Sets to zero the columns of `V` that the data cannot tell from it, and adds the bounds that they are then on.
///
/// A search only creeps towards such a column, and where it stopped would pass for an estimate with a standard error.
pub(crate) fn snap(
    objective: &dyn Objective,
    mut region: Region,
    solution: &mut Solution,
    columns: Vec<Vec<usize>>,
) -> Region {
    /// Larger parameters are not worth the trial.
    const SMALL: f64 = 1e-3;
    /// The log-likelihood that may be given up.
    const SLACK: f64 = 1e-6;
    for column in columns {
        let mut x = solution.x.clone();
        let small = column.iter().all(|&j| std::mem::take(&mut x[j]).abs() < SMALL);
        if let Some(point) =
            small.then(|| objective.evaluate(&x)).flatten().filter(|point| point.value < solution.value + SLACK)
        {
            (solution.x, solution.value) = (x, point.value);
            solution.binding.extend((region.constraints.len()..).take(column.len()));
            region = region.not_negative(column);
        }
    }
    region
}
