//! The mean and the variance of one series, by one likelihood.
//!
//! The residuals are divided by their own root mean square, which is thus the first variance, as in any other fit. So
//! a mean with more terms nests one with fewer exactly, and the parameters of the variance keep their usual scale.

use faer::Mat;

use super::{Univariate, estimate::scaled, kind::with_equation, likelihood::Likelihood, terms::Terms};
use crate::{
    Error, Result,
    numeric::{
        arma::Arma,
        dual::{Dual, Real, SLOPES},
        gaps,
        inference::sandwich::Influence,
        linalg,
        search::{
            objective::{Objective, Point, finite},
            optimize::{self, Solution},
            region::Region,
        },
        simd::lanes::dispatch,
    },
};

/// EGARCH and APARCH have a corner wherever a residual is zero, and an optimum often sits on one. The search rounds
/// them off within this many standard deviations. The variance is then fitted once more without that.
const ROUNDING: f64 = 2e-3;

/// The searched parameters are those of the margin, and then those of the mean.
struct JointLikelihood<'a> {
    model: &'a Univariate,
    mean: &'a Arma,
    regressors: &'a [Vec<f64>],
    rounding: f64,
}

impl JointLikelihood<'_> {
    /// The value and the gradient from backward passes, if the equation has them.
    fn with_one_lag(&self, parameters: &[f64]) -> Option<Point> {
        let (own, of_mean) = parameters.split_at(self.model.size());
        let residuals = self.mean.residuals(of_mean)?;
        let variance = gaps::mean_square(&residuals);
        let plain = Likelihood { model: self.model, x: scaled(&residuals, variance), regressors: self.regressors };
        let x = &plain.x;
        let (equation, variances) = plain.with_one_lag(own, self.rounding)?;
        let terms = plain.terms_at(&variances, own);
        let Point { value, mut gradient, .. } = terms.point(equation.gradient(x, &variances, &terms))?;
        // A residual also moves the scale by which all are divided.
        let mut in_residuals = equation.slopes_in_residuals(x, &variances, &terms);
        let count = x.len() as f64;
        let through_scale = 1.0 - linalg::dot(&in_residuals, x) / count;
        linalg::add_scaled(&mut in_residuals, through_scale, x);
        let columns = self.mean.slopes(of_mean, &residuals);
        gradient.extend(columns.iter().map(|column| linalg::dot(column, &in_residuals) / variance.sqrt()));
        Point::new(value + 0.5 * count * variance.ln(), gradient)
    }

    /// The term of each date, and a column of its derivatives for each parameter.
    fn scores(&self, parameters: &[f64]) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
        let (own, of_mean) = parameters.split_at(self.model.size());
        let residuals = self.mean.residuals(of_mean)?;
        let variance = gaps::mean_square(&residuals);
        let plain = Likelihood { model: self.model, x: scaled(&residuals, variance), regressors: self.regressors };
        let x = &plain.x;
        let seen: Vec<f64> = x.iter().map(|&x| if x.is_nan() { 0.0 } else { x }).collect();
        let count = gaps::count(x) as f64;
        // For each parameter of the mean, the slopes of the scaled residuals, and that of the log of their scale.
        let in_scaled = |column: Vec<f64>| {
            let mut column = scaled(&column, variance);
            let of_scale = linalg::dot(&column, &seen) / count;
            linalg::add_scaled(&mut column, -of_scale, &seen);
            (column, of_scale)
        };
        let slopes: Vec<(Vec<f64>, f64)> = self.mean.slopes(of_mean, &residuals).into_iter().map(in_scaled).collect();
        let moving = plain.moving();
        let pass = |first: usize| {
            let seeds = Dual::seeds(&own[..moving], first);
            let mut moved: Vec<Dual> = x.iter().map(|&x| Dual::constant(x)).collect();
            for (j, (column, _)) in (moving..).zip(&slopes).filter(|(j, _)| (first..first + SLOPES).contains(j)) {
                moved.iter_mut().zip(column).for_each(|(x, &slope)| x.slopes[j - first] = slope);
            }
            with_equation!(self.model.form, equation => dispatch!(_simd => plain.run(equation, &seeds, &moved, self.rounding)))
        };
        let passes: Vec<Vec<Dual>> = (0..moving + slopes.len()).step_by(SLOPES).map(pass).collect();
        let variances: Vec<f64> = passes[0].iter().map(|h| h.value).collect();
        let Terms { mut values, in_shock, in_variance, in_shape, .. } = plain.terms_at(&variances, own);
        let through_variance = |j: usize| -> Vec<f64> {
            passes[j / SLOPES].iter().zip(&in_variance).map(|(h, slope)| h.slopes[j % SLOPES] * slope).collect()
        };
        let in_residual: Vec<f64> = in_shock.iter().zip(&variances).map(|(slope, h)| slope / h.sqrt()).collect();
        let of_mean = |(j, (column, of_scale)): (usize, &(Vec<f64>, f64))| {
            let mut scores = through_variance(j);
            for t in (0..x.len()).filter(|&t| !x[t].is_nan()) {
                scores[t] += in_residual[t] * column[t] + of_scale;
            }
            scores
        };
        let scores =
            (0..moving).map(through_variance).chain(in_shape).chain((moving..).zip(&slopes).map(of_mean)).collect();
        let log_scale = 0.5 * variance.ln();
        values.iter_mut().zip(x).filter(|(_, x)| !x.is_nan()).for_each(|(value, _)| *value += log_scale);
        Some((values, scores))
    }
}

