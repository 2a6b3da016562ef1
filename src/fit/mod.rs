//! [`Spec`], [`Fit`] and [`Filter`], over the list of models.

mod activity;
mod admission;
mod baseline;
mod choice;
mod estimation;
mod filter;
mod fitted;
mod inference;
mod law;
mod limits;
mod outlook;
mod overlap;
mod record;
mod regressors;
mod revisions;
mod rewind;
mod saved;
mod screen;
mod selection;
mod simulate;
#[cfg(feature = "cli")]
pub(crate) mod snapshot;
mod spec;
mod steps;
mod summary;
mod updating;

pub use choice::ChosenMargin;
pub use estimation::FitOptions;
pub use filter::Filter;
pub use fitted::Fit;
#[cfg(feature = "cli")]
pub(crate) use limits::check_simulation;
pub(crate) use limits::{check_forecast, check_numbers};
pub use screen::{Doubts, Update};
pub use spec::Spec;
