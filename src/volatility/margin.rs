//! What a multivariate model needs from the model of one series or factor.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    Garch, GarchProcess,
    garch::{GarchEstimate, GarchLikelihood, GarchState},
    recursive::{Method, Recursive, Tracker},
    stochastic::{StochasticVolatility, SvEstimate, SvProcess, SvState},
    univariate::{Form, Law, MarginDistribution, Univariate, UnivariateEstimate, UnivariateState},
};
use crate::{
    Convergence, Error, Result,
    data::checks::MIN_DATES,
    numeric::{gaps, inference::sandwich::Influence, search::optimize::Solution},
    words::{Word, Words},
};

/// The model for the variance of one series or factor within a multivariate model.
///
/// [`Garch`], [`Univariate`] and [`Recursive`] convert into it, so `Garch::gjr()` serves wherever a margin is asked for.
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
    /// Any other variance equation or distribution, fitted by maximum likelihood.
    Univariate(Univariate),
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

impl From<Univariate> for Margin {
    fn from(model: Univariate) -> Self {
        match model.form {
            Form::Linear(garch) if model == garch.into() => Self::Garch(garch),
            _ => Self::Univariate(model),
        }
    }
}

/// The values of `margins=`. Stochastic volatility is the one that has no equation in past returns.
fn kinds() -> [(&'static str, Option<Form>); 8] {
    [
        ("garch", Some(Form::Linear(Garch::new()))),
        ("gjr", Some(Form::Linear(Garch::gjr()))),
        ("igarch", Some(Form::Linear(Garch::integrated()))),
        ("arch", Some(Form::Linear(Garch::arch()))),
        ("egarch", Some(Form::Egarch)),
        ("aparch", Some(Form::Aparch)),
        ("cgarch", Some(Form::Cgarch)),
        ("sv", None),
    ]
}

/// The values of `estimator=`. Quasi-maximum likelihood is the one that is not recursive.
fn estimators() -> Vec<(&'static str, Option<Method>)> {
    [("qml", None)].into_iter().chain(Method::ALL.iter().map(|&method| (method.name(), Some(method)))).collect()
}

impl Margin {
    /// The keys of the text form.
    pub(crate) const KEYS: [&str; 5] = ["margins", "margin-p", "margin-q", "estimator", "margin-dist"];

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
        let distribution =
            find("margin-dist").map_or(Ok(Default::default()), |word| word.choice(&MarginDistribution::NAMES))?;
        let form = find("margins").map_or(Ok(kinds()[0].1), |word| word.choice(&kinds()))?;
        if distribution != MarginDistribution::Normal && (form.is_none() || method.is_some()) {
            let problem = "`margin-dist` is fitted by maximum likelihood, which `margins=sv` and a recursive `estimator` \
                           do not use. Leave out one of them, or use `dist=t`.";
            return Err(Error::Spec(problem.into()));
        }
        let Some(Form::Linear(mut model)) = form else {
            let is_one_lag =
                |key| find(key).is_none_or(|word| form.is_some() && word.count().is_ok_and(|lags| lags == 1));
            if method.is_some() || !is_one_lag("margin-p") || !is_one_lag("margin-q") {
                let name = find("margins").and_then(|word| word.value).unwrap_or_default();
                return Err(Error::Spec(format!(
                    "`margins={name}` has one lag and is fitted by `qml`. Leave out `margin-p`, `margin-q` and `estimator`."
                )));
            }
            return Ok(
                form.map_or(Self::StochasticVolatility, |form| Univariate::of(form).distribution(distribution).into())
            );
        };
        model.p = find("margin-p").map_or(Ok(model.p), |word| word.count())?;
        model.q = find("margin-q").map_or(Ok(model.q), |word| word.count())?;
        Ok(match method {
            None => Univariate::from(model).distribution(distribution).into(),
            Some(method) => Recursive::new().method(method).model(model).into(),
        })
    }

    pub(crate) fn words(&self, words: Words) -> Words {
        let (form, method) = match self {
            Self::Garch(model) => (Some(Form::Linear(*model)), None),
            Self::Recursive(estimator) => (Some(Form::Linear(estimator.model)), Some(estimator.method)),
            Self::StochasticVolatility => (None, None),
            Self::Univariate(model) => (Some(model.form), None),
        };
        let words = match form {
            Some(Form::Linear(model)) => {
                let usual = [Garch::gjr(), Garch::integrated(), Garch::arch()];
                let plain = usual.into_iter().find(|plain| plain.kind == model.kind).unwrap_or_default();
                let words = words.choice("margins", Some(Form::Linear(plain)), &kinds());
                words.count("margin-p", model.p, plain.p).count("margin-q", model.q, plain.q)
            }
            _ => words.choice("margins", form, &kinds()),
        };
        let words = words.choice("estimator", method, &estimators());
        words.choice("margin-dist", self.distribution(), &MarginDistribution::NAMES)
    }

    pub(crate) fn distribution(&self) -> MarginDistribution {
        if let Self::Univariate(model) = self { model.distribution } else { MarginDistribution::Normal }
    }

    /// The names of the regressors in the variance.
    pub(crate) fn regressors(&self) -> &[String] {
        if let Self::Univariate(model) = self { &model.regressors } else { &[] }
    }

    /// The same with these regressors, unless it cannot have any.
    pub(crate) fn with_regressors(&self, names: &[String]) -> Option<Self> {
        let model = match self {
            Self::Garch(model) => (*model).into(),
            Self::Univariate(model) => model.clone(),
            _ => return names.is_empty().then(|| self.clone()),
        };
        Some(Univariate { regressors: names.into(), ..model }.into())
    }

    pub(crate) fn check(&self) -> Result<()> {
        match self {
            Self::Garch(model) => model.check(),
            Self::Recursive(estimator) => estimator.check_as_margin(),
            Self::StochasticVolatility => Ok(()),
            Self::Univariate(model) => model.check(),
        }
    }

    /// The number of estimated parameters.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Garch(model) => model.size(),
            Self::Recursive(estimator) => estimator.size(),
            Self::StochasticVolatility => StochasticVolatility::new().size(),
            Self::Univariate(model) => model.size(),
        }
    }

    /// The GARCH model that stands in for this margin where a likelihood with a gradient in the returns is needed.
    pub(crate) fn nearest_garch(&self) -> Garch {
        match self {
            Self::Garch(model) => *model,
            Self::Recursive(estimator) => estimator.model,
            Self::StochasticVolatility | Self::Univariate(_) => Garch::new(),
        }
    }

    /// A state at the first date, whose parameters are still to be set through its slots.
    pub(crate) fn blank(&self, variance: f64) -> Result<MarginState> {
        Ok(match self {
            Self::Garch(model) => {
                MarginState::Garch(GarchState::new(model.process(&model.start((0.05, 0.9), None), variance), variance))
            }
            Self::Univariate(model) => MarginState::Univariate(model.typical((0.05, 0.95), variance)),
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
            Self::Univariate(model) => MarginState::Univariate(model.typical((0.05, 0.995), variance)),
            Self::Recursive(_) => self.blank(variance)?,
            Self::StochasticVolatility => {
                let persistence = 0.99;
                let shocks = 0.01;
                let process = SvProcess::new((1.0 - persistence) * variance.ln(), persistence, shocks)?;
                MarginState::Stochastic(SvState::starting_at(process, variance))
            }
        })
    }

    /// Fits residuals, starting from the state of an earlier fit if there is one. `regressors` has a row per date.
    pub(crate) fn estimate(
        &self,
        x: &[f64],
        regressors: &[Vec<f64>],
        earlier: Option<&MarginState>,
    ) -> Result<MarginEstimate> {
        if gaps::count(x) < MIN_DATES && gaps::has_gaps(x) {
            // The variance is set when the series has been seen for some dates.
            return self.unfitted(1.0).map(MarginEstimate::Unfitted);
        }
        match (self, earlier) {
            (Self::Garch(model), Some(MarginState::Garch(state))) => {
                model.estimate(x, Some(&state.process)).map(MarginEstimate::Garch)
            }
            (Self::Garch(model), _) => model.estimate(x, None).map(MarginEstimate::Garch),
            (Self::Univariate(model), _) => model.estimate(x, regressors).map(MarginEstimate::Univariate),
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
    Univariate(UnivariateState),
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
            Self::Univariate(state) => state.variance(),
        }
    }

    /// Takes a residual, or NaN for a gap.
    #[inline]
    pub fn update(&mut self, x: f64) {
        match self {
            Self::Garch(state) => state.update(x),
            Self::Univariate(state) => state.update(x),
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
            Self::Univariate(state) if variance.is_normal() => return state.restart(variance),
            Self::Univariate(_) => return,
        };
        restarted.into_iter().for_each(|state| *self = state);
    }

    /// Takes a residual of which only the mean and variance are known.
    pub fn expect(&mut self, mean: f64, variance: f64) {
        let square = mean * mean + variance;
        match self {
            Self::Garch(state) => state.expect(mean, variance),
            Self::Univariate(state) => state.expect(mean, variance),
            // These two learn from a residual or not at all, so it counts as seen if most of its square is known.
            _ if variance < 0.25 * self.variance() => self.update(square.sqrt().copysign(mean)),
            Self::Recursive(tracker) => tracker.expect(square),
            Self::Stochastic(state) => state.skip(),
        }
    }

    /// Takes the regressors of the coming dates, one row each.
    pub fn expect_regressors(&mut self, rows: &[Vec<f64>]) {
        if let Self::Univariate(state) = self {
            state.expect_regressors(rows);
        }
    }

    /// The distribution of the shocks.
    pub fn law(&self) -> Law {
        if let Self::Univariate(state) = self { state.law } else { Law::default() }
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
            Self::Univariate(state) => state.forecast(horizon),
        }
    }

    pub fn long_run(&self) -> Option<f64> {
        match self {
            Self::Garch(state) => state.process.long_run_variance(),
            Self::Recursive(tracker) => tracker.process()?.long_run_variance(),
            Self::Stochastic(state) => Some(state.long_run_variance()),
            Self::Univariate(state) => state.long_run(),
        }
    }

    pub fn persistence(&self) -> f64 {
        match self {
            Self::Garch(state) => state.process.persistence(),
            Self::Recursive(tracker) => tracker.process().expect(NO_BURN_IN).persistence(),
            Self::Stochastic(state) => state.process.persistence().abs(),
            Self::Univariate(state) => state.persistence(),
        }
    }

    /// Shows each parameter, with its name, to a visitor that may change it. [`Self::check`] follows any change.
    pub fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        match self {
            Self::Garch(state) => state.process.slots().for_each(|(name, value)| visit(&name, value)),
            Self::Recursive(tracker) => tracker.slots(visit),
            Self::Univariate(state) => state.slots(visit),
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
            Self::Univariate(state) => state.check(),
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
    Univariate(UnivariateEstimate),
    /// For a series with too few dates.
    Unfitted(MarginState),
}

impl MarginEstimate {
    fn solution(&self) -> Option<&Solution> {
        match self {
            Self::Garch(estimate) => Some(&estimate.solution),
            Self::Recursive(_) | Self::Unfitted(_) => None,
            Self::Stochastic(estimate) => Some(&estimate.solution),
            Self::Univariate(estimate) => Some(&estimate.solution),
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
            Self::Univariate(estimate) => MarginState::Univariate(estimate.state_at(x)),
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
            Self::Univariate(estimate) => estimate.warnings(),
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
            Self::Univariate(estimate) => return estimate.push_influence(influence, uses, series),
        };
        let scale = variance.sqrt().recip();
        let build =
            |earlier: &[f64]| Some(GarchLikelihood::new(*model, series(earlier)?.iter().map(|x| x * scale).collect()));
        influence.push_step(uses, build, &model.region(), solution)
    }
}
