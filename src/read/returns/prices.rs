//! The prices on both sides of each gap.

use crate::data::{Cursor, LastPrice, Reopening};
use crate::read::calendar::Panel;

/// Empties the `returns` that touch a gap, gives the changes across the gaps, and leaves the last prices in `cursor`.
///
/// The returns start at row `first` of the panel, which has at least one row.
pub(crate) fn carry_across_gaps(
    panel: &Panel,
    cursor: &mut Cursor,
    first: usize,
    returns: &mut [f64],
) -> Vec<Reopening> {
    let rows = panel.rows();
    let mut reopenings = Vec::new();
    let mut last_prices = Vec::new();
    for (i, prices) in panel.series.iter().map(|series| &series.values).enumerate() {
        let mut last = cursor.last_price(i);
        let mut standing = cursor.standing(i);
        let starts_well = first == 1 || standing == LastPrice::Current;
        if starts_well && !prices.iter().fold(false, |any, x| any | x.is_nan()) {
            last_prices.push((prices[rows - 1], LastPrice::Current));
            continue;
        }
        for (t, &price) in prices.iter().enumerate() {
            if let Some(row) = t.checked_sub(first).filter(|_| price.is_nan() || standing != LastPrice::Current) {
                returns[i * (rows - first) + row] = f64::NAN;
                if !price.is_nan() {
                    let change = last.map(|last| cursor.unit.change(last, price));
                    reopenings.push(Reopening { row, series: i, change });
                }
            }
            if !price.is_nan() {
                (last, standing) = (Some(price), LastPrice::Current);
            } else if last.is_some() {
                standing = LastPrice::Stale;
            }
        }
        last_prices.push((last.unwrap_or(f64::NAN), standing));
    }
    cursor.set_prices(last_prices);
    reopenings
}
