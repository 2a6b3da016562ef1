//! Standard errors and covariances, from the influence of each date on some quantities.

use faer::Mat;

use super::parameter::Parameter;
use crate::numeric::linalg::{self, add_scaled, dot};

/// The influence of each date on the quantity at a position, unless it has no standard error.
pub(crate) type Columns = Box<dyn Fn(usize) -> Option<Vec<f64>> + Send + Sync>;

/// The sampling errors of some quantities.
pub(crate) struct Errors {
    /// One column of dates per quantity.
    pub(super) influence: Mat<f64>,
    /// Those whose influence is correlated over time, and so needs Newey-West weights.
    pub(super) serial: Vec<bool>,
    pub(super) valid: Vec<bool>,
    pub(super) on_bound: Vec<bool>,
    /// Further quantities, which may be too many to hold.
    pub(super) later: Columns,
}

impl Errors {
    /// Adds quantities after these. Their influence is not correlated over time.
    pub fn followed_by(self, later: Columns) -> Self {
        Self { later, ..self }
    }

    /// The influence of each date on a quantity, unless it has no standard error.
    pub fn column(&self, index: usize) -> Option<Vec<f64>> {
        let column = match index.checked_sub(self.valid.len()) {
            Some(later) => (self.later)(later)?,
            None => self.valid[index].then(|| self.influence.col_as_slice(index).to_vec())?,
        };
        dot(&column, &column).is_finite().then_some(column)
    }

    pub fn std_error(&self, index: usize) -> Option<f64> {
        self.covariance(&[index]).map(|variance| variance[(0, 0)].sqrt())
    }

    /// Fills in the standard errors of the parameters, which are the quantities in their order.
    pub fn attach(&self, mut parameters: Vec<Parameter>) -> Vec<Parameter> {
        for (j, parameter) in parameters.iter_mut().enumerate() {
            parameter.std_error = self.std_error(j);
            parameter.on_bound = self.on_bound.get(j).is_some_and(|&held| held);
        }
        parameters
    }

    /// Each element depends on its two quantities alone. It has Newey-West weights if both need them.
    pub fn covariance(&self, indices: &[usize]) -> Option<Mat<f64>> {
        let columns: Vec<Vec<f64>> = indices.iter().map(|&j| self.column(j)).collect::<Option<_>>()?;
        let dates = columns.first().map_or(0, Vec::len);
        let mut covariance = linalg::gram(&Mat::from_fn(dates, indices.len(), |t, k| columns[k][t]));
        let serial: Vec<usize> = (0..indices.len()).filter(|&k| self.serial.get(indices[k]) == Some(&true)).collect();
        let weighted = linalg::gram(&bartlett(&Mat::from_fn(dates, serial.len(), |t, k| columns[serial[k]][t])));
        for (a, &i) in serial.iter().enumerate() {
            serial.iter().enumerate().for_each(|(b, &j)| covariance[(i, j)] = weighted[(a, b)]);
        }
        Some(covariance)
    }
}

/// Moving sums whose Gram matrix is the Newey-West estimate. Its window is the root of the sample size, as squared
/// returns stay correlated for months.
fn bartlett(influence: &Mat<f64>) -> Mat<f64> {
    moving_sums(influence, influence.nrows().isqrt().max(1))
}

/// Moving sums whose Gram matrix is the Newey-West estimate with this window.
pub(crate) fn moving_sums(influence: &Mat<f64>, window: usize) -> Mat<f64> {
    let mut sums = Mat::zeros(influence.nrows() + window - 1, influence.ncols());
    for j in 0..influence.ncols() {
        for lag in 0..window {
            add_scaled(&mut sums.col_as_slice_mut(j)[lag..], (window as f64).sqrt().recip(), influence.col_as_slice(j));
        }
    }
    sums
}
