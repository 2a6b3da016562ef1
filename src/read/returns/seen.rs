//! The rows of a later file that a saved model has seen.

use super::{check_price, unchanged, unit};
use crate::MessageKind;
use crate::data::{Cursor, Gaps, LastPrice, checks::MIN_DATES};
use crate::read::calendar::{Panel, long_run};
use crate::read::{Log, Reader, listed};

/// The whole panel and a cursor from before it, to read it as if it were the first file. `None` if all of it is new.
pub(super) fn afresh(panel: &Panel, cursor: &Cursor) -> Option<(Panel, Cursor)> {
    panel.dates.as_ref()?.first().filter(|&&first| Some(first) <= cursor.last_date)?;
    let mut series = panel.series.clone();
    let values = series.iter_mut().flat_map(|series| &mut series.values);
    values.filter(|x| check_price(cursor.unit, **x).is_err()).for_each(|x| *x = f64::NAN);
    let mut before = Cursor { last_date: None, unchanged_for: Vec::new(), ..cursor.clone() };
    if before.last_prices.is_some() {
        before.set_prices(vec![(f64::NAN, LastPrice::Unseen); series.len()]);
    }
    Some((panel.with_series(series), before))
}

/// Drops the dates that the saved model has seen. The next returns start from the file's own prices on the last.
pub(super) fn skip(panel: &mut Panel, cursor: &mut Cursor, reader: &Reader, log: &mut Log) {
    if panel.rows() >= 2 * MIN_DATES
        && let Ok(unit) = unit::infer(panel, &mut Log::default())
        && unchanged(unit) != unchanged(cursor.unit)
    {
        let text = format!("the saved model takes {}, and this input does not look like that.", cursor.unit);
        log.warn(MessageKind::Unit, text);
    }
    let (Some(dates), Some(last)) = (&panel.dates, cursor.last_date) else {
        let lacking = if panel.dates.is_none() { "input" } else { "saved model" };
        log.notes.push(format!("The {lacking} has no dates, so every row counts as new."));
        return;
    };
    let revised = dates.binary_search(&last).map(|t| take_last_prices(panel, t, cursor)).unwrap_or_default();
    if !revised.is_empty() && !reader.is_for_recording_model {
        let text = format!(
            "the prices of {last} were revised: {}. The next return starts from the new price, which is right after a \
             split or a dividend. There is no record of the earlier rows, so if a wrong price was corrected, fit anew.",
            listed(revised)
        );
        log.warn(MessageKind::Data, text);
    }
    if panel.retain_dates(|date| date > last) > 0 {
        log.notes.push(format!("Skipped the rows up to {last}, which the saved model has seen."));
    }
}

/// Puts the prices as of row `t` in the cursor, and describes those that differ from its own.
fn take_last_prices(panel: &Panel, t: usize, cursor: &mut Cursor) -> Vec<String> {
    /// Rounding in a vendor's file moves a price by less than this share.
    const REVISED: f64 = 1e-4;
    let is_price = |x: &f64| !x.is_nan() && check_price(cursor.unit, *x).is_ok();
    let has_row = panel.series.iter().any(|series| is_price(&series.values[t]));
    let Some(mut prices) = cursor.prices().filter(|_| has_row) else { return Vec::new() };
    let suspension = long_run(panel, cursor.style);
    let carries_prices = cursor.style.gaps() == Gaps::Fill || cursor.style.sampling.is_some();
    let mut revised = Vec::new();
    for (i, (series, (price, standing))) in panel.series.iter().zip(&mut prices).enumerate() {
        let Some(row) = series.values[..=t].iter().rposition(is_price) else { continue };
        let given = series.values[row];
        let new_standing = match *standing {
            LastPrice::Stale if cursor.unchanged_for(i) >= suspension => LastPrice::Stale,
            _ if row == t => LastPrice::Current,
            LastPrice::Current if carries_prices => LastPrice::Current,
            LastPrice::Current if cursor.style.gaps() == Gaps::Drop => continue,
            _ => LastPrice::Stale,
        };
        if *standing == LastPrice::Current && (given - *price).abs() > REVISED * price.abs() {
            revised.push(format!("{} is {given}, where the saved model has {price}", series.name));
        }
        *price = given;
        *standing = new_standing;
    }
    cursor.set_prices(prices);
    revised
}
