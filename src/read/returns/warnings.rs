//! Warnings of prices that look wrong.

use super::jumps::warn_of_jumps;
use crate::MessageKind;
use crate::data::checks::MIN_DATES;
use crate::data::{Returns, Unit};
use crate::read::{Log, listed};

/// So many equal prices in a row are two weeks without a trade.
const STALE_RUN: usize = 10;

pub(crate) fn warn_of_odd_prices(returns: &Returns, log: &mut Log) {
    let when = |t: usize| returns.dates().map_or_else(|| format!("return {}", t + 1), |dates| dates[t].to_string());
    let mut stale = Vec::new();
    let mut ended = Vec::new();
    for (i, name) in returns.series().iter().enumerate() {
        let x = returns.column(i);
        match x.iter().rev().take_while(|&&r| r == 0.0).count() {
            still if still >= STALE_RUN && still < x.len() => ended.push(format!("{name} (the last {still} dates)")),
            _ => stale.extend(staleness(x, &when).map(|what| format!("{name} ({what})"))),
        }
    }
    if !ended.is_empty() {
        log.warn(MessageKind::Stale, format!(
            "a price that has stopped moving looks riskless: {}. If the series has ended, use ‹gaps=keep› or ‹exclude›.",
            listed(ended)
        ));
    }
    if !stale.is_empty() {
        log.warn(MessageKind::Stale, format!("stale prices understate variances and correlations: {}.", listed(stale)));
    }
    if returns.unit() == Unit::LogPercent {
        warn_of_jumps(returns, &when, log);
    }
}

fn staleness(x: &[f64], when: &dyn Fn(usize) -> String) -> Option<String> {
    let zeros = x.iter().filter(|&&r| r == 0.0).count();
    // A long run fills one of these parts, which most series rule out quickly.
    if zeros >= STALE_RUN && x.chunks_exact(STALE_RUN / 2).any(|part| part.iter().all(|&r| r == 0.0)) {
        let mut run = 0;
        let mut longest = 0;
        let mut end = 0;
        for (t, &r) in x.iter().enumerate() {
            run = if r == 0.0 { run + 1 } else { 0 };
            if run >= longest {
                (longest, end) = (run, t);
            }
        }
        if longest >= STALE_RUN {
            return Some(format!("unchanged for {longest} dates up to {}", when(end)));
        }
    }
    (x.len() >= MIN_DATES && 3 * zeros > x.len()).then(|| format!("unchanged on {zeros} of {} dates", x.len()))
}
