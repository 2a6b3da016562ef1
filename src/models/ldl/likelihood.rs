//! The criterion of one equation, the sum of `(ln 2 pi F + v^2 / F) / 2`, with its gradient through the filter.

use std::{f64::consts::TAU, sync::Arc};

use faer::Mat;

use super::{
    backward::{Products, Pulls, VarianceSlopes},
    equation::{Belief, Equation, Innovation, element, inner, sandwich, transform},
    per_lane::PerLane,
    walk::{self, Kernel},
};
use crate::numeric::{
    linalg::{self, add_scaled},
    search::{
        factored,
        objective::{BARRIER, FINE_TOLERANCE, GAIN_TOLERANCE, Objective, Point, finite, score_products},
    },
    simd::lanes::{dispatch, log_sum, take_logs},
};

/// Which parameters an equation with `k` regressors has. In order: omega, alpha and beta; the cells of a root of `M`;
/// and for an autoregression the mean and `phi`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct EquationLayout {
    pub extended: bool,
    pub reverting: bool,
    pub full_steps: bool,
    pub full_phi: bool,
}

impl EquationLayout {
    pub fn cells(self, k: usize) -> Vec<(usize, usize)> {
        if self.full_steps { factored::cells(k, k) } else { (0..k).map(|i| (i, i)).collect() }
    }

    /// Whether the coefficients are random walks with independent steps, which the fast kernels are for.
    fn is_plain_walk(self) -> bool {
        !self.reverting && !self.full_steps
    }

    /// Where the mean would start.
    pub fn after_steps(self, k: usize) -> usize {
        3 + if self.full_steps { linalg::triangle(k) } else { k }
    }

    pub fn size(self, k: usize) -> usize {
        self.after_steps(k) + usize::from(self.reverting) * (k + if self.full_phi { k * k } else { k })
    }

    pub fn root(self, k: usize, x: &[f64]) -> Mat<f64> {
        let mut root = Mat::zeros(k, k);
        self.cells(k).into_iter().zip(&x[3..]).for_each(|(cell, &x)| root[cell] = x);
        root
    }

    pub fn equation(self, k: usize, x: &[f64]) -> Equation {
        let steps = match self.full_steps {
            true => linalg::gram(&self.root(k, x).transpose().to_owned())
                .col_iter()
                .flat_map(|c| c.iter().copied())
                .collect(),
            false => x[3..3 + k].iter().map(|root| root * root).collect(),
        };
        let (mean, phi) = x[self.after_steps(k)..self.size(k)].split_at(if self.reverting { k } else { 0 });
        Equation {
            extended: self.extended,
            omega: x[0],
            alpha: x[1],
            beta: x[2],
            steps,
            mean: mean.into(),
            phi: phi.into(),
        }
    }
}

/// One equation on scaled series.
#[derive(Clone)]
pub(super) struct Likelihood {
    pub form: EquationLayout,
    /// The regressors of a date and then the series, one date after another.
    pub rows: Arc<[f64]>,
    pub start: Belief,
    tolerance: f64,
    kernel: Option<Arc<dyn Kernel>>,
}

/// What the backward pass needs of the forward one.
#[derive(Default)]
struct Tape {
    innovations: Vec<Innovation>,
    /// For each date `P x` and `g`, and for an autoregression then the filtered `b`, `g` and `p`.
    values: Vec<f64>,
}

/// Runs an expression with the number of regressors as a constant where that pays.
macro_rules! sized {
    ($size:expr, $k:ident => $body:expr) => {
        match $size {
            1 => { let $k = 1; $body }
            2 => { let $k = 2; $body }
            3 => { let $k = 3; $body }
            $k => dispatch!(_simd => $body),
        }
    };
}

impl Likelihood {
    pub fn new(form: EquationLayout, rows: Arc<[f64]>, start: Belief) -> Self {
        let kernel = walk::kernel(&rows, start.b.len()).map(Arc::from);
        Self { form, rows, start, tolerance: GAIN_TOLERANCE, kernel }
    }

    /// The same data under another form.
    pub fn in_form(&self, form: EquationLayout) -> Self {
        Self { form, ..self.clone() }
    }

