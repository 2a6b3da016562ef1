//! A checked covariance, split into volatilities and correlations so that units do not touch the accuracy.

use faer::Mat;

use crate::{Error, Result, numeric::linalg};

pub(super) struct Covariance {
    pub volatilities: Vec<f64>,
    pub correlation: Mat<f64>,
    /// The Cholesky factor of the correlation.
    factor: Mat<f64>,
}

impl Covariance {
    pub fn new(matrix: &Mat<f64>) -> Result<Self> {
        check_shape(matrix)?;
        let correlation = linalg::correlation(matrix.as_ref());
        let factor = linalg::sound_cholesky(correlation.as_ref()).ok_or_else(singular)?;
        Ok(Self { volatilities: linalg::deviations(matrix.as_ref()), correlation, factor })
    }

    pub fn dimension(&self) -> usize {
        self.volatilities.len()
    }

    /// `H^-1 x`
    pub fn solve(&self, x: &[f64]) -> Vec<f64> {
        let mut y: Vec<f64> = x.iter().zip(&self.volatilities).map(|(x, d)| x / d).collect();
        linalg::solve_cholesky(&self.factor, &mut y);
        y.iter().zip(&self.volatilities).map(|(y, d)| y / d).collect()
    }

    /// `w' H w`, as a sum of squares, so never negative.
    pub fn variance(&self, weights: &[f64]) -> f64 {
        let y: Vec<f64> = weights.iter().zip(&self.volatilities).map(|(w, d)| w * d).collect();
        (0..y.len()).map(|j| linalg::dot(&self.factor.col_as_slice(j)[j..], &y[j..]).powi(2)).sum()
    }
}

/// Refuses what is not square, finite and symmetric with a positive diagonal.
pub(super) fn check_shape(matrix: &Mat<f64>) -> Result<()> {
    let (n, columns) = matrix.shape();
    let refuse = |problem: String| Err(Error::Argument(format!("this is not a covariance matrix: {problem}.")));
    if n != columns || n == 0 {
        return refuse(format!("it has {n} rows and {columns} columns"));
    }
    if let Some(i) = (0..n).find(|&i| !(matrix[(i, i)].is_normal() && matrix[(i, i)] > 0.0)) {
        return refuse(format!("the variance in row {} is {}", i + 1, matrix[(i, i)]));
    }
    let d = linalg::deviations(matrix.as_ref());
    let mirrors = |&(i, j): &(usize, usize)| (matrix[(i, j)] - matrix[(j, i)]).abs() <= 1e-9 * d[i] * d[j];
    match linalg::lower(n).find(|cell| !mirrors(cell)) {
        Some((i, j)) => refuse(format!("rows {} and {} do not hold the same finite covariance", j + 1, i + 1)),
        None => Ok(()),
    }
}

/// Refuses a vector that does not have one finite number per series.
pub(super) fn check_vector(values: &[f64], n: usize, what: &str) -> Result<()> {
    if values.len() != n {
        return Err(Error::Argument(format!("{} {what} were given for {n} series. Give one each.", values.len())));
    }
    match values.iter().position(|x| !x.is_finite()) {
        Some(i) => Err(Error::Argument(format!("{what} must be finite, and number {} is {}.", i + 1, values[i]))),
        None => Ok(()),
    }
}

pub(super) fn singular() -> Error {
    Error::Singular(
        "the covariance is singular or not positive definite, so some portfolio seems to have no risk. Leave out \
         series that move as one, or use a model with a longer memory."
            .into(),
    )
}

pub(super) fn overflow() -> Error {
    Error::Singular("the portfolio's variance is beyond the range of numbers. Rescale the series or weights.".into())
}
