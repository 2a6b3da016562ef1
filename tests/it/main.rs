//! The tests that use the crate as a user does. They share one binary, which keeps the build short.

mod common;
mod recursive;
mod recursive_state;
mod stochastic;
mod variance_properties;
#[cfg(feature = "files")]
mod files;
