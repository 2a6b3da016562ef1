//! Which series are scored on each date. The data alone decide, so that all models are scored on the same.

use crate::{
    Returns,
    data::Spacing,
    family::presence::{Presence, TRIAL_DATES},
    walk_forward::Plan,
};

/// For each row, the series that every model has a forecast for: those that are there, and have moved often enough
/// since the start of the window to have ended a newcomer's trial.
pub(crate) fn roster(returns: &Returns, plan: &Plan) -> Vec<Vec<usize>> {
    let (dates, n) = returns.matrix().shape();
    let mut presence = Presence::new(Spacing::of(returns.dates()));
    let mut has_had_gap = vec![false; n];
    // The moves of each series in the rows from `start` up to the present one.
    let mut moves = vec![0; n];
    let mut start = 0;
    let has_moved = |t: usize, i: usize| u32::from(returns.column(i)[t].abs() > 0.0);
    let mut roster = Vec::with_capacity(dates);
    for t in 0..dates {
        while start < plan.sample_behind(t.max(plan.test.start)).start.min(t) {
            (0..n).for_each(|i| moves[i] -= has_moved(start, i));
            start += 1;
        }
        let row: Vec<f64> = returns.matrix().row(t).iter().copied().collect();
        (0..n).for_each(|i| has_had_gap[i] |= row[i].is_nan());
        let away = presence.inactive();
        let is_there = |i: usize| !row[i].is_nan() || away.binary_search(&i).is_err();
        roster.push((0..n).filter(|&i| is_there(i) && (!has_had_gap[i] || moves[i] >= TRIAL_DATES)).collect());
        presence.record(&row);
        (0..n).for_each(|i| moves[i] += has_moved(t, i));
    }
    roster
}
