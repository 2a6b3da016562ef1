//! A quicker gradient for short regressions.

use faer::Mat;

use super::likelihood::Likelihood;
use crate::numeric::{
    search::objective::{Objective, Point},
    simd::lanes::{LANES, Pack},
};

/// A criterion with up to three regressors, whose gradient one pass gives by differences. That is quicker than
/// a forward and a backward pass, and is exact enough to tell the optima apart.
pub(super) struct InOnePass<'a>(&'a Likelihood);

impl<'a> InOnePass<'a> {
    pub fn of(likelihood: &'a Likelihood) -> Option<Self> {
        (likelihood.k() <= 3).then_some(Self(likelihood))
    }
}

impl Objective for InOnePass<'_> {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let step = |x: f64| 1e-8 * x.abs().max(0.1);
        let mut value = 0.0;
        let mut rises = [0.0; LANES];
        for Pack(terms) in self.0.per_lane(|filter| filter.moved_terms(x, &Vec::from_iter(0..x.len()), step)) {
            value += terms[0];
            rises.iter_mut().zip(terms).for_each(|(rise, term)| *rise += term - terms[0]);
        }
        Point::new(value, x.iter().zip(&rises[1..]).map(|(&x, rise)| rise / step(x)).collect())
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.0.terms(x)
    }

    fn cost(&self) -> usize {
        self.0.cost()
    }

    /// An exact search follows.
    fn tolerance(&self) -> f64 {
        2e-4
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        self.0.information(x)
    }
}
