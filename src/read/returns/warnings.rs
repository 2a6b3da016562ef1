//! Warnings of stale prices, and of jumps that look like splits or wrong prices.

use std::ops::Range;

use crate::data::checks::MIN_DATES;
use crate::data::{Returns, Unit};
use crate::read::{Log, listed};

/// So many equal prices in a row are two weeks without a trade.
const STALE_RUN: usize = 10;
/// A jump is suspect beyond this many mean absolute returns, if it is also as large as a 3-for-2 split.
const JUMP_SIZE: f64 = 10.0;
const SMALLEST_SPLIT: f64 = 1.45;
/// A price is suspect if it is this many percent, and `JUMP_SIZE` times the usual move of its time, from its neighbours.
const SMALLEST_SPIKE: f64 = 10.0;
/// The rows for which a wrong price may stand before it is put right.
const LONGEST_SPIKE: usize = 5;
/// A price is back if no more than this share of its jump is left.
const SPIKE_LEFT: f64 = 0.2;
/// The rows on each side of a jump that show the usual move of its time, so that a crash is not taken for an error.
const NEIGHBOURS: usize = 10;

pub(crate) fn warn_of_odd_prices(returns: &Returns, log: &mut Log) {
    let when = |t: usize| returns.dates().map_or_else(|| format!("return {}", t + 1), |dates| dates[t].to_string());
    let (mut stale, mut ended, mut spikes, mut jumps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    // Only a holder's returns show a jump across a gap.
    let realised = returns.has_gaps().then(|| returns.realised());
    for (i, name) in returns.series().iter().enumerate() {
        let x = returns.column(i);
        match x.iter().rev().take_while(|&&r| r == 0.0).count() {
            still if still >= STALE_RUN && still < x.len() => ended.push(format!("{name} (the last {still} dates)")),
            _ => stale.extend(staleness(x, &when).map(|what| format!("{name} ({what})"))),
        }
        // Most series have no jump, which a pass without branches shows.
        if returns.unit() == Unit::LogPercent && x.iter().fold(false, |any, r| any | (r.abs() > SMALLEST_SPIKE)) {
            let mut x = x.to_vec();
            let moves = realised.as_ref().map_or(returns.column(i), |realised| realised.col_as_slice(i));
            for rows in spikes_of(moves) {
                spikes.push((moves[rows.start].abs(), format!("{name} at {}", when(rows.start))));
                x[rows].fill(f64::NAN);
            }
            jumps.extend(split(&x, &when).map(|what| format!("{name} {what}")));
        }
    }
    if !ended.is_empty() {
        log.warnings.push(format!(
            "a price that has stopped moving looks riskless: {}. If the series has ended, use --gaps keep or --exclude.",
            listed(ended)
        ));
    }
    if !spikes.is_empty() {
        spikes.sort_by(|a, b| b.0.total_cmp(&a.0));
        log.warnings.push(format!(
            "a price jumps and jumps back, which inflates the variance: {}. If it is wrong, correct it or empty its cell.",
            listed(spikes.into_iter().map(|(_, place)| place))
        ));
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

/// The rows from each jump to the jump that undoes it.
fn spikes_of(x: &[f64]) -> Vec<Range<usize>> {
    let mut spikes: Vec<Range<usize>> = Vec::new();
    for t in (0..x.len()).filter(|&t| x[t].abs() > SMALLEST_SPIKE) {
        let undoes = |&s: &usize| (x[t] + x[s]).abs() < SPIKE_LEFT * x[t].abs();
        let back = (t + 1..x.len()).take(LONGEST_SPIKE).find(undoes);
        let Some(back) = back.filter(|_| spikes.last().is_none_or(|last| last.end <= t)) else { continue };
        let around = x[..t].iter().rev().take(NEIGHBOURS).chain(x[back + 1..].iter().take(NEIGHBOURS));
        let mut sizes: Vec<f64> = around.map(|r| r.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        // The upper quartile is not moved by other wrong prices nearby, nor by a few days without a trade.
        if sizes.get(3 * sizes.len() / 4).is_some_and(|usual| x[t].abs() > JUMP_SIZE * usual) {
            spikes.push(t..back + 1);
        }
    }
    spikes
}

fn split(x: &[f64], when: &dyn Fn(usize) -> String) -> Option<String> {
    let known = || (0..x.len()).filter(|&t| !x[t].is_nan());
    let t = known().rev().max_by(|&s, &t| x[s].abs().total_cmp(&x[t].abs()))?;
    let jump = Some(x[t].abs()).filter(|&jump| jump > 100.0 * SMALLEST_SPLIT.ln())?;
    let usual = (known().map(|t| x[t].abs()).sum::<f64>() - jump) / (known().count().max(2) - 1) as f64;
    let verb = if x[t] < 0.0 { "falls" } else { "rises" };
    (jump > JUMP_SIZE * usual).then(|| format!("{verb} by a factor of {:.2} at {}", (jump / 100.0).exp(), when(t)))
}
