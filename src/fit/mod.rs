//! [`Spec`], [`Fit`] and [`Filter`], over the list of models.

mod activity;
mod baseline;
mod estimation;
mod filter;
mod fitted;
mod inference;
mod law;
mod ldl_path;
mod limits;
mod outlook;
mod regressors;
mod saved;
mod screen;
mod simulate;
#[cfg(feature = "cli")]
pub(crate) mod snapshot;
mod spec;
mod spillovers;
mod summary;

pub use estimation::FitOptions;
pub use filter::Filter;
pub use fitted::Fit;
pub(crate) use limits::check_forecast;
#[cfg(feature = "cli")]
pub(crate) use limits::check_simulation;
pub use screen::{Doubts, Update};
pub use spec::Spec;
pub use spillovers::Spillover;
