//! Which model predicts four European stock indices best, and what does the winner still miss?
//!
//! `cargo run --release --example compare_models` uses the bundled indices. Name a file to use your own.

use comove::{
    Result,
    compare::{CompareOptions, compare},
    data::Reader,
    diagnostics::{DiagnoseOptions, diagnose},
};

fn main() -> Result<()> {
    let bundled = concat!(env!("CARGO_MANIFEST_DIR"), "/datasets/eu_stock_markets.csv");
    let returns = Reader::new().read([std::env::args().nth(1).unwrap_or(bundled.to_owned())])?.returns;

    let comparison = compare(&returns, &CompareOptions::new())?;
    println!("{comparison}");
    comparison.warnings.iter().for_each(|warning| println!("Warning: {warning}"));

    if let Some(fit) = &comparison.scores[0].fit {
        println!("{}", diagnose(fit, &DiagnoseOptions::new())?);
    }
    Ok(())
}
