//! The options that all families share.

use super::{
    margins::Margins,
    setting::{Setting, Value},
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
    /// A vector autoregression with one lag, fitted by least squares.
    Var,
}

impl Value for Mean {
    const NAMES: &[(&str, Self)] = &[("constant", Self::Constant), ("zero", Self::Zero), ("var", Self::Var)];
}

impl Mean {
    pub(crate) fn size(self, n: usize) -> usize {
        match self {
            Self::Constant => n,
            Self::Zero => 0,
            Self::Var => n + n * n,
        }
    }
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

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Options {
    pub mean: Mean,
    pub distribution: Distribution,
    /// Families without margins leave the default.
    pub margins: Margins,
}

impl Options {
    pub fn settings(&mut self) -> Vec<Setting<'_>> {
        vec![
            Setting::value("mean", &mut self.mean, Vec::new()),
            Setting::value("dist", &mut self.distribution, Vec::new()),
        ]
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
