//! Series that start late, pause or end, under each way of treating gaps.

use comove::data::{Cursor, Gaps, Sampling};

use super::*;

fn keep() -> Reader {
    Reader::new().input(Input::Prices).gaps(Gaps::Keep)
}

/// The quotes, with BOLT's price on each row changed by `bolt`. NaN is an empty cell.
fn with_bolt(bolt: impl Fn(usize, f64) -> f64) -> Vec<Quote> {
    quotes().into_iter().enumerate().map(|(t, (day, a, b))| (day, a, bolt(t, b))).collect()
}

fn without(rows: std::ops::Range<usize>) -> Vec<Quote> {
    with_bolt(|t, b| if rows.contains(&t) { f64::NAN } else { b })
}

/// The rows of the file on which BOLT has no return.
fn gaps_of(returns: &Returns) -> Vec<usize> {
    (0..returns.observations()).filter(|&t| returns.column(1)[t].is_nan()).map(|t| t + 1).collect()
}

fn saved(cursor: &Cursor) -> Cursor {
    serde_json::from_str(&serde_json::to_string(cursor).unwrap()).unwrap()
}

/// BOLT's returns after row `from`, read one file of one row at a time.
fn row_by_row(reader: &Reader, rows: &[Quote], from: usize) -> Vec<f64> {
    let mut cursor = saved(read_with(reader, csv(&rows[..=from])).returns.cursor());
    let next = |row| {
        let returns = read_with(&Reader::new().resume(&cursor), csv(row)).returns;
        cursor = saved(returns.cursor());
        returns.column(1)[0]
    };
    rows[from + 1..].chunks(1).map(next).collect()
}

#[test]
fn a_change_across_a_gap_is_no_return_and_costs_the_others_nothing() {
    let returns = read_with(&keep(), csv(&without(10..13))).returns;
    let whole = read(clean()).returns;
    assert_eq!(gaps_of(&returns), [10, 11, 12, 13]);
    assert_eq!(returns.column(0), whole.column(0));
    assert_eq!(returns.column(1)[13..], whole.column(1)[13..]);
    assert_returns_of(&read_with(&keep(), clean()).returns, &quotes());
}

#[test]
fn later_files_have_the_gaps_of_the_whole_file() {
    for rows in [without(0..8), without(4..9), without(80..90)] {
        let whole = read_with(&keep(), csv(&rows)).returns;
        let reader = keep().columns(["ACME", "BOLT"]);
        assert_eq!(format!("{:?}", row_by_row(&reader, &rows, 5)), format!("{:?}", &whole.column(1)[5..]));
    }
}

#[test]
fn a_slice_carries_on_as_if_the_file_had_ended_there() {
    let rows = with_bolt(|t, b| if t < 3 || (6..8).contains(&t) || t == 9 { f64::NAN } else { b });
    let whole = read_with(&keep(), csv(&rows)).returns;
    for end in 1..14 {
        let rest = read_with(&Reader::new().resume(whole.slice(0..end).unwrap().cursor()), csv(&rows)).returns;
        for (found, expected) in rest.column(1).iter().zip(&whole.column(1)[end..]) {
            assert!((found - expected).abs() < 1e-9 || (found.is_nan() && expected.is_nan()), "{end}");
        }
    }
}

#[test]
fn a_saved_series_may_be_absent_and_a_new_one_admitted() {
    let all = quotes();
    let start = read_with(&keep(), csv(&all[..80])).returns;
    let later = csv(&all[79..]).replace("BOLT", "CRUX");
    let reading = read_with(&Reader::new().resume(start.cursor()).admit(), &later);
    assert_eq!(reading.returns.series(), ["ACME", "BOLT", "CRUX"]);
    assert!(reading.returns.column(1).iter().all(|r| r.is_nan()) && reading.warnings[0].contains("BOLT"));
    assert_eq!(reading.returns.column(2), &read(clean()).returns.column(1)[79..]);
    assert_refused(&Reader::new().resume(start.cursor()), later.replace("ACME", "DUNE"), &["no series `ACME`"]);
}

