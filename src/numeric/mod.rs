//! SIMD kernels, the optimiser and inference. Everything here works on series scaled to unit variance.

pub(crate) mod adjoint;
pub(crate) mod batch;
pub(crate) mod convergence;
pub(crate) mod density;
pub(crate) mod factored;
pub(crate) mod garch_kernel;
pub(crate) mod lanes;
pub(crate) mod linalg;
pub(crate) mod log_ratio;
pub(crate) mod objective;
pub(crate) mod optimize;
pub(crate) mod parameter;
pub(crate) mod recursion;
pub(crate) mod region;
mod rows;
pub(crate) mod sandwich;
pub(crate) mod scalar_kernel;
pub(crate) mod shrinkage;
pub(crate) mod statistics;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod threads;
