//! A Cholesky factor that can gain and lose a series, at a cost of `n^2` and not `n^3`.

use faer::Mat;

use crate::numeric::linalg::{self, add_scaled, dot};

/// The lower factor `L` of the covariance of some series, and `L^-1 x` for some vectors `x` over those series.
pub(super) struct Factor {
    rows: Vec<Vec<f64>>,
    /// The vectors, which are kept up to date with the factor.
    pub solved: Vec<Vec<f64>>,
}

impl Factor {
    /// Of a matrix, unless it is singular. It has no vectors yet.
    pub fn new(mut matrix: Mat<f64>) -> Option<Self> {
        linalg::cholesky_in_place(&mut matrix)?;
        let row = |i: usize| (0..=i).map(|j| matrix[(i, j)]).collect();
        Some(Self { rows: (0..matrix.nrows()).map(row).collect(), solved: Vec::new() })
    }

    /// `L^-1 x`
    pub fn solve_lower(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (i, row) in self.rows.iter().enumerate() {
            x[i] = (x[i] - dot(&row[..i], &x[..i])) / row[i];
        }
        x
    }

    /// `L'^-1 x`
    pub fn solve_upper(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (i, row) in self.rows.iter().enumerate().rev() {
            x[i] /= row[i];
            let known = x[i];
            add_scaled(&mut x[..i], -known, &row[..i]);
        }
        x
    }

    /// Adds a series, with its covariances with the others, its variance, and its element of each vector.
    /// It fails if the others explain all of that variance.
    pub fn push(&mut self, covariances: Vec<f64>, variance: f64, elements: &[f64]) -> Option<()> {
        let mut row = self.solve_lower(covariances);
        let pivot = Some(variance - dot(&row, &row)).filter(|&rest| rest > 0.0)?.sqrt();
        for (vector, element) in self.solved.iter_mut().zip(elements) {
            vector.push((element - dot(&row, vector)) / pivot);
        }
        row.push(pivot);
        self.rows.push(row);
        Some(())
    }

    /// Drops a series. Each later row is then one too long, and a rotation of two columns folds that element in.
    pub fn remove(&mut self, k: usize) {
        self.rows.remove(k);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        let rotate = |row: &mut [f64], rotations: &[(f64, f64)]| {
            for (j, &(cos, sin)) in (k..).zip(rotations) {
                (row[j], row[j + 1]) = (cos * row[j] + sin * row[j + 1], cos * row[j + 1] - sin * row[j]);
            }
        };
        for (i, row) in self.rows.iter_mut().enumerate().skip(k) {
            rotate(row, &rotations);
            let length = row[i].hypot(row[i + 1]);
            rotations.push((row[i] / length, row[i + 1] / length));
            row[i] = length;
            row.pop();
        }
        for vector in &mut self.solved {
            rotate(vector, &rotations);
            vector.pop();
        }
    }
}
