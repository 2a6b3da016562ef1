//! The fit of one equation.

use faer::Mat;

use super::{
    Regression,
    equation::{Belief, Equation, element},
    likelihood::{Form, Likelihood},
};
use crate::{
    numeric::{
        inference::sandwich::Influence,
        linalg,
        search::{
            factored,
            optimize::{self, Solution},
            region::Region,
        },
    },
    volatility::{Garch, garch::MAX_PERSISTENCE},
};

/// The start is as sure of the coefficients as this many dates would make it.
const PRIOR_DATES: f64 = 20.0;
/// Starts, as alpha, beta and the standard deviation of a step: slow coefficients, then fast ones.
const STARTS: [(f64, f64, f64); 2] = [(0.05, 0.92, 0.01), (0.12, 0.6, 0.08)];
/// Starts of an autoregression, as `phi` and the standard deviation of a step.
const REVERTING_STARTS: [(f64, f64); 3] = [(0.995, 0.015), (0.9, 0.1), (0.2, 0.3)];
/// Below this many dates, the likelihood is flat enough for local optima.
const SHORT: usize = 1_000;
const FURTHER_STARTS: [(f64, f64, f64); 3] = [(0.01, 0.985, 0.003), (0.3, 0.05, 0.02), (0.03, 0.85, 0.25)];

/// The least-squares regression of series `k` on those before it, as the belief at the first date.
pub(super) fn least_squares(moment: &Mat<f64>, k: usize) -> Option<Belief> {
    let inverse = linalg::inverse(moment.submatrix(0, 0, k, k))?;
    let b = linalg::apply(&inverse, &moment.col_as_slice(k)[..k]);
    let d = moment[(k, k)] - linalg::dot(&b, &moment.col_as_slice(k)[..k]);
    let p = (0..k * k).map(|e| d * inverse[((e / k).max(e % k), (e / k).min(e % k))] / PRIOR_DATES).collect();
    (d > 0.0).then(|| Belief { b, p, d, g: vec![0.0; k] })
}

impl Regression {
    /// The same regression once the regressors are multiplied by `x`, and the series by `y`.
    pub(super) fn rescaled(&self, x: &[f64], y: f64) -> Self {
        let (k, unit) = (x.len(), x.iter().map(|x| y / x).collect::<Vec<_>>());
        let map = |values: &[f64], factor: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
            let cell = |e: usize| if values.len() > k { factor(e / k, e % k) } else { factor(e, e) };
            values.iter().enumerate().map(|(e, value)| value * cell(e)).collect()
        };
        let (single, double) = (|i: usize, _| unit[i], |i: usize, j: usize| unit[i] * unit[j]);
        let (Equation { omega, steps, mean, phi, .. }, Belief { b, p, d, g }) = (&self.equation, &self.belief);
        let (steps, mean, phi) = (map(steps, &double), map(mean, &single), map(phi, &|i, j| unit[i] / unit[j]));
        Self {
            equation: Equation { omega: omega * y * y, steps, mean, phi, ..self.equation },
            belief: Belief { b: map(b, &single), p: map(p, &double), d: d * y * y, g: map(g, &|i, _| unit[i] * y * y) },
        }
    }
}

/// An equation fitted on regressors of unit variance, with a residual of unit variance.
#[derive(Clone)]
pub(super) struct EquationFit {
    form: Form,
    start: Belief,
    /// The standard deviation of the residual of the scaled series.
    deviation: f64,
    region: Region,
    pub solution: Solution,
}

fn likelihood(form: Form, unit: &Mat<f64>, start: &Belief, deviation: f64) -> Likelihood {
    let k = start.b.len();
    let value = |e: usize| unit[(e / (k + 1), e % (k + 1))] / if e % (k + 1) == k { deviation } else { 1.0 };
    Likelihood { form, rows: (0..unit.nrows() * (k + 1)).map(value).collect(), start: start.clone() }
}

impl Form {
    fn region(self, k: usize) -> Region {
        let bounded = if self.reverting && (k == 1 || !self.full_phi) { self.size(k) - k..self.size(k) } else { 0..0 };
        bounded.fold(Garch::new().region(), |region, j| region.between(j, (-MAX_PERSISTENCE, MAX_PERSISTENCE)))
    }

    /// The searched parameters of an equation, which may be of a form that this one nests.
    fn coordinates(self, k: usize, equation: &Equation) -> Option<Vec<f64>> {
        /// Keeps a step off the saddle at zero.
        const LIFT: f64 = 1e-8;
        let steps = Mat::from_fn(k, k, |i, j| element(&equation.steps, k, i, j) + LIFT * f64::from(i == j));
        let root = linalg::cholesky(steps.as_ref())?;
        let mut x = vec![equation.omega, equation.alpha, equation.beta];
        x.extend(self.cells(k).into_iter().map(|cell| root[cell]).chain(equation.mean.iter().copied()));
        match self.full_phi && equation.phi.len() == k && k > 1 {
            // A little room is left to the barrier.
            true => x.extend((0..k * k).map(|e| 0.999 * element(&equation.phi, k, e / k, e % k))),
            false => x.extend(&equation.phi),
        }
        Some(x)
    }
}

