//! The options that all families share.

use super::{
    margins::Margins,
    setting::{Setting, Value},
};
use crate::{
    numeric::simd::density::TAIL_START,
    volatility::{Margin, MarginDistribution},
};

/// What is taken off the returns before their covariance is modelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mean {
    /// The sample mean.
    #[default]
    Constant,
    /// Nothing.
    Zero,
    /// A vector autoregression, fitted by least squares. It has one lag unless `mean_p` says otherwise.
    Var,
    /// The same, with each series on its own past alone.
    Ar,
    /// Each series on its own past and its own past residuals: ARMA(`mean_p`, `mean_q`), with one lag of each by default.
    Arma,
}

/// How the mean is estimated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeanFit {
    /// By least squares, before the variances. A larger mean can then have a lower likelihood.
    #[default]
    LeastSquares,
    /// With each series' variance, by that margin's likelihood. It is for `ccc` and `dcc`.
    Joint,
}

impl Value for MeanFit {
    const NAMES: &[(&str, Self)] = &[("least-squares", Self::LeastSquares), ("joint", Self::Joint)];
}

impl Value for Mean {
    const NAMES: &[(&str, Self)] = &[
        ("constant", Self::Constant),
        ("zero", Self::Zero),
        ("ar", Self::Ar),
        ("var", Self::Var),
        ("arma", Self::Arma),
    ];
}

impl Mean {
    /// Its word, if it has lags.
    pub(crate) fn autoregression(self) -> Option<&'static str> {
        match self {
            Self::Constant | Self::Zero => None,
            Self::Var => Some("mean=var"),
            Self::Ar => Some("mean=ar"),
            Self::Arma => Some("mean=arma"),
        }
    }
}

/// What joins the series' own distributions under `ccc` and `dcc`. The model's correlations are the copula's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Copula {
    /// The normal copula, under which extremes do not come together.
    #[default]
    Normal,
    /// The Student-t copula, with estimated degrees of freedom `nu`.
    StudentT,
}

impl Copula {
    /// Typical degrees of freedom, if it has any.
    pub(crate) fn typical(self) -> Option<f64> {
        (self == Self::StudentT).then_some(TAIL_START.recip())
    }

    /// The number of its parameters, beside the correlations.
    pub(crate) fn size(self) -> usize {
        usize::from(self == Self::StudentT)
    }

    /// Its word, if it cannot be fitted on gaps.
    pub(crate) fn refuses_gaps(self) -> Option<&'static str> {
        (self == Self::StudentT).then_some("copula=t")
    }
}

impl Value for Copula {
    const NAMES: &[(&str, Self)] = &[("normal", Self::Normal), ("t", Self::StudentT)];
}

/// The distribution of the residuals, given their covariance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    /// The multivariate normal.
    #[default]
    Normal,
    /// The multivariate Student-t, with estimated degrees of freedom.
    StudentT,
}

impl Value for Distribution {
    const NAMES: &[(&str, Self)] = &[("normal", Self::Normal), ("t", Self::StudentT)];
}

/// What the search for the dynamics of a DCC or scalar BEKK model maximises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Likelihood {
    /// The joint likelihood of all series. Its cost grows with the cube of their number.
    Full,
    /// The sum of the likelihoods of neighbouring pairs. Its cost grows with their number.
    Composite,
}

impl Value for Likelihood {
    const NAMES: &[(&str, Self)] = &[("full", Self::Full), ("composite", Self::Composite)];
}

/// The long-run matrix of a DCC or scalar BEKK model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The sample second moment.
    Sample,
    /// The same with its eigenvalues shrunk (Ledoit and Wolf, 2020). It allows more series than dates.
    Shrunk,
}

