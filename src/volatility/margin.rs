//! What a multivariate model needs from the model of one series or factor.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    Garch, GarchProcess,
    garch::{GarchEstimate, GarchLikelihood, GarchState},
    recursive::{Method, Recursive, Tracker},
    stochastic::{StochasticVolatility, SvEstimate, SvProcess, SvState},
};
use crate::{
    Convergence, Error, Result,
    data::checks::MIN_DATES,
    numeric::{gaps, inference::sandwich::Influence, search::optimize::Solution},
    words::{Word, Words},
};

/// The model for the variance of one series or factor within a multivariate model.
///
/// [`Garch`] and [`Recursive`] convert into it, so `Garch::gjr()` serves wherever a margin is asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Margin {
    /// A GARCH-type model, fitted by quasi-maximum likelihood.
    Garch(Garch),
    /// A recursive estimator, which starts at the sample second moment and goes on learning after the fit.
    Recursive(Recursive),
    /// Stochastic volatility, fitted by quasi-maximum likelihood and run through its filter.
    StochasticVolatility,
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

impl From<Recursive> for Margin {
    fn from(estimator: Recursive) -> Self {
        Self::Recursive(estimator)
    }
}

/// The values of `margins=`. Stochastic volatility is the one that is not of GARCH type.
fn kinds() -> [(&'static str, Option<Garch>); 5] {
    [
        ("garch", Some(Garch::new())),
        ("gjr", Some(Garch::gjr())),
        ("igarch", Some(Garch::integrated())),
        ("arch", Some(Garch::arch())),
        ("sv", None),
    ]
}

/// The values of `estimator=`. Quasi-maximum likelihood is the one that is not recursive.
fn estimators() -> Vec<(&'static str, Option<Method>)> {
    [("qml", None)].into_iter().chain(Method::ALL.iter().map(|&method| (method.name(), Some(method)))).collect()
}

impl Margin {
    /// The keys of the text form.
    pub(crate) const KEYS: [&str; 4] = ["margins", "margin-p", "margin-q", "estimator"];

    /// Their words, with the defaults first.
    #[cfg(feature = "cli")]
    pub(crate) fn help() -> Vec<String> {
        let kinds = kinds().map(|(name, _)| name).join("|");
        let estimators = estimators().iter().map(|(name, _)| *name).collect::<Vec<_>>().join("|");
        vec![format!("margins={kinds}"), "margin-p=1".into(), "margin-q=1".into(), format!("estimator={estimators}")]
    }

    /// From words with those keys, each at most once.
    pub(crate) fn from_words(words: &[Word]) -> Result<Self> {
        let find = |key: &str| words.iter().find(|word| word.key == key);
        let method = find("estimator").map_or(Ok(None), |word| word.choice(&estimators()))?;
        let Some(mut model) = find("margins").map_or(Ok(Some(Garch::new())), |word| word.choice(&kinds()))? else {
            if method.is_some() || find("margin-p").or(find("margin-q")).is_some() {
                let problem = "`margins=sv` has one lag and is fitted by `qml`. Leave out `margin-p`, `margin-q` and `estimator`.";
                return Err(Error::Spec(problem.into()));
            }
            return Ok(Self::StochasticVolatility);
        };
        model.p = find("margin-p").map_or(Ok(model.p), |word| word.count())?;
        model.q = find("margin-q").map_or(Ok(model.q), |word| word.count())?;
        Ok(method.map_or(model.into(), |method| Recursive::new().method(method).model(model).into()))
    }

    pub(crate) fn words(&self, words: Words) -> Words {
        let (model, method) = match self {
            Self::Garch(model) => (*model, None),
            Self::Recursive(estimator) => (estimator.model, Some(estimator.method)),
            Self::StochasticVolatility => return words.choice("margins", None, &kinds()),
        };
        let plain =
            kinds().into_iter().filter_map(|(_, plain)| plain).find(|plain| plain.kind == model.kind).unwrap_or(model);
        words
            .choice("margins", Some(plain), &kinds())
            .count("margin-p", model.p, plain.p)
            .count("margin-q", model.q, plain.q)
            .choice("estimator", method, &estimators())
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self {
            Self::Garch(model) => model.check(),
            Self::Recursive(estimator) => estimator.check_as_margin(),
            Self::StochasticVolatility => Ok(()),
        }
    }

    /// The number of estimated parameters.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Garch(model) => model.size(),
            Self::Recursive(estimator) => estimator.size(),
            Self::StochasticVolatility => StochasticVolatility::new().size(),
        }
    }

    /// The GARCH model that stands in for this margin where a likelihood with a gradient in the returns is needed.
    pub(crate) fn nearest_garch(&self) -> Garch {
        match self {
            Self::Garch(model) => *model,
            Self::Recursive(estimator) => estimator.model,
            Self::StochasticVolatility => Garch::new(),
        }
    }

    /// A state at the first date, whose parameters are still to be set through its slots.
    pub(crate) fn blank(&self, variance: f64) -> Result<MarginState> {
        Ok(match self {
            Self::Garch(model) => {
                MarginState::Garch(GarchState::new(model.process(&model.start((0.05, 0.9), None), variance), variance))
            }
            Self::Recursive(estimator) => MarginState::Recursive(estimator.start_from(variance)?),
            Self::StochasticVolatility => {
                MarginState::Stochastic(SvState::starting_at(SvProcess::new(0.0, 0.0, 0.0)?, variance))
            }
        })
    }

    /// The state of a series that is too new to be fitted: typical parameters, and a long memory, so that it soon
    /// depends little on a variance that came from a few dates.
    pub(crate) fn unfitted(&self, variance: f64) -> Result<MarginState> {
        Ok(match self {
            Self::Garch(model) => MarginState::Garch(GarchState::new(
                model.process(&model.start((0.05, 0.945), None), variance),
                variance,
            )),
            Self::Recursive(_) => self.blank(variance)?,
            Self::StochasticVolatility => {
                let (persistence, shocks) = (0.99, 0.01);
                let process = SvProcess::new((1.0 - persistence) * variance.ln(), persistence, shocks)?;
                MarginState::Stochastic(SvState::starting_at(process, variance))
            }
        })
    }

    /// Fits residuals, starting from the state of an earlier fit if there is one.
    pub(crate) fn estimate(&self, x: &[f64], earlier: Option<&MarginState>) -> Result<MarginEstimate> {
        if gaps::count(x) < MIN_DATES && gaps::has_gaps(x) {
            // The variance is set when the series has been seen for some dates.
            return self.unfitted(1.0).map(MarginEstimate::Unfitted);
        }
        match (self, earlier) {
            (Self::Garch(model), Some(MarginState::Garch(state))) => {
                model.estimate(x, Some(&state.process)).map(MarginEstimate::Garch)
            }
            (Self::Garch(model), _) => model.estimate(x, None).map(MarginEstimate::Garch),
            // An earlier state has seen these dates, so starting from it would look ahead.
            (Self::Recursive(estimator), _) => {
                estimator.start_from(gaps::mean_square(x)).map(MarginEstimate::Recursive)
            }
            (Self::StochasticVolatility, _) => {
                StochasticVolatility::new().estimate(&gaps::seen(x)).map(MarginEstimate::Stochastic)
            }
        }
    }
}