impl Likelihood {
    fn minimize_from(&self, starts: &[Vec<f64>]) -> Option<Solution> {
        let mut found = Vec::new();
        optimize::explore(self, &self.form.region(self.k()), starts.iter().cloned(), &mut found);
        optimize::best(found)
    }

    /// A random walk first, then an autoregression, then full matrices: each from the one before.
    fn search(&self) -> Option<Solution> {
        let (k, goal) = (self.k(), self.form);
        let mut stage =
            Self { form: Form { reverting: false, full_steps: false, full_phi: false, ..goal }, ..self.clone() };
        let further: &[_] = if self.rows.len() < SHORT * (k + 1) { &FURTHER_STARTS } else { &[] };
        let start =
            |&(alpha, beta, step): &(f64, f64, f64)| [vec![1.0 - alpha - beta, alpha, beta], vec![step; k]].concat();
        let mut solution = stage.minimize_from(&STARTS.iter().chain(further).map(start).collect::<Vec<_>>())?;
        let mut evaluations = solution.convergence.evaluations;
        if goal.reverting {
            stage.form.reverting = true;
            let start =
                |(phi, step): (f64, f64)| [&solution.x[..3], &vec![step; k], &self.start.b, &vec![phi; k]].concat();
            solution = stage.minimize_from(&REVERTING_STARTS.map(start))?;
            evaluations += solution.convergence.evaluations;
        }
        if stage.form != goal {
            solution = self.minimize_from(&[goal.coordinates(k, &stage.form.equation(k, &solution.x))?])?;
            evaluations += solution.convergence.evaluations;
        }
        solution.convergence.evaluations = evaluations;
        Some(solution)
    }

    /// The parameters that make the steps of each independent shock.
    fn shocks(&self) -> impl Iterator<Item = Vec<usize>> {
        let cells = self.form.cells(self.k());
        (0..self.k()).map(move |shock| (3..).zip(&cells).filter(|(_, cell)| cell.1 == shock).map(|(j, _)| j).collect())
    }
}

impl EquationFit {
    /// Fits series `k` of `unit`. `earlier` is in the units of the data, which `scale` gives.
    pub fn new(
        form: Form,
        unit: &Mat<f64>,
        correlation: &Mat<f64>,
        k: usize,
        earlier: Option<(&Regression, &[f64])>,
    ) -> Option<Self> {
        let belief = least_squares(correlation, k)?;
        let deviation = belief.d.sqrt();
        let start =
            Regression { equation: Equation::default(), belief }.rescaled(&vec![1.0; k], deviation.recip()).belief;
        let likelihood = likelihood(form, unit, &start, deviation);
        let warm = earlier.and_then(|(earlier, scale)| {
            let inverse: Vec<f64> = scale[..k].iter().map(|s| s.recip()).collect();
            likelihood.minimize_from(&[
                form.coordinates(k, &earlier.rescaled(&inverse, (scale[k] * deviation).recip()).equation)?
            ])
        });
        let mut solution = warm.filter(|solution| solution.convergence.converged()).or_else(|| likelihood.search())?;
        let region = factored::snap(&likelihood, form.region(k), &mut solution, likelihood.shocks().collect());
        Some(Self { form, start, deviation, region, solution })
    }

    /// The state at the first date in the units of the data, with the given searched parameters.
    pub fn state_at(&self, x: &[f64], scale: &[f64]) -> Regression {
        let k = self.start.b.len();
        Regression { equation: self.form.equation(k, x), belief: self.start.clone() }
            .rescaled(&scale[..k], scale[k] * self.deviation)
    }

    pub fn influence(&self, unit: &Mat<f64>) -> Option<Influence> {
        Influence::of(&likelihood(self.form, unit, &self.start, self.deviation), &self.region, &self.solution)
    }

    pub fn warning(&self) -> Option<String> {
        let k = self.start.b.len();
        let kinds = [
            ("omega", 0..1),
            ("alpha", 1..2),
            ("beta", 2..3),
            ("M", 3..self.form.after_steps(k)),
            ("phi", self.form.after_steps(k)..self.form.size(k)),
        ];
        let is_bound = |j: usize| self.solution.is_bound(&self.region, j);
        let bound: Vec<&str> =
            kinds.into_iter().filter(|(_, range)| range.clone().any(is_bound)).map(|(name, _)| name).collect();
        (!bound.is_empty())
            .then(|| format!("on a bound, and so without a standard error: part of {}.", bound.join(", ")))
    }
}
