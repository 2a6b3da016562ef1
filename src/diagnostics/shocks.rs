//! A fit's residuals, standardised in each way that a test needs.

use faer::Mat;

use crate::{
    Fit, Progress, Result,
    numeric::{
        gaps,
        inference::statistics::rank_shares,
        linalg::{self, dot},
    },
    portfolio::{Portfolio, minimum_variance},
};

/// Above this many series there are too many pairs to list, and only the test of all pairs together is made.
const MOST_PAIRED: usize = 10;

/// The pairs of series that are tested one by one.
pub(super) fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    linalg::lower(if n <= MOST_PAIRED { n } else { 0 }).filter(|(j, i)| i < j).map(|(j, i)| (i, j))
}

/// Each has one row per date, and NaN in the gaps. Under a copula they are made from its values.
pub(super) struct Shocks {
    /// By the whole covariance, which mixes the series.
    pub joint: Mat<f64>,
    /// Each series by its own volatility.
    pub own: Mat<f64>,
    /// The cross product of each pair, standardised by that pair's covariance alone.
    pub products: Mat<f64>,
    /// Those of the equal-weight and the minimum-variance portfolio, by their volatilities.
    pub portfolios: Mat<f64>,
}

impl Shocks {
    pub fn new(fit: &Fit, progress: &dyn Fn(Progress)) -> Result<Self> {
        let (dates, n) = fit.residuals().shape();
        let [mut joint, mut own, mut products, mut portfolios] =
            [n, n, pairs(n).count(), 2].map(|columns| Mat::zeros(dates, columns));
        fit.initial_filter().walk(fit.returns(), |t, filter, x| {
            let covariance = filter.covariance();
            let x = &filter.on_copula_scale(x)?;
            let residuals: Vec<f64> = x.iter().zip(filter.mean()).map(|(x, mean)| x - mean).collect();
            let d = linalg::deviations(covariance.as_ref());
            for (i, z) in filter.standardize(x)?.into_iter().enumerate() {
                (joint[(t, i)], own[(t, i)]) = (z, residuals[i] / d[i]);
            }
            for (k, (i, j)) in pairs(n).enumerate() {
                let a = own[(t, i)];
                let b = own[(t, j)];
                let rho = covariance[(i, j)] / (d[i] * d[j]);
                products[(t, k)] = 0.25 * ((a + b).powi(2) / (1.0 + rho) - (a - b).powi(2) / (1.0 - rho));
            }
            let seen: Vec<usize> = (0..n).filter(|&i| !own[(t, i)].is_nan()).collect();
            portfolios.row_mut(t).fill(f64::NAN);
            if !seen.is_empty() {
                let covariance = linalg::select(covariance.as_ref(), &seen);
                let residuals: Vec<f64> = seen.iter().map(|&i| residuals[i]).collect();
                let both = [Portfolio::new(&covariance, &vec![1.0; seen.len()])?, minimum_variance(&covariance)?];
                for (k, portfolio) in both.iter().enumerate() {
                    portfolios[(t, k)] = dot(&portfolio.weights, &residuals) / portfolio.variance.sqrt();
                }
            }
            progress(Progress { stage: "residuals", done: t + 1, total: dates });
            Ok(())
        })?;
        Ok(Self { joint, own, products, portfolios })
    }
}

/// The rank of each value's square within its column, as a share. Volatility shows in these as it does in the squares,
/// but they have no tails.
pub(super) fn ranked_squares(z: &Mat<f64>) -> Mat<f64> {
    let mut ranks = Mat::from_fn(z.nrows(), z.ncols(), |t, i| z[(t, i)].abs());
    linalg::columns_mut(&mut ranks).for_each(|column| column.copy_from_slice(&rank_shares(column)));
    ranks
}

/// Series, and the dates on which all of them have a residual, for the tests that take no gaps.
pub(super) struct Block {
    pub series: Vec<usize>,
    pub rows: Vec<usize>,
}

impl Block {
    /// The one with the most values, among those of the series with the fewest gaps. It has two series if there are.
    pub fn largest(z: &Mat<f64>) -> Self {
        let mut order: Vec<usize> = (0..z.ncols()).collect();
        order.sort_by_key(|&i| z.nrows() - gaps::count(z.col_as_slice(i)));
        let mut rows: Vec<usize> = (0..z.nrows()).collect();
        let mut best = Self { series: Vec::new(), rows: Vec::new() };
        for (k, &i) in order.iter().enumerate() {
            rows.retain(|&t| !z[(t, i)].is_nan());
            if k < 2 || (k + 1) * rows.len() > best.series.len() * best.rows.len() {
                best = Self { series: order[..=k].into(), rows: rows.clone() };
            }
        }
        best.series.sort_unstable();
        best
    }

    pub fn of(&self, z: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(self.rows.len(), self.series.len(), |t, k| z[(self.rows[t], self.series[k])])
    }
}
