//! The covariance models: one builder per family, all of which convert into a [`Spec`].
//!
//! | Builder | Text form | Model |
//! |---|---|---|
//! | [`Multiscale`] | `multiscale` | Several time scales and no search: the one to forecast with |
//! | [`Ewma`], [`MovingAverage`] | `ewma`, `ma` | Weighted and plain averages of past products |
//! | [`Ccc`], [`Dcc`] | `ccc`, `dcc` | A margin per series, and a constant or dynamic correlation |
//! | [`Bekk`], [`Vech`] | `bekk`, `vech` | One recursion for the whole matrix |
//! | [`OGarch`], [`GoGarch`] | `ogarch`, `gogarch` | Margins of uncorrelated factors |
//! | [`Ldl`] | `ldl` | Regressions with moving coefficients, on a Kalman filter |

mod bekk;
mod ccc;
mod dcc;
mod ewma;
mod gogarch;
mod ldl;
mod moving_average;
mod multiscale;
mod ogarch;
pub(crate) mod shared;
mod vech;

#[doc(inline)]
pub use crate::analysis::Spillover;
pub use crate::{
    family::{Conditioning, Copula, Detail, Distribution, LdlPath, Likelihood, Mean, MeanFit, Target},
    fit::{ChosenMargin, Filter, Fit, FitOptions, Spec},
    progress::Progress,
};
pub(crate) use shared::correlation::copula::tail_dependence;

/// Exports the builders, and defines `each_model!`, which hands their list to another macro.
macro_rules! models {
    ($($module:ident::$model:ident,)+) => {
        $(pub use $module::$model;)+

        macro_rules! each_model {
            ($apply:ident) => { $apply!($(crate::models::$model),+); };
        }
        pub(crate) use each_model;
    };
}

models! {
    ewma::Ewma,
    moving_average::MovingAverage,
    ccc::Ccc,
    dcc::Dcc,
    bekk::Bekk,
    vech::Vech,
    ogarch::OGarch,
    gogarch::GoGarch,
    ldl::Ldl,
    multiscale::Multiscale,
}
