//! The fit of one equation.

use faer::Mat;

use super::{
    Regression,
    equation::{Belief, Equation, element},
    likelihood::{EquationLayout, Likelihood},
    one_pass::InOnePass,
};
use crate::{
    numeric::{
        inference::sandwich::Influence,
        linalg,
        search::{
            factored,
            objective::Objective,
            optimize::{self, Solution},
            region::Region,
        },
    },
    volatility::{Garch, garch::MAX_PERSISTENCE},
};

/// The start is as sure of the coefficients as this many dates would make it.
const PRIOR_DATES: f64 = 20.0;
/// The standard deviations of a step that are tried with the GARCH fit of the least-squares residuals: slow
/// coefficients, then fast ones.
const STEPS: [f64; 2] = [0.002, 0.08];
/// Other starts, as alpha, beta and that deviation, the most useful first. Moving coefficients and a moving variance
/// compete for the same large residuals, and the optima differ in who gets them.
const STARTS: [(f64, f64, f64); 8] = [
    (0.05, 0.92, 0.08),
    (0.25, 0.745, 0.3),
    (0.12, 0.6, 0.01),
    (0.01, 0.985, 0.003),
    (0.0, 0.9999, 0.3),
    (0.9, 0.05, 0.08),
    (0.3, 0.05, 0.02),
    (0.03, 0.85, 0.25),
];
/// With more regressors than this, starts are dear, and only the first of those is tried.
const FEW_REGRESSORS: usize = 8;
/// The starts that are added where the first ones disagree, and nothing else is in doubt.
const AFTER_RIVALS: usize = 3;
/// Starts of an autoregression, as `phi` and the standard deviation of a step.
const REVERTING_STARTS: [(f64, f64); 3] = [(0.995, 0.015), (0.9, 0.1), (0.2, 0.3)];
/// Below this many dates, the likelihood is flat enough for local optima.
const SHORT: usize = 1_000;
/// A residual with this share of the sum of squares can be explained in several ways.
const OUTLIER: f64 = 0.05;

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
        let k = x.len();
        let unit = x.iter().map(|x| y / x).collect::<Vec<_>>();
        let map = |values: &[f64], factor: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
            let cell = |e: usize| if values.len() > k { factor(e / k, e % k) } else { factor(e, e) };
            values.iter().enumerate().map(|(e, value)| value * cell(e)).collect()
        };
        let single = |i: usize, _| unit[i];
        let double = |i: usize, j: usize| unit[i] * unit[j];
        let Equation { omega, steps, mean, phi, .. } = &self.equation;
        let Belief { b, p, d, g } = &self.belief;
        let steps = map(steps, &double);
        let mean = map(mean, &single);
        let phi = map(phi, &|i, j| unit[i] / unit[j]);
        Self {
            equation: Equation { omega: omega * y * y, steps, mean, phi, ..self.equation },
            belief: Belief { b: map(b, &single), p: map(p, &double), d: d * y * y, g: map(g, &|i, _| unit[i] * y * y) },
        }
    }
}

/// An equation fitted on regressors of unit variance, with a residual of unit variance.
#[derive(Clone)]
pub(super) struct EquationFit {
    form: EquationLayout,
    start: Belief,
    /// The standard deviation of the residual of the scaled series.
    deviation: f64,
    region: Region,
    pub solution: Solution,
}

fn likelihood(form: EquationLayout, unit: &Mat<f64>, start: &Belief, deviation: f64) -> Likelihood {
    let k = start.b.len();
    let value = |e: usize| unit[(e / (k + 1), e % (k + 1))] / if e % (k + 1) == k { deviation } else { 1.0 };
    Likelihood::new(form, (0..unit.nrows() * (k + 1)).map(value).collect(), start.clone())
}

impl EquationLayout {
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

    /// The best random walk with independent steps. Later stages would magnify the rounding of a quick gradient, so
    /// only the last has one.
    fn search_walk(&self, is_last: bool) -> Option<Solution> {
        let k = self.k();
        let region = self.form.region(self.k());
        let residual = |row: &[f64]| row[k] - linalg::dot(&row[..k], &self.start.b);
        let residuals: Vec<f64> = self.rows.chunks(k + 1).map(residual).collect();
        let garch = Garch::new().estimate(&residuals, None).ok()?;
        // The steps of many coefficients together move the fit no more than those of two.
        let steps = |step: f64| vec![step * (2.0 / k as f64).min(1.0).sqrt(); k];
        let seeded = STEPS.map(|step| [garch.solution.x.clone(), steps(step)].concat());
        let other =
            |&(alpha, beta, step): &(f64, f64, f64)| [vec![1.0 - alpha - beta, alpha, beta], steps(step)].concat();
        let (usual, further) = if k <= FEW_REGRESSORS { STARTS.split_at(1) } else { STARTS[..1].split_at(0) };
        let mut found = Vec::new();
        let quick = InOnePass::of(self).filter(|_| is_last);
        let scout: &dyn Objective = if let Some(quick) = &quick { quick } else { self };
        optimize::explore(scout, &region, seeded.into_iter().chain(usual.iter().map(other)), &mut found);
        let has_outlier = residuals.iter().any(|e| e * e > OUTLIER * residuals.len() as f64);
        let has_rivals = found.iter().any(|solution| (solution.value - found[0].value).abs() > optimize::SAME_OPTIMUM);
        let is_unsure = !found.first().is_some_and(|solution| solution.convergence.converged());
        let is_rugged = is_unsure || has_outlier || residuals.len() < SHORT || garch.is_weak(residuals.len());
        let count = if is_rugged { further.len() } else { AFTER_RIVALS * usize::from(has_rivals) };
        optimize::explore(scout, &region, further.iter().take(count).map(other), &mut found);
        let best = optimize::best(found)?;
        if quick.is_none() {
            return Some(best);
        }
        // Differences magnify rounding, which only a fine search takes out again.
        let exact = optimize::minimize(&self.fine(), &region, &best.x)?;
        Some(Solution { convergence: exact.convergence.after(best.convergence), ..exact })
    }

    /// A random walk first, then an autoregression, then full matrices: each from the one before.
    fn search(&self) -> Option<Solution> {
        let k = self.k();
        let goal = self.form;
        let mut stage = self.in_form(EquationLayout { reverting: false, full_steps: false, full_phi: false, ..goal });
        let mut solution = stage.search_walk(stage.form == goal)?;
        let mut evaluations = solution.convergence.evaluations;
        if goal.reverting {
            stage.form.reverting = true;
            let start =
                |(phi, step): (f64, f64)| [&solution.x[..3], &vec![step; k], &self.start.b, &vec![phi; k]].concat();
            solution = stage.minimize_from(&REVERTING_STARTS.map(start))?;
            evaluations += solution.convergence.evaluations;
        }
        if stage.form != goal {
            // Full matrices have flat ridges, on which rounding would otherwise decide where the search stops.
            solution = self.fine().minimize_from(&[goal.coordinates(k, &stage.form.equation(k, &solution.x))?])?;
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
        form: EquationLayout,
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

    pub fn push_influence(&self, influence: &mut Influence, unit: &Mat<f64>) -> Option<()> {
        influence.push_independent(
            &likelihood(self.form, unit, &self.start, self.deviation),
            &self.region,
            &self.solution,
        )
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
