//! Walking forward: which rows are predicted, from which fits.

use std::ops::Range;

use super::significance::MIN_DATES as MIN_TEST;
use crate::{Error, Filter, Fit, Result, Returns, Spec, data::checks};

/// The fits made over the test period by default. A fixed number keeps the time in proportion to that of one fit.
const DEFAULT_FITS: usize = 5;
/// Parameters hardly move within a month of trading days.
const SHORTEST_DEFAULT_REFIT: usize = 21;

/// Gives the fit of a model to a range of rows.
pub(crate) type Supplier<'a> = &'a (dyn Fn(&Spec, Range<usize>) -> Result<Fit> + Sync);

/// What the user asked for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Schedule {
    pub test: Option<usize>,
    pub refit: Option<usize>,
    pub rolling: bool,
    pub window: Option<usize>,
}

impl Schedule {
    pub fn plan(&self, returns: &Returns) -> Result<Plan> {
        let dates = returns.observations();
        let test = self.test.unwrap_or(dates / 3);
        let least = checks::MIN_DATES;
        if self.test.is_some() && test < MIN_TEST {
            return Err(Error::Argument(format!("{test} test dates are too few. Use at least {MIN_TEST}.")));
        }
        let first = dates.saturating_sub(test);
        if first < least {
            let way = if dates < least + MIN_TEST { "Use a longer sample" } else { "Test on fewer dates" };
            return Err(Error::TooFewDates(format!(
                "testing on {test} of {dates} dates leaves {first} to fit on, and a fit needs {least}. {way}."
            )));
        }
        let refit = self.refit.unwrap_or(test.div_ceil(DEFAULT_FITS).max(SHORTEST_DEFAULT_REFIT));
        if refit == 0 {
            return Err(Error::Argument("refits cannot be 0 dates apart. Use 1 to refit after every date.".into()));
        }
        let window = self.window.or(self.rolling.then_some(first));
        if let Some(window) = window.filter(|window| !(least..=first).contains(window)) {
            return Err(Error::Argument(format!(
                "the window is {window} dates. Use from {least} to {first}, the dates before the test period."
            )));
        }
        Ok(Plan {
            test: first..dates,
            refit: refit.min(test),
            window,
            has_regressors: returns.cursor().regressors != Default::default(),
        })
    }
}

/// Which rows are predicted, and from which.
pub(crate) struct Plan {
    pub test: Range<usize>,
    pub refit: usize,
    pub window: Option<usize>,
    /// Their coefficients are estimated, whatever the model.
    has_regressors: bool,
}

impl Plan {
    /// The rows of a fit that is made just before row `next`.
    pub fn sample(&self, next: usize) -> Range<usize> {
        self.window.map_or(0, |window| next - window)..next
    }

    /// The rows of each fit of a model. One that learns as it goes would only be fitted to what it has become.
    pub fn samples(&self, spec: &Spec) -> Vec<Range<usize>> {
        let most = if self.window.is_none() && !self.has_regressors && spec.needs_no_refit() { 1 } else { usize::MAX };
        self.test.clone().step_by(self.refit).take(most).map(|next| self.sample(next)).collect()
    }

    /// The rows of the latest fit before row `t`.
    pub fn sample_behind(&self, t: usize) -> Range<usize> {
        self.sample(t - t.saturating_sub(self.test.start) % self.refit)
    }
}

/// One model on its way through the test period.
pub(crate) struct Walk<'a> {
    pub spec: &'a Spec,
    pub returns: &'a Returns,
    pub plan: &'a Plan,
    pub supplier: Option<Supplier<'a>>,
    /// Called after each fit.
    pub fitted: &'a dyn Fn(),
}

/// How the fits of a walk went.
pub(crate) struct Refits {
    pub tried: usize,
    pub failed: usize,
    /// Whether every forecast came from a fit that converged.
    pub converged: bool,
}

impl Refits {
    pub fn warnings(&self, spec: &Spec) -> impl Iterator<Item = String> + use<> {
        let Self { tried, failed, converged } = *self;
        let unsettled = (!converged).then(|| format!("{spec}: some forecasts come from a fit that did not converge."));
        let stale = (failed > 0)
            .then(|| format!("{spec}: {failed} of {tried} refits failed, and kept the earlier parameters."));
        unsettled.into_iter().chain(stale)
    }
}

impl Walk<'_> {
    /// No fit starts warm: that can end at another optimum, and score a model that `fit` would never give.
    pub fn fit(&self, rows: Range<usize>) -> Result<Fit> {
        let fit = match self.supplier {
            Some(supply) => supply(self.spec, rows),
            None => self.spec.fit(&self.returns.slice(rows)?),
        };
        (self.fitted)();
        fit
    }

    pub fn first_fit(&self) -> Result<Fit> {
        self.fit(self.plan.sample(self.plan.test.start))
    }

    /// Shows `visit` the number of each test row, and the filter that predicts it.
    pub fn run(&self, first: Fit, visit: &mut dyn FnMut(usize, &Filter) -> Result<()>) -> Result<Refits> {
        let samples = self.plan.samples(self.spec);
        let mut filter = first.filter();
        let mut settled = first.converged();
        drop(first);
        let mut refits = Refits { tried: samples.len() - 1, failed: 0, converged: settled };
        for (k, sample) in samples.iter().enumerate() {
            match (k > 0).then(|| self.fit(sample.clone())) {
                // If no search has converged yet, the newer parameters are still the better ones.
                Some(Ok(fit)) if fit.converged() || !settled => (filter, settled) = (fit.filter(), fit.converged()),
                Some(_) => refits.failed += 1,
                None => {}
            }
            let end = samples.get(k + 1).map_or(self.plan.test.end, |next| next.end);
            let mut now = sample.end;
            let walked = filter.walk(&self.returns.slice(sample.end..end)?, |row, filter, _| {
                now = sample.end + row;
                visit(now, filter)
            });
            walked.map_err(|error| {
                let when = self.returns.dates().map_or(format!("row {}", now + 1), |dates| dates[now].to_string());
                match error {
                    Error::Infeasible(cause) => Error::Infeasible(format!("at {when}, {cause}")),
                    _ => Error::Singular(format!("it broke down at {when}: {error}")),
                }
            })?;
        }
        Ok(refits)
    }
}
