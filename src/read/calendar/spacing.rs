//! Rows that are not evenly spaced: a change of frequency, or a hole in every series.

use super::Panel;
use crate::read::{Log, listed};
use crate::{MessageKind, data::Date};

const SECONDS_PER_DAY: f64 = 86_400.0;
/// The steps from which the usual one of a stretch is judged.
const STRETCH: usize = 20;
/// Stretches whose usual steps differ by this factor have different frequencies. Weeks and months do by four.
const OTHER_FREQUENCY: f64 = 3.5;
/// A hole is longer than this many days, which few markets' holidays are, and than this many usual steps.
const HOLE: (f64, f64) = (14.0, 2.5);

/// The lower quartile, which nights, weekends and holidays do not move.
fn usual(steps: &[f64]) -> f64 {
    let mut steps = steps.to_vec();
    let place = steps.len() / 4;
    *steps.select_nth_unstable_by(place, f64::total_cmp).1
}

fn in_words(days: f64) -> String {
    let units = [("day", days), ("hour", 24.0 * days), ("minute", 1_440.0 * days)];
    let (unit, count) =
        units.into_iter().find(|(_, count)| *count >= 0.95).unwrap_or(("second", SECONDS_PER_DAY * days));
    crate::read::counted(count.round() as usize, unit)
}

impl Panel {
    /// Only among prices does a hole put the move of many dates into one return.
    pub fn warn_of_uneven_rows(&self, are_prices: bool, log: &mut Log) {
        let Some(all) = &self.dates else { return };
        let has_value = |&t: &usize| self.series.iter().any(|series| !series.values[t].is_nan());
        let dates: Vec<Date> = (0..all.len()).filter(has_value).map(|t| all[t]).collect();
        let steps: Vec<f64> =
            dates.windows(2).map(|pair| pair[1].0.duration_since(pair[0].0).as_secs_f64() / SECONDS_PER_DAY).collect();
        let Some(last) = steps.len().checked_sub(STRETCH) else { return };
        let starts = (0..last).step_by(STRETCH).chain([last]);
        let stretches: Vec<(usize, f64)> = starts.map(|t| (t, usual(&steps[t..t + STRETCH]))).collect();
        let first = stretches[0].1;
        if let Some(&(t, other)) =
            stretches.iter().find(|(_, step)| (step / first).max(first / step) >= OTHER_FREQUENCY)
        {
            return log.warn(MessageKind::Calendar, format!(
                "the spacing changes: the rows are {} apart at first, and {} apart from about {}. Each counts as one date. Make them even with ‹sampling›, or choose a part with ‹start› or ‹end›.",
                in_words(first), in_words(other), dates[t]
            ));
        }
        let holes = (0..steps.len()).rev().filter(|&t| are_prices && steps[t] > HOLE.0.max(HOLE.1 * first));
        let holes = listed(holes.map(|t| format!("{:.0} days from {} to {}", steps[t], dates[t], dates[t + 1])));
        if !holes.is_empty() {
            log.warn(MessageKind::Calendar, format!(
                "there is a gap in every series, and the move across it counts as one date's return: {holes}. Add the missing rows, or begin after it with ‹start›."
            ));
        }
    }
}
