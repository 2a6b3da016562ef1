//! A checked covariance, split into volatilities and correlations so that units do not touch the accuracy.

use faer::Mat;

use crate::{Error, Filter, Result, numeric::linalg};

/// It covers the active series alone, and so do the vectors of its methods.
pub(super) struct Covariance {
    /// Where the active series stand among all.
    pub active: Vec<usize>,
    pub total: usize,
    pub volatilities: Vec<f64>,
    pub correlation: Mat<f64>,
    /// The Cholesky factor of the correlation.
    factor: Mat<f64>,
}

impl Covariance {
    pub fn new(matrix: &Mat<f64>) -> Result<Self> {
        let active = check_shape(matrix)?;
        let block = (active.len() < matrix.nrows()).then(|| linalg::select(matrix.as_ref(), &active));
        let total = matrix.nrows();
        let block = block.as_ref().unwrap_or(matrix).as_ref();
        let correlation = linalg::correlation(block);
        let factor = linalg::sound_cholesky(correlation.as_ref()).ok_or_else(singular)?;
        Ok(Self { active, total, volatilities: linalg::deviations(block), correlation, factor })
    }

    /// The entries of the active series.
    pub fn gather<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.active.iter().map(|&i| values[i]).collect()
    }

    /// The inverse of [`gather`](Self::gather), with 0 for inactive series.
    pub fn spread(&self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.total];
        self.active.iter().zip(values).for_each(|(&i, &value)| all[i] = value);
        all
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

/// Refuses what is not square, finite and symmetric with a positive diagonal, and gives the active series. The row of an
/// inactive one is all NaN.
pub(super) fn check_shape(matrix: &Mat<f64>) -> Result<Vec<usize>> {
    let (n, columns) = matrix.shape();
    let refuse = |problem: String| Err(Error::Argument(format!("this is not a covariance matrix: {problem}.")));
    if n != columns || n == 0 {
        return refuse(format!("it has {n} rows and {columns} columns"));
    }
    let active: Vec<usize> = (0..n).filter(|&i| !matrix.col_as_slice(i).iter().all(|x| x.is_nan())).collect();
    if active.is_empty() {
        return Err(Error::Infeasible("no series is active, so there is nothing to hold. Use later data.".into()));
    }
    if let Some(&i) = active.iter().find(|&&i| !(matrix[(i, i)].is_normal() && matrix[(i, i)] > 0.0)) {
        return refuse(format!("the variance in row {} is {}", i + 1, matrix[(i, i)]));
    }
    let d = linalg::deviations(matrix.as_ref());
    let mirrors = |&(i, j): &(usize, usize)| (matrix[(i, j)] - matrix[(j, i)]).abs() <= 1e-9 * d[i] * d[j];
    match linalg::lower(active.len()).map(|(a, b)| (active[a], active[b])).find(|cell| !mirrors(cell)) {
        Some((i, j)) => refuse(format!("rows {} and {} do not hold the same finite covariance", j + 1, i + 1)),
        None => Ok(active),
    }
}

/// Refuses a position in a series that has no forecast.
pub(super) fn check_held(filter: &Filter, weights: &[f64]) -> Result<()> {
    let inactive = filter.inactive();
    let is_stuck = |(name, weight): &(&String, &f64)| **weight != 0.0 && inactive.contains(&name.as_str());
    filter.series().iter().zip(weights).find(is_stuck).map_or(Ok(()), |(name, _)| Err(not_active(name)))
}

pub(super) fn not_active(name: &str) -> Error {
    Error::Argument(format!(
        "{name} is held, but is inactive: it has ended, or has too few returns yet, so its risk is not known. Leave it \
         out of the holdings."
    ))
}

/// `H w`, with 0 for the series that are not held, which may be inactive.
pub(super) fn exposures(covariance: &Mat<f64>, weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; weights.len()];
    for (j, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
        linalg::add_scaled(&mut sums, weight, covariance.col_as_slice(j));
    }
    sums.iter().zip(weights).map(|(&sum, &weight)| if weight == 0.0 { 0.0 } else { sum }).collect()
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
