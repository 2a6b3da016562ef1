use std::f64::consts::TAU;

use faer::Mat;

use super::{Garch, GarchKind, GarchState, kernel::GarchKernel};
use crate::{
    numeric::{
        gaps::has_gaps,
        linalg::dot,
        search::objective::{Curvature, Objective, Point, finite},
        simd::lanes::{log_sum, take_logs},
    },
    volatility::{GarchProcess, VarianceProcess},
};

impl Garch {
    /// The process at the searched parameters: omega, alphas, gammas and betas, less the last beta of IGARCH.
    pub(crate) fn process(&self, x: &[f64], variance: f64) -> GarchProcess {
        let (alpha, rest) = x[1..].split_at(self.p);
        let (gamma, beta) = rest.split_at(self.gammas());
        let mut beta = beta.to_vec();
        if self.kind == GarchKind::Igarch {
            beta.push((1.0 - x[1..].iter().sum::<f64>()).max(0.0));
        }
        GarchProcess { omega: x[0] * variance, alpha: alpha.into(), gamma: gamma.into(), beta }
    }

    /// The searched parameters of a process, if it has this model's lags.
    pub(crate) fn coordinates(&self, process: &GarchProcess, variance: f64) -> Option<Vec<f64>> {
        let GarchProcess { omega, alpha, gamma, beta } = process;
        let all = [&[omega / variance][..], alpha, gamma, beta].concat();
        ([alpha.len(), gamma.len(), beta.len()] == [self.p, self.gammas(), self.q]).then(|| all[..self.size()].to_vec())
    }
}

/// Minus the log-likelihood of a series whose variance starts at 1.
pub(crate) struct GarchLikelihood {
    model: Garch,
    x: Vec<f64>,
    /// For one lag of each kind, and no gaps.
    kernel: Option<GarchKernel>,
}

impl GarchLikelihood {
    pub fn new(model: Garch, x: Vec<f64>) -> Self {
        Self { model, kernel: (model.p == 1 && model.q <= 1 && !has_gaps(&x)).then(|| GarchKernel::new(&x)), x }
    }

    /// Without the kernel, for callers that only go [`backward`](Self::backward).
    pub fn plain(model: Garch, x: Vec<f64>) -> Self {
        Self { model, x, kernel: None }
    }

    pub fn series(&self) -> &[f64] {
        &self.x
    }

    fn with_kernel(&self, kernel: &GarchKernel, x: &[f64]) -> Option<Point> {
        let k = x.len();
        let asymmetric = self.model.kind == GarchKind::Gjr;
        // How the kernel's beta moves with each searched parameter. Its other coefficients are those parameters.
        let mut beta_slope = [0.0; 4];
        let (beta, own) = match (self.model.kind, self.model.q) {
            (GarchKind::Igarch, _) => {
                beta_slope[1] = -1.0;
                (1.0 - x[1], k)
            }
            (_, 0) => (0.0, k),
            _ => {
                beta_slope[k - 1] = 1.0;
                (x[k - 1], k - 1)
            }
        };
        let d = kernel.derivatives([beta, x[0], x[1], if asymmetric { x[2] } else { 0.0 }], asymmetric);
        let along = |j: usize, f: &dyn Fn(usize) -> f64| beta_slope[j] * f(0) + if j < own { f(j + 1) } else { 0.0 };
        let gradient = (0..k).map(|j| along(j, &|a| d.gradient[a])).collect();
        let hessian = Mat::from_fn(k, k, |i, j| along(i, &|a| along(j, &|b| d.hessian[a.max(b)][a.min(b)])));
        let point = Point::new(d.value + 0.5 * self.x.len() as f64 * TAU.ln(), gradient)?;
        Some(point.with(Curvature::Hessian(hessian)))
    }

