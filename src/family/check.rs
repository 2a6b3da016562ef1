//! What is said of a state that cannot be used.

use crate::Error;

/// The failure of a check, unless `holds`.
pub(crate) fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

pub(crate) const WRONG_SIZE: &str = "its sizes do not match the number of series";

pub(crate) fn singular_covariance() -> Error {
    Error::Singular(
        "a predicted covariance matrix is singular. Use a model with a longer memory, or leave out series that stand \
         still or move as one."
            .into(),
    )
}
