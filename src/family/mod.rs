//! What a model supplies, and what it may use. Everything after `models` is written once, against these traits.

pub(crate) mod backfill;
pub(crate) mod caveats;
mod check;
mod declaration;
mod estimate;
pub(crate) mod first_stage;
pub(crate) mod margins;
pub(crate) mod mean;
mod mean_design;
mod offers;
mod options;
pub(crate) mod presence;
mod regression;
pub(crate) mod sample;
pub(crate) mod serial;
pub(crate) mod setting;
mod state;
pub(crate) mod subset;
pub(crate) mod tails;
mod traits;

pub(crate) use check::{WRONG_SIZE, require, singular_covariance};
pub(crate) use declaration::{model, option};
pub(crate) use estimate::{Estimate, Infer, Inference, Job, MANY_SERIES, Size, undefined_likelihood};
pub use offers::{Conditioning, LdlPath};
pub(crate) use offers::{Flow, Offer};
pub use options::{Copula, Distribution, Likelihood, Mean, MeanFit, Target};
pub(crate) use options::{Options, check_lags};
pub(crate) use regression::check_variance_regressors;
pub use state::Detail;
pub(crate) use state::{Dynamics, Name, State, Visit, complete};
pub(crate) use traits::{Declared, Family};

mod outside;
pub(crate) use outside::Outside;
