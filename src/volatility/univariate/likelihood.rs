//! The likelihood that all equations and distributions share.

use faer::Mat;

use super::{
    Univariate,
    equation::{Equation, Residual},
    kind::{EquationKind, with_equation},
    law::{Law, Losses},
    one_lag::OneLag,
    terms::Terms,
};
use crate::numeric::{
    dual::{Dual, Real, SLOPES},
    gaps, linalg,
    search::objective::{GAIN_TOLERANCE, Objective, Point, finite},
    simd::lanes::{dispatch, take_logs},
};

/// Minus the log-likelihood of a series whose variance starts at 1, with NaN in its gaps.
///
/// The searched parameters are those of the equation, the effects of the regressors, and those of the distribution.
pub(super) struct Likelihood<'a> {
    pub model: &'a Univariate,
    pub x: Vec<f64>,
    /// One column each.
    pub regressors: &'a [Vec<f64>],
}

impl Likelihood<'_> {
    /// The number of parameters that move the variance.
    pub fn moving(&self) -> usize {
        self.model.form.size() + self.regressors.len()
    }

    /// The variances, for the residuals `x`. Those are the likelihood's own, with or without slopes.
    #[inline(always)]
    pub fn run<R: Real, X: Residual<R>>(
        &self,
        equation: &impl Equation,
        parameters: &[R],
        x: &[X],
        rounding: f64,
    ) -> Vec<R> {
        let (own, effects) = parameters.split_at(self.model.form.size());
        let c = equation.coefficients(own);
        let mut memory = equation.memory(&c, 1.0);
        let mut variances = Vec::with_capacity(self.x.len());
        let first = self.x.iter().position(|x| !x.is_nan()).unwrap_or(0);
        variances.resize(first, R::constant(1.0));
        for t in first..self.x.len() {
            if t > first {
                for (&effect, column) in effects.iter().zip(self.regressors) {
                    memory[0] = memory[0] + effect * column[t];
                }
            }
            variances.push(equation.variance(&c, &memory));
            equation.absorb(&c, &mut memory, x[t], x[t].size(rounding));
        }
        variances
    }

    /// The variances with their slopes, once for each group of parameters.
    fn passes(&self, parameters: &[f64]) -> Vec<Vec<Dual>> {
        let pass = |first: usize| {
            let seeds = Dual::seeds(&parameters[..self.moving()], first);
            with_equation!(self.model.form, equation => dispatch!(_simd => self.run(equation, &seeds, &self.x, 0.0)))
        };
        (0..self.moving()).step_by(SLOPES).map(pass).collect()
    }

    pub fn terms_at(&self, variances: &[f64], parameters: &[f64]) -> Terms {
        let x = &self.x[..];
        let variances = &variances[..x.len()];
        let mut shocks = vec![0.0; x.len()];
        dispatch!(_simd => for t in 0..x.len() {
            shocks[t] = x[t] / variances[t].sqrt();
        });
        let Losses { mut values, in_shock, mut in_shape } = Law::at(&parameters[self.moving()..]).losses(&shocks);
        let mut logs = variances.to_vec();
        take_logs(&mut logs);
        let mut in_variance = vec![0.0; x.len()];
        dispatch!(_simd => {
            for (((slot, z), slope), h) in in_variance.iter_mut().zip(&shocks).zip(&in_shock).zip(variances) {
                *slot = 0.5 * (1.0 - z * slope) / h;
            }
            linalg::add_scaled(&mut values, 0.5, &logs);
        });
        if gaps::has_gaps(x) {
            for t in (0..x.len()).filter(|&t| x[t].is_nan()) {
                in_shape.iter_mut().chain([&mut values, &mut in_variance]).for_each(|column| column[t] = 0.0);
            }
        }
        Terms { values, in_shock, in_variance, in_shape, shocks, logs }
    }

    /// The equation and its variances, if it has the fast passes.
    pub fn with_one_lag(&self, parameters: &[f64], rounding: f64) -> Option<(OneLag, Vec<f64>)> {
        let is_plain = self.regressors.is_empty() && !gaps::has_gaps(&self.x);
        let equation = OneLag::new(self.model.form, &parameters[..self.moving()], rounding).filter(|_| is_plain)?;
        Some((equation, equation.variances(&self.x)?))
    }

    /// The value and the gradient of any equation.
    fn by_dual_numbers(&self, x: &[f64]) -> Option<Point> {
        let (passes, terms) = self.with_slopes(x);
        let of_pass = |variances: &Vec<Dual>| {
            variances
                .iter()
                .zip(&terms.in_variance)
                .fold(Dual::constant(0.0), |sum, (&h, &slope)| sum + h * slope)
                .slopes
        };
        terms.point(passes.iter().flat_map(of_pass).take(self.moving()).collect())
    }

    /// The derivatives of each date's term, in one column for each parameter.
    fn scores(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let Some((equation, variances)) = self.with_one_lag(x, 0.0) else { return self.scores_by_dual_numbers(x) };
        let terms = self.terms_at(&variances, x);
        equation.scores(&self.x, &variances, &terms).into_iter().chain(terms.in_shape).collect()
    }

    fn scores_by_dual_numbers(&self, x: &[f64]) -> Vec<Vec<f64>> {
        let (passes, Terms { in_variance, in_shape, .. }) = self.with_slopes(x);
        let column = |j: usize| {
            passes[j / SLOPES].iter().zip(&in_variance).map(|(h, slope)| h.slopes[j % SLOPES] * slope).collect()
        };
        (0..self.moving()).map(column).chain(in_shape).collect()
    }

    fn with_slopes(&self, parameters: &[f64]) -> (Vec<Vec<Dual>>, Terms) {
        let passes = self.passes(parameters);
        let terms = self.terms_at(&Vec::from_iter(passes[0].iter().map(|h| h.value)), parameters);
        (passes, terms)
    }

    /// The value for a constant variance, with the distribution that these parameters have.
    pub fn without_clustering(&self, parameters: &[f64]) -> f64 {
        self.terms_at(&vec![1.0; self.x.len()], parameters).values.iter().sum()
    }
}

