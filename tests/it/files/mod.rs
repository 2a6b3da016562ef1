//! Files as people have them give the same returns as a clean one, or an error that says why not.

mod calendars;
mod containers;
mod extracts;
mod fuzz;
mod gaps;
mod joins;
mod layouts;
mod quotes_and_spacing;
mod resume;
mod spellings;
mod workbooks;

use comove::{
    Returns,
    data::{Input, Reader, Reading},
};
use jiff::civil::{Date, Weekday, date};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A date and the prices of ACME and BOLT.
type Quote = (Date, f64, f64);

/// 90 weekdays of prices in cents, from Monday 4 January 2021.
fn quotes() -> Vec<Quote> {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let days = date(2021, 1, 4).series(jiff::Span::new().days(1));
    let mut a = 123_456;
    let mut b = 4_321;
    let next = |day| {
        (a, b) = (a + rng.random_range(-900..1000), b + rng.random_range(-40..50));
        (day, f64::from(a) / 100.0, f64::from(b) / 100.0)
    };
    days.filter(|day| !matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday)).take(90).map(next).collect()
}

fn lines(quotes: &[Quote], row: impl Fn(Date, f64, f64) -> String) -> String {
    quotes.iter().map(|&(day, a, b)| row(day, a, b) + "\n").collect()
}

fn file(header: &str, row: impl Fn(Date, f64, f64) -> String) -> String {
    format!("{header}\n{}", lines(&quotes(), row))
}

fn csv(quotes: &[Quote]) -> String {
    format!("Date,ACME,BOLT\n{}", lines(quotes, |d, a, b| format!("{d},{a},{b}")))
}

fn clean() -> String {
    csv(&quotes())
}

/// The clean file with one line, counted from 1, replaced.
fn with_line(number: usize, text: &str) -> String {
    clean().lines().enumerate().map(|(k, line)| format!("{}\n", if k + 1 == number { text } else { line })).collect()
}

#[track_caller]
fn read_with(reader: &Reader, text: impl AsRef<[u8]>) -> Reading {
    let text = text.as_ref();
    match reader.read_bytes("prices.csv", text) {
        Ok(reading) => reading,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(&text[..text.len().min(300)])),
    }
}

#[track_caller]
fn read(text: impl AsRef<[u8]>) -> Reading {
    read_with(&Reader::new(), text)
}

fn read_files(reader: &Reader, files: &[(&str, String)]) -> comove::Result<Reading> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    reader.read(files.iter().map(|(name, _)| folder.path().join(name)))
}

#[track_caller]
fn assert_refused(reader: &Reader, text: impl AsRef<[u8]>, parts: &[&str]) {
    let error = reader.read_bytes("prices.csv", text.as_ref()).map(|r| r.summary).unwrap_err().to_string();
    assert!(parts.iter().all(|part| error.contains(part)), "{error}");
}

/// Equal but for the rounding of a price ratio near 1, which `100 * ln(b / a)` has and the reader does not.
#[track_caller]
fn assert_equal_to_rounding(returns: &[f64], plain: &[f64]) {
    approx::assert_relative_eq!(returns, plain, epsilon = 100.0 * f64::EPSILON, max_relative = 1e-15);
}

/// The returns are those of `quotes`: to the bit as a clean file gives them, and as computed here without the reader.
#[track_caller]
fn assert_returns_of(returns: &Returns, quotes: &[Quote]) {
    assert_eq!(returns.series(), ["ACME", "BOLT"]);
    assert_eq!(returns.matrix(), read_with(&Reader::new().input(Input::Prices), csv(quotes)).returns.matrix());
    let change = |price: fn(&Quote) -> f64| -> Vec<f64> {
        quotes.windows(2).map(|pair| 100.0 * (price(&pair[1]) / price(&pair[0])).ln()).collect()
    };
    assert_equal_to_rounding(returns.column(0), &change(|q| q.1));
    assert_equal_to_rounding(returns.column(1), &change(|q| q.2));
    let dates: Vec<String> = returns.dates().unwrap().iter().map(ToString::to_string).collect();
    assert_eq!(dates, quotes[1..].iter().map(|quote| quote.0.to_string()).collect::<Vec<_>>());
}

#[track_caller]
fn assert_clean(text: impl AsRef<[u8]>) {
    let reading = read(text);
    assert_returns_of(&reading.returns, &quotes());
    assert_eq!(reading.warnings, [""; 0]);
}

#[test]
fn the_bundled_data_sets_read_without_options() {
    for (name, shape, dropped) in [
        ("eu_stock_markets", (1859, 4), 0),
        ("ecb_exchange_rates", (3530, 6), 0),
        ("us_indices_and_oil", (5011, 3), 19),
        ("dow_jones_30", (2528, 30), 0),
        ("dem_gbp_returns", (1974, 1), 0),
    ] {
        let Reading { returns, summary, .. } = Reader::new().read([crate::common::dataset_path(name)]).unwrap();
        assert_eq!(((returns.observations(), returns.dimension()), summary.rows_dropped()), (shape, dropped));
        let plain = crate::common::dataset(name);
        (0..shape.1).for_each(|i| assert_equal_to_rounding(returns.column(i), plain.column(i)));
    }
}

#[test]
fn the_summary_says_what_was_read() {
    assert_eq!(
        read(with_line(3, "2021-01-05,,43")).summary.to_string(),
        "Read 88 returns of 2 series (ACME, BOLT), 2021-01-06 to 2021-05-07.\n\
         Unit: 100 x log returns (the values follow on from each other, as prices do).\n\
         Dropped 1 row with a missing value."
    );
}

#[test]
fn a_file_beyond_the_size_limit_is_refused_before_it_is_read() {
    let sparse = tempfile::NamedTempFile::new().unwrap();
    sparse.as_file().set_len((2 << 30) + 1).unwrap();
    assert!(matches!(Reader::new().read([sparse.path()]), Err(comove::Error::Limit(_))));
}

#[test]
fn too_many_series_are_refused() {
    let rows: String = (0..=10_000).map(|i| format!("2021-01-04,T{i},1.5\n")).collect();
    assert_refused(&Reader::new(), format!("Date,Ticker,Close\n{rows}"), &["10001 series", "‹columns"]);
}
