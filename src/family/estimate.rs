//! One fit: what a family is given, and what it returns.

use std::sync::Arc;

use super::{Dynamics, State, margins::MarginFits, sample::Sample};
use crate::{Convergence, Error, Progress, numeric::inference::sandwich::Influence};

/// Above this many series, work that grows with their cube on every date is done only on request.
pub(crate) const MANY_SERIES: usize = 200;

/// How many numbers a fit takes from the data, apart from the mean and the degrees of freedom.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub searched: usize,
    /// The most that are searched at once.
    pub joint: usize,
    /// Those that are sample moments.
    pub moments: usize,
}

/// One fit to be made.
pub(crate) struct Job<'a> {
    pub sample: Arc<Sample>,
    /// Whether to estimate degrees of freedom. A family that leaves them out has them fitted afterwards.
    pub student: bool,
    /// The state and degrees of freedom of an earlier fit of the same model to the same series.
    pub warm: Option<(&'a State, Option<f64>)>,
    /// The margins, if they have been fitted already, with the mean or to choose among them.
    pub margins: Option<MarginFits>,
    pub progress: &'a (dyn Fn(Progress) + Sync),
}

impl<'a> Job<'a> {
    /// A normal fit from the usual starts, with no reports.
    pub fn plain(sample: Arc<Sample>) -> Self {
        Self { sample, student: false, warm: None, margins: None, progress: &|_| () }
    }

    /// The state of the earlier fit, if this one starts warm.
    pub fn earlier<T: Dynamics>(&self) -> Option<&'a T> {
        self.warm?.0.downcast()
    }

    pub fn earlier_degrees(&self) -> Option<f64> {
        self.warm?.1
    }

    pub fn report(&self, stage: &'static str, done: usize, total: usize) {
        (self.progress)(Progress { stage, done, total });
    }
}

/// The outcome of a job.
pub(crate) struct Estimate {
    /// The state at the first date.
    pub state: State,
    pub degrees: Option<f64>,
    /// If the search gave it for free.
    pub log_likelihood: Option<f64>,
    pub convergence: Convergence,
    pub warnings: Vec<String>,
    /// Called only when standard errors are asked for.
    pub inference: Infer,
}

/// Adds the steps of a fit to an empty influence. It reads the residuals from the sample that it is given, since the
/// effect of the mean is found by [replaying](Influence::replay) it on samples whose mean has been moved.
pub(crate) type Infer = Arc<dyn Fn(&Sample, Influence) -> Option<Inference> + Send + Sync>;

impl Estimate {
    /// For a model with nothing to search for.
    pub fn given(state: State) -> Self {
        let copy = state.clone();
        let inference = Arc::new(move |_: &Sample, influence| {
            let state = copy.clone();
            Some(Inference::new(influence, move |_| Some(state.clone())))
        });
        let convergence = Convergence::NO_SEARCH;
        Self { state, degrees: None, log_likelihood: None, convergence, warnings: Vec::new(), inference }
    }
}

type StateAt = Box<dyn Fn(&[f64]) -> Option<State> + Sync>;

/// The sampling error of the estimates, and how the state at the first date depends on them.
pub(crate) struct Inference {
    /// If the family estimated degrees of freedom, their inverse is the last estimate.
    pub influence: Influence,
    pub state: StateAt,
}

impl Inference {
    pub fn new(influence: Influence, state: impl Fn(&[f64]) -> Option<State> + Sync + 'static) -> Self {
        Self { influence, state: Box::new(state) }
    }
}

pub(crate) fn undefined_likelihood() -> Error {
    Error::Singular(
        "the likelihood is not finite at any starting point. Check the series for extreme values, or leave out those \
         that move almost as one."
            .into(),
    )
}
