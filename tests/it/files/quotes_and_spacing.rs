//! Which column of a quote is its price, columns that only repeat the calendar, and rows that are unevenly spaced.

use approx::assert_relative_eq;
use comove::{
    MessageKind,
    data::{Gaps, Sampling},
};

use super::*;

fn kinds(reading: &Reading) -> Vec<MessageKind> {
    reading.notices.iter().map(|notice| notice.kind).collect()
}

/// A long table whose first price doubles before March, and whose second is right.
fn with_split(headers: &str) -> String {
    let raw = |day: Date, price: f64| if day.month() < 3 { 2.0 * price } else { price };
    file(&format!("Date,Ticker,{headers}"), |d, a, b| format!("{d},ACME,{},{a}\n{d},BOLT,{b},{b}", raw(d, a)))
}

#[test]
fn an_adjusted_price_is_taken_before_another_or_is_named() {
    for headers in
        ["Clsprc,Adjprcwd", "Close,Close (adjusted)", "NAV,Adjusted NAV", "close_raw,close", "price,price_adj"]
    {
        assert_clean(with_split(headers));
    }
    assert!(read(with_split("close,adj_factor")).warnings[0].contains("`adj_factor` was left out"));
    assert!(read(with_split("close,ret")).warnings[0].contains("choose `ret` with ‹field›"));
}

#[test]
fn a_quote_is_read_at_its_mid_which_elsewhere_is_a_series() {
    let quote = |price: f64, spread: f64| format!("{},{}", price - spread, price + spread);
    assert_clean(file("Date,Ticker,Bid,Ask,Mid", |d, a, b| format!("{d},ACME,1,2,{a}\n{d},BOLT,1,2,{b}")));
    let wide =
        file("Date,ACME_Bid,ACME_Ask,BOLT_Bid,BOLT_Ask", |d, a, b| format!("{d},{},{}", quote(a, 0.5), quote(b, 0.25)));
    let returns = read(wide).returns;
    assert_eq!(returns.series(), ["ACME", "BOLT"]);
    assert_relative_eq!(returns.column(1), read(clean()).returns.column(1), epsilon = 1e-12);
    assert_eq!(read(file("Date,Low,Mid,High", |d, a, b| format!("{d},{a},{b},{}", a + b))).returns.dimension(), 3);
}

#[test]
fn columns_that_repeat_the_calendar_are_no_series() {
    let parts: [fn(Date) -> i64; 5] = [
        |day| day.iso_week_date().week().into(),
        |day| day.day_of_year().into(),
        |day| day.weekday().to_monday_zero_offset().into(),
        |day| 100 * i64::from(day.year()) + i64::from(day.month()),
        |day| day.duration_since(date(1970, 1, 1)).as_secs(),
    ];
    for part in parts {
        assert_clean(file("Date,ACME,K,BOLT", |d, a, b| format!("{d},{a},{},{b}", part(d))));
    }
}

#[test]
fn a_title_above_an_empty_corner_does_not_hide_the_dates() {
    for title in ["Closing prices", "Closes, in USD, daily"] {
        let months =
            (0..90).zip(quotes()).map(|(k, (_, a, b))| format!("{}{:02},{a},{b}\n", 2000 + k / 12, k % 12 + 1));
        let returns = read(format!("{title}\n,ACME,BOLT\n{}", months.collect::<String>())).returns;
        assert_eq!(returns.series(), ["ACME", "BOLT"]);
        assert_eq!(returns.dates().unwrap()[0].to_string(), "2000-02-01");
    }
}

#[test]
fn a_printed_frame_is_read_with_its_times() {
    assert_clean(file("    ACME  BOLT  end\nDate", |d, a, b| format!("{d}  {a}  {b} {d} 23:59:59")));
    assert_clean(file("    ACME  BOLT", |d, a, b| format!("{d} 16:10:00  {a}  {b}")));
}

#[test]
fn faults_before_the_start_do_not_stop_the_rest() {
    let reader = Reader::new().start("2021-01-18".parse().unwrap());
    for text in [clean() + "2021-01-05,1,2\n", with_line(4, "2021-01-06,oops,2")] {
        assert_returns_of(&read_with(&reader, text).returns, &quotes()[10..]);
    }
}

#[test]
fn intraday_rows_give_one_a_day_on_request_or_where_most_days_have_one() {
    let with_noon = |from_month: i8| {
        let noon = move |day: Date, a: f64, b: f64| {
            if day.month() >= from_month { format!("{day} 12:00,{},{}\n", a + 0.5, b + 0.05) } else { String::new() }
        };
        file("Date,ACME,BOLT", move |d, a, b| format!("{}{d} 16:10,{a},{b}", noon(d, a, b)))
    };
    assert_returns_of(&read_with(&Reader::new().sampling(Sampling::Daily), with_noon(1)).returns, &quotes());
    for from_month in [4, 5] {
        let reading = read(with_noon(from_month));
        assert_returns_of(&reading.returns, &quotes());
        assert_eq!(kinds(&reading), [MessageKind::Calendar]);
    }
    let returns = file("Date,R", |d, _, _| format!("{d} 12:00,0.5\n{d} 16:10,0.25"));
    let daily = Reader::new().input(Input::Returns).sampling(Sampling::Daily);
    assert_eq!(read_with(&daily, returns).returns.column(0), [0.75; 90]);
}

#[test]
fn a_change_of_spacing_and_a_hole_in_every_series_are_named() {
    let rows = quotes();
    let thinned: Vec<Quote> = rows[..50].iter().step_by(5).chain(&rows[50..]).copied().collect();
    let weekly =
        (1..=20).rev().map(|k| (rows[0].0 - jiff::Span::new().weeks(k), rows[0].1, rows[0].2 + k as f64 / 10.0));
    let changing: Vec<Quote> = weekly.chain(thinned).collect();
    assert!(read(csv(&changing)).warnings[0].contains("7 days apart at first, and 1 day apart"));
    let hole = read(csv(&[&rows[..30], &rows[60..]].concat()));
    assert!(hole.warnings[0].contains("45 days from 2021-02-12 to 2021-03-29"), "{:?}", hole.warnings);
}

#[test]
fn returns_that_are_lost_with_their_rows_are_named() {
    let returns = read(clean()).returns;
    let row =
        |t: usize| format!("{},{}\n", returns.column(0)[t], if t % 7 < 2 { f64::NAN } else { returns.column(1)[t] });
    let text = format!("ACME,BOLT\n{}", (0..89).map(row).collect::<String>());
    assert!(read(&text).warnings[0].contains("are lost, and do not count towards the next date's: ACME (26)"));
    assert_eq!(read_with(&Reader::new().gaps(Gaps::Keep), text).warnings, [""; 0]);
}
