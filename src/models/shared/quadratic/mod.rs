//! BEKK and VECH: one linear recursion for the whole covariance matrix.
//!
//! ```text
//! VECH    vech H(t) = vech W + sum_i A_i vech (x x')(t-i) + sum_j B_j vech H(t-j)
//! BEKK    H(t) = C C' + sum_ik A_ik' (x x')(t-i) A_ik + sum_ik G_ik' (n n')(t-i) G_ik + sum_jk B_jk' H(t-j) B_jk
//! ```
//!
//! Here `n = min(x, 0)` and `H(1) = X'X / T`. Every BEKK is a VECH, and both run as one. Neither is forced to be
//! stationary, unless it is targeted. Bollerslev, Engle and Wooldridge (1988); Engle and Kroner (1995).

mod barrier;
pub(crate) mod estimate;
mod field;
pub(crate) mod layout;
mod likelihood;
mod moves;
mod order;
mod restricted;
mod search;
mod state;
mod stationarity;
pub(crate) mod structure;

pub(crate) use state::QuadraticState;
