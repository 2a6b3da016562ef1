//! Kernels that work on eight numbers at a time.

pub(crate) mod abreast;
pub(crate) mod adjoint;
pub(crate) mod batch;
pub(crate) mod density;
pub(crate) mod lanes;
pub(crate) mod log_ratio;
mod rows;
pub(crate) mod scalar_kernel;
pub(crate) mod symmetric;
