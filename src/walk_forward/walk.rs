//! A model through a test period, with its refits.

use std::ops::Range;

use super::Plan;
use crate::{Error, Filter, Fit, Message, MessageKind, Result, Returns, Spec};

/// Gives the fit of a model to a range of rows.
pub(crate) type Supplier<'a> = &'a (dyn Fn(&Spec, Range<usize>) -> Result<Fit> + Sync);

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
    pub fn warnings(&self, spec: &Spec) -> impl Iterator<Item = Message> + use<> {
        let Self { tried, failed, converged } = *self;
        let unsettled = (!converged).then(|| format!("{spec}: some forecasts come from a fit that did not converge."));
        let stale = (failed > 0)
            .then(|| format!("{spec}: {failed} of {tried} refits failed, and kept the earlier parameters."));
        unsettled.into_iter().chain(stale).map(|text| Message::new(MessageKind::Convergence, text))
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
