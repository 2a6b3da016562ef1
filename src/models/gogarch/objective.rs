//! Objectives over the rotations near a given one.

use faer::Mat;

use super::{
    ica,
    rotation::{angles, planes, rotation},
};
use crate::{
    numeric::{
        linalg::{self, add_scaled},
        search::{
            objective::{Objective, Point},
            region::Region,
        },
    },
    volatility::{Garch, garch::GarchLikelihood},
};

/// A loss of the rotated columns of `y`. The parameters are the angles, then those of each factor's margin.
pub(super) struct Rotated {
    pub y: Mat<f64>,
    /// The loss is minus this model's log-likelihood, or else the contrast of ICA.
    pub model: Option<Garch>,
}

impl Rotated {
    pub fn region(&self) -> Region {
        let n = self.y.ncols();
        let constrain = |model: Garch| {
            (0..n).fold(Region::default(), |region, k| model.constrain(region, angles(n) + k * model.size()))
        };
        self.model.map_or_else(Region::default, constrain)
    }

    fn margin<'a>(&self, model: Garch, factors: &Mat<f64>, k: usize, x: &'a [f64]) -> (GarchLikelihood, &'a [f64]) {
        let own = &x[angles(self.y.ncols()) + k * model.size()..][..model.size()];
        (GarchLikelihood::plain(model, factors.col_as_slice(k).into()), own)
    }
}

impl Objective for Rotated {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let n = self.y.ncols();
        let turn = rotation(n, x)?;
        let factors = linalg::product(self.y.as_ref(), turn.as_ref());
        let mut value = 0.0;
        let mut gradient = vec![0.0; angles(n)];
        let mut slopes = Mat::zeros(factors.nrows(), n);
        for k in 0..n {
            let Some(model) = self.model else {
                value += ica::contrast(factors.col_as_slice(k), slopes.col_as_slice_mut(k));
                continue;
            };
            let (likelihood, own) = self.margin(model, &factors, k, x);
            let (point, in_returns) = likelihood.backward(own)?;
            value += point.value;
            gradient.extend(point.gradient);
            slopes.col_as_slice_mut(k).copy_from_slice(&in_returns);
        }
        // With M = (I - K)^-1 = (R + I) / 2, the rotation moves by 2 M dK M.
        let half = Mat::from_fn(n, n, |i, j| 0.5 * (turn[(i, j)] + f64::from(i == j)));
        let in_rotation = linalg::product(self.y.transpose(), slopes.as_ref());
        let pull = linalg::product(linalg::product(half.transpose(), in_rotation.as_ref()).as_ref(), half.transpose());
        planes(n).zip(&mut gradient).for_each(|((i, j), slope)| *slope = pull[(i, j)] - pull[(j, i)]);
        Point::new(value, gradient)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let factors = linalg::product(self.y.as_ref(), rotation(self.y.ncols(), x)?.as_ref());
        let mut terms = vec![0.0; factors.nrows()];
        for k in 0..factors.ncols() {
            let own = match self.model.map(|model| self.margin(model, &factors, k, x)) {
                Some((likelihood, own)) => likelihood.terms(own)?,
                None => ica::terms(factors.col_as_slice(k)),
            };
            add_scaled(&mut terms, 1.0, &own);
        }
        Some(terms)
    }

    fn cost(&self) -> usize {
        self.y.nrows() * self.y.ncols() * (100 + self.y.ncols())
    }
}

#[test]
fn both_gradients_match_finite_differences() {
    use crate::numeric::testing::{assert_consistent, sample};
    let x = [&[0.3, -0.8, 0.1][..], &[0.1, 0.03, 0.1, 0.8].repeat(3)].concat();
    assert_consistent(&Rotated { y: sample(101, 3, 1), model: Some(Garch::gjr()) }, &x);
    assert_consistent(&Rotated { y: sample(101, 3, 1), model: None }, &x[..3]);
}
