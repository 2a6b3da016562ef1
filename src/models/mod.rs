//! The covariance models: one builder per family, all of which convert into a [`Spec`].
//!
//! | Builder | Text form | Model |
//! |---|---|---|
//! | [`Ewma`], [`MovingAverage`] | `ewma`, `ma` | Weighted and plain averages of past products |
//! | [`Ccc`], [`Dcc`] | `ccc`, `dcc` | A margin per series, and a constant or dynamic correlation |
//! | [`Bekk`], [`Vech`] | `bekk`, `vech` | One recursion for the whole matrix |
//! | [`OGarch`], [`GoGarch`] | `ogarch`, `gogarch` | Margins of uncorrelated factors |
//! | [`Ldl`] | `ldl` | Regressions with moving coefficients, on a Kalman filter |

mod correlation;
mod estimation;
mod ewma;
mod factor;
mod family;
mod filter;
mod fit;
mod inference;
mod ldl;
mod margins;
mod mean;
mod moving_average;
mod options;
mod quadratic;
mod sample;
mod saved;
mod scalar;
mod simulate;
mod spec;
mod summary;
mod tails;

use serde::{Deserialize, Serialize};

pub use correlation::{Ccc, Dcc};
pub use estimation::{FitOptions, Progress};
pub use ewma::Ewma;
pub use factor::{GoGarch, OGarch};
use family::{Dynamics, Family};
pub use filter::{Detail, Filter};
pub use fit::Fit;
pub use ldl::{Conditioning, Ldl, LdlPath};
pub use moving_average::MovingAverage;
pub use options::{Distribution, Likelihood, Mean, Target};
pub use quadratic::{Bekk, Spillover, Vech};
pub use spec::Spec;

/// Declares the list of families and the list of their states, and what dispatches on them.
macro_rules! models {
    (families: $($name:literal $family:ident $margins:literal),+; states: $($variant:ident($state:ty)),+;) => {
        #[derive(Clone, Debug, PartialEq)]
        enum Model {
            $($family($family)),+
        }

        impl Model {
            fn all() -> Vec<Self> {
                vec![$(Self::$family($family::new())),+]
            }

            /// The name in the text form, and whether the family has margins.
            fn entry(&self) -> (&'static str, bool) {
                match self { $(Self::$family(_) => ($name, $margins)),+ }
            }

            fn family(&self) -> &dyn Family {
                match self { $(Self::$family(family) => family),+ }
            }

            fn family_mut(&mut self) -> &mut dyn Family {
                match self { $(Self::$family(family) => family),+ }
            }
        }

        $(impl From<$family> for Spec {
            fn from(family: $family) -> Self {
                Self(Model::$family(family))
            }
        })+

        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum State {
            $($variant($state)),+
        }

        impl State {
            fn get(&self) -> &dyn Dynamics {
                match self { $(Self::$variant(state) => state),+ }
            }

            fn get_mut(&mut self) -> &mut dyn Dynamics {
                match self { $(Self::$variant(state) => state),+ }
            }
        }
    };
}

models! {
    families:
        "ewma" Ewma false,
        "ma" MovingAverage false,
        "ccc" Ccc true,
        "dcc" Dcc true,
        "bekk" Bekk false,
        "vech" Vech false,
        "ogarch" OGarch true,
        "gogarch" GoGarch true,
        "ldl" Ldl true;
    states:
        Ewma(ewma::EwmaState),
        MovingAverage(moving_average::MovingAverageState),
        Correlation(correlation::CorrelationState),
        Quadratic(quadratic::QuadraticState),
        Factor(factor::FactorState),
        Ldl(ldl::LdlState);
}
