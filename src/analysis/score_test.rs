//! A score (Lagrange multiplier) test on a path of covariances.
//!
//! With `H = L L'`, shocks `z = L^-1 x` and `D = L^-1 dH L^-1'`, the score of a date is `tr(D (w z z' - I)) / 2`, where
//! `w` is 1 under the normal. The part of the tested scores that the other parameters' scores explain is taken out, so
//! those need only be near their optimum. The variance comes from that of `w z z'` over the whole sample, which allows
//! for heavy tails and needs no Hessian.

use std::f64::consts::SQRT_2;

use faer::Mat;

use crate::{
    family::State,
    numeric::linalg::{self, add_scaled, dot, lower, triangle},
};

/// The step of the differences, in parameters of series with unit variance.
const STEP: f64 = 1e-6;
/// Directions with less information than this, relative to that of their parameters, are not identified.
const FLAT: f64 = 1e-9;

/// The matrix that takes a packed `M` to the packed `L^-1 M L^-1'`, weighted so that a dot product is a trace.
fn whitening(covariance: &Mat<f64>) -> Option<Mat<f64>> {
    let n = covariance.nrows();
    let factor = linalg::cholesky(covariance.as_ref())?;
    let mut inverse = Mat::<f64>::identity(n, n);
    linalg::columns_mut(&mut inverse).for_each(|column| linalg::solve_lower(&factor, column));
    let pairs: Vec<(usize, usize)> = lower(n).collect();
    Some(Mat::from_fn(pairs.len(), pairs.len(), |row, column| {
        let (a, b) = pairs[row];
        let (i, j) = pairs[column];
        let mirrored = if i == j { 0.0 } else { inverse[(a, j)] * inverse[(b, i)] };
        (inverse[(a, i)] * inverse[(b, j)] + mirrored) * if a == b { 1.0 } else { SQRT_2 }
    }))
}

fn moved(state: &State, series: &[String], position: usize) -> State {
    let mut moved = state.clone();
    let mut positions = 0..;
    moved.slots(series, &mut |_, value| *value += if positions.next() == Some(position) { STEP } else { 0.0 });
    moved.settle();
    moved
}

/// The residuals of unit variance that a test is made on.
pub(super) struct ScoreTest<'a> {
    pub x: &'a Mat<f64>,
    pub series: &'a [String],
    /// Of the likelihood, if it is Student-t.
    pub degrees: Option<f64>,
}

impl ScoreTest<'_> {
    fn row(&self, t: usize) -> Vec<f64> {
        self.x.row(t).iter().copied().collect()
    }

    /// `w z z' - I`, one row for each date.
    fn surprises(&self, mut state: State) -> Option<Mat<f64>> {
        let (dates, n) = self.x.shape();
        let mut surprises = Mat::zeros(dates, triangle(n));
        for t in 0..dates {
            let mut z = self.row(t);
            linalg::solve_lower(&linalg::cholesky(state.covariance().as_ref())?, &mut z);
            let weight = self.degrees.map_or(1.0, |nu| (nu + n as f64) / (nu - 2.0 + dot(&z, &z)));
            for (k, (i, j)) in lower(n).enumerate() {
                surprises[(t, k)] = if i == j { weight * z[i] * z[i] - 1.0 } else { SQRT_2 * weight * z[i] * z[j] };
            }
            state.update(&self.row(t)).ok()?;
        }
        Some(surprises)
    }

    /// The chi-squared statistic for the parameters at the positions `tested`, at a state in which they are
    /// restricted and the `others` are estimated.
    pub fn statistic(&self, restricted: &State, tested: &[usize], others: &[usize]) -> Option<f64> {
        let surprises = self.surprises(restricted.clone())?;
        let spread = linalg::second_moment(&surprises);
        let mut state = restricted.clone();
        let mut nearby: Vec<State> = others.iter().chain(tested).map(|&j| moved(restricted, self.series, j)).collect();
        let k = nearby.len();
        let mut scores = vec![0.0; k];
        let mut information = Mat::zeros(k, k);
        let mut variance = Mat::zeros(k, k);
        let mut slopes = Mat::zeros(spread.nrows(), k);
        for t in 0..self.x.nrows() {
            let covariance = state.covariance();
            for (column, other) in linalg::columns_mut(&mut slopes).zip(&nearby) {
                let changed = other.covariance();
                column
                    .iter_mut()
                    .zip(lower(self.x.ncols()))
                    .for_each(|(d, at)| *d = (changed[at] - covariance[at]) / STEP);
            }
            let d = linalg::product(whitening(&covariance)?.as_ref(), slopes.as_ref());
            let surprise: Vec<f64> = surprises.row(t).iter().copied().collect();
            scores.iter_mut().enumerate().for_each(|(j, score)| *score += dot(d.col_as_slice(j), &surprise));
            linalg::add_product(information.as_mut(), d.transpose(), d.as_ref());
            linalg::add_product(
                variance.as_mut(),
                d.transpose(),
                linalg::product(spread.as_ref(), d.as_ref()).as_ref(),
            );
            let row = self.row(t);
            nearby.iter_mut().chain([&mut state]).try_for_each(|state| state.update(&row).ok())?;
        }
        let effective = effective_directions(&information, others.len())?;
        let mut scores = linalg::apply(&effective, &scores);
        linalg::solve_lower(
            &linalg::cholesky(linalg::congruence(effective.as_ref(), variance.as_ref()).as_ref())?,
            &mut scores,
        );
        Some(dot(&scores, &scores)).filter(|statistic| statistic.is_finite())
    }
}

/// A row for each parameter after the `first` ones: its own direction, less the part that those can stand in for.
fn effective_directions(information: &Mat<f64>, first: usize) -> Option<Mat<f64>> {
    let k = information.nrows();
    let unscale: Vec<f64> = (0..first).map(|j| information[(j, j)].max(FLAT).sqrt().recip()).collect();
    let (values, vectors) =
        linalg::eigen(linalg::scaled(information.submatrix(0, 0, first, first), &unscale).as_ref())?;
    let inverted: Vec<f64> = values.iter().map(|&value| if value > FLAT { value.recip() } else { 0.0 }).collect();
    let inverse = linalg::scaled(linalg::from_eigen(&inverted, vectors.as_ref()).as_ref(), &unscale);
    let mut directions = Mat::from_fn(k, k - first, |j, own| f64::from(j == first + own));
    for (own, direction) in (first..).zip(linalg::columns_mut(&mut directions)) {
        add_scaled(direction, -1.0, &linalg::apply(&inverse, &information.col_as_slice(own)[..first]));
    }
    Some(directions.transpose().to_owned())
}
