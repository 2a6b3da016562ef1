//! The past dates behind a forecast, for historical simulations and replays.

use crate::{Filter, Fit, Returns};

/// Some returns, and the filter before the first of them.
pub(crate) struct History {
    pub start: Filter,
    pub returns: Returns,
}

impl History {
    pub fn of(fit: &Fit) -> Self {
        Self { start: fit.initial_filter(), returns: fit.returns().clone() }
    }
}
