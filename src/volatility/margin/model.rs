//! The settings of a margin, and its fit to one series.

use std::{fmt::Debug, ops::Range, sync::Arc};

use super::MarginState;
use crate::{
    Convergence, Result,
    data::checks::MIN_DATES,
    numeric::{
        inference::sandwich::{ByDate, Influence},
        search::optimize::Solution,
    },
    volatility::Garch,
};

/// What one margin is fitted to.
#[derive(Clone, Copy)]
pub(crate) struct MarginSample<'a> {
    /// The residuals, with NaN in the gaps.
    pub x: &'a [f64],
    /// One row per date, or no rows.
    pub regressors: &'a [Vec<f64>],
    /// The state of an earlier fit, to start from.
    pub earlier: Option<&'a MarginState>,
}

/// A kind of margin with its settings chosen.
pub(crate) trait MarginModel {
    fn check(&self) -> Result<()>;

    /// The number of estimated parameters.
    fn size(&self) -> usize;

    /// The GARCH model that stands in for this margin where a likelihood with a gradient in the returns is needed.
    fn nearest_garch(&self) -> Garch {
        Garch::new()
    }

    /// Operations in a fit of this many dates, roughly.
    fn cost(&self, dates: usize) -> usize {
        150 * dates
    }

    /// A state at the first date, whose parameters are still to be set through its slots.
    fn blank(&self, variance: f64) -> Result<MarginState>;

    /// The state of a series that is too new to be fitted: typical parameters, and a long memory, so that it soon
    /// depends little on a variance that came from a few dates.
    fn unfitted(&self, variance: f64) -> Result<MarginState>;

    fn fit_margin(&self, sample: MarginSample) -> Result<Arc<dyn MarginEstimate>>;
}

/// A margin fitted to one series of residuals. The defaults suit one that searches for nothing.
pub(crate) trait MarginEstimate: Debug + Send + Sync {
    fn solution(&self) -> Option<&Solution> {
        None
    }

    /// The state at the first date, with the given searched parameters.
    fn first_state(&self, x: &[f64]) -> MarginState;

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Adds the influence on the searched parameters. `series` makes the residuals from the estimates so far, of
    /// which it reads those in `uses`.
    fn push_influence(&self, _influence: &mut Influence, _uses: Range<usize>, _series: ByDate) -> Option<()> {
        Some(())
    }

    /// The searched parameters. A margin that searches for none has no standard errors.
    fn coordinates(&self) -> &[f64] {
        self.solution().map_or(&[], |solution| &solution.x)
    }

    fn convergence(&self) -> Convergence {
        self.solution().map_or(Convergence::NO_SEARCH, |solution| solution.convergence)
    }
}

/// For a series with too few dates.
#[derive(Debug)]
pub(super) struct Unfitted(pub MarginState);

impl MarginEstimate for Unfitted {
    fn first_state(&self, _: &[f64]) -> MarginState {
        self.0.clone()
    }

    fn warnings(&self) -> Vec<String> {
        vec![format!("with fewer than {MIN_DATES} returns, its margin is typical, not fitted.")]
    }
}
