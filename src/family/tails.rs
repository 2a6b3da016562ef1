//! Densities along a path of covariances, and degrees of freedom fitted to them once the covariances are settled.

use std::sync::Arc;

use faer::Mat;

use super::{Estimate, Inference, State, sample::Sample, undefined_likelihood};
use crate::{
    Error, Result,
    numeric::{
        linalg,
        search::{
            objective::{Objective, Point, finite},
            optimize,
            region::Region,
        },
        simd::density::{Density, TAIL_RANGE, TAIL_START},
    },
};

/// The log determinant of a covariance, and the squared distance of residuals in its metric.
pub(crate) fn measure(covariance: &Mat<f64>, mut x: Vec<f64>) -> Result<(f64, f64)> {
    let factor = linalg::cholesky(covariance.as_ref()).ok_or_else(singular_covariance)?;
    linalg::solve_lower(&factor, &mut x);
    Ok(((0..x.len()).map(|i| 2.0 * factor[(i, i)].ln()).sum(), linalg::dot(&x, &x)))
}

pub(crate) fn singular_covariance() -> Error {
    Error::Singular(
        "a predicted covariance matrix is singular. Use a model with a longer memory, or leave out series that stand \
         still or move as one."
            .into(),
    )
}

/// Minus the Student-t log-likelihood as a function of 1 / degrees of freedom alone.
pub(crate) struct Tails {
    n: usize,
    measures: Vec<(f64, f64)>,
}

impl Tails {
    pub fn along(mut state: State, x: &Mat<f64>) -> Result<Self> {
        let next = |t: usize| {
            let row: Vec<f64> = x.row(t).iter().copied().collect();
            let covariance = state.covariance();
            state.update(&row)?;
            measure(&covariance, row)
        };
        Ok(Self { n: x.ncols(), measures: (0..x.nrows()).map(next).collect::<Result<_>>()? })
    }

    pub fn losses(&self, degrees: Option<f64>) -> Vec<f64> {
        let density = Density::new(self.n, degrees);
        self.measures.iter().map(|&(log_determinant, distance)| density.at(log_determinant, distance).value).collect()
    }

    /// Adds the best degrees of freedom to an estimate, as one more step.
    pub fn add_to(estimate: Estimate, sample: &Arc<Sample>) -> Result<Estimate> {
        let region = Region::default().between(0, TAIL_RANGE);
        let tails = Self::along(estimate.state.clone(), &sample.x)?;
        let solution = optimize::minimize(&tails, &region, &[TAIL_START]).ok_or_else(undefined_likelihood)?;
        let (earlier, sample) = (estimate.inference.clone(), sample.clone());
        Ok(Estimate {
            degrees: Some(solution.x[0].recip()),
            log_likelihood: Some(-solution.value),
            convergence: estimate.convergence.and(solution.convergence),
            inference: Arc::new(move || {
                let Inference { mut influence, state } = earlier()?;
                let count = influence.estimates.len();
                influence.push_step(0..count, |x| Self::along(state(x)?, &sample.x).ok(), &region, &solution)?;
                Some(Inference::new(influence, move |x| state(&x[..count])))
            }),
            ..estimate
        })
    }
}

impl Objective for Tails {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let density = Density::new(self.n, Some(x[0].recip()));
        let losses = self.measures.iter().map(|&(log_determinant, distance)| density.at(log_determinant, distance));
        let (value, slope) = losses.fold((0.0, 0.0), |(value, slope), loss| (value + loss.value, slope + loss.tail));
        Point::new(value, vec![slope])
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite(self.losses(Some(x[0].recip())))
    }

    fn cost(&self) -> usize {
        self.measures.len() * (50 + self.n.pow(3))
    }
}

#[test]
fn the_gradient_in_the_tail_matches_finite_differences() {
    let tails = Tails { n: 3, measures: (0..50).map(|t| (0.1 * f64::from(t), f64::from(t % 7).powi(2))).collect() };
    crate::numeric::testing::assert_consistent(&tails, &[0.2]);
}
