//! Variances that follow those of all series (Jeantheau, 1998).
//!
//! ```text
//! h(t) = omega + alpha x(t-1)^2 + beta h(t-1)
//! ```
//!
//! `alpha` and `beta` are full matrices with no negative element. With each series scaled to unit variance, each row
//! of their sum adds up to less than 1, which makes the variances stationary.

use std::f64::consts::TAU;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::{
    Result,
    family::{Name, Visit, WRONG_SIZE, require, sample::Sample, undefined_likelihood},
    numeric::{
        inference::sandwich::Influence,
        linalg::{self, add_scaled, dot},
        search::{
            objective::{Objective, Point, Rough, finite},
            optimize::{self, Solution},
            region::Region,
        },
    },
    volatility::{
        Garch,
        garch::{MAX_PERSISTENCE, MIN_OMEGA},
        reverts,
    },
};

/// Most of the `2 n^2` weights end on a bound, and the time of a step grows with the cube of those.
pub(crate) const MAX_SERIES: usize = 10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SpilloverState {
    /// For each series: its omega, its row of alpha and its row of beta.
    equations: Vec<Vec<f64>>,
    pub variances: Vec<f64>,
}

impl SpilloverState {
    pub fn blank(variances: Vec<f64>) -> Self {
        Self { equations: vec![vec![0.0; 1 + 2 * variances.len()]; variances.len()], variances }
    }

    pub fn advance(&mut self, squares: impl Iterator<Item = f64>) {
        let mut inputs = [1.0; 1 + 2 * MAX_SERIES];
        inputs[1..].iter_mut().zip(squares.chain(self.variances.iter().copied())).for_each(|(slot, x)| *slot = x);
        self.variances.iter_mut().zip(&self.equations).for_each(|(h, row)| *h = dot(row, &inputs[..row.len()]));
    }

    /// The variances predicted for each series, which leaves the state after the last date.
    pub fn run(&mut self, x: &Mat<f64>) -> Vec<Vec<f64>> {
        self.paths(x.nrows(), |state, t| state.advance(x.row(t).iter().map(|x| x * x)))
    }

    pub fn forecast(&self, horizon: usize) -> Vec<Vec<f64>> {
        self.clone().paths(horizon, |state, _| state.advance(state.variances.clone().into_iter()))
    }

    fn paths(&mut self, dates: usize, step: impl Fn(&mut Self, usize)) -> Vec<Vec<f64>> {
        let mut paths = vec![vec![0.0; dates]; self.variances.len()];
        for t in 0..dates {
            paths.iter_mut().zip(&self.variances).for_each(|(path, &h)| path[t] = h);
            step(self, t);
        }
        paths
    }

    /// `alpha + beta`, for variances in units of their current values.
    fn carry(&self) -> Mat<f64> {
        let n = self.variances.len();
        let h = &self.variances;
        Mat::from_fn(n, n, |i, j| (self.equations[i][1 + j] + self.equations[i][1 + n + j]) * h[j] / h[i])
    }

    pub fn persistence(&self) -> Option<f64> {
        linalg::spectral_radius(self.carry().as_ref())
    }

    /// The positions of the two weights through which the past of one series moves the variance of another.
    pub fn links(&self, from: usize, to: usize) -> Vec<usize> {
        let n = self.variances.len();
        let row = to * (1 + 2 * n);
        vec![row + 1 + from, row + 1 + n + from]
    }

    /// Roughly the best state at the first date of the residuals `unit`, of unit variance, in which
    /// the parameters at these positions are zero.
    pub fn without(&self, unit: &Mat<f64>, links: &[usize]) -> Option<Self> {
        let n = unit.ncols();
        let mut start: Vec<f64> =
            self.equations.concat().iter().zip(units(&self.variances)).map(|(x, unit)| x / unit).collect();
        // The series' own past takes over the weight that is taken from the other's.
        for &j in links {
            let to = j / (1 + 2 * n);
            let from = (j % (1 + 2 * n) - 1) % n;
            start[j + to - from] += std::mem::take(&mut start[j]);
        }
        let region = links.iter().fold(region(n), |region, &j| region.at_most(j, 0.0));
        let solution = optimize::minimize(&Rough(Likelihood(unit.clone())), &region, &start)?;
        Some(state_at(&solution.x, &vec![1.0; n]))
    }

    pub fn long_run(&self) -> Option<Vec<f64>> {
        let n = self.variances.len();
        let h = &self.variances;
        self.persistence().filter(|&persistence| reverts(persistence))?;
        let omega = Mat::from_fn(n, 1, |i, _| self.equations[i][0] / h[i]);
        let ratios = linalg::solve((Mat::<f64>::identity(n, n) - self.carry()).as_ref(), omega.as_ref())?;
        Some((0..n).map(|i| ratios[(i, 0)] * h[i]).collect())
    }

    pub fn slots(&mut self, series: &[String], visit: Visit) {
        for (row, name) in self.equations.iter_mut().zip(series) {
            let cells = ["alpha", "beta"]
                .into_iter()
                .flat_map(|symbol| series.iter().map(move |other| Name::Cell(symbol, name, other)));
            [Name::Of(name, "omega")].into_iter().chain(cells).zip(row).for_each(|(name, value)| visit(name, value));
        }
    }

    pub fn check(&self, n: usize) -> Result<(), String> {
        let sizes = [self.variances.len(), self.equations.len()] == [n, n] && n <= MAX_SERIES;
        require(sizes && self.equations.iter().all(|row| row.len() == 1 + 2 * n), WRONG_SIZE)?;
        let signs = self.equations.iter().all(|row| row[0] > 0.0 && row.iter().all(|&x| x >= 0.0));
        require(signs && self.variances.iter().all(|&h| h > 0.0), "omega must be positive, and no weight negative")?;
        require(self.persistence().is_some_and(|p| p <= 1.0), "the variances are explosive")
    }
}

