//! Hedges the zloty with the forint and the koruna: for the next date, for a month, and out of sample.
//!
//! `cargo run --release --example hedging`

use comove::{Result, Spec, models::Dcc, portfolio};

fn main() -> Result<()> {
    let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF", "CZK"])?;
    let hold = 0;
    let with = [1, 2];

    let filter = Dcc::new().fit(&returns)?.filter();
    for horizon in [1, 21] {
        let hedge = portfolio::hedge(&portfolio::return_covariance(&filter, horizon)?, hold, &with)?;
        let ratios = &hedge.ratios;
        let removed = 100.0 * hedge.effectiveness();
        println!(
            "Horizon {horizon:2}: per unit of PLN, sell {:.3} HUF and {:.3} CZK to remove {removed:.1}% of the variance.",
            ratios[0], ratios[1]
        );
    }

    println!("\nVariance removed after the first 2,500 dates, with the ratios set anew before each date:");
    for model in ["ewma", "ccc", "dcc"] {
        let earlier = model.parse::<Spec>()?.fit(&returns.slice(0..2500)?)?.filter();
        let path = portfolio::hedge_path(&earlier, &returns, hold, &with)?;
        println!("{model:6}{:.1}%", 100.0 * path.effectiveness());
    }
    Ok(())
}
