//! The joint distribution of the next returns, where a copula joins the series' own.
//!
//! Such returns are an elliptical vector with the filter's covariance, each element of which is mapped to the
//! distribution of its series. Whatever suits an elliptical model suits the returns mapped back.

use faer::Mat;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Filter;
use crate::{Result, family::singular_covariance, models::tail_dependence, numeric::linalg};

impl Filter {
    /// Whether the next returns are multivariate normal or Student-t, as they are without `margin-dist` and `copula`.
    ///
    /// If not, the filter's correlations are the copula's. Its covariances are those times the volatilities, and so
    /// only approximate the covariances of the returns. Its variances are exact.
    pub fn is_elliptical(&self) -> bool {
        self.state.is_elliptical()
    }

    pub(crate) fn is_normal(&self) -> bool {
        self.is_elliptical() && self.degrees_of_freedom().is_none()
    }

    /// For each pair, the chance that one series is in its far tail on the next date, given that the other is.
    ///
    /// It is the same for falls and rises, and zero without `dist=t` or `copula=t`.
    ///
    /// ```
    /// let spec: comove::Spec = "ccc:margin-dist=t,copula=t".parse()?;
    /// let filter = spec.fit(&comove::datasets::exchange_rates().select(&["HUF", "PLN"])?)?.filter();
    /// assert!(!filter.is_elliptical() && filter.tail_dependence()[(0, 1)] > 0.01);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn tail_dependence(&self) -> Mat<f64> {
        self.masked(tail_dependence(&self.correlation(), self.degrees_of_freedom()))
    }

    /// Turns an elliptical draw with the filter's covariance and degrees of freedom into residuals, in place.
    pub(crate) fn to_margins(&self, draw: &mut [f64]) {
        self.state.to_margins(draw);
    }

    /// The probability that the sum of the next residuals, over the series that have one, is below that of these.
    ///
    /// It is the rank among seeded draws, and so is uniform under the model however few they are.
    pub(crate) fn probability_below(&self, residuals: &[f64], seed: u64) -> Result<f64> {
        /// With the value itself they make a round number, so the usual levels fall between two ranks.
        const DRAWS: usize = 3_999;
        let seen: Vec<usize> = self.active().into_iter().filter(|&i| !residuals[i].is_nan()).collect();
        let correlation = linalg::select(self.correlation().as_ref(), &seen);
        let root = linalg::cholesky(correlation.as_ref()).ok_or_else(singular_covariance)?;
        let quantiles = MarginQuantiles::of(self);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let sum: f64 = seen.iter().map(|&i| residuals[i]).sum();
        let is_below = |_: &usize| {
            let draw = linalg::apply(&root, &self.shocks(&mut rng)[..seen.len()]);
            seen.iter().zip(draw).map(|(&i, value)| quantiles.at(i, value)).sum::<f64>() < sum
        };
        Ok(((0..DRAWS).filter(is_below).count() as f64 + 0.5) / (DRAWS + 1) as f64)
    }

    /// The returns that an elliptical model would have had in place of these.
    pub(crate) fn on_copula_scale(&self, returns: &[f64]) -> Result<Vec<f64>> {
        if self.is_elliptical() {
            return Ok(returns.into());
        }
        let mut x = self.residuals(returns)?;
        self.state.to_copula(&mut x);
        Ok(x.into_iter().zip(self.mean()).map(|(x, mean)| x + mean).collect())
    }
}

/// The residual of each series at some values of the copula, between which it is taken to be linear.
struct MarginQuantiles {
    values: Vec<f64>,
    residuals: Vec<Vec<f64>>,
}

impl MarginQuantiles {
    fn of(filter: &Filter) -> Self {
        /// The nodes reach to 44 standard deviations, and give about three digits.
        const STEP: f64 = 0.07;
        let values: Vec<f64> = (-64..=64).map(|k| (STEP * f64::from(k)).sinh()).collect();
        let volatilities = filter.volatilities();
        let residuals_at = |value: &f64| {
            let mut x: Vec<f64> = volatilities.iter().map(|volatility| volatility * value).collect();
            filter.to_margins(&mut x);
            x
        };
        Self { residuals: values.iter().map(residuals_at).collect(), values }
    }

    fn at(&self, series: usize, value: f64) -> f64 {
        let k = self.values.partition_point(|&node| node < value).clamp(1, self.values.len() - 1);
        let share = (value - self.values[k - 1]) / (self.values[k] - self.values[k - 1]);
        (1.0 - share) * self.residuals[k - 1][series] + share * self.residuals[k][series]
    }
}
