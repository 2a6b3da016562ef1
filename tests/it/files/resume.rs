//! Carrying on from a cursor, by file and by stream.

use std::io::{self, BufReader, Read};

use comove::data::{Cursor, Input, Row, Sampling};

use super::*;

fn rows_of(returns: &Returns) -> Vec<Vec<f64>> {
    (0..returns.observations()).map(|t| returns.matrix().row(t).iter().copied().collect()).collect()
}

/// The cursor at the end of a file, after a trip through JSON.
fn cursor_after(reader: &Reader, text: &str) -> Cursor {
    let mut stream = reader.stream_from("old", text.as_bytes(), 40).unwrap();
    stream.by_ref().for_each(|row| drop(row.unwrap()));
    serde_json::from_str(&serde_json::to_string(stream.cursor()).unwrap()).unwrap()
}

#[test]
fn one_row_at_a_time_gives_the_same_returns_as_the_whole_file() {
    let rows = quotes();
    let spell = |rows: &[Quote]| {
        let bolt = |d: Date, b: f64| if d.day() == 14 { String::new() } else { format!("{b:.3}") };
        let row = |d: Date, a: f64, b| format!("{};{a};{}", d.strftime("%m/%d/%y"), bolt(d, b)).replace('.', ",");
        "Date;ACME;BOLT\n".to_owned() + &lines(rows, row)
    };
    let sampled = |sampling| Reader::new().sampling(sampling);
    for reader in [Reader::new(), Reader::new().fill_gaps(), sampled(Sampling::Weekly), sampled(Sampling::Monthly)] {
        let mut cursor = cursor_after(&reader, &spell(&rows[..47]));
        let mut all = rows_of(&read_with(&reader, spell(&rows[..47])).returns);
        for t in 47..rows.len() {
            let resumed = Reader::new().resume(&cursor);
            let text = spell(&rows[t..=t]);
            all.extend(rows_of(&read_with(&resumed, &text).returns));
            cursor = cursor_after(&resumed, &text);
        }
        assert_eq!(all, rows_of(&read_with(&reader, spell(&rows)).returns));
    }
}

#[test]
fn series_are_matched_by_name_and_seen_dates_are_skipped() {
    let resumed = Reader::new().resume(&cursor_after(&Reader::new(), &csv(&quotes()[..60])));
    let reading = read_with(&resumed, file("Date,NEW,BOLT,ACME", |d, a, b| format!("{d},,{b},{a}")));
    assert_returns_of(&reading.returns, &quotes()[59..]);
    for nothing_new in [csv(&quotes()[..60]), csv(&[])] {
        assert_eq!(read_with(&resumed, nothing_new).returns.observations(), 0);
    }
    assert_refused(&resumed, clean().replace("BOLT", "BOLD"), &["no series `BOLT`"]);
    assert_refused(&resumed.clone().input(Input::Returns), clean(), &["‹input"]);
    let revised = read_with(&resumed, file("Date,ACME,BOLT", |d, a, b| format!("{d},{},{b}", a * 0.98)));
    assert!(revised.warnings[0].contains("revised"));
}

#[test]
fn without_dates_every_row_is_new() {
    let reader = Reader::new().input(Input::Levels);
    let reading = read_with(&Reader::new().resume(&cursor_after(&reader, "A,B\n1.5,2\n3.5,7\n")), "B,A\n8,4\n");
    assert_eq!(rows_of(&reading.returns), [[0.5, 1.0]]);
    assert!(reading.summary.to_string().contains("every row counts as new"));
}

#[test]
fn a_saved_cursor_keeps_its_form() {
    let saved = r#"{"series":["A"],"unit":"log_percent","last_date":"2021-01-04","last_prices":[2.5],"style":{"sampling":"weekly","fill_gaps":true,"intraday":false,"date_order":"day_first","decimal":"comma"}}"#;
    assert_eq!(serde_json::to_string(&serde_json::from_str::<Cursor>(saved).unwrap()).unwrap(), saved);
}

#[test]
fn a_stream_gives_the_same_rows_as_reading_the_file() {
    let mut newest_first = quotes();
    newest_first.reverse();
    let long = file("date,ticker,close", |d, a, b| format!("{d},ACME,{a}\n{d},BOLT,{b}"));
    let repeated = csv(&quotes()[..70]) + &csv(&quotes()[69..]);
    for text in [format!("Title\n\n{}", clean()), with_line(60, "2021-03-25,,43"), csv(&newest_first), long, repeated] {
        for reader in [Reader::new(), Reader::new().columns(["BOLT", "ACME"]).fill_gaps()] {
            let rows: Vec<Row> = reader.stream_from("x", text.as_bytes(), 40).unwrap().map(Result::unwrap).collect();
            let whole = read_with(&reader, &text).returns;
            assert_eq!(rows.iter().map(|row| row.returns.clone()).collect::<Vec<_>>(), rows_of(&whole));
            assert_eq!(rows.iter().flat_map(|row| row.date).collect::<Vec<_>>(), whole.dates().unwrap());
        }
    }
}

#[test]
fn a_stream_does_not_read_beyond_the_row_that_it_gives() {
    struct NotYet;
    impl Read for NotYet {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("a live feed would block here")
        }
    }
    let text = csv(&quotes()[..45]);
    let stream = Reader::new().stream_from("x", BufReader::new(text.as_bytes().chain(NotYet)), 40).unwrap();
    assert_eq!(stream.take(44).flatten().count(), 44);
}

#[test]
fn a_bad_line_ends_a_stream_and_leaves_the_cursor_before_it() {
    for bad in ["2021-03-25,oops,43", "garbage", "2021-03-25,1234,0", "2021-01-05,1234,43", "2021-03-24,1,2"] {
        let text = with_line(60, bad);
        let mut stream = Reader::new().stream_from("feed", text.as_bytes(), 40).unwrap();
        let rows: Vec<_> = stream.by_ref().collect();
        assert_eq!(rows.len(), 58);
        assert!(rows[57].as_ref().unwrap_err().to_string().starts_with("feed, row 60"));
        assert_returns_of(&read_with(&Reader::new().resume(stream.cursor()), clean()).returns, &quotes()[57..]);
    }
}
