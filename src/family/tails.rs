//! Densities along a path of covariances, and degrees of freedom fitted to them once the covariances are settled.

use std::sync::Arc;

use faer::Mat;

use super::{Estimate, Inference, State, sample::Sample, undefined_likelihood};
use crate::{
    Result,
    numeric::{
        gaps::Measure,
        search::{
            objective::{Objective, Point, finite},
            optimize,
            region::Region,
        },
        simd::density::{Density, TAIL_RANGE, TAIL_START},
    },
};

/// Minus the Student-t log-likelihood as a function of 1 / degrees of freedom alone.
pub(crate) struct Tails(Vec<Measure>);

impl Tails {
    pub fn along(mut state: State, x: &Mat<f64>) -> Result<Self> {
        let next = |t: usize| {
            let row: Vec<f64> = x.row(t).iter().copied().collect();
            let measure = state.measure(&row);
            state.update(&row)?;
            measure
        };
        (0..x.nrows()).map(next).collect::<Result<_>>().map(Self)
    }

    pub fn losses(&self, degrees: Option<f64>) -> Vec<f64> {
        Density::along(&self.0, degrees).map(|loss| loss.value).collect()
    }

    /// Adds the best degrees of freedom to an estimate, as one more step.
    pub fn add_to(estimate: Estimate, sample: &Sample) -> Result<Estimate> {
        let region = Region::default().between(0, TAIL_RANGE);
        let tails = Self::along(estimate.state.clone(), &sample.x)?;
        let solution = optimize::minimize(&tails, &region, &[TAIL_START]).ok_or_else(undefined_likelihood)?;
        let earlier = estimate.inference.clone();
        Ok(Estimate {
            degrees: Some(solution.x[0].recip()),
            log_likelihood: Some(-solution.value),
            convergence: estimate.convergence.and(solution.convergence),
            inference: Arc::new(move |sample, influence| {
                let Inference { mut influence, state } = earlier(sample, influence)?;
                let count = influence.estimates.len();
                let build = |x: &[f64]| Self::along(sample.begin(state(x)?), &sample.x).ok();
                influence.push_step(0..count, build, &region, &solution)?;
                Some(Inference::new(influence, move |x| state(&x[..count])))
            }),
            ..estimate
        })
    }
}

impl Objective for Tails {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let losses = Density::along(&self.0, Some(x[0].recip()));
        let (value, slope) = losses.fold((0.0, 0.0), |(value, slope), loss| (value + loss.value, slope + loss.tail));
        Point::new(value, vec![slope])
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite(self.losses(Some(x[0].recip())))
    }

    fn cost(&self) -> usize {
        self.0.iter().map(|measure| 50 + measure.dimension.pow(3)).sum()
    }
}

#[test]
fn the_gradient_in_the_tail_matches_finite_differences() {
    let measure = |t: u8| Measure {
        dimension: 2 + usize::from(t.is_multiple_of(3)),
        log_determinant: 0.1 * f64::from(t),
        distance: f64::from(t % 7).powi(2),
    };
    let tails = Tails((0..50).map(measure).collect());
    crate::numeric::testing::assert_consistent(&tails, &[0.2]);
}
