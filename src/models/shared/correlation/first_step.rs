//! The first step of CCC and DCC: the fit of the variances.

use faer::Mat;

use super::{
    CorrelationState,
    copula::{Link, columns_to_copula},
    spillover::{self, SpilloverFit, SpilloverState},
    variances::Variances,
};
use crate::{
    Convergence, Error, Result,
    family::{
        Job,
        margins::{MarginFits, Margins},
        sample::Sample,
    },
    numeric::inference::sandwich::Influence,
};

/// Which model the variances follow.
pub(crate) struct VarianceModel<'a> {
    pub margins: &'a Margins,
    pub spillover: bool,
}

impl VarianceModel<'_> {
    pub fn check(&self, n: Option<usize>) -> Result<()> {
        match n {
            _ if !self.spillover => Ok(()),
            _ if *self.margins != Margins::default() => Err(Error::Spec(
                "spillover is its own model for the variances, so it takes no other margins. Leave out one of the two."
                    .into(),
            )),
            Some(n) if n > spillover::MAX_SERIES => Err(Error::Limit(format!(
                "spillover links every pair of series, and is limited to {} of them, not {n}. Pick fewer.",
                spillover::MAX_SERIES
            ))),
            _ => Ok(()),
        }
    }

    pub fn size(&self, series: &[String]) -> usize {
        if self.spillover { series.len() * (1 + 2 * series.len()) } else { self.margins.size(series) }
    }

    pub fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<Variances> {
        let variances = (0..series.len()).map(|i| start[(i, i)]);
        if self.spillover {
            return Ok(Variances::Spillover(SpilloverState::blank(variances.collect())));
        }
        self.margins.blank(series, variances).map(Variances::Separate)
    }

    pub fn estimate(&self, job: &Job) -> Result<VarianceFit> {
        job.report("margins", 0, 2);
        let earlier = job.earlier::<CorrelationState>().map(|earlier| &earlier.variances);
        let margins = |earlier| match &job.margins {
            Some(fitted) => Ok(fitted.clone()),
            None => self.margins.estimate_with(&job.sample.x, &job.sample.regressors, &job.sample.series, earlier),
        };
        let fit = match earlier {
            Some(Variances::Spillover(earlier)) => VarianceFit::Spillover(SpilloverFit::warm(&job.sample, earlier)?),
            Some(Variances::Separate(earlier)) => VarianceFit::Separate(margins(Some(earlier))?),
            None if self.spillover => VarianceFit::Spillover(SpilloverFit::new(&job.sample)?),
            None => VarianceFit::Separate(margins(None)?),
        };
        job.report("correlation", 1, 2);
        Ok(fit)
    }
}

#[derive(Clone)]
pub(crate) enum VarianceFit {
    Separate(MarginFits),
    Spillover(SpilloverFit),
}

impl VarianceFit {
    /// The state at the first date.
    pub fn state(&self) -> Variances {
        match self {
            Self::Separate(fits) => Variances::Separate(fits.states()),
            Self::Spillover(fit) => self.state_at(&fit.solution.x),
        }
    }

    /// The same, with the searched parameters at the head of `x`.
    pub fn state_at(&self, x: &[f64]) -> Variances {
        match self {
            Self::Separate(fits) => Variances::Separate(fits.states_at(x)),
            Self::Spillover(fit) => Variances::Spillover(fit.state_at(x)),
        }
    }

    /// The normal scores of the standardised residuals at those parameters, and minus the log of the Jacobian of the
    /// map to them. For normal margins that is the sum of the log standard deviations.
    pub fn standardize(&self, sample: &Sample, x: Option<&[f64]>) -> (Mat<f64>, f64) {
        let mut state = x.map_or_else(|| self.state(), |x| self.state_at(x));
        state.expect_regressors(&sample.regressors);
        let (mut z, mut log_deviations) = state.standardize(&sample.x);
        if !state.are_normal() {
            let links = (0..z.ncols()).map(|i| Link::new(state.law(i), None)).collect();
            log_deviations -= columns_to_copula(&mut z, links);
        }
        (sample.without_newcomers(z), log_deviations)
    }

    pub fn convergence(&self) -> Convergence {
        match self {
            Self::Separate(fits) => fits.convergence(),
            Self::Spillover(fit) => fit.solution.convergence,
        }
    }

    pub fn warnings(&self, series: &[String]) -> Vec<String> {
        match self {
            Self::Separate(fits) => fits.warnings(series),
            Self::Spillover(fit) => fit.warnings(),
        }
    }

    pub fn push_influence(&self, influence: &mut Influence, sample: &Sample) -> Option<()> {
        match self {
            Self::Separate(fits) => fits.push_influence(influence, 0..0, |i, _| Some(sample.x.col_as_slice(i).into())),
            Self::Spillover(fit) => fit.push_influence(influence, sample),
        }
    }
}
