//! The recursions and states that several models have in common.

pub(super) mod correlation;
pub(super) mod factor;
pub(crate) mod quadratic;
pub(super) mod scalar;
