//! [`Spec`], [`Fit`] and [`Filter`], over the list of models.

mod activity;
mod estimation;
mod filter;
mod fitted;
mod inference;
mod ldl_path;
mod saved;
mod simulate;
mod spec;
mod spillovers;
mod summary;

pub use estimation::FitOptions;
pub use filter::Filter;
pub use fitted::Fit;
pub use spec::Spec;
pub use spillovers::Spillover;
