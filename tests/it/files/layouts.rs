use comove::data::Input;

use super::*;

#[test]
fn titles_notes_and_totals_are_not_data() {
    for above in ["Closing prices\n", "Rows,90\nFrom,2021-01-04\n\n", "2021-05-08\n\n", "sep=,\n", "# a, b; c 1\n,,\n"]
    {
        for below in ["", "\nSource: the exchange, 2021\n", "Total,1.5,2.5\n", ",,\n\nAnnual\n,ACME,BOLT\n2021,1.5,2\n"]
        {
            assert_clean(format!("{above}{}{below}", clean()));
        }
    }
}

#[test]
fn a_second_table_with_the_same_dates_is_left_out_with_a_warning() {
    let reading =
        read(format!("{}\nEqual weighted\n{}", clean(), file("Date,ACME,BOLT", |d, _, _| format!("{d},1,2"))));
    assert_returns_of(&reading.returns, &quotes());
    assert!(reading.warnings[0].contains("second table, from row 93"));
}

#[test]
fn files_pasted_together_and_rows_in_any_order_are_one_table() {
    let mut rows = quotes();
    assert_clean(csv(&rows[40..]) + &csv(&rows[..50]));
    rows.reverse();
    assert_clean(csv(&rows));
}

#[test]
fn index_empty_and_text_columns_are_not_series() {
    let numbered = |header: &str| -> String {
        let rows = quotes().into_iter().enumerate().map(|(k, (d, a, b))| format!("\"{}\",{d},{a},{b}\n", k + 1));
        format!("{header}\n{}", rows.collect::<String>())
    };
    for header in [",Date,ACME,BOLT", "Date,ACME,BOLT", "Unnamed: 0,Date,ACME,BOLT", "Day no,Date,ACME,BOLT"] {
        assert_clean(numbered(header));
    }
    assert_clean(file(",Date,Weekday,ACME,,GONE,BOLT,", |d, a, b| format!(",{d},{:?},{a},,N/A,{b},", d.weekday())));
    assert_clean(file("ACME,BOLT", |d, a, b| format!("{d},{a},{b}")));
    assert_clean(file("ACME,BOLT,Date", |d, a, b| format!("{a},{b},{d}")));
    assert_clean(file("Date,ACME,BOLT", |d, a, b| {
        format!("{d},{a},{b}{}", if d.day() == 5 { ",,checked" } else { "" })
    }));
}

#[test]
fn names_are_found_among_several_header_rows() {
    for header in ["Date,ACME,BOLT\n,USD,EUR", ",Shares,\nDate,ACME,BOLT", ",ACME,BOLT\nDates,PX_LAST,PX_LAST"] {
        assert_clean(file(header, |d, a, b| format!("{d},{a},{b}")));
    }
    assert_clean(file("Price,Close,Close,Volume,Volume\nTicker,ACME,BOLT,ACME,BOLT\nDate,,,,", |d, a, b| {
        format!("{d},{a},{b},100,200")
    }));
    for header in [
        ",ACME,,BOLT,\nDate,Open,Close,Open,Close",
        "Index,ACME.Close,ACME.Adjusted,BOLT.Close,BOLT.Adjusted",
        "Date,Volume_ACME,Close_ACME,Close_BOLT,Adj Close_BOLT",
    ] {
        assert_clean(file(header, |d, a, b| format!("{d},1.5,{a},2.5,{b}")));
    }
}

#[test]
fn blocks_side_by_side_keep_their_own_dates() {
    let rows = quotes();
    let pairs = rows.iter().zip(rows.iter().rev()).map(|(x, y)| format!("{},{},,{},{}\n", x.0, x.1, y.0, y.2));
    let body: String = pairs.collect();
    assert_clean(format!("Date,ACME,,Date,BOLT\n{body}"));
    assert_clean(format!("ACME,,,BOLT,\nDate,PX_LAST,,Date,PX_LAST\n{body}"));
}

#[test]
fn long_tables_are_spread_by_ticker() {
    assert_clean(file("date,symbol,open,close,volume", |d, a, b| format!("{d},ACME,1,{a},5\n{d},BOLT,2,{b},6")));
    let by_ticker =
        file("who,when,x", |d, a, _| format!("ACME,{d},{a}")) + &lines(&quotes(), |d, _, b| format!("BOLT,{d},{b}"));
    assert_clean(by_ticker);
    let two_values = file("date,ticker,mid,size", |d, a, b| format!("{d},ACME,{a},5.5\n{d},BOLT,{b},6.5"));
    assert_refused(&Reader::new(), &two_values, &["mid, size", "‹field"]);
    assert_returns_of(&read_with(&Reader::new().field("mid"), two_values).returns, &quotes());
}

