//! Kernels that work on eight numbers at a time.

pub(crate) mod adjoint;
pub(crate) mod batch;
pub(crate) mod decay;
pub(crate) mod density;
pub(crate) mod elimination;
mod lane_by_lane;
pub(crate) mod lanes;
pub(crate) mod log_ratio;
pub(crate) mod per_lane;
mod rows;
pub(crate) mod scalar_kernel;
mod scorer;
pub(crate) mod short;
pub(crate) mod small;
pub(crate) mod symmetric;
mod tiles;
