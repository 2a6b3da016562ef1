//! The shrunk target against the sample target, out of sample, on 500 simulated series.

#[path = "../../benches/simulated.rs"]
mod simulated;

use comove::{Result, Spec, portfolio};

const SERIES: usize = 500;
const TEST: usize = 500;
/// The dates for which a portfolio is held.
const HELD: usize = 10;

pub fn run() -> Result<()> {
    let all = simulated::dcc(SERIES)?.simulate(2500 + TEST, 1)?;
    println!("True a and b: {} and {}.\n", simulated::A, simulated::B);
    println!("| Dates | Target | a | b | Variance of the portfolio |\n|---|---|---|---|---|");
    for (dates, target) in [1000, 2500].into_iter().flat_map(|dates| [(dates, "sample"), (dates, "shrunk")]) {
        let spec: Spec = format!("dcc:likelihood=composite,target={target}").parse()?;
        let fit = spec.fit(&all.slice(2500 - dates..2500)?)?;
        let mut weights = Vec::new();
        let mut squares = 0.0;
        fit.filter().walk(&all.slice(2500..2500 + TEST)?, |t, filter, x| {
            if t % HELD == 0 {
                weights = portfolio::minimum_variance(&filter.covariance())?.weights;
            }
            squares += weights.iter().zip(x).map(|(w, x)| w * x).sum::<f64>().powi(2);
            Ok(())
        })?;
        let [a, b] = ["a", "b"].map(|name| fit.parameter(name).unwrap_or(f64::NAN));
        println!("| {dates} | {target} | {a:.4} | {b:.4} | {:.4} |", squares / TEST as f64);
    }
    Ok(())
}
