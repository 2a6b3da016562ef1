use std::fmt;

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// There was nothing to search for: the estimate is given, recursive or in closed form.
    NoSearch,
    /// The scaled gradient is small at the returned point.
    Converged,
    /// The search ran out of iterations.
    IterationLimit,
    /// No step improved the fit, although the gradient is not small.
    Stalled,
    /// The likelihood has no maximum here, and only a barrier stopped the search.
    Unbounded,
}

/// How the searches of a fit ended. For a fit in several steps, it describes the worst of them.
///
/// ```
/// use comove::volatility::Garch;
///
/// let fit = Garch::new().fit(comove::datasets::exchange_rates().column(0))?;
/// assert!(fit.convergence().converged());
/// assert!(fit.convergence().gradient < 1e-3);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Convergence {
    /// Why the search ended.
    pub stop: Stop,
    /// The largest score at the returned point, in standard deviations of that score. Bounds that bind are allowed
    /// for. A search has converged if this is at most 0.001.
    pub gradient: f64,
    /// Evaluations of a likelihood with its gradient, over all steps and starts.
    pub evaluations: usize,
    /// How many distinct local optima the starts led to. The fit is the best of them.
    pub optima: usize,
    /// The starts of the search that was least sure of its optimum.
    pub starts: usize,
    /// How many of those reached it. If few did, a better one may exist.
    pub hits: usize,
}

impl Convergence {
    pub(crate) const NO_SEARCH: Self =
        Self { stop: Stop::NoSearch, gradient: 0.0, evaluations: 0, optima: 1, starts: 1, hits: 1 };

    /// Whether every search reached a point with a small gradient.
    pub fn converged(&self) -> bool {
        self.stop <= Stop::Converged
    }

    /// The outcome of this search, which only finished what a wider one had found.
    pub(crate) fn after(self, wider: Self) -> Self {
        Self { stop: self.stop, gradient: self.gradient, evaluations: self.evaluations + wider.evaluations, ..wider }
    }

    /// The outcome of this search and another together.
    pub(crate) fn and(self, other: Self) -> Self {
        let least_sure = if self.hits * other.starts <= other.hits * self.starts { self } else { other };
        Self {
            starts: least_sure.starts,
            hits: least_sure.hits,
            stop: self.stop.max(other.stop),
            gradient: self.gradient.max(other.gradient),
            evaluations: self.evaluations + other.evaluations,
            optima: self.optima.max(other.optima),
        }
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.stop {
            Stop::NoSearch => return f.write_str("no search needed"),
            Stop::Converged => "converged",
            Stop::IterationLimit => "NOT CONVERGED, out of iterations",
            Stop::Stalled => "NOT CONVERGED, no step improved the fit",
            Stop::Unbounded => "NOT CONVERGED, the likelihood is unbounded",
        };
        write!(f, "{verdict} (scaled gradient {:.1e}, {} evaluations", self.gradient, self.evaluations)?;
        if self.optima > 1 {
            write!(f, ", best of {} local optima", self.optima)?;
        }
        if self.hits < self.starts {
            write!(f, ", reached from {} of {} starts", self.hits, self.starts)?;
        }
        f.write_str(")")
    }
}