impl Objective for JointLikelihood<'_> {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        if let Some(point) = self.with_one_lag(x) {
            return Some(point);
        }
        let (values, scores) = self.scores(x)?;
        Point::new(linalg::total(&values), scores.iter().map(|column| linalg::total(column)).collect())
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite(self.scores(x)?.0)
    }

    fn cost(&self) -> usize {
        self.mean.cost() + 200 * self.mean.y.len()
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        let (values, scores) = self.scores(x)?;
        Some(linalg::gram(&Mat::from_fn(values.len(), x.len(), |t, j| scores[j][t])))
    }
}

/// A margin and its mean, fitted together.
#[derive(Clone, Debug)]
pub(crate) struct JointEstimate {
    model: Univariate,
    regressors: Vec<Vec<f64>>,
    region: Region,
    pub solution: Solution,
}

impl Univariate {
    /// Fits the first input of the mean alone, then all inputs, and then the moving-average terms too. Each search
    /// starts where the last ended, so no term lowers the likelihood. The first starts `near` a margin, if one is given.
    pub(crate) fn estimate_with_mean(
        &self,
        mean: &Arma,
        rows: &[Vec<f64>],
        near: Option<&[f64]>,
    ) -> Result<JointEstimate> {
        let regressors = self.scaled_regressors(rows).0;
        let region = self.region(&regressors);
        let objective = |mean| JointLikelihood { model: self, mean, regressors: &regressors, rounding: ROUNDING };
        let level = mean.truncated(1);
        let regression = mean.truncated(mean.inputs.len());
        let plain = Likelihood { model: self, x: mean.y.clone(), regressors: &regressors };
        let first = near.and_then(|near| optimize::minimize(&objective(&level), &region, &[near, &[0.0]].concat()));
        let mut solution = first.map_or_else(|| self.search(&objective(&level), &plain, &region, &[0.0]), Ok)?;
        let larger = [(&regression, mean.inputs.len() > 1), (mean, mean.moving > 0)];
        for (equation, _) in larger.into_iter().filter(|(_, has_more)| *has_more) {
            let (own, nested) = solution.x.split_at(self.size());
            let starts: Vec<Vec<f64>> = equation.starts(nested).iter().map(|start| [own, start].concat()).collect();
            let region = equation.constrain(region.clone(), self.size());
            let evaluations = solution.convergence.evaluations;
            solution = optimize::minimize_from(&objective(equation), &region, &starts)
                .ok_or_else(|| Error::data("the likelihood is not finite. Check the series for extreme values."))?;
            solution.convergence.evaluations += evaluations;
        }
        Ok(JointEstimate { model: self.clone(), region: mean.constrain(region, self.size()), regressors, solution })
    }
}

impl JointEstimate {
    /// The searched parameters of the margin, and those of the mean.
    pub fn parts(&self) -> (&[f64], &[f64]) {
        self.solution.x.split_at(self.model.size())
    }

    /// The corners are not rounded here. They add nothing to the Hessian on average, and much noise if some are hit.
    pub fn influence(&self, mean: &Arma) -> Option<Influence> {
        let objective = JointLikelihood { model: &self.model, mean, regressors: &self.regressors, rounding: 0.0 };
        Influence::of(&objective, &self.region, &self.solution)
    }
}

#[test]
fn the_gradient_in_the_mean_and_the_variance_matches_finite_differences() {
    use crate::{
        numeric::testing::{assert_consistent, sample},
        volatility::{Garch, MarginDistribution},
    };
    let data = sample(300, 5, 3);
    let inputs: Vec<Vec<f64>> = (1..5).map(|j| data.col_as_slice(j).into()).collect();
    let whole = Arma { y: data.col_as_slice(0).into(), scale: 1.0, inputs, own_lags: 1..2, moving: 1 };
    let mut holed = whole.truncated(2);
    holed.y.iter_mut().step_by(17).for_each(|y| *y = f64::NAN);
    for (model, own) in [
        (Univariate::egarch(), vec![0.01, 0.15, -0.06, 0.93]),
        (Univariate::aparch(), vec![0.06, 0.08, 0.4, 0.87, 1.3]),
        (Univariate::cgarch(), vec![0.04, 0.06, 0.7, 0.97, 0.04]),
        (Garch::gjr().into(), vec![0.05, 0.04, 0.06, 0.85]),
    ] {
        let model = &model.distribution(MarginDistribution::SkewT);
        for mean in [&whole, &holed] {
            let at = [&own, &[0.15, -0.3][..], &[0.05, 0.2, -0.1, 0.03, 0.3][..mean.size()]].concat();
            let likelihood = JointLikelihood { model, mean, regressors: &[], rounding: 0.1 };
            assert_consistent(&likelihood, &at);
            let by_dual_numbers: Vec<f64> =
                likelihood.scores(&at).unwrap().1.iter().map(|column| linalg::total(column)).collect();
            approx::assert_abs_diff_eq!(
                likelihood.evaluate(&at).unwrap().gradient[..],
                by_dual_numbers[..],
                epsilon = 1e-8
            );
        }
    }
}
