use comove::data::Input;

use super::*;

fn fixture(extension: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/it/files/yields.{extension}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Each workbook has a cover sheet, then `Yields` with a title and a table that starts at B3, then `Other`.
#[test]
fn workbooks_give_their_table_or_the_sheet_asked_for() {
    let reader = Reader::new().input(Input::Levels);
    for extension in ["xlsx", "xls", "ods"] {
        let bytes = fixture(extension);
        let Reading { returns, warnings, .. } = read_with(&reader, &bytes);
        assert_eq!(returns.series(), ["Bund, 10y", "Gilt"]);
        assert_eq!((returns.column(0), returns.column(1)), (&[0.25, -0.5][..], &[1.0, 0.125][..]));
        assert_eq!(returns.dates().unwrap()[1].to_string(), "2021-01-06");
        assert!(warnings[0].contains("Other") && warnings[0].contains("‹sheet"));
        for sheet in ["Other", "3"] {
            assert_eq!(read_with(&reader.clone().sheet(sheet), &bytes).returns.series(), ["OAT"]);
        }
        assert_refused(&reader.clone().sheet("Yeilds"), &bytes, &["Did you mean `Yields`"]);
        assert_refused(&reader.clone().input(Input::Prices), &bytes, &["row 6 (2021-01-06), Bund, 10y"]);
        assert_refused(&reader, &bytes[..bytes.len() / 3], &["not a readable workbook"]);
    }
}

/// Twelve days from 4 January 2021, on which ACME is 10 + k^2 / 4 and BOLT is 50.5 - k.
#[track_caller]
fn twelve_days(name: &str) -> Reading {
    let path = format!("{}/tests/it/files/{name}.xlsx", env!("CARGO_MANIFEST_DIR"));
    let reading = Reader::new().input(Input::Levels).read([path]).unwrap();
    assert_eq!(reading.returns.series(), ["ACME", "BOLT"]);
    assert_eq!(reading.returns.dates().unwrap()[0].to_string(), "2021-01-05");
    assert_eq!(
        (&reading.returns.column(0)[..3], reading.returns.column(1)),
        (&[0.25, 0.75, 1.25][..], &[-1.0; 11][..])
    );
    reading
}

#[test]
fn each_sheet_may_hold_one_series_beside_a_chart() {
    assert_eq!(twelve_days("sheets").warnings, [""; 0]);
}

/// The dates are bare numbers from 1904, ACME is formatted `#,##0.00 USD`, and a third column has no results.
#[test]
fn formats_do_not_change_values_and_formulas_without_results_are_named() {
    let warnings = twelve_days("formats").warnings;
    assert!(warnings[0].contains("12 formulas never calculated, the first in row 2, column 4"), "{warnings:?}");
}
