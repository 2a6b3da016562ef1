//! The saved form of a margin's state.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use crate::volatility::{
    VarianceProcess, garch::GarchState, recursive::Tracker, stochastic::SvState, univariate::UnivariateState,
};

/// The state of any margin. It dereferences to its [`VarianceProcess`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MarginState {
    Garch(GarchState),
    /// It is never in its burn-in.
    Recursive(Tracker),
    Stochastic(SvState),
    Univariate(UnivariateState),
}

/// Evaluates an expression with the state of whichever kind bound to the given name.
macro_rules! with_process {
    ($state:expr, $process:ident => $body:expr) => {
        match $state {
            MarginState::Garch($process) => $body,
            MarginState::Recursive($process) => $body,
            MarginState::Stochastic($process) => $body,
            MarginState::Univariate($process) => $body,
        }
    };
}

/// These two run for each series on each date, so they are inlined and not called through the trait object.
impl MarginState {
    #[inline]
    pub fn variance(&self) -> f64 {
        with_process!(self, process => VarianceProcess::variance(process))
    }

    #[inline]
    pub fn update(&mut self, x: f64) {
        with_process!(self, process => VarianceProcess::update(process, x));
    }
}

impl Deref for MarginState {
    type Target = dyn VarianceProcess;

    fn deref(&self) -> &Self::Target {
        with_process!(self, process => process)
    }
}

impl DerefMut for MarginState {
    fn deref_mut(&mut self) -> &mut Self::Target {
        with_process!(self, process => process)
    }
}