    /// The same, to be searched almost to the last digit.
    pub fn fine(&self) -> Self {
        Self { tolerance: FINE_TOLERANCE, ..self.clone() }
    }

    pub fn k(&self) -> usize {
        self.start.b.len()
    }

    /// What each date showed. With `sums`, it also writes the derivative in each parameter, with `steps` whole.
    fn run(&self, equation: &Equation, sums: Option<&mut Equation>) -> Vec<Innovation> {
        if let Some(kernel) = self.kernel.as_ref().filter(|_| self.form.is_plain_walk()) {
            return kernel.run(equation, &self.start, sums);
        }
        let tape = sized!(self.k(), k => self.forward(k, equation, sums.is_some()));
        if let Some(sums) = sums {
            sized!(self.k(), k => self.backward(k, equation, &tape, sums));
        }
        tape.innovations
    }

    fn stride(&self, k: usize) -> usize {
        2 * k + if self.form.reverting { 2 * k + k * k } else { 0 }
    }

    #[inline(always)]
    fn forward(&self, k: usize, equation: &Equation, keep: bool) -> Tape {
        let mut belief = self.start.clone();
        let mut scratch = vec![0.0; k];
        let dates = self.rows.len() / (k + 1);
        let stride = self.stride(k);
        let mut tape =
            Tape { innovations: Vec::with_capacity(dates), values: vec![0.0; stride * if keep { dates } else { 1 }] };
        for (t, row) in self.rows.chunks_exact(k + 1).enumerate() {
            let kept = &mut tape.values[if keep { t * stride } else { 0 }..][..stride];
            kept[k..2 * k].copy_from_slice(&belief.g[..k]);
            tape.innovations.push(equation.observe(&mut belief, &row[..k], row[k], kept));
            if keep && self.form.reverting {
                kept[2 * k..3 * k].copy_from_slice(&belief.b[..k]);
                kept[3 * k..4 * k].copy_from_slice(&belief.g[..k]);
                kept[4 * k..].copy_from_slice(&belief.p[..k * k]);
            }
            equation.drift(k, &mut belief, &mut scratch);
        }
        tape
    }

    #[inline(always)]
    fn backward(&self, k: usize, equation: &Equation, tape: &Tape, sums: &mut Equation) {
        let zeros = |count: usize| vec![0.0; count];
        let mut variance = VarianceSlopes::default();
        let mut in_b = zeros(k);
        let mut in_p = zeros(k * k);
        let mut in_g = zeros(k);
        let mut in_s = zeros(k);
        let in_b = &mut in_b[..k];
        let in_p = &mut in_p[..k * k];
        let in_g = &mut in_g[..k];
        let in_s = &mut in_s[..k];
        let dates = self.rows.chunks_exact(k + 1).zip(tape.values.chunks_exact(self.stride(k))).zip(&tape.innovations);
        for ((row, kept), innovation) in dates.rev() {
            let x = &row[..k];
            let s = &kept[..k];
            let g = &kept[k..2 * k];
            if self.form.full_steps {
                add_scaled(&mut sums.steps, 1.0, in_p);
            } else {
                (0..k).for_each(|i| sums.steps[i * k + i] += in_p[i * k + i]);
            }
            if self.form.reverting {
                undrift(k, equation, &kept[2 * k..], [in_b, in_g, in_p], sums, in_s);
            }
            // `in_s` first holds the derivative in P, times S.
            in_s.fill(0.0);
            (0..k).for_each(|j| add_scaled(in_s, s[j], &in_p[j * k..][..k]));
            let products = Products {
                b_with_s: inner(in_b, s),
                p_with_s: inner(in_s, s),
                g_with_s: inner(in_g, s),
                g_with_g: inner(in_g, g),
            };
            let Pulls { in_v, in_f, in_w, lost } = variance.back(equation, innovation, products);
            for i in 0..k {
                in_s[i] = (in_b[i] * innovation.v - 2.0 * in_s[i]) * innovation.inverse - lost * in_g[i] + in_f * x[i];
                in_b[i] -= in_v * x[i];
                in_g[i] = equation.beta * in_g[i] + in_w * x[i];
            }
            for i in 0..k {
                let row = in_p[i * k..][..k].iter_mut().zip(x.iter().zip(&*in_s));
                row.for_each(|(in_p, (other, in_other))| *in_p += 0.5 * (in_s[i] * other + x[i] * in_other));
            }
        }
        (sums.omega, sums.alpha, sums.beta) = (variance.omega, variance.alpha, variance.beta);
    }

