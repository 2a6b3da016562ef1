//! What only some models offer, beyond their covariances.

use std::fmt;

use faer::Mat;

/// An analysis that a family may offer. Its state then answers the method of [`Dynamics`](super::Dynamics) for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Offer {
    LyapunovExponent,
    SpilloverTests,
    MovingCoefficients,
}

/// Which way the element of a matrix of parameters carries an effect.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flow {
    RowToColumn,
    ColumnToRow,
}

/// Which returns an estimate for a date has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conditioning {
    /// Those of earlier dates. This is the only path that could have been traded on.
    Predicted,
    /// Those of the date itself too.
    Filtered,
    /// The whole sample.
    Smoothed,
}

impl fmt::Display for Conditioning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Predicted => "predicted",
            Self::Filtered => "filtered",
            Self::Smoothed => "smoothed",
        })
    }
}

/// The regression coefficients of an LDL fit over time, and the covariances that they give.
///
/// The coefficients of a series are its hedge ratios against the series before it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LdlPath {
    /// Which returns the estimates have seen.
    pub conditioning: Conditioning,
    /// For series `i`, one row per date and a column for each of the `i` series before it.
    pub coefficients: Vec<Mat<f64>>,
    /// Their standard deviations, given the parameters. A 95% band reaches 1.96 of them to each side.
    pub deviations: Vec<Mat<f64>>,
    /// The covariance of each date. A predicted one allows for the doubt about the coefficients; the others take
    /// them as known.
    pub covariances: Vec<Mat<f64>>,
}
