//! Recursive estimates against repeated batch fits on the S&P 500, after Werge and Wintenberger (2020).

use std::time::Instant;

use comove::{
    Result,
    volatility::{
        Garch, loss,
        recursive::{Method, Recursive},
    },
};

const PRICES: &str = include_str!("../../datasets/us_indices_and_oil.csv");
/// The dates before this are for learning only.
const FIRST_SCORED: usize = 500;

fn recursive(method: Method, x: &[f64]) -> Result<Vec<f64>> {
    let mut tracker = Recursive::new().method(method).track(&x[..FIRST_SCORED])?;
    let predict = |&x: &f64| {
        let variance = tracker.variance().expect("the burn-in is over");
        tracker.update(x).map(|()| variance)
    };
    x[FIRST_SCORED..].iter().map(predict).collect()
}

/// Fits all earlier dates afresh after each `every` dates.
fn batch(every: usize, x: &[f64]) -> Result<Vec<f64>> {
    let mut variances = Vec::new();
    for start in (FIRST_SCORED..x.len()).step_by(every) {
        let later = &x[start..x.len().min(start + every)];
        variances.extend(&Garch::new().fit_residuals(&x[..start])?.variances_after(later)?[..later.len()]);
    }
    Ok(variances)
}

fn row(label: &str, x: &[f64], predict: &dyn Fn() -> Result<Vec<f64>>) -> Result<()> {
    let mut variances = Vec::new();
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        let clock = Instant::now();
        variances = predict()?;
        best = best.min(clock.elapsed().as_secs_f64());
    }
    let x = &x[FIRST_SCORED..];
    println!(
        "| {label} | {:.4} | {:.4} | {:.3} | {:.2} |",
        loss::qlike(x, &variances)?,
        loss::absolute_error(x, &variances)?,
        loss::quantile_score(x, &variances)?,
        1e3 * best
    );
    Ok(())
}

pub fn run() -> Result<()> {
    let prices: Vec<f64> = PRICES.lines().filter_map(|line| line.split(',').nth(1)?.parse().ok()).collect();
    // No mean is taken off, as that of the sample would come from the future.
    let x: Vec<f64> = prices.windows(2).map(|pair| 100.0 * (pair[1] / pair[0]).ln()).collect();
    println!("{} returns, of which the last {} are scored.\n", x.len(), x.len() - FIRST_SCORED);
    println!("| Estimator | QLIKE | Absolute error | Quantile score | Time, ms |\n|---|---|---|---|---|");
    for &method in Method::ALL {
        row(&format!("`{method}`"), &x, &|| recursive(method, &x))?;
    }
    for every in [2000, 250, 20, 1] {
        row(&format!("Batch, refit every {every}"), &x, &|| batch(every, &x))?;
    }
    Ok(())
}