    /// The value and gradient, and the derivative in `M`.
    fn slopes(&self, x: &[f64]) -> Option<(Point, Mat<f64>)> {
        let k = self.k();
        let equation = self.form.equation(self.k(), x);
        let (penalty, push) = self.barrier(&equation)?;
        let [steps, mean, phi] = [k * k, equation.mean.len(), equation.phi.len()].map(|count| vec![0.0; count]);
        let mut sums = Equation { steps, mean, phi, ..Equation::default() };
        let innovations = self.run(&equation, Some(&mut sums));
        add_scaled(&mut sums.phi, 1.0, &push);
        let variances: Vec<f64> = innovations.iter().map(|i| TAU * i.f).collect();
        let value = 0.5 * (log_sum(&variances) + innovations.iter().map(|i| i.v * i.v * i.inverse).sum::<f64>());
        let in_steps = Mat::from_fn(k, k, |i, j| sums.steps[i * k + j]);
        let in_root = factored::gradient(&in_steps, &self.form.root(k, x), &self.form.cells(k));
        let gradient = [vec![sums.omega, sums.alpha, sums.beta], in_root, sums.mean, sums.phi].concat();
        Some((Point::new(value + penalty, gradient)?, in_steps))
    }

    /// Calls `f` with the filter for eight plain walks.
    pub fn per_lane<T>(&self, f: impl FnOnce(PerLane) -> T) -> T {
        f(PerLane { equation: &|x| self.form.equation(self.k(), x), start: &self.start, rows: &self.rows })
    }

    /// [`score_products`] for plain walks.
    fn score_products_per_lane(&self, x: &[f64]) -> Option<Mat<f64>> {
        Some(linalg::gram(&self.per_lane(|filter| filter.scores(x)))).filter(|products| products.is_all_finite())
    }

    /// The barrier that keeps a full `phi` a contraction, and its gradient. Bounds do that for a diagonal one.
    fn barrier(&self, equation: &Equation) -> Option<(f64, Vec<f64>)> {
        let k = self.k();
        if equation.phi.len() <= k {
            return Some((0.0, Vec::new()));
        }
        let phi = Mat::from_fn(k, k, |i, j| equation.phi[i * k + j]);
        let factor = linalg::cholesky((Mat::<f64>::identity(k, k) - linalg::gram(&phi)).as_ref())?;
        let push = linalg::product(phi.as_ref(), linalg::inverse_from_cholesky(&factor).as_ref());
        let value = -2.0 * BARRIER * (0..k).map(|i| factor[(i, i)].ln()).sum::<f64>();
        Some((value, (0..k * k).map(|e| 2.0 * BARRIER * push[(e / k, e % k)]).collect()))
    }
}

/// Takes the derivatives in `b`, `g` and `p` back through an autoregression. `filtered` holds those three before it.
#[inline(always)]
fn undrift(
    k: usize,
    equation: &Equation,
    filtered: &[f64],
    [in_b, in_g, in_p]: [&mut [f64]; 3],
    sums: &mut Equation,
    scratch: &mut [f64],
) {
    let b = &filtered[..k];
    let g = &filtered[k..2 * k];
    let p = &filtered[2 * k..];
    let phi = &equation.phi;
    for i in 0..k {
        // A row of the derivative in P, times phi.
        for j in 0..k {
            let sources = if phi.len() > k { 0..k } else { j..j + 1 };
            scratch[j] = sources.map(|l| in_p[i * k + l] * element(phi, k, l, j)).sum();
        }
        for j in if phi.len() > k { 0..k } else { i..i + 1 } {
            let slope = in_b[i] * (b[j] - equation.mean[j]) + in_g[i] * g[j] + 2.0 * inner(scratch, &p[j * k..][..k]);
            sums.phi[if phi.len() > k { i * k + j } else { i }] += slope;
        }
    }
    add_scaled(&mut sums.mean, 1.0, in_b);
    transform(phi, true, in_b, scratch);
    add_scaled(&mut sums.mean, -1.0, in_b);
    transform(phi, true, in_g, scratch);
    sandwich(phi, true, k, in_p, scratch);
}