/// The parameters of a margin and its state before some date.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum MarginState {
    Garch(GarchState),
    /// It is never in its burn-in.
    Recursive(Tracker),
    Stochastic(SvState),
}

const NO_BURN_IN: &str = "a recursive margin has no burn-in";

impl MarginState {
    /// The variance of the next date, which is positive.
    #[inline]
    pub fn variance(&self) -> f64 {
        match self {
            Self::Garch(state) => state.variance(),
            Self::Recursive(tracker) => tracker.variance().expect(NO_BURN_IN),
            Self::Stochastic(state) => state.variance(),
        }
    }

    /// Takes a residual, or NaN for a gap.
    #[inline]
    pub fn update(&mut self, x: f64) {
        match self {
            Self::Garch(state) => state.update(x),
            _ if x.is_nan() => self.expect(0.0, self.variance()),
            Self::Recursive(tracker) => tracker.absorb(x, x),
            Self::Stochastic(state) => _ = state.update(x),
        }
    }

    /// Starts a state that has no history yet at another variance. One that no return can have changes nothing.
    pub fn restart(&mut self, variance: f64) {
        let restarted = match self {
            Self::Garch(state) => {
                let omega = state.process.omega * variance / state.variance();
                Ok(Self::Garch(GarchState::new(GarchProcess { omega, ..state.process.clone() }, variance)))
            }
            Self::Recursive(tracker) => tracker.estimator().start_from(variance).map(Self::Recursive),
            Self::Stochastic(_) => Margin::StochasticVolatility.unfitted(variance),
        };
        restarted.into_iter().for_each(|state| *self = state);
    }

    /// Takes a residual of which only the mean and variance are known.
    pub fn expect(&mut self, mean: f64, variance: f64) {
        let square = mean * mean + variance;
        match self {
            Self::Garch(state) => state.expect(mean, variance),
            // These two learn from a residual or not at all, so it counts as seen if most of its square is known.
            _ if variance < 0.25 * self.variance() => self.update(square.sqrt().copysign(mean)),
            Self::Recursive(tracker) => tracker.expect(square),
            Self::Stochastic(state) => state.skip(),
        }
    }

