//! SIMD kernels, the optimiser and inference.
