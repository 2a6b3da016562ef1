//! The past dates behind a forecast, for historical simulations and replays.

use crate::{Error, Filter, Fit, Message, MessageKind, Result, Returns, numeric::linalg};

/// Some returns, and the filter before the first of them.
pub(crate) struct History {
    start: Filter,
    pub returns: Returns,
    /// For a selection of series, the returns that the whole model runs through, and where the selected stand in them.
    whole: Option<(Returns, Vec<usize>)>,
    /// Whether the start is a stand-in.
    is_restarted: bool,
}

impl History {
    pub fn of(fit: &Fit) -> Self {
        Self { start: fit.initial_filter(), returns: fit.returns().clone(), whole: None, is_restarted: false }
    }

    /// The sample of a fit, or else the record of the filter.
    pub fn behind(filter: &Filter, fit: Option<&Fit>) -> Result<Self> {
        if let Some(fit) = fit {
            return Ok(Self::of(fit));
        }
        let recorded = filter.whole().recorded("historical")?;
        let returns = filter.matched(&recorded.returns)?;
        let whole = filter.picks().map(|picks| (recorded.returns, picks));
        Ok(Self { start: recorded.start, returns, whole, is_restarted: recorded.is_restarted })
    }

    /// Shows each row's number, the filter that predicts it, and its returns.
    pub fn walk(&self, mut visit: impl FnMut(usize, &Filter, &[f64]) -> Result<()>) -> Result<usize> {
        let mut filter = self.start.clone();
        let Some((returns, picks)) = &self.whole else { return filter.walk(&self.returns, visit) };
        filter.walk(returns, |t, filter, x| visit(t, &filter.select_at(picks)?, &linalg::pick(x, picks)))
    }

    pub fn warning(&self) -> Option<Message> {
        let text = "a model of so many series does not keep its state of long ago, so it was started anew on its recorded \
                    dates. The past volatilities are an approximation of those that it predicted then.";
        self.is_restarted.then(|| Message::new(MessageKind::Approximation, text))
    }
}

/// The returns that a replay can draw on: the sample of a fit, or else the record of the filter.
pub(crate) fn past_returns(filter: &Filter, fit: Option<&Fit>) -> Result<Returns> {
    if let Some(fit) = fit {
        return filter.matched(fit.returns());
    }
    let (returns, is_whole) = filter.recorded_returns("replay")?;
    let problem = "‹replay› counts undated rows from the first, and this model keeps only its last. Give the files in place of it.";
    if is_whole || returns.dates().is_some() { Ok(returns) } else { Err(Error::Argument(problem.into())) }
}
