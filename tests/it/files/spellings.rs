use comove::data::{DateOrder, Decimal, Input};

use super::*;

fn dated(spell: impl Fn(Date) -> String) -> String {
    file("Date;ACME;BOLT", |d, a, b| format!("{};{a};{b}", spell(d)))
}

#[test]
fn every_usual_form_of_date_gives_the_same_days() {
    let formats = "%d/%m/%Y|%m/%d/%Y|%-m/%-d/%y|%d.%m.%y|%y/%m/%d|%-d. %-m. %Y|%Y/%m/%d|%Y%m%d|%d-%b-%y|%d%b%Y|\
        %B %-d, %Y|%a %d %b %Y|%Y年%m月%d日|%F 16:00:00|%FT23:30:00-05:00|%FT00:00:00.000Z|%m/%d/%Y 4:00 PM|%Y%m%d 16:00";
    for format in formats.split('|') {
        assert_clean(dated(|d| d.strftime(format).to_string()));
    }
    let since = |d: Date, origin| d.duration_since(origin).as_secs();
    assert_clean(dated(|d| (since(d, date(1899, 12, 30)) / 86_400).to_string()));
    assert_clean(dated(|d| since(d, date(1970, 1, 1)).to_string()));
    assert_clean(dated(|d| format!("{}000", since(d, date(1970, 1, 1)))));
}

#[test]
fn monthly_dates_fall_on_the_first() {
    let months: Vec<Quote> =
        (0..).zip(quotes()).map(|(k, q)| (date(2001 + k / 12, (k % 12) as i8 + 1, 1), q.1, q.2)).collect();
    for format in ["%Y-%m", "%Y%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y"] {
        let text = ",ACME,BOLT\n".to_owned() + &lines(&months, |d, a, b| format!("{},{a},{b}", d.strftime(format)));
        assert_returns_of(&read(text).returns, &months);
    }
}

#[test]
fn dates_that_fit_both_orders_need_the_flag() {
    let early: Vec<Quote> = quotes().into_iter().filter(|quote| quote.0.day() <= 12).collect();
    let text = "Date,ACME,BOLT\n".to_owned() + &lines(&early, |d, a, b| format!("{},{a},{b}", d.strftime("%d/%m/%Y")));
    assert_refused(&Reader::new(), &text, &["04/01/2021", "‹date_order"]);
    assert_returns_of(&read_with(&Reader::new().date_order(DateOrder::DayFirst), text).returns, &early);
}

#[test]
fn the_order_of_day_and_month_is_never_chosen_per_cell() {
    let swapped = dated(|d| d.strftime(if d == date(2021, 3, 25) { "%m/%d/%Y" } else { "%d/%m/%Y" }).to_string());
    assert_refused(&Reader::new(), swapped, &["row 60", "‹date_order"]);
    let half_converted = dated(|d| d.strftime(if d.day() <= 12 { "%Y-%d-%m" } else { "%d/%m/%Y" }).to_string());
    assert_refused(&Reader::new(), half_converted, &["mistakes days for months"]);
}

#[test]
fn delimiters_line_ends_and_number_styles_do_not_matter() {
    for delimiter in [";", "\t", "|", " ", "   ", ", "] {
        assert_clean(clean().replace(',', delimiter));
    }
    for delimiter in [";", "\t", " "] {
        assert_clean(clean().replace(',', delimiter).replace('.', ","));
    }
    assert_clean(clean().replace('\n', "\r"));
    assert_clean(clean().replace('\n', "\r\n").trim_end());
    let grouped = |a: f64, group: &str| format!("1{group}{}", &format!("{a:.2}")[1..]);
    assert_clean(file("Date,ACME,BOLT", |d, a, b| format!("{d},\"${}\",{b:e}", grouped(a, ","))));
    assert_clean(file("Date,ACME,BOLT", |d, a, b| format!("{d},\"{a}\",\"{b}\"")).replace('.', ","));
    assert_clean(file("Date;ACME;BOLT", |d, a, b| format!("{d};{} Kč;{b}", grouped(a, "\u{a0}"))).replace('.', ","));
    let one_column = read(file("ACME", |_, a, _| a.to_string()).replace('.', ","));
    assert_eq!(one_column.returns.column(0), read(clean()).returns.column(0));
}

#[test]
fn a_mark_that_could_be_either_needs_the_flag() {
    let text = "Date;A\n2021-01-04;1.234\n2021-01-05;1.236\n";
    let levels = Reader::new().input(Input::Levels);
    assert_refused(&levels, text, &["row 2", "`1.234`", "‹decimal"]);
    assert_eq!(read_with(&levels.clone().decimal(Decimal::Comma), text).returns.column(0), [2.0]);
    assert_eq!(read_with(&levels, format!("{text}2021-01-06;1.237,5\n")).returns.column(0), [2.0, 1.5]);
    assert_refused(&levels, with_line(9, "2021-01-13,1234.5,\"43,5\""), &["row 9", "BOLT", "decimal mark"]);
}

#[test]
fn marks_for_missing_values_drop_their_date() {
    let mut rest = quotes();
    rest.remove(1);
    for mark in ["", ".", "NA", "null", "#N/A N/A", "-", "NaN", "#DIV/0!", "-99.99", "-999"] {
        assert_returns_of(&read(with_line(3, &format!("2021-01-05,{mark},43"))).returns, &rest);
    }
    let returns = Reader::new().input(Input::Returns);
    assert_eq!(read_with(&returns, "r\n1.5%\n-99.99\n−2.5%\n").returns.column(0), [1.5, -2.5]);
    assert_eq!(read_with(&returns, "bp\n-150.5\n-99.99\n").returns.column(0), [-150.5, -99.99]);
}

#[test]
fn encodings_are_recognised_or_owned_up_to() {
    for mark in ["\u{feff}", ""] {
        let text = mark.to_owned() + &clean();
        assert_clean(&text);
        assert_clean(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_clean(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    let text = clean().replace("ACME", "ČEZ");
    let bytes = encoding_rs::WINDOWS_1250.encode(&text).0;
    assert!(read(&bytes).warnings[0].contains("‹encoding"));
    assert_eq!(read_with(&Reader::new().encoding("windows-1250"), &bytes).returns.series()[0], "ČEZ");
    let russian = file("Дата;Откр.;Цена;Объём", |d, a, b| format!("{d};{b};{a};5"));
    assert_eq!(read(encoding_rs::WINDOWS_1251.encode(&russian).0).returns.column(0), read(clean()).returns.column(0));
}
