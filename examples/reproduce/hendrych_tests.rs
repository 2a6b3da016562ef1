//! The five tests of a fitted path in Hendrych (2015), 9.1.1, as published.
//!
//! `diagnose` has sturdier forms of the first three, which would not be comparable with the printed tables.

use comove::{
    Result,
    diagnostics::{arch_lm, multivariate_ljung_box},
    faer::{Mat, linalg::solvers::SolveLstsq},
    portfolio::{Portfolio, minimum_variance},
};

use crate::{
    hendrych_designs::Path,
    statistics::{mean, mean_square_about},
};

pub const TESTS: [&str; 5] = ["Ljung-Box", "First square", "Second square", "Equal weights", "Minimum variance"];

const LJUNG_BOX_LAGS: usize = 7;
const ARCH_LAGS: usize = 5;
/// The 95% point of chi-squared with 15 degrees of freedom: five lags of two squares and one cross product.
const CRITICAL_VALUE: f64 = 24.99579;

/// What the ARCH test of a portfolio correlates with its own lags.
#[derive(Clone, Copy)]
pub enum Power {
    /// The squared shocks, as the text says.
    Second,
    /// Their squares, as when a routine that squares its input is given squares.
    Fourth,
}

type Choice = fn(&Mat<f64>) -> Result<Portfolio>;

/// Whether each of `TESTS` rejects at 5%.
pub type Rejections = [bool; 5];

pub fn rejections(path: &Path, power: Power) -> Result<Rejections> {
    let portfolio_rejects = |choose: Choice| -> Result<bool> {
        let mut tested = portfolio_shocks(path, choose)?;
        if let Power::Fourth = power {
            tested.iter_mut().for_each(|z| *z *= *z);
        }
        Ok(arch_lm(&tested, ARCH_LAGS)?.rejected())
    };
    let shocks = cholesky_shocks(path);
    let [first, second] = product_regressions(&shocks);
    Ok([
        multivariate_ljung_box(shocks.as_ref(), LJUNG_BOX_LAGS)?.rejected(),
        first > CRITICAL_VALUE,
        second > CRITICAL_VALUE,
        portfolio_rejects(|covariance| Portfolio::new(covariance, &[0.5, 0.5]))?,
        portfolio_rejects(minimum_variance)?,
    ])
}

/// The first series over its volatility, and the second given the first.
fn cholesky_shocks(path: &Path) -> Mat<f64> {
    Mat::from_fn(path.covariances.len(), 2, |t, i| {
        let h = &path.covariances[t];
        let x = path.residuals.row(t);
        let slope = h[(0, 1)] / h[(0, 0)];
        match i {
            0 => x[0] / h[(0, 0)].sqrt(),
            _ => (x[1] - slope * x[0]) / (h[(1, 1)] - slope * h[(0, 1)]).sqrt(),
        }
    })
}

/// `T R^2` of each squared shock, on a constant and the lags of both squares and the cross product.
fn product_regressions(z: &Mat<f64>) -> [f64; 2] {
    const PRODUCTS: [(usize, usize); 3] = [(0, 0), (0, 1), (1, 1)];
    let rows = z.nrows() - ARCH_LAGS;
    let regressors = Mat::from_fn(rows, 1 + PRODUCTS.len() * ARCH_LAGS, |t, column| {
        let Some(term) = column.checked_sub(1) else { return 1.0 };
        let (i, j) = PRODUCTS[term / ARCH_LAGS];
        let date = t + term % ARCH_LAGS;
        z[(date, i)] * z[(date, j)]
    });
    let squares = Mat::from_fn(rows, 2, |t, i| z[(t + ARCH_LAGS, i)].powi(2));
    let unexplained = &squares - &regressors * regressors.qr().solve_lstsq(&squares);
    [0, 1].map(|i| {
        let square = squares.col_as_slice(i);
        let share = mean_square_about(unexplained.col_as_slice(i), 0.0) / mean_square_about(square, mean(square));
        rows as f64 * (1.0 - share)
    })
}

/// The returns of a portfolio that is chosen afresh each date, over their volatilities.
fn portfolio_shocks(path: &Path, choose: Choice) -> Result<Vec<f64>> {
    let shock = |(t, covariance): (usize, &Mat<f64>)| {
        let portfolio = choose(covariance)?;
        let x = path.residuals.row(t);
        Ok((portfolio.weights[0] * x[0] + portfolio.weights[1] * x[1]) / portfolio.variance.sqrt())
    };
    path.covariances.iter().enumerate().map(shock).collect()
}