/// What multiplies each searched parameter to give it in the units of the data.
fn units(variances: &[f64]) -> Vec<f64> {
    let row = |own: f64| [1.0].iter().chain(variances).chain(variances).map(move |other| own / other);
    variances.iter().copied().flat_map(row).collect()
}

fn state_at(x: &[f64], variances: &[f64]) -> SpilloverState {
    let values: Vec<f64> = units(variances).iter().zip(x).map(|(unit, x)| unit * x).collect();
    SpilloverState {
        equations: values.chunks(1 + 2 * variances.len()).map(Vec::from).collect(),
        variances: variances.into(),
    }
}

fn region(n: usize) -> Region {
    (0..n).map(|i| i * (1 + 2 * n)).fold(Region::default(), |region, at| {
        let weights = at + 1..at + 1 + 2 * n;
        region
            .at_least(at, MIN_OMEGA)
            .not_negative(weights.clone())
            .sum_at_most(weights.map(|j| (j, 1.0)), MAX_PERSISTENCE)
    })
}

#[derive(Clone)]
pub(crate) struct SpilloverFit {
    variances: Vec<f64>,
    pub solution: Solution,
}

impl SpilloverFit {
    /// From the GARCH margins, which it nests, and from weights spread over all series.
    pub fn new(sample: &Sample) -> Result<Self> {
        let n = sample.dimension();
        let mut own = Vec::new();
        let mut spread = Vec::new();
        for i in 0..n {
            let garch = Garch::new().estimate(sample.x.col_as_slice(i), None)?.solution.x;
            let row = |total: f64, shared: f64| {
                (0..n).map(move |j| total * (shared / n as f64 + f64::from(i == j) * (1.0 - shared)))
            };
            own.extend([garch[0]].into_iter().chain(row(garch[1], 0.0)).chain(row(garch[2], 0.0)));
            spread.extend([0.05].into_iter().chain(row(0.07, 0.5)).chain(row(0.88, 0.1)));
        }
        Self::from_starts(sample, &[own, spread])
    }

    pub fn warm(sample: &Sample, earlier: &SpilloverState) -> Result<Self> {
        let units = units(&sample.scale().iter().map(|s| s * s).collect::<Vec<_>>());
        let start = earlier.equations.concat().iter().zip(units).map(|(x, unit)| x / unit).collect();
        let fit = Self::from_starts(sample, &[start]).ok().filter(|fit| fit.solution.convergence.converged());
        fit.map_or_else(|| Self::new(sample), Ok)
    }

    fn from_starts(sample: &Sample, starts: &[Vec<f64>]) -> Result<Self> {
        let solution = optimize::minimize_from(&Likelihood(sample.unit()), &region(sample.dimension()), starts);
        Ok(Self {
            variances: sample.scale().iter().map(|s| s * s).collect(),
            solution: solution.ok_or_else(undefined_likelihood)?,
        })
    }

    pub fn state_at(&self, x: &[f64]) -> SpilloverState {
        state_at(x, &self.variances)
    }

    pub fn warnings(&self) -> Vec<String> {
        let count = self.solution.binding.len();
        let warning = format!("the spillover weights are on {count} bounds; a weight on one has no standard error.");
        Vec::from_iter((count > 0).then_some(warning))
    }

    pub fn push_influence(&self, influence: &mut Influence, sample: &Sample) -> Option<()> {
        influence.push_independent(&Likelihood(sample.unit()), &region(sample.dimension()), &self.solution)
    }
}

/// The sum over series of minus their Gaussian log-likelihoods.
struct Likelihood(Mat<f64>);

impl Likelihood {
    fn path(&self, x: &[f64]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let h = state_at(x, &vec![1.0; self.0.ncols()]).run(&self.0);
        let term = |t: usize| {
            let ratios: f64 = h.iter().enumerate().map(|(i, h)| self.0[(t, i)].powi(2) / h[t]).sum();
            0.5 * (h.iter().map(|h| TAU * h[t]).product::<f64>().ln() + ratios)
        };
        let terms = (0..self.0.nrows()).map(term).collect();
        (h, terms)
    }
}

impl Objective for Likelihood {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let (h, terms) = self.path(x);
        let n = self.0.ncols();
        let mut gradient = vec![0.0; x.len()];
        let mut inputs = vec![1.0; 1 + 2 * n];
        let mut pull = vec![0.0; n];
        let mut carried = vec![0.0; n];
        for t in (1..terms.len()).rev() {
            for i in 0..n {
                pull[i] = std::mem::take(&mut carried[i]) + 0.5 * (1.0 - self.0[(t, i)].powi(2) / h[i][t]) / h[i][t];
                (inputs[1 + i], inputs[1 + n + i]) = (self.0[(t - 1, i)].powi(2), h[i][t - 1]);
            }
            for ((slopes, row), &pull) in gradient.chunks_mut(1 + 2 * n).zip(x.chunks(1 + 2 * n)).zip(&pull) {
                add_scaled(slopes, pull, &inputs);
                add_scaled(&mut carried, pull, &row[1 + n..]);
            }
        }
        Point::new(terms.iter().sum(), gradient)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite(self.path(x).1)
    }

    fn cost(&self) -> usize {
        self.0.nrows() * 40 * self.0.ncols().pow(2)
    }
}

#[test]
fn the_gradient_matches_finite_differences() {
    use crate::numeric::testing::{assert_consistent, sample};
    assert_consistent(&Likelihood(sample(100, 2, 1)), &[0.1, 0.05, 0.02, 0.7, 0.1, 0.2, 0.01, 0.1, 0.05, 0.6]);
}
