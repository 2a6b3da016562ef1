//! The list of variance equations.

use serde::{Deserialize, Serialize};

use crate::volatility::Garch;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum EquationKind {
    Linear(Garch),
    Egarch,
    Aparch,
    Cgarch,
}

/// Evaluates an expression with the equation of a form bound to the given name.
macro_rules! with_equation {
    ($form:expr, $equation:ident => $body:expr) => {
        match $form {
            $crate::volatility::univariate::EquationKind::Linear(model) => {
                let $equation = &$crate::volatility::univariate::linear::Linear(model);
                $body
            }
            $crate::volatility::univariate::EquationKind::Egarch => {
                let $equation = &$crate::volatility::univariate::egarch::Egarch;
                $body
            }
            $crate::volatility::univariate::EquationKind::Aparch => {
                let $equation = &$crate::volatility::univariate::aparch::Aparch;
                $body
            }
            $crate::volatility::univariate::EquationKind::Cgarch => {
                let $equation = &$crate::volatility::univariate::cgarch::Cgarch;
                $body
            }
        }
    };
}
pub(super) use with_equation;

impl EquationKind {
    /// The number of searched parameters.
    pub fn size(self) -> usize {
        match self {
            Self::Linear(model) => model.size(),
            Self::Egarch => 4,
            Self::Aparch | Self::Cgarch => 5,
        }
    }

    /// Whether the intercept must be positive.
    pub fn needs_positive_intercept(self) -> bool {
        self != Self::Egarch
    }
}