#[test]
fn files_of_one_series_give_their_best_price_under_their_own_name() {
    for header in [
        "Date,Open,Close,Adj Close,Volume",
        "timestamp,1. open,2. high,4. close,5. volume",
        "Datum,Eröffnung,Hoch,Schlusskurs,Stücke",
        "Data,Otwarcie,Najwyzszy,Zamkniecie,Wolumen",
        "日付,始値,高値,終値,出来高",
    ] {
        let acme = ("ACME.csv", file(header, |d, a, _| format!("{d},1.5,2.5,{a},1.2M")));
        let bolt = ("BOLT.csv", file(header, |d, _, b| format!("{d},1.5,2.5,{b},7000")));
        assert_returns_of(&read_files(&Reader::new(), &[acme, bolt]).unwrap().returns, &quotes());
    }
    let acme = ("ACME.csv", file("Date,Mittel", |d, a, _| format!("{d},{a}")));
    let files = [acme, ("BOLT.csv", file("Date,Mittel", |d, _, b| format!("{d},{b}")))];
    for reader in [Reader::new(), Reader::new().columns(["ACME", "BOLT"])] {
        assert_returns_of(&read_files(&reader, &files).unwrap().returns, &quotes());
    }
}

#[test]
fn files_of_successive_periods_are_one_table() {
    let files = [("old.csv", csv(&quotes()[..60])), ("new.csv", csv(&quotes()[55..]))];
    assert_returns_of(&read_files(&Reader::new(), &files).unwrap().returns, &quotes());
}

#[test]
fn volume_is_never_a_series_but_tickers_that_look_like_fields_are() {
    assert_clean(file("Date,ACME,Volume,BOLT", |d, a, b| format!("{d},{a},{},{b}", d.day())));
    for names in ["NAV,LOW,OPEN,IBM,GE,KO", "Price 1,Price 2,Price 3,Price 4,Price 5,Price 6", "7203,6758,9984,1,5,8"] {
        let returns = read(file(&format!("Date,{names}"), |d, a, b| format!("{d},{a},{b},{a},{b},{a},{b}"))).returns;
        assert_eq!(returns.series().join(","), names);
    }
}

#[test]
fn columns_are_picked_ordered_and_suggested() {
    let text =
        file("Date,BOLT,Junk,ACME", |d, a, b| format!("{d},{b},{},{a}", if d.day() == 8 { "oops" } else { "1.5" }));
    assert_returns_of(&read_with(&Reader::new().columns(["ACME", "BOLT"]), &text).returns, &quotes());
    assert_refused(&Reader::new().columns(["ACNE"]), &text, &["Did you mean `ACME`"]);
}

#[test]
fn a_table_without_dates_or_header_keeps_every_row() {
    for (header, first) in [("", "s1"), ("0,1\n", "0"), ("x,y\n", "x")] {
        let returns = read(header.to_owned() + &lines(&quotes(), |_, a, b| format!("{a},{b}"))).returns;
        assert_eq!((returns.series()[0].as_str(), returns.dates()), (first, None));
        assert_eq!(returns.matrix(), read(clean()).returns.matrix());
    }
}

#[test]
fn damaged_rows_are_errors_that_name_their_place() {
    for (line, text, parts) in [
        (2, "2021-01-04,abc,43", &["row 2", "ACME", "`abc`"][..]),
        (2, "2021-01-44,1234.5,43", &["row 2", "not a date"]),
        (60, "2021-03-25,inf,43", &["row 60", "ACME", "finite"]),
        (60, "2021-02-30,1234,43", &["row 60", "not a date"]),
        (60, ",1234,43", &["row 60", "not a date"]),
        (60, "what,is,this", &["row 60", "interrupts"]),
        (60, "2021-03-25,1,234.5,43", &["row 60", "4 cells"]),
        (91, "2021-13-07,1234,43", &["row 91", "not a date"]),
        (1, "Date,ACME,ACME", &["ACME", "two columns"]),
    ] {
        assert_refused(&Reader::new(), with_line(line, text), parts);
    }
    assert_refused(&Reader::new(), "", &["no table"]);
    assert_refused(&Reader::new(), ",2021-01-04,2021-01-05,2021-01-06\nA,1,2,3\nB,4,5,6\n", &["Transpose"]);
}