    /// The value and gradient for any lags, by a backward pass, with the derivative of the value in each return.
    pub fn backward(&self, parameters: &[f64]) -> Option<(Point, Vec<f64>)> {
        let x = &self.x;
        let process = self.model.process(parameters, 1.0);
        let dates = x.len();
        let p = self.model.p;
        let gammas = self.model.gammas();
        let h = GarchState::new(process.clone(), 1.0).run(x);
        let value =
            0.5 * (dates as f64 * TAU.ln() + log_sum(&h) + h.iter().zip(x).map(|(h, x)| x * x / h).sum::<f64>());
        // The derivative in each variance, through all later dates too. The first variance is fixed.
        let mut pull = vec![0.0; dates + p.max(self.model.q)];
        let mut in_returns = vec![0.0; dates];
        for t in (0..dates).rev() {
            let later = &pull[t + 1..];
            let fall = if x[t] < 0.0 { dot(&process.gamma, &later[..gammas]) } else { 0.0 };
            in_returns[t] = x[t] * (1.0 / h[t] + 2.0 * (dot(&process.alpha, &later[..p]) + fall));
            if t > 0 {
                pull[t] = 0.5 * (1.0 - x[t] * x[t] / h[t]) / h[t] + dot(&process.beta, &later[..self.model.q]);
            }
        }
        let squares: Vec<f64> = x.iter().map(|x| x * x).collect();
        let falls: Vec<f64> = x.iter().map(|x| x.min(0.0) * x).collect();
        let mut gradient = vec![pull.iter().sum()];
        for (inputs, before, lags) in [(&squares, 1.0, p), (&falls, 0.5, gammas), (&h, 1.0, self.model.q)] {
            let at =
                |lag: usize| dot(&pull[lag..dates], &inputs[..dates - lag]) + before * pull[..lag].iter().sum::<f64>();
            gradient.extend((1..=lags).map(at));
        }
        if self.model.kind == GarchKind::Igarch {
            let last = gradient.pop()?;
            gradient[1..].iter_mut().for_each(|g| *g -= last);
        }
        Some((Point::new(value, gradient)?, in_returns))
    }
}

impl Objective for GarchLikelihood {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        match &self.kernel {
            Some(kernel) => self.with_kernel(kernel, x),
            None if has_gaps(&self.x) => Point::by_differences(self, x),
            None => self.backward(x).map(|(point, _)| point),
        }
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let variances = GarchState::new(self.model.process(x, 1.0), 1.0).run(&self.x);
        let mut logs: Vec<f64> = variances.iter().map(|h| TAU * h).collect();
        take_logs(&mut logs);
        let term = |((log, h), x): ((&f64, f64), &f64)| if x.is_nan() { 0.0 } else { 0.5 * (log + x * x / h) };
        finite(logs.iter().zip(variances).zip(&self.x).map(term).collect())
    }

    fn cost(&self) -> usize {
        self.x.len() * if self.kernel.is_some() { 6 } else { 100 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{
        search::objective::{derivative, moved},
        testing::{assert_consistent, on_each_instruction_set, sample},
    };

    fn cases() -> Vec<(Garch, Vec<f64>)> {
        vec![
            (Garch::new(), vec![0.05, 0.1, 0.85]),
            (Garch::gjr(), vec![0.02, 0.03, 0.08, 0.92]),
            (Garch::gjr().q(0), vec![0.6, 0.2, 0.1]),
            (Garch::integrated(), vec![0.01, 0.07]),
            (Garch::arch(), vec![0.7, 0.3]),
            (Garch::gjr().p(2).q(3), vec![0.05, 0.04, 0.03, 0.05, -0.01, 0.4, 0.3, 0.1]),
            (Garch::integrated().p(2).q(2), vec![0.02, 0.05, 0.04, 0.5]),
        ]
    }

    #[test]
    fn gradients_match_finite_differences_and_the_kernel_its_plain_twin() {
        on_each_instruction_set(|| {
            for (dates, (model, x)) in [31, 64, 301].into_iter().flat_map(|d| cases().into_iter().map(move |c| (d, c)))
            {
                assert_consistent(&GarchLikelihood::new(model, sample(dates, 1, 3).col_as_slice(0).into()), &x);
            }
        });
    }

    #[test]
    fn the_kernels_hessian_matches_differences_of_the_plain_gradient() {
        for (model, x) in cases().into_iter().take(5) {
            let likelihood = GarchLikelihood::new(model, sample(301, 1, 4).col_as_slice(0).into());
            let Curvature::Hessian(hessian) = likelihood.evaluate(&x).unwrap().curvature else { panic!("no Hessian") };
            for j in 0..x.len() {
                let numeric = derivative(1e-6, |h| Some(likelihood.backward(&moved(&x, j, h))?.0.gradient)).unwrap();
                approx::assert_relative_eq!(hessian.col_as_slice(j), &numeric[..], max_relative = 1e-6, epsilon = 1e-5);
            }
        }
    }
}