impl Objective for Likelihood {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        self.slopes(x).map(|(point, _)| point)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let equation = self.form.equation(self.k(), x);
        let penalty = self.barrier(&equation)?.0;
        let innovations = self.run(&equation, None);
        let share = penalty / innovations.len() as f64;
        let mut logs: Vec<f64> = innovations.iter().map(|i| TAU * i.f).collect();
        take_logs(&mut logs);
        finite(innovations.iter().zip(logs).map(|(i, log)| 0.5 * (log + i.v * i.v * i.inverse) + share).collect())
    }

    fn cost(&self) -> usize {
        self.rows.len() * (60 + 2 * self.k())
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        let fast = self.form.is_plain_walk().then(|| self.score_products_per_lane(x)).flatten();
        let mut information = fast.or_else(|| score_products(self, x))?;
        let cells = self.form.cells(self.k());
        factored::add_curvature(information.submatrix_mut(3, 3, cells.len(), cells.len()), &self.slopes(x)?.1, &cells)?;
        Some(information)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{
        simd::adjoint::by_rows,
        testing::{assert_consistent, on_each_instruction_set, sample},
    };

    /// The four lowest bits choose the form.
    fn case(k: usize, bits: u8) -> (Likelihood, Vec<f64>) {
        let form = EquationLayout {
            extended: bits & 1 > 0,
            reverting: bits & 2 > 0,
            full_steps: bits & 4 > 0,
            full_phi: bits & 8 > 0,
        };
        let p = (0..k * k).map(|e| if e % (k + 1) == 0 { 0.05 } else { 0.01 }).collect();
        let start = Belief { b: vec![0.2; k], p, d: 1.0, g: vec![0.0; k] };
        let mut x: Vec<f64> = (0..form.size(k)).map(|j| 0.1 + 0.08 * (j as f64).sin()).collect();
        x[2] = 0.7;
        (Likelihood::new(form, by_rows(sample(80, k + 1, 7).as_ref()).into(), start), x)
    }

    #[test]
    fn the_gradient_through_every_filter_matches_finite_differences() {
        for (likelihood, x) in [1, 2, 5].into_iter().flat_map(|k| (0..16).map(move |bits| case(k, bits))) {
            assert_consistent(&likelihood, &x);
        }
    }

    #[test]
    fn scores_taken_per_lane_match_those_taken_one_by_one() {
        for (likelihood, x) in [1, 2, 3, 4, 5, 13].into_iter().flat_map(|k| [case(k, 0), case(k, 1)]) {
            let plain = score_products(&likelihood, &x).unwrap();
            on_each_instruction_set(|| {
                assert!((likelihood.score_products_per_lane(&x).unwrap() - &plain).norm_l2() < 1e-7 * plain.norm_l2());
            });
        }
    }

    #[test]
    fn the_gradient_from_one_pass_is_near_the_exact_one() {
        for (likelihood, x) in [1, 3].into_iter().flat_map(|k| [case(k, 0), case(k, 1)]) {
            let exact = likelihood.evaluate(&x).unwrap();
            let rough = super::super::one_pass::InOnePass::of(&likelihood).unwrap().evaluate(&x).unwrap();
            approx::assert_relative_eq!(rough.value, exact.value, max_relative = 1e-12);
            approx::assert_abs_diff_eq!(rough.gradient[..], exact.gradient[..], epsilon = 1e-4);
        }
    }

    #[test]
    fn the_kernel_of_every_width_matches_its_plain_twin() {
        for (fast, x) in [1, 2, 3, 4, 8, 9, 20, 29, 40, 99].into_iter().flat_map(|k| [case(k, 0), case(k, 1)]) {
            assert!(fast.kernel.is_some());
            let plain = Likelihood { kernel: None, ..fast.clone() }.evaluate(&x).unwrap();
            on_each_instruction_set(|| {
                let point = fast.evaluate(&x).unwrap();
                approx::assert_relative_eq!(point.value, plain.value, max_relative = 1e-12);
                approx::assert_relative_eq!(point.gradient[..], plain.gradient[..], max_relative = 1e-9);
            });
        }
    }
}