#[test]
fn a_sample_keeps_its_rows_as_they_are() {
    let sample = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&sample, "Date,x\n2021-01-05,3.5\n2021-01-04,1\n2021-01-04,2\n2021-01-06,\n").unwrap();
    assert_eq!(Reader::new().read_sample(sample.path()).unwrap().returns.column(0), [3.5, 1.0, 2.0]);
}

#[test]
fn names_cannot_drive_a_terminal() {
    let text = "Date,\"A\u{1b}[31m\n\"\"x\"\"\"\n2021-01-04,1.5\n";
    assert_eq!(read_with(&Reader::new().input(Input::Returns), text).returns.series(), ["A [31m \"x\""]);
}

#[test]
fn a_date_may_be_spread_over_several_columns() {
    assert_clean(file("Year,Month,Day,ACME,BOLT", |d, a, b| format!("{},{a},{b}", d.strftime("%Y,%-m,%-d"))));
    assert_clean(file("<DATE>,<TIME>,ACME,BOLT", |d, a, b| format!("{},200801,{a},{b}", d.strftime("%Y%m%d"))));
    assert_clean(file("Date ACME BOLT", |d, a, b| format!("{d} 16:00:00 {a} {b}")));
    assert_clean(file("# Date ACME BOLT", |d, a, b| format!("{d} {a} {b}")));
}

#[test]
fn a_column_of_rare_remarks_is_not_a_series() {
    let remark = |d: Date| if d == date(2021, 4, 30) { "estimated" } else { "" };
    assert_clean(file("Date,ACME,ACME_FLAGS,BOLT", |d, a, b| format!("{d},{a},{},{b}", remark(d))));
}

#[test]
fn quotes_without_a_header_give_their_close() {
    let open = |d: Date, a: f64| a + f64::from(d.day() % 3 - 1);
    let text = lines(&quotes(), |d, a, _| format!("{d},00:00,{},{},{},{a},77", open(d, a), a + 2.0, a - 2.0));
    let returns = read(text).returns;
    assert_eq!((returns.dimension(), returns.column(0)), (1, read(clean()).returns.column(0)));
}

#[test]
fn a_file_long_enough_to_be_read_in_pieces_keeps_every_value_and_row_number() {
    let value = |t: usize, i: usize| ((t * 7919 + i * 104_729) % 20_011) as f64 - 10_000.5;
    let line = |t: usize| (0..20).map(|i| value(t, i).to_string()).collect::<Vec<_>>().join(",");
    let mut lines: Vec<String> = (0..50_000).map(line).collect();
    lines[21_000] = lines[21_000].replacen(',', " , ", 1);
    let read = |lines: &[String]| {
        Reader::new().input(comove::data::Input::Returns).read_bytes("long.csv", lines.join("\n").as_bytes())
    };
    let returns = read(&lines).unwrap().returns;
    assert_eq!(returns.matrix(), comove::faer::Mat::from_fn(50_000, 20, value));
    lines[45_000] = lines[45_000].replacen('.', "x", 1);
    assert!(read(&lines).unwrap_err().to_string().contains("row 45001"));
}

/// The clean file with a column of notes, which is empty but for these rows, counted from 0.
fn with_notes(notes: &[(usize, &str)]) -> String {
    let note = |k| notes.iter().find(|(row, _)| *row == k).map_or("", |(_, note)| note);
    let rows = quotes().into_iter().enumerate().map(|(k, (d, a, b))| format!("{d},{a},{b},{}\n", note(k)));
    format!("Date,ACME,BOLT,Notes\n{}", rows.collect::<String>())
}

#[test]
fn a_quoted_cell_may_be_of_any_length() {
    for sentence in ["Revised, and \"\"final\"\". ", "Revised, on request.\n"] {
        let long = format!("\"{}\"", sentence.repeat(500));
        assert_clean(with_notes(&[(50, &long)]));
        assert_clean(format!("{long}\n\n{}", clean()));
    }
}

#[test]
fn stray_quotes_swallow_no_rows() {
    assert_clean(with_notes(&[(50, "\"open")]));
    assert_clean(with_notes(&[(50, "\"open"), (60, "\"closed\"")]));
    assert_clean(with_notes(&[(50, "\""), (80, "\"")]));
}
