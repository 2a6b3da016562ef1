//! Money, contracts, trades and backtests from the command line.

use approx::assert_relative_eq;

use super::{Folder, numbers};

#[test]
fn positions_are_read_however_they_are_written() {
    let folder = Folder::new();
    folder.text("fit prices.csv --save m.json");
    for (k, text) in [
        "PLN,1250000\nRON,-3000.5\n",
        "\u{feff}Ticker,Quantity,Market value\r\nPLN,7,\"$1,250,000\"\r\n\r\nRON,8,\"($3,000.50)\"\r\n",
        "name;amount\nPLN;1.250.000 €\nRON;-3.000,50 €\n",
        "RON,PLN\n-3000.5,1.25e6\n",
    ]
    .into_iter()
    .enumerate()
    {
        folder.write(&format!("{k}.csv"), text);
    }
    for positions in ["0.csv", "1.csv", "2.csv", "3.csv", "PLN=$1,250,000,RON=-3,000.5"] {
        let json = folder.json(&format!("risk --from m.json --paths 2000 --positions {positions}"));
        assert_eq!(numbers(&json["positions"]), [1_250_000.0, 0.0, -3000.5], "{positions}");
    }
}

#[test]
fn lists_that_could_be_misread_are_refused_with_their_row() {
    let folder = Folder::new();
    folder.text("fit prices.csv --model ewma --save m.json");
    for (flag, text, words) in [
        (
            "risk --positions",
            "name,amount\nPLN,5\nHFU,6\n",
            "list.csv, row 3: there is no series `HFU`. Did you mean `HUF`?",
        ),
        ("risk --positions", "PLN,1,000,000\n", "row 1: the row has too many cells"),
        ("risk --positions", "PLN,1.5m\nHUF,3\n", "PLN: its value is not a number"),
        ("risk --positions", "PLN;1.500\n", "decimal mark or a thousands separator"),
        ("risk --positions", "PLN,$5\nHUF,€6\n", "both $ and €"),
        ("risk --positions", "ticker,shares\nPLN,5\n", "count of shares"),
        ("risk --positions", "PLN,5\nPLN,6\n", "twice"),
        ("risk --positions", "PLN,50%\n", "--weights"),
        ("risk --positions", "", "empty"),
        ("weights --current", "PLN,60\nHUF,40\n", "look like money or percentages"),
        ("weights --limits", "name,min,max\nPLN,0.5,0.2\n", "row 2: no weight of PLN"),
        ("weights --limits", "name,max,sector\nPLN,0.5,east\n", "`sector` is not a column"),
        (
            "weights --long-only --limits",
            "PLN,60%\neast,0.5,,HUF;RON\n",
            "clash: the weights sum to 1; PLN holds at least 0.6",
        ),
    ] {
        folder.write("list.csv", text);
        folder.refuses(&format!("{flag} list.csv --from m.json"), 1, words);
    }
    folder.refuses("risk --from m.json --positions 1,000,000", 1, "not a name and a number");
    folder.refuses("weights --from m.json --cost 5", 1, "--current");
    folder.refuses("backtest prices.csv --limits list.csv --path list.csv", 1, "also an input");
    folder.refuses("backtest prices.csv --hold PLN --long-only", 2, "--long-only");
}

#[test]
fn annual_volatilities_say_how_many_dates_they_counted() {
    let folder = Folder::new();
    let weekly = folder.json("weights prices.csv --model ewma --sampling weekly --horizon 4 --annualise");
    assert_eq!(weekly["dates_per_year"], 52.0);
    let expected = (13.0 * weekly["variance"].as_f64().unwrap()).sqrt();
    assert_relative_eq!(weekly["annual_volatility"].as_f64().unwrap(), expected, max_relative = 1e-12);
    for command in ["fit", "forecast", "risk", "hedge --hold PLN", "compare", "backtest", "diagnose --replicates 19"] {
        let text = folder.text(&format!("{command} prices.csv --model ewma --annualise 260"));
        assert!(text.contains("260 dates a year"), "{text}");
    }
}
