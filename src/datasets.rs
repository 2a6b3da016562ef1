//! Data built into the crate.

use crate::{
    Returns,
    data::{Cursor, Date, Unit},
};

const RATES: &str = include_str!("../datasets/ecb_exchange_rates.csv");

/// Daily returns (100 x log) of the euro against PLN, HUF, RON, GBP, SEK and CZK, from 2000 to October 2013.
///
/// The source is the European Central Bank's euro reference rates.
///
/// ```
/// let returns = comove::datasets::exchange_rates();
/// assert_eq!((returns.observations(), returns.dimension()), (3530, 6));
/// ```
pub fn exchange_rates() -> Returns {
    parse(RATES).expect("the built-in file is well formed")
}

/// Reads the one built-in layout, so that the data are there without the `files` feature.
fn parse(text: &str) -> Option<Returns> {
    let mut lines = text.lines();
    let series: Vec<String> = lines.next()?.split(',').skip(1).map(String::from).collect();
    let mut dates = Vec::<Date>::new();
    let mut prices = Vec::<Vec<f64>>::new();
    for line in lines {
        let mut cells = line.split(',');
        dates.push(cells.next()?.parse().ok()?);
        prices.push(cells.map(|cell| cell.parse().ok()).collect::<Option<_>>()?);
    }
    let mut values = vec![0.0; series.len() * (prices.len() - 1)];
    for (i, returns) in values.chunks_mut(prices.len() - 1).enumerate() {
        Unit::LogPercent.changes(&prices.iter().map(|row| row[i]).collect::<Vec<_>>(), returns);
    }
    let cursor = Cursor {
        unit: Unit::LogPercent,
        last_date: dates.last().copied(),
        last_prices: prices.pop(),
        ..Cursor::new(series)
    };
    Returns::checked(values, Some(dates[1..].into()), cursor).ok()
}
