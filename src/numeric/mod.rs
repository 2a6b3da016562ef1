//! Vector kernels, searches, linear algebra and inference. Nothing here knows of finance.

pub(crate) mod arma;
pub(crate) mod dual;
pub(crate) mod gaps;
pub(crate) mod inference;
pub(crate) mod interrupt;
pub(crate) mod linalg;
pub(crate) mod panels;
pub(crate) mod recursion;
pub(crate) mod search;
pub(crate) mod shrinkage;
pub(crate) mod simd;
pub(crate) mod student;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod threads;
