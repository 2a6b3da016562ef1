//! A fit as text, so that it can be rebuilt in another process without a search.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::{Filter, Fit};
use crate::{Convergence, Error, Result, Returns, Stop, family::sample::Sample};

const STOPS: [Stop; 5] = [Stop::NoSearch, Stop::Converged, Stop::IterationLimit, Stop::Stalled, Stop::Unbounded];

#[derive(Serialize, Deserialize)]
struct Snapshot {
    /// The saved forms of the filters before the first date and after the last.
    filters: [String; 2],
    stop: usize,
    gradient: Option<f64>,
    evaluations: usize,
    optima: usize,
    starts: usize,
    hits: usize,
    warnings: Vec<String>,
    log_likelihood: Option<f64>,
}

/// All of a fit but its sample.
pub fn snapshot(fit: &Fit) -> String {
    let Convergence { stop, gradient, evaluations, optima, starts, hits } = fit.convergence;
    let snapshot = Snapshot {
        filters: [fit.start.to_json(), fit.end.to_json()],
        stop: stop as usize,
        gradient: Some(gradient),
        evaluations,
        optima,
        starts,
        hits,
        warnings: fit.warnings.clone(),
        log_likelihood: fit.log_likelihood.get().copied().flatten(),
    };
    serde_json::to_string(&snapshot).expect("plain structs always serialise")
}

/// The fit that a snapshot was taken of, given its sample. Only standard errors make it search again.
pub fn restore(returns: &Returns, snapshot: &str) -> Result<Fit> {
    let damaged = |cause: String| Error::SavedFile(format!("this fit did not arrive whole: {cause}."));
    let Snapshot { filters, stop, gradient, evaluations, optima, starts, hits, warnings, log_likelihood } =
        serde_json::from_str(snapshot).map_err(|e| damaged(e.to_string()))?;
    let start = Filter::from_json(&filters[0])?;
    let end = Filter::from_json(&filters[1])?;
    let stop = STOPS.get(stop).copied().filter(|_| start.series() == returns.series());
    let stop = stop.ok_or_else(|| damaged("it belongs to another sample".into()))?;
    let residuals = start.mean.clone().residuals(returns);
    let online = start.spec.family().is_online();
    let spec = start.spec.clone();
    let sample = returns.clone();
    Ok(Fit {
        sample: Arc::new(Sample::of(returns, residuals, online)),
        returns: returns.clone(),
        start,
        end,
        convergence: Convergence { stop, gradient: gradient.unwrap_or(f64::NAN), evaluations, optima, starts, hits },
        warnings,
        all_warnings: OnceLock::new(),
        log_likelihood: log_likelihood.map_or_else(OnceLock::new, |value| OnceLock::from(Some(value))),
        inference: Arc::new(move || (spec.fit(&sample).ok()?.inference)()),
        errors: OnceLock::new(),
    })
}
