//! From returns to tomorrow's covariance, three portfolios, their risk, and how one of them did out of sample.
//!
//! `cargo run --release --example portfolio`

use comove::{
    Result,
    models::Dcc,
    portfolio::{self, Bounds, Portfolio, RiskOptions},
};

fn main() -> Result<()> {
    let returns = comove::datasets::exchange_rates();
    let fit = Dcc::new().fit(&returns)?;
    let covariance = fit.filter().covariance();

    print!("{:18}", "Weights");
    returns.series().iter().for_each(|name| print!("{name:>8}"));
    println!("  volatility  99% 10-day VaR");
    for (name, chosen) in [
        ("minimum variance", portfolio::minimum_variance(&covariance)?),
        ("from 0 to 30%", portfolio::bounded_minimum_variance(&covariance, &Bounds::long_only().max_weight(0.3))?),
        ("risk parity", portfolio::risk_parity(&covariance)?),
    ] {
        let risk = portfolio::historical_value_at_risk(&fit, &chosen.weights, &RiskOptions::new().horizon(10))?;
        print!("{name:18}");
        chosen.weights.iter().for_each(|weight| print!("{weight:8.3}"));
        println!("{:11.3}%{:15.3}%", chosen.variance.sqrt(), risk.value_at_risk);
    }

    // This filter has seen only the first 2,500 dates, so its paths run over the others.
    let earlier = Dcc::new().fit(&returns.slice(0..2500)?)?.filter();
    let best = portfolio::weight_path(&earlier, &returns, &|filter| portfolio::minimum_variance(&filter.covariance()))?;
    let equal =
        portfolio::weight_path(&earlier, &returns, &|filter| Portfolio::new(&filter.covariance(), &[1.0 / 6.0; 6]))?;
    println!(
        "\nOver the last {} dates, minimum variance had a daily volatility of {:.3}%, and equal weights {:.3}%.",
        best.returns.len(),
        best.variance.sqrt(),
        equal.variance.sqrt()
    );
    Ok(())
}
