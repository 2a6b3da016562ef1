//! The flags that name series and dates.

use super::*;

#[test]
fn a_name_with_a_comma_can_be_given_in_every_list() {
    let folder = Folder::new();
    folder.write("named.csv", &folder.read("prices.csv").replacen("PLN,HUF", "\"Apple, Inc.\",\"Bund,10y\"", 1));
    let json = |command: &str, list: &str| -> Value {
        let output = folder.command(command).arg(list).output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap()
    };
    let series = |flag: &str, list| json(&format!("fit named.csv --model ewma --json {flag}"), list)["series"].clone();
    assert_eq!(series("--columns", "Apple, Inc.,RON"), serde_json::json!(["Apple, Inc.", "RON"]));
    assert_eq!(series("--exclude", "\"Bund,10y\",\"Apple, Inc.\""), serde_json::json!(["RON"]));
    let risk = json("risk named.csv --model ewma --json --weights", "Bund,10y=0.25,Apple, Inc.=-0.5");
    assert_eq!(numbers(&risk["weights"]), [-0.5, 0.25, 0.0]);
    let hedge = json("hedge named.csv --model ewma --json --hold RON --with", "Apple, Inc.");
    assert_eq!(hedge["variance"], folder.json("hedge prices.csv --model ewma --hold RON --with PLN")["variance"]);
}

#[test]
fn one_series_needs_no_model() {
    let folder = Folder::new();
    assert_eq!(folder.json("fit prices.csv --columns PLN")["model"], "ccc");
    assert_eq!(folder.json("fit prices.csv")["model"], "dcc");
}

#[test]
fn an_offset_counts_for_intraday_rows_and_leaves_daily_ones_their_local_date() {
    let folder = Folder::new();
    let observations = |rest: &str| folder.json(&format!("fit --model ewma {rest}"))["observations"].clone();
    let row = |t: usize| format!("2021-01-04T{:02}:{:02}+01:00,{}\n", 8 + t / 60, t % 60, t * t % 7);
    folder.write("minutes.csv", &format!("Time,A\n{}", (0..180).map(row).collect::<String>()));
    assert_eq!(
        observations("minutes.csv --input returns --start 2021-01-04T09:00+01:00 --end 2021-01-04T08:59:00Z"),
        60
    );
    assert_eq!(
        observations("prices.csv --start 2000-03-01T00:00-05:00 --end 2000-11-01T00:00+09:00"),
        observations("prices.csv --start 2000-03-01 --end 2000-11-01")
    );
}