#[test]
fn a_holiday_row_goes_away() {
    let mut rows = quotes();
    rows[20] = (rows[20].0, rows[19].1, rows[19].2);
    let returns = read_with(&keep(), csv(&rows)).returns;
    rows.remove(20);
    assert_returns_of(&returns, &rows);
}

#[test]
fn a_long_run_of_equal_prices_is_a_suspension_unless_the_series_is_coarse() {
    let frozen = |rows: std::ops::Range<usize>| {
        let price = quotes()[rows.start - 1].2;
        csv(&with_bolt(|t, b| if rows.contains(&t) { price } else { b }))
    };
    assert_eq!(gaps_of(&read_with(&keep(), frozen(30..45)).returns), (30..=45).collect::<Vec<_>>());
    assert!(!read_with(&keep(), frozen(30..36)).returns.has_gaps());
    let pegged = with_bolt(|t, _| if t % 5 == 0 && t < 60 { 1.01 } else { 1.0 });
    assert!(!read_with(&keep(), csv(&pegged)).returns.has_gaps());
    assert!(read(frozen(70..90)).warnings[0].contains("looks riskless: BOLT"));
}

#[test]
fn an_ended_series_is_not_filled() {
    let fill = keep().gaps(Gaps::Fill);
    let rows = without(70..90);
    let reading = read_with(&fill, csv(&rows));
    assert_eq!(gaps_of(&reading.returns), (70..90).collect::<Vec<_>>());
    assert!(reading.warnings[0].contains("BOLT"));
    assert!(row_by_row(&fill, &rows, 69)[9..].iter().all(|r| r.is_nan()));
}

#[test]
fn dropping_a_long_gap_or_an_early_end_names_the_way_out() {
    for (rows, what) in [(30..45, "long gap in BOLT (15 dates"), (75..90, "end early in BOLT")] {
        let warning = &read(csv(&without(rows))).warnings[0];
        assert!(warning.contains(what) && warning.contains("‹gaps=keep›"), "{warning}");
    }
}

#[test]
fn a_week_closes_on_the_last_price_of_each_series() {
    let weekly = |rows: &[Quote]| read_with(&keep().sampling(Sampling::Weekly), csv(rows)).returns;
    let thursday = quotes()[8].2;
    assert_eq!(weekly(&without(9..10)).matrix(), weekly(&with_bolt(|t, b| if t == 9 { thursday } else { b })).matrix());
    assert_eq!(gaps_of(&weekly(&without(10..15))), [2, 3]);
}

#[test]
fn a_price_that_jumps_and_jumps_back_is_named() {
    let rows = with_bolt(|t, b| if t == 40 { 1.25 * b } else { b });
    for gaps in [Gaps::Drop, Gaps::Keep, Gaps::Fill] {
        let warnings = read_with(&keep().gaps(gaps), csv(&rows)).warnings;
        assert!(warnings[0].contains("jumps back") && warnings[0].contains("BOLT at 2021-03-01"), "{warnings:?}");
    }
}

#[test]
fn an_excluded_series_is_not_read_and_must_exist() {
    let returns = read_with(&Reader::new().exclude(["BOLT"]), with_line(9, "2021-01-13,1230,oops")).returns;
    assert_eq!(returns.series(), ["ACME"]);
    assert_refused(&Reader::new().exclude(["BOLD"]), clean(), &["no series `BOLD`", "BOLT"]);
}

#[test]
fn a_stream_refuses_to_keep_gaps_and_warns_of_a_series_that_it_fills_for_long() {
    let text = csv(&without(70..90));
    assert!(keep().stream_from("feed", text.as_bytes(), 5).unwrap_err().to_string().contains("‹gaps=drop›"));
    let mut stream = keep().fill_gaps().stream_from("feed", text.as_bytes(), 5).unwrap();
    assert_eq!(stream.by_ref().count(), 89);
    assert!(stream.warnings()[0].starts_with("BOLT has stopped"));
}

#[test]
fn prices_on_rows_apart_are_named() {
    let rows = with_bolt(|t, b| if t % 2 == 0 { b } else { f64::NAN });
    assert!(read_with(&keep(), csv(&rows)).warnings[0].contains("BOLT are not on consecutive rows"));
}