impl Value for Target {
    const NAMES: &[(&str, Self)] = &[("sample", Self::Sample), ("shrunk", Self::Shrunk)];
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Options {
    pub mean: Mean,
    pub mean_p: usize,
    pub mean_q: usize,
    pub mean_fit: MeanFit,
    pub distribution: Distribution,
    pub copula: Copula,
    /// Families without margins leave the default.
    pub margins: Margins,
}

impl Default for Options {
    fn default() -> Self {
        let (mean, mean_fit, distribution, copula, margins) = Default::default();
        Self { mean, mean_p: 1, mean_q: 1, mean_fit, distribution, copula, margins }
    }
}

/// The most lags in a mean: a trading month and a half.
const MAX_MEAN_LAGS: usize = 30;

impl Options {
    /// The last two are for the models that join margins.
    pub fn settings(&mut self) -> Vec<Setting<'_>> {
        vec![
            Setting::value("mean", &mut self.mean, Vec::new()),
            Setting::value("mean_p", &mut self.mean_p, Vec::new()),
            Setting::value("mean_q", &mut self.mean_q, Vec::new()),
            Setting::value("dist", &mut self.distribution, Vec::new()),
            Setting::value("mean_fit", &mut self.mean_fit, Vec::new()),
            Setting::value("copula", &mut self.copula, Vec::new()),
        ]
    }

    /// The lags in the mean.
    pub fn lags(&self) -> usize {
        self.mean.autoregression().map_or(0, |_| self.mean_p)
    }

    /// The lagged residuals in the mean.
    pub fn moving_lags(&self) -> usize {
        if self.mean == Mean::Arma { self.mean_q } else { 0 }
    }

    /// Whether a series' mean follows its own past and no other's.
    pub fn has_own_lags(&self) -> bool {
        matches!(self.mean, Mean::Ar | Mean::Arma)
    }

    /// The option by which the series' joint distribution is not elliptical, if there is one.
    pub fn copula_option(&self) -> Option<&'static str> {
        let has_own_laws = self.margins.each().any(|margin| margin.distribution() != MarginDistribution::Normal);
        let of_margins = self.margins.has_choice().then_some("margins=best").or(has_own_laws.then_some("margin-dist"));
        of_margins.or((self.copula != Copula::Normal).then_some("copula"))
    }

    /// Refuses options that do not go together, or do not suit `n` series.
    pub fn check(&self, n: Option<usize>) -> crate::Result<()> {
        self.margins.check()?;
        let problem = match self.copula_option() {
            _ if !(1..=MAX_MEAN_LAGS).contains(&self.mean_q) => {
                format!("mean-q must be from 1 to {MAX_MEAN_LAGS}, not {}. For none, use mean=ar.", self.mean_q)
            }
            _ if self.mean_q > 1 && self.mean != Mean::Arma => {
                "mean-q counts the moving-average terms of mean=arma. Add that.".to_owned()
            }
            _ if self.mean_fit == MeanFit::Joint && !self.margins.each().all(Margin::takes_mean) => {
                "mean-fit=joint adds the mean to a margin's likelihood, which `margins=sv` and a recursive `estimator` \
                 do not have. Leave out one of them."
                    .to_owned()
            }
            _ if !(usize::from(self.mean != Mean::Arma)..=MAX_MEAN_LAGS).contains(&self.mean_p) => {
                format!("mean-p must be from 1 to {MAX_MEAN_LAGS}, or 0 with mean=arma, not {}.", self.mean_p)
            }
            _ if self.mean_p > 1 && self.lags() == 0 => {
                "mean-p counts the lags of mean=ar or mean=var. Add one of them.".to_owned()
            }
            Some(option) if self.distribution != Distribution::Normal => format!(
                "dist=t is one distribution for all series, and {option} belongs to a model with one for each. Use \
                 margin-dist=t,copula=t, or dist=t alone."
            ),
            _ if self.copula != Copula::Normal && n == Some(1) => {
                "copula=t joins at least two series. For one, use margin-dist=t.".to_owned()
            }
            _ => return Ok(()),
        };
        Err(crate::Error::Spec(problem))
    }
}

/// The most lags of one kind in a multivariate recursion. Likelihoods are flat long before this.
pub(crate) const MAX_LAGS: usize = 10;

pub(crate) fn check_lags(p: usize, q: usize) -> crate::Result<()> {
    if p == 0 || p.max(q) > MAX_LAGS {
        let problem = format!("p must be from 1 to {MAX_LAGS} and q at most {MAX_LAGS}, not p={p} and q={q}.");
        return Err(crate::Error::Spec(problem));
    }
    Ok(())
}
