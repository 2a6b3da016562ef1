//! A checked covariance, which is factorised at most once.

use std::sync::OnceLock;

use faer::Mat;

use crate::{Error, Result, numeric::linalg};

/// It covers the active series alone, and so do the vectors of its methods.
#[derive(Clone, Debug)]
pub(crate) struct Covariance {
    /// Where the active series stand among all.
    pub active: Vec<usize>,
    pub total: usize,
    pub matrix: Mat<f64>,
    pub volatilities: Vec<f64>,
    /// Whether the model makes it positive definite, so that no factorisation is needed to know that.
    pub is_definite: bool,
    /// The Cholesky factor of the correlation, so that units do not touch the accuracy. A singular one has none.
    factor: OnceLock<Option<Mat<f64>>>,
}

impl Covariance {
    /// Of a user's matrix, in which the row of an inactive series is all NaN.
    pub fn new(matrix: &Mat<f64>) -> Result<Self> {
        Ok(Self::of_active(matrix.clone(), check_shape(matrix)?))
    }

    /// Of a symmetric matrix of all series.
    pub fn of_active(matrix: Mat<f64>, active: Vec<usize>) -> Self {
        let total = matrix.nrows();
        let matrix = if active.len() < total { linalg::select(matrix.as_ref(), &active) } else { matrix };
        Self::of_block(matrix, active, total)
    }

    /// Of a symmetric matrix of the active series alone.
    pub fn of_block(matrix: Mat<f64>, active: Vec<usize>, total: usize) -> Self {
        Self {
            active,
            total,
            volatilities: linalg::deviations(matrix.as_ref()),
            matrix,
            is_definite: false,
            factor: OnceLock::new(),
        }
    }

    pub fn dimension(&self) -> usize {
        self.active.len()
    }

    /// Where a series stands among the active ones.
    pub fn place(&self, series: usize) -> Option<usize> {
        self.active.binary_search(&series).ok()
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

    /// The covariance of these series among all, in this order. Those that are inactive stay so.
    pub fn select(&self, series: &[usize]) -> Self {
        let (active, places): (Vec<usize>, Vec<usize>) =
            series.iter().enumerate().filter_map(|(k, &i)| Some((k, self.place(i)?))).unzip();
        let matrix = linalg::select(self.matrix.as_ref(), &places);
        let volatilities = linalg::deviations(matrix.as_ref());
        Self { active, total: series.len(), matrix, volatilities, is_definite: false, factor: OnceLock::new() }
    }

    /// The matrix of all series, with `filler` in the rows and columns of the inactive ones.
    pub fn padded(&self, block: &Mat<f64>, filler: f64) -> Mat<f64> {
        let places: Vec<Option<usize>> = (0..self.total).map(|i| self.place(i)).collect();
        Mat::from_fn(self.total, self.total, |i, j| places[i].zip(places[j]).map_or(filler, |cell| block[cell]))
    }

    /// `H x`. Its cost is in proportion to the elements of `x` that are not zero.
    pub fn multiply(&self, x: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; x.len()];
        for (j, &x) in x.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            linalg::add_scaled(&mut sums, x, self.matrix.col_as_slice(j));
        }
        sums
    }

    /// `w' H w`, which takes no factorisation.
    pub fn variance(&self, weights: &[f64]) -> Result<f64> {
        let variance = linalg::dot(weights, &self.multiply(weights));
        if variance.is_finite() { Ok(variance.max(0.0)) } else { Err(overflow()) }
    }

    pub fn correlation(&self) -> Mat<f64> {
        linalg::correlation(self.matrix.as_ref())
    }

    /// The Cholesky factor of the correlation.
    pub fn factor(&self) -> Result<&Mat<f64>> {
        if self.active.is_empty() {
            return Err(none_active());
        }
        self.factor.get_or_init(|| linalg::sound_cholesky(self.correlation().as_ref())).as_ref().ok_or_else(singular)
    }

    /// Refuses a matrix that is not positive definite.
    pub fn check_definite(&self) -> Result<()> {
        if self.is_definite && !self.active.is_empty() { Ok(()) } else { self.factor().map(drop) }
    }

    /// `H^-1 x`
    pub fn solve(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut y: Vec<f64> = x.iter().zip(&self.volatilities).map(|(x, d)| x / d).collect();
        linalg::solve_cholesky(self.factor()?, &mut y);
        Ok(y.iter().zip(&self.volatilities).map(|(y, d)| y / d).collect())
    }

    /// `w' H w` as a sum of squares, which keeps its digits where the weights nearly cancel. That is not worth
    /// a factorisation that nothing else needs.
    pub fn accurate_variance(&self, weights: &[f64]) -> Result<f64> {
        if self.is_definite && self.factor.get().is_none() {
            return self.variance(weights);
        }
        let factor = self.factor()?;
        let y: Vec<f64> = weights.iter().zip(&self.volatilities).map(|(w, d)| w * d).collect();
        let variance: f64 = (0..y.len()).map(|j| linalg::dot(&factor.col_as_slice(j)[j..], &y[j..]).powi(2)).sum();
        if variance.is_finite() { Ok(variance) } else { Err(overflow()) }
    }

    /// Each series' share of the variance of some weights. They are all 0 if there is none.
    pub fn contributions(&self, weights: &[f64]) -> Vec<f64> {
        let exposures = self.multiply(weights);
        let variance = linalg::dot(weights, &exposures);
        // Adding zero turns the -0 of a series that is not held into 0.
        let share = |(w, hw): (&f64, &f64)| if variance > 0.0 { w * hw / variance + 0.0 } else { 0.0 };
        weights.iter().zip(&exposures).map(share).collect()
    }
}

/// Refuses what is not square, finite and symmetric with a positive diagonal, and gives the active series. The row of an
/// inactive one is all NaN.
fn check_shape(matrix: &Mat<f64>) -> Result<Vec<usize>> {
    let (n, columns) = matrix.shape();
    let refuse = |problem: String| Err(Error::Argument(format!("this is not a covariance matrix: {problem}.")));
    if n != columns || n == 0 {
        return refuse(format!("it has {n} rows and {columns} columns"));
    }
    let active: Vec<usize> = (0..n).filter(|&i| !matrix.col_as_slice(i).iter().all(|x| x.is_nan())).collect();
    if active.is_empty() {
        return Err(none_active());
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

pub(crate) fn none_active() -> Error {
    Error::Infeasible("no series is active, so there is nothing to hold. Use later data.".into())
}

pub(crate) fn not_active(name: &str) -> Error {
    Error::Argument(format!(
        "{name} is held, but is inactive: it has ended, or has too few returns yet, so its risk is not known. Leave it \
         out of the holdings."
    ))
}

/// Refuses a vector that does not have one finite number per series.
pub(crate) fn check_vector(values: &[f64], n: usize, what: &str) -> Result<()> {
    if values.len() != n {
        return Err(Error::Argument(format!("{} {what} were given for {n} series. Give one each.", values.len())));
    }
    match values.iter().position(|x| !x.is_finite()) {
        Some(i) => Err(Error::Argument(format!("{what} must be finite, and number {} is {}.", i + 1, values[i]))),
        None => Ok(()),
    }
}

pub(crate) fn singular() -> Error {
    Error::Singular(
        "the covariance is singular or not positive definite, so some portfolio seems to have no risk. Leave out \
         series that move as one, or use a model with a longer memory."
            .into(),
    )
}

pub(crate) fn overflow() -> Error {
    Error::Singular("the portfolio's variance is beyond the range of numbers. Rescale the series or weights.".into())
}
