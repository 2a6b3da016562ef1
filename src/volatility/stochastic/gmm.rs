//! The generalised method of moments, on the 24 moments of Tagore's (1.21).

use faer::Mat;

use super::{coordinates::Coordinates, moments::Moment};
use crate::numeric::{
    inference::{errors::moving_sums, sandwich::Influence},
    linalg::{self, dot},
    search::objective::{self, Curvature, Objective, Point, derivative, moved, step},
};

/// The longest lag among the products.
const LAGS: usize = 10;

fn moments() -> impl Iterator<Item = Moment> {
    let products = (1..=2).flat_map(|power| (1..=LAGS).map(move |lag| Moment { power, lag }));
    (1..=4).map(|power| Moment { power, lag: 0 }).chain(products)
}

/// Half the squared distance of the sample moments from the model's, in the metric of their sampling errors.
pub(super) struct Gmm {
    coordinates: Coordinates,
    means: Vec<f64>,
    /// The share of each date (a row) in the error of each mean.
    errors: Mat<f64>,
    /// The Cholesky factor of the Newey-West covariance of the means. It does not depend on the parameters, so one
    /// step is already efficient.
    factor: Mat<f64>,
}

impl Gmm {
    pub fn new(coordinates: Coordinates, x: &[f64]) -> Option<Self> {
        let dates = x.len() - LAGS;
        let observed: Vec<Vec<f64>> = moments().map(|moment| moment.observed(x)).collect();
        let means: Vec<f64> = observed.iter().map(|u| u[..dates].iter().sum::<f64>() / dates as f64).collect();
        let errors = Mat::from_fn(dates, means.len(), |t, i| (observed[i][t] - means[i]) / dates as f64);
        // A window of the cube root leaves enough blocks to estimate a matrix of this size.
        let sums = moving_sums(&errors, (dates as f64).cbrt().ceil() as usize);
        Some(Self { coordinates, factor: linalg::cholesky(linalg::gram(&sums).as_ref())?, means, errors })
    }

    fn residuals(&self, x: &[f64]) -> Option<Vec<f64>> {
        let process = self.coordinates.process(x)?;
        let mut gaps: Vec<f64> =
            moments().zip(&self.means).map(|(m, mean)| m.log_mean(&process).exp() - mean).collect();
        linalg::solve_lower(&self.factor, &mut gaps);
        objective::finite(gaps)
    }

    fn jacobian(&self, x: &[f64]) -> Option<Mat<f64>> {
        let mut jacobian = Mat::zeros(self.means.len(), x.len());
        for j in 0..x.len() {
            jacobian.col_as_slice_mut(j).copy_from_slice(&derivative(step(x[j]), |h| self.residuals(&moved(x, j, h)))?);
        }
        Some(jacobian)
    }

    /// The influence of each date on the minimiser.
    pub fn influence(&self, x: &[f64]) -> Option<Influence> {
        let jacobian = self.jacobian(x)?;
        let inverse = linalg::inverse(linalg::gram(&jacobian).as_ref())?;
        let whitened = linalg::product(jacobian.as_ref(), inverse.as_ref());
        let loadings = linalg::solve(self.factor.transpose(), whitened.as_ref())?;
        let mut influence = Influence::default();
        (0..x.len()).for_each(|j| influence.push(x[j], linalg::apply(&self.errors, loadings.col_as_slice(j))));
        Some(influence)
    }
}

impl Objective for Gmm {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let residuals = self.residuals(x)?;
        let jacobian = self.jacobian(x)?;
        let gradient = (0..x.len()).map(|j| dot(jacobian.col_as_slice(j), &residuals)).collect();
        Some(
            Point::new(0.5 * dot(&residuals, &residuals), gradient)?
                .with(Curvature::Information(linalg::gram(&jacobian))),
        )
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(self.residuals(x)?.iter().map(|r| 0.5 * r * r).collect())
    }

    fn cost(&self) -> usize {
        20_000
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_consistent, sample};

    #[test]
    fn the_gradient_matches_finite_differences() {
        let gmm = Gmm::new(Coordinates { fixed_level: None }, sample(2000, 1, 1).col_as_slice(0)).unwrap();
        assert_consistent(&gmm, &[0.8, 0.3, -0.2]);
    }
}
