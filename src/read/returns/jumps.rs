//! Warnings of jumps that look like splits or wrong prices. The prices stay as they are, since a crash looks the same.

use std::ops::Range;

use crate::read::{Log, listed};
use crate::{MessageKind, data::Returns};

/// A jump is suspect beyond this many usual moves.
const JUMP_SIZE: f64 = 10.0;
/// A jump that lasts must also be nearly as large as a 3-for-2 split.
const SMALLEST_SPLIT: f64 = 1.45;
/// A jump that is undone must also be of this many percent.
const SMALLEST_SPIKE: f64 = 10.0;
/// The rows for which a wrong price may stand before it is put right.
const LONGEST_SPIKE: usize = 5;
/// A price is back if no more than this share of its jump is left.
const SPIKE_LEFT: f64 = 0.2;
/// The rows on each side of a jump that show the usual move of its time, so that a crash is not taken for an error.
const NEIGHBOURS: usize = 10;

/// What is wrong with one series, and the row on which it last was.
struct Finding {
    row: usize,
    text: String,
}

/// The latest first, as they weigh most in a forecast.
fn latest_first(mut findings: Vec<Finding>) -> Option<String> {
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.row));
    (!findings.is_empty()).then(|| listed(findings.into_iter().map(|finding| finding.text)))
}

/// `returns` are 100 x log returns, and `when` names a row.
pub(super) fn warn_of_jumps(returns: &Returns, when: &dyn Fn(usize) -> String, log: &mut Log) {
    let mut wrong = Vec::new();
    let mut splits = Vec::new();
    let mut realised = None;
    for (i, name) in returns.series().iter().enumerate() {
        let x = returns.column(i);
        // Most series have no jump, which a pass without branches shows.
        if !x.iter().fold(false, |any, r| any | (r.abs() > SMALLEST_SPIKE)) {
            continue;
        }
        // Only a holder's returns show a jump that is undone across a gap.
        let has_gaps = x.iter().fold(false, |any, r| any | r.is_nan());
        let spikes =
            spikes(if has_gaps { realised.get_or_insert_with(|| returns.realised()).col_as_slice(i) } else { x });
        if let Some(row) = spikes.last().map(|rows| rows.start) {
            let more = if spikes.len() > 1 { format!(" ({} in all)", spikes.len()) } else { String::new() };
            wrong.push(Finding { row, text: format!("{name} at {}{more}", when(row)) });
        }
        if let Some(row) = last_split(x, &spikes).filter(|&row| !is_shared(returns, row, x[row])) {
            let verb = if x[row] < 0.0 { "falls" } else { "rises" };
            let factor = (x[row].abs() / 100.0).exp();
            splits.push(Finding { row, text: format!("{name} {verb} by a factor of {factor:.2} at {}", when(row)) });
        }
    }
    if let Some(list) = latest_first(wrong) {
        log.warn(MessageKind::Jump, format!(
            "a price jumps and jumps back, which inflates the variance: {list}. If it is wrong, correct it or empty its cell."
        ));
    }
    if let Some(list) = latest_first(splits) {
        let other =
            log.passed_over.as_ref().map_or(String::new(), |returns| format!(", or choose {returns} with ‹field›"));
        log.warn(
            MessageKind::Jump,
            format!("{list}. If that is a split or a wrong price, use adjusted prices{other}."),
        );
    }
}

/// The rows from each jump to the jump that undoes it.
fn spikes(x: &[f64]) -> Vec<Range<usize>> {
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

fn last_split(x: &[f64], spikes: &[Range<usize>]) -> Option<usize> {
    let least = 100.0 * SMALLEST_SPLIT.ln();
    let mut large =
        (0..x.len()).rev().filter(|t| x[*t].abs() > least && !spikes.iter().any(|rows| rows.contains(t))).peekable();
    large.peek()?;
    let (sum, count) = x.iter().filter(|r| !r.is_nan()).fold((0.0, 0), |(sum, count), r| (sum + r.abs(), count + 1));
    large.find(|&t| x[t].abs() > JUMP_SIZE * (sum - x[t].abs()) / f64::from(count.max(2) - 1))
}

/// Whether most series, and at least three, make half of this move on this row: a crash, and not a split.
fn is_shared(returns: &Returns, row: usize, jump: f64) -> bool {
    let alike = (0..returns.dimension()).filter(|&i| returns.column(i)[row] / jump > 0.5).count();
    alike >= 3 && 2 * alike > returns.dimension()
}
