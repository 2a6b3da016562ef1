//! The options that all families share.

use super::margins::Margins;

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

impl Mean {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("constant", Self::Constant), ("zero", Self::Zero), ("var", Self::Var)];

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

impl Distribution {
    pub(crate) const NAMES: [(&str, Self); 2] = [("normal", Self::Normal), ("t", Self::StudentT)];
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

impl Likelihood {
    pub(crate) const NAMES: [(&str, Option<Self>); 3] =
        [("auto", None), ("full", Some(Self::Full)), ("composite", Some(Self::Composite))];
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

impl Target {
    pub(crate) const NAMES: [(&str, Option<Self>); 3] =
        [("auto", None), ("sample", Some(Self::Sample)), ("shrunk", Some(Self::Shrunk))];
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Options {
    pub mean: Mean,
    pub distribution: Distribution,
    /// Families without margins leave the default.
    pub margins: Margins,
}

/// Gives a family's builder, which has a field `options` and a function `new`, what all builders share.
macro_rules! builder {
    ($family:ident) => {
        impl Default for $family {
            fn default() -> Self {
                Self::new()
            }
        }

        impl $crate::models::family::Configured for $family {
            fn options(&self) -> &$crate::models::options::Options {
                &self.options
            }

            fn options_mut(&mut self) -> &mut $crate::models::options::Options {
                &mut self.options
            }
        }

        impl $family {
            /// What is taken off the returns. The default is their sample mean.
            pub fn mean(mut self, mean: $crate::models::Mean) -> Self {
                self.options.mean = mean;
                self
            }

            /// The distribution of the residuals. The default is the normal.
            pub fn distribution(mut self, distribution: $crate::models::Distribution) -> Self {
                self.options.distribution = distribution;
                self
            }

            /// Fits the model. For a warm start or progress reports, convert it into a [`Spec`](crate::Spec).
            pub fn fit(&self, returns: &$crate::Returns) -> $crate::Result<$crate::Fit> {
                $crate::Spec::from(self.clone()).fit(returns)
            }
        }
    };
    ($family:ident with margins) => {
        $crate::models::options::builder!($family);

        impl $family {
            /// The model for the variance of each series or factor. The default is GARCH(1,1).
            pub fn margins(mut self, margin: impl Into<$crate::volatility::Margin>) -> Self {
                self.options.margins.all = margin.into();
                self
            }

            /// Another model for one series, or for one factor (`F1`, `F2` and so on).
            pub fn margin_for(mut self, name: &str, margin: impl Into<$crate::volatility::Margin>) -> Self {
                self.options.margins.by_name.insert(name.to_owned(), margin.into());
                self
            }
        }
    };
}
pub(crate) use builder;

/// The most lags of one kind in a multivariate recursion. Likelihoods are flat long before this.
pub(crate) const MAX_LAGS: usize = 10;

pub(crate) fn check_lags(p: usize, q: usize) -> crate::Result<()> {
    if p == 0 || p.max(q) > MAX_LAGS {
        let problem = format!("p must be from 1 to {MAX_LAGS} and q at most {MAX_LAGS}, not p={p} and q={q}.");
        return Err(crate::Error::Spec(problem));
    }
    Ok(())
}
