//! O-GARCH: margins of principal components.

use std::sync::Arc;

use faer::Mat;

use super::shared::factor::{Decomposition, FactorState, factor_names};
use crate::{
    Error, Result,
    family::{Estimate, Family, Inference, Job, Size, State, model, undefined_likelihood},
    numeric::linalg::{self, triangle},
};

/// The least share of a series' variance that is left to its residual. It keeps the covariance positive definite.
const LEAST_RESIDUAL: f64 = 1e-8;

model! {
    /// Orthogonal GARCH (Alexander, 2001): a margin for each principal component.
    ///
    /// The plain model decomposes the covariance, so it depends on the relative units of the series. Factors are ordered
    /// by their variance, and the largest loading of each is positive.
    ///
    /// ```
    /// let fit = comove::models::OGarch::new().correlation().factors(3).fit(&comove::datasets::exchange_rates())?;
    /// assert!(fit.parameter("loading.PLN.F1").unwrap() > 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct OGarch as "ogarch" with margins, state FactorState as "factor" {
        /// Decomposes the correlation, which makes the model free of units.
        flag correlation;
        /// Keeps the first components only. What they leave of each series has a constant variance.
        optional factors: usize { "all" => None };
    }
}

impl OGarch {
    /// The split of a second moment, and the variance of each factor.
    fn decompose(&self, moment: &Mat<f64>) -> Option<(Decomposition, Vec<f64>)> {
        let n = moment.nrows();
        let scale = if self.correlation { linalg::deviations(moment.as_ref()) } else { vec![1.0; n] };
        let scaled = Mat::from_fn(n, n, |i, j| moment[(i, j)] / (scale[i] * scale[j]));
        let (mut values, vectors) = linalg::eigen(scaled.as_ref())?;
        let k = self.factors.unwrap_or(n);
        let left = |i: usize| (k..n).map(|j| values[j] * vectors[(i, j)].powi(2)).sum::<f64>() * scale[i].powi(2);
        let decomposition = Decomposition {
            loadings: Mat::from_fn(n, k, |i, j| vectors[(i, j)] * scale[i]),
            weights: Mat::from_fn(n, k, |i, j| vectors[(i, j)] / scale[i]),
            residual: (0..if k < n { n } else { 0 }).map(|i| left(i).max(LEAST_RESIDUAL * moment[(i, i)])).collect(),
            explained: values[..k].iter().map(|value| value.max(0.0) / values.iter().sum::<f64>()).collect(),
            log_volume: scale.iter().map(|s| s.ln()).sum(),
            scale,
        };
        values.truncate(k);
        Some((decomposition, values))
    }
}

impl Family for OGarch {
    fn check(&self, n: Option<usize>) -> Result<()> {
        match (self.factors, n) {
            (Some(0), _) => Err(Error::Spec("factors is 0. Keep at least one.".into())),
            (Some(k), Some(n)) if k > n => Err(Error::Spec(format!("{n} series have at most {n} factors, not {k}."))),
            _ => Ok(()),
        }
    }

    fn size(&self, series: &[String]) -> Size {
        let n = series.len();
        let k = self.factors.unwrap_or(series.len());
        let residuals = if k < n { n } else { 0 };
        let scales = if self.correlation { n } else { 0 };
        let moments = n * k - triangle(k) + residuals + scales;
        Size { searched: self.options.margins.size(&factor_names(k)), joint: 0, moments }
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let sample = job.sample.clone();
        let spec = self.clone();
        let (decomposition, variances) = self.decompose(&sample.moment()).ok_or_else(undefined_likelihood)?;
        let factors = decomposition.factors(&sample.x);
        let names = factor_names(variances.len());
        let earlier = job.earlier::<FactorState>().map(|earlier| &earlier.margins[..]);
        let fits = self.options.margins.estimate(&factors, &names, earlier)?;
        Ok(Estimate {
            log_likelihood: decomposition.log_likelihood(&factors, fits.states()),
            state: decomposition.state(fits.states()),
            degrees: None,
            convergence: fits.convergence(),
            warnings: fits.warnings(&names),
            inference: Arc::new(move |sample, mut influence| {
                let m = triangle(sample.dimension());
                influence.push_second_moments(&sample.unit())?;
                let spec = spec.clone();
                let scale = sample.scale().clone();
                let fits = fits.clone();
                let split =
                    move |x: &[f64]| Some(spec.decompose(&linalg::scaled(linalg::unpack(&x[..m]).as_ref(), &scale))?.0);
                fits.push_influence(&mut influence, 0..m, |k, x| Some(split(x)?.factor(&sample.x, k)))?;
                Some(Inference::new(influence, move |x| Some(split(x)?.state(fits.states_at(&x[m..])))))
            }),
        })
    }

    fn blank(&self, _: &[String], start: &Mat<f64>) -> Result<State> {
        let (decomposition, variances) = self.decompose(start).ok_or_else(undefined_likelihood)?;
        Ok(decomposition.state(self.options.margins.blank(&factor_names(variances.len()), variances)?))
    }
}