    /// The variance predicted for each of `x`, which leaves the state after the last.
    pub fn run(&mut self, x: &[f64]) -> Vec<f64> {
        match self {
            Self::Garch(state) => state.run(x),
            _ => x.iter().map(|&x| (self.variance(), self.update(x)).0).collect(),
        }
    }

    pub fn forecast(&self, horizon: usize) -> Vec<f64> {
        match self {
            Self::Garch(state) => state.forecast(horizon),
            Self::Recursive(tracker) => tracker.path(horizon).expect(NO_BURN_IN),
            Self::Stochastic(state) => state.forecast(horizon),
        }
    }

    pub fn long_run(&self) -> Option<f64> {
        match self {
            Self::Garch(state) => state.process.long_run_variance(),
            Self::Recursive(tracker) => tracker.process()?.long_run_variance(),
            Self::Stochastic(state) => Some(state.long_run_variance()),
        }
    }

    pub fn persistence(&self) -> f64 {
        match self {
            Self::Garch(state) => state.process.persistence(),
            Self::Recursive(tracker) => tracker.process().expect(NO_BURN_IN).persistence(),
            Self::Stochastic(state) => state.process.persistence().abs(),
        }
    }

    /// Shows each parameter, with its name, to a visitor that may change it. [`Self::check`] follows any change.
    pub fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        match self {
            Self::Garch(state) => state.process.slots().for_each(|(name, value)| visit(&name, value)),
            Self::Recursive(tracker) => tracker.slots(visit),
            Self::Stochastic(state) => state.process.slots().into_iter().for_each(|(name, value)| visit(name, value)),
        }
    }

    /// Says what is wrong, if using the state could panic or give a variance that is not positive.
    pub fn check(&self) -> Result<(), String> {
        match self {
            Self::Garch(state) => {
                state.process.clone().checked().map_err(|e| e.to_string()).and_then(|_| state.check())
            }
            Self::Recursive(tracker) if tracker.variance().is_none() => Err(NO_BURN_IN.into()),
            Self::Recursive(tracker) => tracker.check(),
            Self::Stochastic(state) => state.check(),
        }
    }
}

/// A margin fitted to one series of residuals.
#[derive(Clone, Debug)]
pub(crate) enum MarginEstimate {
    Garch(GarchEstimate),
    /// The tracker at the first date: it learns as it runs.
    Recursive(Tracker),
    Stochastic(SvEstimate),
    /// For a series with too few dates.
    Unfitted(MarginState),
}

impl MarginEstimate {
    fn solution(&self) -> Option<&Solution> {
        match self {
            Self::Garch(estimate) => Some(&estimate.solution),
            Self::Recursive(_) | Self::Unfitted(_) => None,
            Self::Stochastic(estimate) => Some(&estimate.solution),
        }
    }

    /// The searched parameters. A margin that searches for none has no standard errors.
    pub fn coordinates(&self) -> &[f64] {
        self.solution().map_or(&[], |solution| &solution.x)
    }

    /// The state at the first date, with the given searched parameters.
    pub fn state_at(&self, x: &[f64]) -> MarginState {
        match self {
            Self::Garch(estimate) => MarginState::Garch(estimate.state_at(x)),
            Self::Recursive(tracker) => MarginState::Recursive(tracker.clone()),
            Self::Unfitted(state) => state.clone(),
            Self::Stochastic(estimate) => MarginState::Stochastic(estimate.margin_at(x)),
        }
    }

    pub fn convergence(&self) -> Convergence {
        self.solution().map_or(Convergence::NO_SEARCH, |solution| solution.convergence)
    }

    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::Garch(estimate) => estimate.warnings(),
            Self::Recursive(_) => Vec::new(),
            Self::Unfitted(_) => {
                vec![format!("with fewer than {MIN_DATES} returns, its margin is typical, not fitted.")]
            }
            Self::Stochastic(estimate) => estimate.warnings(),
        }
    }

    /// Adds the influence on the searched parameters. `series` makes the residuals from the estimates so far, of
    /// which it reads those in `uses`.
    pub fn push_influence(
        &self,
        influence: &mut Influence,
        uses: Range<usize>,
        series: &(dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync),
    ) -> Option<()> {
        let GarchEstimate { model, variance, solution } = match self {
            Self::Garch(estimate) => estimate,
            Self::Recursive(_) | Self::Unfitted(_) => return Some(()),
            Self::Stochastic(_) if gaps::has_gaps(&series(&influence.estimates)?) => return None,
            Self::Stochastic(estimate) => return estimate.push_influence(influence, uses, series),
        };
        let scale = variance.sqrt().recip();
        let build =
            |earlier: &[f64]| Some(GarchLikelihood::new(*model, series(earlier)?.iter().map(|x| x * scale).collect()));
        influence.push_step(uses, build, &model.region(), solution)
    }
}
