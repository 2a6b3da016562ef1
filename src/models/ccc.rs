//! CCC: constant conditional correlation.

use std::sync::Arc;

use faer::Mat;

use super::shared::{
    correlation::{
        Correlation, CorrelationState, VarianceModel,
        copula::{StudentCopula, student_values},
    },
    scalar::gaussian_loss,
};
use crate::{
    Result,
    family::{Copula, Estimate, Family, Inference, Job, Offer, Size, State, model, undefined_likelihood},
    numeric::{
        gaps,
        linalg::{self, dot, lower, triangle},
        search::{
            objective::{AnyObjective, ByTerms},
            optimize,
            region::Region,
        },
        simd::{
            adjoint::by_rows,
            density::{Density, TAIL_RANGE, TAIL_START},
        },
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
    /// What joins the series' own distributions. The default is the normal copula.
    pub fn copula(mut self, copula: Copula) -> Self {
        self.options.copula = copula;
        self
    }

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

/// The likelihood of the tail of a t copula, whose correlation is that of its values.
fn student_copula(scores: Mat<f64>) -> StudentCopula {
    let joint = |u: &Mat<f64>| -> Option<AnyObjective> {
        let n = u.ncols();
        let factor = linalg::cholesky(linalg::correlation(linalg::second_moment(u).as_ref()).as_ref())?;
        let log_determinant: f64 = (0..n).map(|i| 2.0 * factor[(i, i)].ln()).sum();
        let distance = |row: &mut [f64]| {
            linalg::solve_lower(&factor, row);
            dot(row, row)
        };
        let distances: Vec<f64> = by_rows(u.as_ref()).chunks_mut(n).map(distance).collect();
        let terms = move |x: &[f64]| {
            let density = Density::new(n, Some(x[0].recip()));
            Some(distances.iter().map(|&distance| density.at(log_determinant, distance).value).collect())
        };
        Some(Box::new(ByTerms { terms, cost: 50 * u.nrows(), forward: true }))
    };
    StudentCopula { scores, joint: Box::new(joint), composite: false }
}

/// The values in the copula of normal scores.
fn values(scores: Mat<f64>, degrees: Option<f64>) -> Mat<f64> {
    degrees.map(|degrees| student_values(&scores, degrees)).unwrap_or(scores)
}

impl Family for Ccc {
    fn check(&self, n: Option<usize>) -> Result<()> {
        self.variances().check(n)
    }

    fn size(&self, series: &[String]) -> Size {
        Size {
            searched: self.variances().size(series) + self.options.copula.size(),
            joint: 0,
            moments: triangle(series.len() - 1),
        }
    }

    fn offers(&self, analysis: Offer) -> bool {
        analysis == Offer::SpilloverTests && self.spillover
    }

    fn joins_margins(&self) -> bool {
        true
    }

    fn refuses_gaps(&self) -> Option<&'static str> {
        self.spillover.then_some("spillover").or(self.options.copula.refuses_gaps())
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let sample = job.sample.clone();
        let fit = self.variances().estimate(job)?;
        let (z, log_deviations) = fit.standardize(&sample, None);
        let region = Region::default().between(0, TAIL_RANGE);
        let search =
            || optimize::minimize(&student_copula(z.clone()), &region, &[TAIL_START]).ok_or_else(undefined_likelihood);
        let tail = (self.options.copula == Copula::StudentT).then(search).transpose()?;
        let copula = tail.as_ref().map(|tail| tail.x[0].recip());
        let moment = gaps::second_moment(&values(z, copula));
        let rho = linalg::correlation(moment.as_ref());
        let loss = tail.as_ref().map(|tail| tail.value).or_else(|| gaussian_loss(&rho, &moment, sample.dates()));
        let loss = loss.ok_or_else(undefined_likelihood)?;
        let correlation = Correlation::constant(&rho);
        Ok(Estimate {
            state: State::new(CorrelationState { variances: fit.state(), correlation, copula }),
            degrees: None,
            log_likelihood: (!sample.has_gaps).then_some(-loss - log_deviations),
            convergence: tail.iter().fold(fit.convergence(), |so_far, tail| so_far.and(tail.convergence)),
            warnings: fit.warnings(&sample.series),
            inference: Arc::new(move |sample, mut influence| {
                fit.push_influence(&mut influence, sample)?;
                let n = sample.dimension();
                let pairs: Vec<(usize, usize)> = lower(n).filter(|(i, j)| i != j).collect();
                let margins = influence.estimates.len();
                if let Some(tail) = &tail {
                    let build = |x: &[f64]| Some(student_copula(fit.standardize(sample, Some(x)).0));
                    influence.push_step(0..margins, build, &region, tail)?;
                }
                let copula_at = move |x: &[f64]| copula.map(|_| x[margins].recip());
                let values_at = |x: &[f64]| values(fit.standardize(sample, Some(x)).0, copula_at(x));
                let z = values_at(&influence.estimates);
                let first = influence.estimates.len();
                let mut terms = Mat::from_fn(z.nrows(), pairs.len(), |t, k| {
                    let (i, j) = pairs[k];
                    let [u, v] = [i, j].map(|i| z[(t, i)] / moment[(i, i)].sqrt());
                    u * v - 0.5 * rho[(i, j)] * (u * u + v * v)
                });
                linalg::columns_mut(&mut terms).for_each(spread_over_gaps);
                influence.push_means(&terms, |x| {
                    let rho = linalg::correlation(gaps::second_moment(&values_at(x)).as_ref());
                    Some(pairs.iter().map(|&pair| rho[pair]).collect())
                })?;
                let fit = fit.clone();
                Some(Inference::new(influence, move |x| {
                    let at =
                        |i: usize, j: usize| if i == j { 1.0 } else { x[first + triangle(i.max(j) - 1) + i.min(j)] };
                    let correlation = Correlation::constant(&Mat::from_fn(n, n, at));
                    Some(State::new(CorrelationState { variances: fit.state_at(x), correlation, copula: copula_at(x) }))
                }))
            }),
        })
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        let correlation = Correlation::constant(&linalg::correlation(start.as_ref()));
        Ok(State::new(CorrelationState {
            variances: self.variances().blank(series, start)?,
            correlation,
            copula: self.options.copula.typical(),
        }))
    }
}
