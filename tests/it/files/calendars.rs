use comove::data::{Input, Sampling, Unit};

use super::*;

#[test]
fn closes_from_different_zones_join_on_their_local_date_before_returns_are_taken() {
    let mut rows = quotes();
    let tokyo = ("ACME.csv", file("Date,Close", |d, a, _| format!("{d} 00:00:00+09:00,{a}")));
    rows.remove(30);
    let york = ("BOLT.csv", "Date,Close\n".to_owned() + &lines(&rows, |d, _, b| format!("{d} 22:00:00-05:00,{b}")));
    assert_returns_of(&read_files(&Reader::new(), &[tokyo, york]).unwrap().returns, &rows);
}

#[test]
fn intraday_rows_keep_their_times() {
    let text = "Date,Time,A\n2021-01-04,09:30+01:00,1\n2021-01-04,09:35+01:00,3\n2021-01-04,09:40+01:00,7\n";
    let returns = read_with(&Reader::new().input(Input::Levels), text).returns;
    assert_eq!(returns.column(0), [2.0, 4.0]);
    assert_eq!(returns.dates().unwrap()[0].to_string(), "2021-01-04T08:35:00");
}

#[test]
fn a_date_with_two_values_is_an_error() {
    assert_refused(&Reader::new(), clean() + "2021-01-05,1,2\n", &["row 92 (2021-01-05), ACME", "two values"]);
}

#[test]
fn a_series_that_costs_many_dates_is_named() {
    let text =
        file("Date,ACME,BOLT", |d, a, b| if d.month() < 3 { format!("{d},{a},") } else { format!("{d},{a},{b}") });
    assert!(read(text).warnings[0].starts_with("BOLT alone has no value on 40 of 90 dates"));
}

#[test]
fn gaps_are_filled_only_on_request() {
    let mut rows = quotes();
    let text = with_line(4, &format!("2021-01-06,{},", rows[2].1));
    rows[2].2 = rows[1].2;
    assert_returns_of(&read_with(&Reader::new().fill_gaps(), &text).returns, &rows);
    assert_eq!(read(text).returns.observations(), 88);
}

#[test]
fn start_and_end_are_inclusive() {
    let reader = Reader::new().start("2021-01-11".parse().unwrap()).end("2021-04-30".parse().unwrap());
    assert_returns_of(&read_with(&reader, clean()).returns, &quotes()[5..85]);
    assert_refused(&reader.start("2022-01-01".parse().unwrap()), clean(), &["2021-01-04 to 2021-05-07"]);
}

#[test]
fn sampling_takes_the_last_price_of_each_finished_period() {
    let rows = quotes();
    let fridays: Vec<Quote> = rows[..85].iter().copied().filter(|q| q.0.weekday() == Weekday::Friday).collect();
    assert_returns_of(&read_with(&Reader::new().sampling(Sampling::Weekly), csv(&rows[..88])).returns, &fridays);
    let month_ends = [19, 39, 62, 84].map(|t| rows[t]);
    assert_returns_of(&read_with(&Reader::new().sampling(Sampling::Monthly), clean()).returns, &month_ends);
    let ones = file("Date,r", |d, _, _| format!("{d},1.5"));
    assert_eq!(
        read_with(&Reader::new().input(Input::Returns).sampling(Sampling::Weekly), ones).returns.column(0),
        [7.5; 18]
    );
}

#[test]
fn one_negative_price_does_not_make_returns() {
    let text = with_line(60, "2021-03-25,1234.5,-36.98");
    assert_refused(&Reader::new(), &text, &["prices.csv, row 60 (2021-03-25), BOLT", "‹input=levels›"]);
    assert_eq!(read_with(&Reader::new().input(Input::Levels), text).returns.unit(), Unit::Difference);
}

#[test]
fn returns_gross_returns_and_mixtures_are_told_apart() {
    let returns = read(clean()).returns;
    let table = |row: &dyn Fn(usize, f64) -> String| -> String {
        returns.column(0).iter().enumerate().map(|(t, &r)| row(t, r) + "\n").collect()
    };
    for scale in [1e-6, 1.0, 1e4] {
        assert_eq!(read(table(&|_, r| format!("{:e}", r * scale))).returns.unit(), Unit::AsGiven);
    }
    let gross = read(table(&|_, r| (1.0 + r / 100.0).to_string())).returns;
    approx::assert_abs_diff_eq!(gross.column(0)[5], returns.column(0)[5] / 100.0, epsilon = 1e-15);
    let near_one = file("Date,EUR", |d, a, _| format!("{d},{}", a / 1234.0));
    assert_eq!(read(near_one).returns.unit(), Unit::LogPercent);
    let rows = quotes();
    let mixed = "P,R\n".to_owned() + &table(&|t, r| format!("{},{r}", rows[t].1));
    assert_refused(&Reader::new(), mixed, &["prices (P) and returns (R)", "‹columns"]);
}

#[test]
fn stale_prices_and_splits_get_warnings() {
    let stale = file("Date,ACME,BOLT", |d, a, b| format!("{d},{a},{}", if d.month() == 2 { 43.0 } else { b }));
    assert!(read(stale).warnings[0].contains("BOLT (unchanged for 19 dates up to 2021-02-26)"));
    let split = file("Date,ACME,BOLT", |d, a, b| format!("{d},{},{b}", if d.month() < 3 { 2.0 * a } else { a }));
    let warning = &read(split).warnings[0];
    assert!(warning.starts_with("ACME falls") && warning.contains("2021-03-01"), "{warning}");
}
