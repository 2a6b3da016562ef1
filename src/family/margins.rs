//! The margins of all series or factors of a model, taken together.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{Name, Visit};
use crate::{
    Convergence, Result,
    data::index_of,
    numeric::{
        gaps::has_gaps,
        inference::sandwich::Influence,
        linalg,
        simd::lanes::{dispatch, log_sum},
        threads,
    },
    volatility::{
        Margin,
        margin::{MarginEstimate, MarginSample, MarginState},
    },
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Margins {
    pub all: Margin,
    pub by_name: BTreeMap<String, Margin>,
    /// What a fit chose for each series whose margin is [`Margin::Best`].
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub chosen: BTreeMap<String, Margin>,
}

/// What was chosen is an outcome of a fit, and no part of the model: the next fit chooses again.
impl PartialEq for Margins {
    fn eq(&self, other: &Self) -> bool {
        self.all == other.all && self.by_name == other.by_name
    }
}

impl Margins {
    pub fn of(&self, name: &str) -> &Margin {
        self.chosen.get(name).or(self.by_name.get(name)).unwrap_or(&self.all)
    }

    /// Forgets what it has for these series.
    pub fn forget(&mut self, names: &[String]) {
        self.by_name.retain(|name, _| !names.contains(name));
        self.chosen.retain(|name, _| !names.contains(name));
    }

    /// Whether a fit chooses the margin of some series.
    pub fn has_choice(&self) -> bool {
        self.all == Margin::Best || self.by_name.values().any(|margin| *margin == Margin::Best)
    }

    pub fn check(&self) -> Result<()> {
        self.each().try_for_each(|margin| margin.model().check())
    }

    pub fn each(&self) -> impl Iterator<Item = &Margin> {
        self.by_name.values().chain([&self.all]).chain(self.chosen.values()).filter(|margin| **margin != Margin::Best)
    }

    /// The same with these regressors in every variance, unless some margin cannot have any. Nothing is chosen yet.
    pub fn with_regressors(&self, names: &[String]) -> Option<Self> {
        let named = self.by_name.iter().map(|(series, margin)| Some((series.clone(), margin.with_regressors(names)?)));
        Some(Self {
            all: self.all.with_regressors(names)?,
            by_name: named.collect::<Option<_>>()?,
            chosen: BTreeMap::new(),
        })
    }

    pub fn size(&self, names: &[String]) -> usize {
        names.iter().map(|name| self.of(name).model().size()).sum()
    }

    pub(super) fn check_names(&self, names: &[String]) -> Result<()> {
        self.by_name.keys().try_for_each(|name| index_of(names, name).map(drop))
    }

    pub fn blank(&self, names: &[String], variances: impl IntoIterator<Item = f64>) -> Result<Vec<MarginState>> {
        self.check_names(names)?;
        names.iter().zip(variances).map(|(name, variance)| self.of(name).model().blank(variance)).collect()
    }

    /// Fits one column of `x` for each name.
    pub fn estimate(&self, x: &Mat<f64>, names: &[String], earlier: Option<&[MarginState]>) -> Result<MarginFits> {
        self.estimate_with(x, &[], names, earlier)
    }

    /// The same, with a row of regressors for each date.
    pub fn estimate_with(
        &self,
        x: &Mat<f64>,
        regressors: &[Vec<f64>],
        names: &[String],
        earlier: Option<&[MarginState]>,
    ) -> Result<MarginFits> {
        self.check_names(names)?;
        let cost = self.all.model().cost(x.nrows());
        let fits = threads::map(names.len(), cost, |i| {
            let earlier = earlier.and_then(|states| states.get(i));
            let sample = MarginSample { x: x.col_as_slice(i), regressors, earlier };
            self.of(&names[i]).estimate(sample).map_err(|e| e.in_series(&names[i]))
        });
        Ok(MarginFits(fits.into_iter().collect::<Result<_>>()?))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct MarginFits(pub(super) Vec<Arc<dyn MarginEstimate>>);

impl MarginFits {
    pub fn coordinates(&self) -> Vec<f64> {
        self.0.iter().flat_map(|fit| fit.coordinates()).copied().collect()
    }

    /// The states at the first date.
    pub fn states(&self) -> Vec<MarginState> {
        self.states_at(&self.coordinates())
    }

    /// The same, with the searched parameters at the head of `x`.
    pub fn states_at(&self, mut x: &[f64]) -> Vec<MarginState> {
        let next = |fit: &Arc<dyn MarginEstimate>| {
            let own;
            (own, x) = x.split_at(fit.coordinates().len());
            fit.first_state(own)
        };
        self.0.iter().map(next).collect()
    }

    pub fn convergence(&self) -> Convergence {
        self.0.iter().map(|fit| fit.convergence()).fold(Convergence::NO_SEARCH, Convergence::and)
    }

    pub fn warnings(&self, names: &[String]) -> Vec<String> {
        let mut warnings = Vec::new();
        for (fit, name) in self.0.iter().zip(names) {
            warnings.extend(fit.warnings().iter().map(|warning| format!("{name}: {warning}")));
            if !fit.convergence().converged() {
                warnings.push(format!("{name}: the search for this margin did not converge."));
            }
        }
        warnings
    }

    /// Adds the influence on all searched parameters. `series(i, estimates)` makes the residuals of a margin from
    /// the estimates in `uses`.
    pub fn push_influence(
        &self,
        influence: &mut Influence,
        uses: Range<usize>,
        series: impl Fn(usize, &[f64]) -> Option<Vec<f64>> + Sync,
    ) -> Option<()> {
        let mut fits = self.0.iter().enumerate();
        fits.try_for_each(|(i, fit)| fit.push_influence(influence, uses.clone(), &|earlier| series(i, earlier)))
    }
}

pub(crate) fn margin_slots(states: &mut [MarginState], names: &[String], visit: Visit) {
    for (state, name) in states.iter_mut().zip(names) {
        state.slots(&mut |symbol, value| visit(Name::Of(name, symbol), value));
    }
}

/// Each column of `x` over its predicted standard deviation, and the sum of the logarithms of those. It leaves the
/// states after the last date.
pub(crate) fn standardize(x: &Mat<f64>, states: &mut [MarginState]) -> (Mat<f64>, f64) {
    let mut z = x.clone();
    let mut runs: Vec<_> =
        states.iter_mut().zip(linalg::columns_mut(&mut z)).map(|(state, z)| (state, z, 0.0)).collect();
    threads::for_each(&mut runs, 10 * x.nrows(), |_, (state, z, log)| {
        let variances = state.run(z);
        *log = divide_by_roots(z, &variances);
    });
    let log_deviations = runs.iter().map(|(_, _, log)| log).sum();
    (z, log_deviations)
}

/// The same, with the variances of each column given.
pub(crate) fn standardize_by(x: &Mat<f64>, variances: Vec<Vec<f64>>) -> (Mat<f64>, f64) {
    let mut z = x.clone();
    let log_deviations = linalg::columns_mut(&mut z).zip(variances).map(|(z, h)| divide_by_roots(z, &h)).sum();
    (z, log_deviations)
}

/// Returns the sum of the logarithms of the roots, on the dates that have a value.
fn divide_by_roots(x: &mut [f64], variances: &[f64]) -> f64 {
    dispatch!(_simd => for (x, h) in x.iter_mut().zip(variances) {
        *x /= h.sqrt();
    });
    if has_gaps(x) {
        return 0.5
            * log_sum(&x.iter().zip(variances).filter(|(x, _)| !x.is_nan()).map(|(_, &h)| h).collect::<Vec<_>>());
    }
    0.5 * log_sum(variances)
}