impl Objective for Likelihood<'_> {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let Some((equation, variances)) = self.with_one_lag(x, 0.0) else { return self.by_dual_numbers(x) };
        let terms = self.terms_at(&variances, x);
        terms.point(equation.gradient(&self.x, &variances, &terms))
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let variances =
            with_equation!(self.model.form, equation => self.run(equation, &x[..self.moving()], &self.x, 0.0));
        finite(self.terms_at(&variances, x).values)
    }

    fn cost(&self) -> usize {
        150 * self.x.len()
    }

    fn tolerance(&self) -> f64 {
        /// Two memories trade off along a flat ridge, where the usual tolerance leaves the sixth digit to rounding.
        const ON_A_RIDGE: f64 = 1e-11;
        if self.model.form == EquationKind::Cgarch { ON_A_RIDGE } else { GAIN_TOLERANCE }
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        let columns = self.scores(x);
        let mut scores = Mat::zeros(self.x.len(), x.len());
        columns.iter().enumerate().for_each(|(j, column)| scores.col_as_slice_mut(j).copy_from_slice(column));
        Some(linalg::gram(&scores))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        numeric::testing::{assert_consistent, on_each_instruction_set, sample},
        volatility::{Garch, MarginDistribution},
    };

    #[test]
    fn the_gradient_of_every_equation_and_distribution_matches_finite_differences() {
        let whole = sample(300, 1, 3).col_as_slice(0).to_vec();
        let holed = whole.iter().enumerate().map(|(t, &x)| if t < 5 || t % 17 == 0 { f64::NAN } else { x }).collect();
        let regressors = [7.0, 11.0].map(|period| (0..300).map(|t| (f64::from(t) / period).sin()).collect());
        let samples: [(Vec<f64>, &[f64]); 2] = [(whole, &[]), (holed, &[0.01, -0.02])];
        let laws: [(_, &[f64]); 3] = [
            (MarginDistribution::Normal, &[]),
            (MarginDistribution::StudentT, &[0.2]),
            (MarginDistribution::SkewT, &[0.15, -0.3]),
        ];
        for (model, own) in [
            (Univariate::egarch(), vec![0.01, 0.15, -0.06, 0.93]),
            (Univariate::aparch(), vec![0.06, 0.08, 0.4, 0.87, 1.3]),
            (Univariate::cgarch(), vec![0.04, 0.06, 0.7, 0.97, 0.04]),
            (Garch::integrated().into(), vec![0.04, 0.07]),
            (Garch::gjr().p(2).q(3).into(), vec![0.05, 0.04, 0.03, 0.05, -0.01, 0.4, 0.3, 0.1]),
        ] {
            for ((x, effects), (law, shape)) in samples.iter().flat_map(|sample| laws.map(|law| (sample, law))) {
                let model = &model.clone().distribution(law);
                let regressors = &regressors[..effects.len()];
                let likelihood = Likelihood { model, x: x.clone(), regressors };
                on_each_instruction_set(|| assert_consistent(&likelihood, &[&own[..], effects, shape].concat()));
            }
        }
    }

    #[test]
    fn the_backward_pass_of_one_lag_gives_what_dual_numbers_give() {
        let x: Vec<f64> = sample(300, 1, 3).col_as_slice(0).iter().map(|x| x * x * x / 3.0).collect();
        for (model, at) in [
            (Univariate::egarch(), vec![0.01, 0.15, -0.06, 0.93, 0.2]),
            (Garch::new().into(), vec![0.04, 0.07, 0.9, 0.2]),
            (Garch::gjr().into(), vec![0.04, 0.03, 0.1, 0.85, 0.2]),
        ] {
            let likelihood =
                Likelihood { model: &model.distribution(MarginDistribution::StudentT), x: x.clone(), regressors: &[] };
            assert!(likelihood.with_one_lag(&at, 0.0).is_some());
            let fast = likelihood.evaluate(&at).unwrap();
            let plain = likelihood.by_dual_numbers(&at).unwrap();
            approx::assert_relative_eq!(fast.value, plain.value, max_relative = 1e-13);
            approx::assert_relative_eq!(fast.gradient[..], plain.gradient[..], max_relative = 1e-11);
            let scores = likelihood.scores_by_dual_numbers(&at).concat();
            approx::assert_abs_diff_eq!(likelihood.scores(&at).concat()[..], scores[..], epsilon = 1e-10);
        }
    }

    #[test]
    fn a_normal_garch_has_the_likelihood_of_its_own_kernel() {
        let x = sample(300, 1, 3).col_as_slice(0).to_vec();
        let model = Garch::gjr().p(2).q(2);
        let at = [0.05, 0.04, 0.03, 0.05, -0.01, 0.5, 0.3];
        let expected = crate::volatility::garch::GarchLikelihood::new(model, x.clone()).terms(&at).unwrap();
        let terms = Likelihood { model: &model.into(), x, regressors: &[] }.terms(&at).unwrap();
        approx::assert_relative_eq!(terms[..], expected[..], max_relative = 1e-12);
    }
}
