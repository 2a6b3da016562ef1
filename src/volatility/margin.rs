//! What a multivariate model needs from the model of one series or factor.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    Garch,
    garch::{GarchEstimate, GarchLikelihood, GarchState},
};
use crate::{
    Convergence, Result,
    numeric::sandwich::Influence,
    words::{Word, Words},
};

/// The model for the variance of one series or factor within a multivariate model.
///
/// Each builder converts into it, so `Garch::gjr()` serves wherever a margin is asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Margin {
    /// A GARCH-type model, fitted by quasi-maximum likelihood.
    Garch(Garch),
}

impl Default for Margin {
    fn default() -> Self {
        Garch::new().into()
    }
}

impl From<Garch> for Margin {
    fn from(model: Garch) -> Self {
        Self::Garch(model)
    }
}

fn kinds() -> [(&'static str, Garch); 4] {
    [("garch", Garch::new()), ("gjr", Garch::gjr()), ("igarch", Garch::integrated()), ("arch", Garch::arch())]
}

impl Margin {
    /// The keys of the text form.
    pub(crate) const KEYS: [&str; 4] = ["margins", "margin-p", "margin-q", "estimator"];

    /// From words with those keys, each at most once.
    pub(crate) fn from_words(words: &[Word]) -> Result<Self> {
        let find = |key: &str| words.iter().find(|word| word.key == key);
        let mut model = find("margins").map_or(Ok(Garch::new()), |word| word.choice(&kinds()))?;
        model.p = find("margin-p").map_or(Ok(model.p), |word| word.count())?;
        model.q = find("margin-q").map_or(Ok(model.q), |word| word.count())?;
        find("estimator").map_or(Ok(()), |word| word.choice(&[("qml", ())]))?;
        Ok(model.into())
    }

    pub(crate) fn words(&self, words: Words) -> Words {
        let Self::Garch(model) = self;
        let plain =
            kinds().into_iter().map(|(_, plain)| plain).find(|plain| plain.kind == model.kind).unwrap_or(*model);
        words.choice("margins", plain, &kinds()).count("margin-p", model.p, plain.p).count("margin-q", model.q, plain.q)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Self::Garch(model) = self;
        model.check()
    }

    /// The number of estimated parameters.
    pub(crate) fn size(&self) -> usize {
        let Self::Garch(model) = self;
        model.size()
    }

    /// The GARCH model that stands in for this margin where a likelihood with a gradient in the returns is needed.
    pub(crate) fn nearest_garch(&self) -> Garch {
        let Self::Garch(model) = self;
        *model
    }

    /// A state at the first date, whose parameters are still to be set through its slots.
    pub(crate) fn blank(&self, variance: f64) -> Result<MarginState> {
        let Self::Garch(model) = self;
        Ok(MarginState::Garch(GarchState::new(model.process(&model.start((0.05, 0.9), None), variance), variance)))
    }

    /// Fits residuals, starting from the state of an earlier fit if there is one.
    pub(crate) fn estimate(&self, x: &[f64], earlier: Option<&MarginState>) -> Result<MarginEstimate> {
        let Self::Garch(model) = self;
        model.estimate(x, earlier.map(|MarginState::Garch(state)| &state.process)).map(MarginEstimate::Garch)
    }
}

/// The parameters of a margin and its state before some date.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MarginState {
    Garch(GarchState),
}

impl MarginState {
    /// The variance of the next date, which is positive.
    #[inline]
    pub fn variance(&self) -> f64 {
        let Self::Garch(state) = self;
        state.variance()
    }

    #[inline]
    pub fn update(&mut self, x: f64) {
        let Self::Garch(state) = self;
        state.update(x);
    }

    /// The variance predicted for each of `x`, which leaves the state after the last.
    pub fn run(&mut self, x: &[f64]) -> Vec<f64> {
        let Self::Garch(state) = self;
        state.run(x)
    }

    pub fn forecast(&self, horizon: usize) -> Vec<f64> {
        let Self::Garch(state) = self;
        state.forecast(horizon)
    }

    pub fn long_run(&self) -> Option<f64> {
        let Self::Garch(state) = self;
        state.process.long_run_variance()
    }

    pub fn persistence(&self) -> f64 {
        let Self::Garch(state) = self;
        state.process.persistence()
    }

    /// Shows each parameter, with its name, to a visitor that may change it. [`Self::check`] follows any change.
    pub fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        let Self::Garch(state) = self;
        state.process.slots().for_each(|(name, value)| visit(&name, value));
    }

    /// Says what is wrong, if using the state could panic or give a variance that is not positive.
    pub fn check(&self) -> Result<(), String> {
        let Self::Garch(state) = self;
        state.process.clone().checked().map_err(|e| e.to_string())?;
        state.check()
    }
}

/// A margin fitted to one series of residuals.
#[derive(Clone, Debug)]
pub(crate) enum MarginEstimate {
    Garch(GarchEstimate),
}

impl MarginEstimate {
    /// The searched parameters. A margin that searches for none has no standard errors.
    pub fn coordinates(&self) -> &[f64] {
        let Self::Garch(estimate) = self;
        &estimate.solution.x
    }

    /// The state at the first date, with the given searched parameters.
    pub fn state_at(&self, x: &[f64]) -> MarginState {
        let Self::Garch(estimate) = self;
        MarginState::Garch(estimate.state_at(x))
    }

    pub fn convergence(&self) -> Convergence {
        let Self::Garch(estimate) = self;
        estimate.solution.convergence
    }

    pub fn warnings(&self) -> Vec<String> {
        let Self::Garch(estimate) = self;
        estimate.warnings()
    }

    /// Adds the influence on the searched parameters. `series` makes the residuals from the estimates so far, of
    /// which it reads those in `uses`.
    pub fn push_influence(
        &self,
        influence: &mut Influence,
        uses: Range<usize>,
        series: &(dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync),
    ) -> Option<()> {
        let Self::Garch(GarchEstimate { model, variance, solution }) = self;
        let scale = variance.sqrt().recip();
        let build =
            |earlier: &[f64]| Some(GarchLikelihood::new(*model, series(earlier)?.iter().map(|x| x * scale).collect()));
        influence.push_step(uses, build, &model.region(), solution)
    }
}
