//! Files with other clocks and frequencies are paired rightly, or refused with a way out that works.

use comove::data::Stamps;
use jiff::ToSpan;

use super::*;

/// The quotes on other dates.
fn dated(day: impl Fn(i64) -> Date) -> Vec<Quote> {
    quotes().into_iter().zip(0..).map(|((_, a, b), k)| (day(k), a, b)).collect()
}

fn month_ends() -> Vec<Quote> {
    dated(|k| (date(2010, 1, 1) + k.months()).last_of_month())
}

/// One file for each series, with its dates written by its own function.
fn pair(rows: &[Quote], acme: impl Fn(Date) -> String, bolt: impl Fn(Date) -> String) -> [(&'static str, String); 2] {
    [
        ("ACME.csv", "Date,Close\n".to_owned() + &lines(rows, |d, a, _| format!("{},{a}", acme(d)))),
        ("BOLT.csv", "Date,Close\n".to_owned() + &lines(rows, |d, _, b| format!("{},{b}", bolt(d)))),
    ]
}

fn plain(day: Date) -> String {
    day.to_string()
}

fn berlin_midnight(day: Date) -> String {
    format!("{}T{}:00:00Z", day - 1.day(), if day.month() > 3 { 22 } else { 23 })
}

#[track_caller]
fn assert_joined(reader: &Reader, files: &[(&str, String)], rows: &[Quote]) {
    assert_returns_of(&read_files(reader, files).unwrap().returns, rows);
}

#[track_caller]
fn assert_joined_once_told(files: &[(&str, String)], cause: &str, rows: &[Quote]) {
    let error = read_files(&Reader::new(), files).unwrap_err().to_string();
    assert!(error.contains(cause) && error.contains("‹stamps=start›"), "{error}");
    assert_joined(&Reader::new().stamps(Stamps::Start), files, rows);
}

#[test]
fn weekdays_tell_a_local_midnight_from_a_close() {
    assert_joined(&Reader::new(), &pair(&quotes(), berlin_midnight, |d| format!("{d}T21:00:00Z")), &quotes());
}

#[test]
fn a_later_row_keeps_the_clock_of_the_saved_model() {
    let rows = quotes();
    let start = read_files(&Reader::new(), &pair(&rows[..50], berlin_midnight, plain)).unwrap().returns;
    assert_joined(&Reader::new().resume(start.cursor()), &pair(&rows[49..51], berlin_midnight, plain), &rows[49..51]);
}

#[test]
fn a_late_hour_on_every_day_of_the_week_needs_the_users_word() {
    let rows = dated(|k| date(2021, 1, 4) + k.days());
    assert_joined_once_told(&pair(&rows, berlin_midnight, plain), "23:00 UTC", &rows);
    assert_joined(&Reader::new().stamps(Stamps::Exact), &pair(&rows, |d| format!("{d}T23:00Z"), plain), &rows);
}

#[test]
fn a_row_for_each_market_is_one_day() {
    assert_clean(file("Date,ACME,BOLT", |d, a, b| format!("{},{a},\n{d}T05:00:00Z,,{b}", berlin_midnight(d))));
}

#[test]
fn intraday_prices_beside_daily_ones_give_the_last_of_the_local_day() {
    let hourly = file("Date,Close", |d, _, b| format!("{d} 10:00-05:00,40\n{d} 20:00-05:00,{b}"));
    let [daily, _] = pair(&quotes(), plain, plain);
    assert_joined(&Reader::new(), &[daily, ("BOLT.csv", hourly)], &quotes());
}

#[test]
fn months_that_end_on_a_weekend_are_kept() {
    let last_weekday = |d: Date| plain(d - i64::from(d.weekday().to_monday_one_offset() - 5).max(0).days());
    assert_joined(&Reader::new(), &pair(&month_ends(), last_weekday, plain), &month_ends());
}

#[test]
fn months_dated_on_their_first_and_last_days_need_the_users_word() {
    let files = pair(&month_ends(), |d| plain(d.first_of_month()), plain);
    assert_joined_once_told(&files, "date their months differently", &month_ends());
}

#[test]
fn a_weekly_file_is_paired_with_the_fridays_of_a_daily_one() {
    let fridays: Vec<Quote> = quotes().into_iter().filter(|q| q.0.weekday() == Weekday::Friday).collect();
    let files = |days_early: i64| {
        let [weekly, _] = pair(&fridays, |d| plain(d - days_early.days()), plain);
        let [_, daily] = pair(&quotes(), plain, plain);
        [weekly, daily]
    };
    assert_joined(&Reader::new(), &files(0), &fridays);
    assert_joined_once_told(&files(4), "ACME is weekly", &fridays);
    let thursdays: Vec<Quote> = quotes().into_iter().filter(|q| q.0.weekday() == Weekday::Thursday).collect();
    let [weekly, _] = pair(&thursdays, plain, plain);
    let [_, daily] = pair(&quotes(), plain, plain);
    assert_joined(&Reader::new(), &[weekly, daily], &thursdays);
    let error = read_files(&Reader::new().input(Input::Returns), &files(0)).unwrap_err();
    assert!(error.to_string().contains("same frequency"));
}

#[test]
fn a_quote_of_the_moment_is_not_a_period() {
    let weeks = dated(|k| date(2020, 1, 3) + k.weeks());
    for (rows, days_later) in [(weeks, 4), (month_ends(), 12), (quotes(), 0)] {
        let (day, a, b) = rows[89];
        let text = csv(&rows) + &format!("{},{},{}\n", day + days_later.days(), a + 1.0, b + 1.0);
        assert_returns_of(&read(text).returns, &rows);
    }
}

#[test]
fn a_year_and_a_month_column_date_the_rows_under_any_header() {
    let rows = dated(|k| date(2010, 1, 1) + k.months());
    for (header, form) in [("Yr,Mo", "%Y,%-m"), ("Year,Month", "%Y,%b"), ("ejercicio,periodo", "%Y,%m")] {
        let text = format!("{header},ACME,BOLT\n{}", lines(&rows, |d, a, b| format!("{},{a},{b}", d.strftime(form))));
        assert_returns_of(&read(text).returns, &rows);
    }
    assert_clean(file("Date,Yr,Mo,ACME,BOLT", |d, a, b| format!("{d},{},{},{a},{b}", d.year(), d.month())));
}
