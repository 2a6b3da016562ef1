//! Extracts of databases and exchanges: codes for securities and for missing values, and columns that mislead.

use comove::data::Unit;

use super::*;

#[test]
fn numeric_codes_name_the_series_of_a_long_table() {
    let returns = read(file("Wkn,Tag,Kurs", |d, a, b| format!("000017,{d},{a}\n600100,{d},{b}"))).returns;
    assert_eq!(returns.series(), ["000017", "600100"]);
    assert_eq!(returns.matrix(), read(clean()).returns.matrix());
}

#[test]
fn a_security_is_followed_by_its_code_when_its_ticker_changes() {
    let ticker = |d: Date| if d.month() < 3 { "OLD" } else { "BOLT" };
    let text = file("date,id,ticker,close", |d, a, b| format!("{d},7,ACME,{a}\n{d},12,{},{b}", ticker(d)));
    assert_clean(&text);
    for name in ["BOLT", "OLD", "12"] {
        assert_eq!(read_with(&Reader::new().columns([name]), &text).returns.column(0), read(clean()).returns.column(1));
    }
    assert_clean(file("date,id,ticker,close", |d, a, b| format!("{d},7,ACME,{a}\n{d},7,BOLT,{b}")));
}

#[test]
fn returns_are_taken_before_unadjusted_prices_and_their_codes_are_missing() {
    let row = |d: Date, a: f64, _| match d.day() {
        4 => format!("10001,{d},ACME,-{a},C"),
        5 => format!("10001,{d},ACME,{a},-66"),
        day => format!("10001,{d},ACME,{a},{}", f64::from(day % 2) / 4.0 - 0.125),
    };
    let text = file("PERMNO,date,TICKER,PRC,RET", row);
    let returns = read(&text).returns;
    assert_eq!((returns.series()[0].as_str(), returns.unit()), ("ACME", Unit::AsGiven));
    assert!(returns.observations() == 81 && returns.column(0).iter().all(|r| r.abs() == 0.125));
    assert_eq!(read_with(&Reader::new().input(Input::Prices), text).returns.column(0), read(clean()).returns.column(0));
}

#[test]
fn candles_without_a_header_give_their_close() {
    let rows = quotes();
    let candle = |t: usize| {
        let open = rows[t.max(1) - 1].1;
        let close = rows[t].1;
        let time = 1_609_718_400_000 + 86_400_000 * t;
        format!("{time},{open},{},{},{close},5.5,{},7.5,9,1.5,2.5,0\n", close + 20.0, close - 20.0, time + 86_399_999)
    };
    let returns = read((0..90).map(candle).collect::<String>()).returns;
    assert_eq!((returns.dimension(), returns.column(0)), (1, read(clean()).returns.column(0)));
}

#[test]
fn the_official_close_is_taken_before_the_last_trade() {
    let returns = read(file("Date,Open,Last,Close", |d, a, b| format!("{d},1.5,{b},{a}"))).returns;
    assert_eq!(returns.column(0), read(clean()).returns.column(0));
}

#[test]
fn a_summary_beside_the_table_is_left_out() {
    let summary = |d: Date| if d < date(2021, 1, 6) { ",,ACME,1200.5,3" } else { "" };
    assert_clean(file("Date,ACME,BOLT,,Stock,Mean,Rank", |d, a, b| format!("{d},{a},{b}{}", summary(d))));
}

#[test]
fn a_value_that_the_user_calls_missing_is_so_in_later_files_too() {
    let mut rows = quotes();
    rows.remove(58);
    for mark in ["0", "halted", "-1.5"] {
        let text = with_line(60, &format!("2021-03-25,1234,{mark}"));
        assert_refused(&Reader::new(), &text, &["row 60", "‹missing"]);
        assert_returns_of(&read_with(&Reader::new().missing([mark]), &text).returns, &rows);
        let start = read_with(&Reader::new().missing([mark]), csv(&rows[..50])).returns;
        assert_returns_of(&read_with(&Reader::new().resume(start.cursor()), &text).returns, &rows[49..]);
    }
}

#[test]
fn pegged_prices_are_not_taken_for_gross_returns() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let rows: Vec<Quote> = quotes().into_iter().map(|(d, a, _)| (d, a, rng.random_range(0.999..1.001))).collect();
    assert_returns_of(&read(csv(&rows)).returns, &rows);
    let alone = Reader::new().columns(["BOLT"]);
    assert_refused(&alone, csv(&rows), &["pegged", "‹input=prices›", "‹input=gross›"]);
    assert_eq!(read_with(&alone.input(Input::Gross), csv(&rows)).returns.column(0)[0], rows[0].2 - 1.0);
}
