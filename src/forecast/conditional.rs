//! The returns of the other series, once those of some are known.

use faer::Mat;

use super::{Covariance, Forecast};
use crate::{
    Error, Result,
    data::{check_names, index_of},
    numeric::linalg::dot,
};

/// The factor by which a Student-t's other variances grow once one return is known to be `shock` standard deviations.
pub(crate) fn widening(shock: f64, degrees: Option<f64>) -> f64 {
    degrees.map_or(1.0, |nu| (nu - 2.0 + shock * shock) / (nu - 1.0))
}

impl Forecast {
    /// The expected return of each series, given the returns of some. An inactive series has NaN.
    ///
    /// ```
    /// let forecast = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter().predict(1)?;
    /// let expected = forecast.condition(&[("PLN", -2.0)])?;
    /// assert!(expected[0] == -2.0 && expected[1] < 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn condition(&self, known: &[(impl AsRef<str>, f64)]) -> Result<Vec<f64>> {
        let names: Vec<String> = known.iter().map(|(name, _)| name.as_ref().to_owned()).collect();
        check_names(&names)?;
        let entry = |(name, (_, value)): (&String, &(_, f64))| Ok((index_of(self.series(), name)?, *value));
        let known: Vec<(usize, f64)> = names.iter().zip(known).map(entry).collect::<Result<_>>()?;
        self.expected_given(&known).map(|(expected, _)| expected)
    }

    /// The same by position, and how many standard deviations the known returns are together (Mahalanobis's distance).
    pub(crate) fn expected_given(&self, known: &[(usize, f64)]) -> Result<(Vec<f64>, f64)> {
        for &(i, value) in known {
            self.place_of_given(i)?;
            if !value.is_finite() {
                return Err(Error::Argument(format!(
                    "the return of {} is {value}. Give a finite one.",
                    self.series()[i]
                )));
            }
        }
        let series: Vec<usize> = known.iter().map(|&(i, _)| i).collect();
        let surprises: Vec<f64> = known.iter().map(|&(i, value)| value - self.mean[i]).collect();
        let solved = self.covariance.select(&series).solve(&surprises)?;
        let mut weights = vec![0.0; self.mean.len()];
        series.iter().zip(&solved).for_each(|(&i, &weight)| weights[i] = weight);
        let moves = self.multiply(&weights)?;
        let mut expected = vec![f64::NAN; weights.len()];
        self.active().iter().for_each(|&i| expected[i] = self.mean[i] + moves[i]);
        known.iter().for_each(|&(i, value)| expected[i] = value);
        Ok((expected, dot(&solved, &surprises).sqrt()))
    }

    /// Where a series whose return is given stands among the active ones.
    pub(crate) fn place_of_given(&self, series: usize) -> Result<usize> {
        self.covariance.place(series).ok_or_else(|| {
            let name = &self.series()[series];
            Error::Argument(format!(
                "{name} is inactive, so nothing is known of how it moves with the others. Leave it out."
            ))
        })
    }

    /// The distribution once one series is known to have moved by `shock` standard deviations. It has no variance left.
    pub(crate) fn given_shock(&self, series: usize, shock: f64) -> Result<Self> {
        let place = self.place_of_given(series)?;
        let Covariance { matrix, volatilities, active, total, .. } = &self.covariance;
        let loadings: Vec<f64> = matrix.col_as_slice(place).iter().map(|h| h / volatilities[place]).collect();
        let factor = widening(shock, self.degrees);
        let left = |i: usize, j: usize| match factor * (matrix[(i, j)] - loadings[i] * loadings[j]) {
            _ if i == place || j == place => 0.0,
            variance if i == j => variance.max(0.0),
            covariance => covariance,
        };
        let mut given = self.clone();
        active.iter().zip(&loadings).for_each(|(&i, loading)| given.mean[i] += loading * shock);
        given.covariance =
            Covariance::of_active(Mat::from_fn(active.len(), active.len(), left), Vec::from_iter(0..active.len()));
        given.covariance.active.clone_from(active);
        given.covariance.total = *total;
        given.degrees = self.degrees.map(|nu| nu + 1.0);
        Ok(given)
    }
}
