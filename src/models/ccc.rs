//! CCC: constant conditional correlation.

use std::sync::Arc;

use faer::Mat;

use super::shared::{
    correlation::{Correlation, CorrelationState, VarianceModel},
    scalar::gaussian_loss,
};
use crate::{
    Result,
    family::{Estimate, Family, Inference, Job, Size, State, model, undefined_likelihood},
    numeric::{
        gaps,
        linalg::{self, lower, triangle},
    },
};

model! {
    /// Constant conditional correlation (Bollerslev, 1990): a margin for each series, and one correlation matrix.
    ///
    /// ```
    /// let fit = comove::models::Ccc::new().fit(&comove::datasets::exchange_rates())?;
    /// assert!(fit.parameter("rho.HUF.PLN").unwrap() > 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct Ccc as "ccc" with margins, state CorrelationState as "correlation" {
        /// Lets each variance follow the squared returns and the variances of all series.
        flag spillover;
    }
}

impl Ccc {
    fn variances(&self) -> VarianceModel<'_> {
        VarianceModel { margins: &self.options.margins, spillover: self.spillover }
    }
}

/// Turns the terms of a mean over the seen dates into those of a mean over all. It errs on the safe side, since the
/// estimate learns a little from the other dates too.
fn spread_over_gaps(terms: &mut [f64]) {
    if gaps::has_gaps(terms) {
        let weight = terms.len() as f64 / gaps::count(terms).max(1) as f64;
        terms.iter_mut().for_each(|term| *term = if term.is_nan() { 0.0 } else { weight * *term });
    }
}

impl Family for Ccc {
    fn check(&self, n: Option<usize>) -> Result<()> {
        self.variances().check(n)
    }

    fn size(&self, series: &[String]) -> Size {
        Size { searched: self.variances().size(series), joint: 0, moments: triangle(series.len() - 1) }
    }

    fn refuses_gaps(&self) -> Option<&'static str> {
        self.spillover.then_some("spillover")
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let (sample, fit) = (job.sample.clone(), self.variances().estimate(job)?);
        let (z, log_deviations) = fit.standardize(&sample, None);
        let moment = gaps::second_moment(&z);
        let rho = linalg::correlation(moment.as_ref());
        let loss = gaussian_loss(&rho, &moment, z.nrows()).ok_or_else(undefined_likelihood)?;
        Ok(Estimate {
            state: State::new(CorrelationState { variances: fit.state(), correlation: Correlation::constant(&rho) }),
            degrees: None,
            log_likelihood: (!sample.has_gaps).then_some(-loss - log_deviations),
            convergence: fit.convergence(),
            warnings: fit.warnings(&sample.series),
            inference: Arc::new(move || {
                let (mut influence, n) = (fit.influence(&sample)?, sample.dimension());
                let pairs: Vec<(usize, usize)> = lower(n).filter(|(i, j)| i != j).collect();
                let (z, first) = (fit.standardize(&sample, None).0, influence.estimates.len());
                let mut terms = Mat::from_fn(z.nrows(), pairs.len(), |t, k| {
                    let (i, j) = pairs[k];
                    let [u, v] = [i, j].map(|i| z[(t, i)] / moment[(i, i)].sqrt());
                    u * v - 0.5 * rho[(i, j)] * (u * u + v * v)
                });
                linalg::columns_mut(&mut terms).for_each(spread_over_gaps);
                influence.push_means(&terms, |x| {
                    let rho = linalg::correlation(gaps::second_moment(&fit.standardize(&sample, Some(x)).0).as_ref());
                    Some(pairs.iter().map(|&pair| rho[pair]).collect())
                })?;
                let fit = fit.clone();
                Some(Inference::new(influence, move |x| {
                    let at =
                        |i: usize, j: usize| if i == j { 1.0 } else { x[first + triangle(i.max(j) - 1) + i.min(j)] };
                    let correlation = Correlation::constant(&Mat::from_fn(n, n, at));
                    Some(State::new(CorrelationState { variances: fit.state_at(x), correlation }))
                }))
            }),
        })
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        let correlation = Correlation::constant(&linalg::correlation(start.as_ref()));
        Ok(State::new(CorrelationState { variances: self.variances().blank(series, start)?, correlation }))
    }
}
