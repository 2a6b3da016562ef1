//! The tests that use the crate as a user does. They share one binary, which keeps the build short.

mod common;
#[cfg(feature = "files")]
mod files;
mod margin_kinds;
mod recursive;
mod recursive_state;
mod stochastic;
mod variance_properties;
mod bad_input;
mod bekk;
mod conformance;
mod ldl;
mod reference;
mod variants;
