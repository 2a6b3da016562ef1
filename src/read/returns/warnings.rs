//! Warnings of stale prices, and of jumps that look like splits.

use crate::data::checks::MIN_DATES;
use crate::data::{Returns, Unit};
use crate::read::{Log, listed};

/// So many equal prices in a row are two weeks without a trade.
const STALE_RUN: usize = 10;
/// A jump is suspect beyond this many mean absolute returns, if it is also as large as a 3-for-2 split.
const JUMP_SIZE: f64 = 10.0;
const SMALLEST_SPLIT: f64 = 1.45;

pub(crate) fn warn_of_odd_prices(returns: &Returns, log: &mut Log) {
    let when = |t: usize| returns.dates().map_or_else(|| format!("return {}", t + 1), |dates| dates[t].to_string());
    let (mut stale, mut jumps) = (Vec::new(), Vec::new());
    for (i, name) in returns.series().iter().enumerate() {
        stale.extend(staleness(returns.column(i), &when).map(|what| format!("{name} ({what})")));
        if returns.unit() == Unit::LogPercent {
            jumps.extend(split(returns.column(i), &when).map(|what| format!("{name} {what}")));
        }
    }
    if !stale.is_empty() {
        log.warnings.push(format!("stale prices understate variances and correlations: {}.", listed(stale)));
    }
    if !jumps.is_empty() {
        log.warnings.push(format!("{}. If that is a split or a wrong price, use adjusted prices.", listed(jumps)));
    }
}

fn staleness(x: &[f64], when: &dyn Fn(usize) -> String) -> Option<String> {
    let zeros = x.iter().filter(|&&r| r == 0.0).count();
    // A long run fills one of these parts, which most series rule out quickly.
    if zeros >= STALE_RUN && x.chunks_exact(STALE_RUN / 2).any(|part| part.iter().all(|&r| r == 0.0)) {
        let (mut run, mut longest, mut end) = (0, 0, 0);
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

fn split(x: &[f64], when: &dyn Fn(usize) -> String) -> Option<String> {
    let least_jump = 100.0 * SMALLEST_SPLIT.ln();
    // Most series have no jump, which a pass without branches shows.
    if !x.iter().fold(false, |any, r| any | (r.abs() > least_jump)) {
        return None;
    }
    let t = (0..x.len()).rev().max_by(|&s, &t| x[s].abs().total_cmp(&x[t].abs()))?;
    let jump = x[t].abs();
    let usual = (x.iter().map(|r| r.abs()).sum::<f64>() - jump) / (x.len().max(2) - 1) as f64;
    let verb = if x[t] < 0.0 { "falls" } else { "rises" };
    (jump > JUMP_SIZE * usual).then(|| format!("{verb} by a factor of {:.2} at {}", (jump / 100.0).exp(), when(t)))
}
