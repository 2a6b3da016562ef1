//! Tagore (2010), Table 3.3, and every estimator of stochastic volatility on shared samples.

use comove::{
    Result,
    volatility::stochastic::{Method, StochasticVolatility, SvProcess},
};
use rayon::prelude::*;

/// The mean, the standard deviation and the mean squared error.
fn summary(values: Vec<f64>, truth: f64) -> (f64, f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let about = |centre: f64| values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / count;
    (mean, about(mean).sqrt(), about(truth))
}

/// Prints one row: the mean, standard deviation, mean reported standard error and mean squared error of the
/// persistence and the shock variance.
fn row(label: &str, model: StochasticVolatility, truth: SvProcess, dates: usize, runs: u64) -> Result<()> {
    let fit = |seed: u64| {
        let fit = model.fit_residuals(&truth.simulate(dates, seed)?.returns)?;
        Ok((fit.standard_errors()?, fit.convergence().converged()))
    };
    let fits = (0..runs).into_par_iter().map(fit).collect::<Result<Vec<_>>>()?;
    print!("| {label} |");
    for (j, truth) in [(1, truth.persistence()), (2, truth.shock_variance())] {
        let (mean, deviation, error) = summary(fits.iter().map(|fit| fit.0[j].value).collect(), truth);
        let reported = summary(fits.iter().filter_map(|fit| fit.0[j].std_error).collect(), 0.0).0;
        print!(" {mean:.4} ({deviation:.4}, {reported:.4}) | {error:.5} |");
    }
    println!(" {} |", fits.iter().filter(|fit| !fit.1).count());
    Ok(())
}

fn header() {
    println!("| | Persistence | Its MSE | Shock variance | Its MSE | Not converged |\n|---|---|---|---|---|---|");
}

pub fn run() -> Result<()> {
    let thesis = SvProcess::new(0.0, 0.5, 0.5)?;
    println!("Table 3.3, 1,000 runs of 10,000 dates:\n");
    header();
    println!("| Printed | 0.4623 (0.0811) | 0.0080 | 0.5192 (0.0723) | 0.0056 | |");
    let moments = StochasticVolatility::new().method(Method::Moments);
    row("`smm`, zero intercept", moments.zero_intercept(), thesis, 10_000, 1000)?;
    row("`smm`, free intercept", moments, thesis, 10_000, 1000)?;
    stopped_early(moments.zero_intercept(), thesis)
}

/// The thesis reaches the moment estimate by cycles from a small persistence, and gives no rule for stopping them.
fn stopped_early(model: StochasticVolatility, truth: SvProcess) -> Result<()> {
    let cycle = |seed: u64| {
        let root = *model.fit_residuals(&truth.simulate(10_000, seed)?.returns)?.process();
        let step = |g: f64| 1.0 - (1.0 - g * g) / (1.0 + root.persistence());
        let mut g = 0.1;
        while (step(g) - g).abs() > 0.01 {
            g = step(g);
        }
        g = step(g);
        Ok([g, root.shock_variance() * (1.0 - g * g) / (1.0 - root.persistence().powi(2))])
    };
    let estimates = (0..1000).into_par_iter().map(cycle).collect::<Result<Vec<_>>>()?;
    print!("| Cycles from 0.1, stopped at a change of 0.01 |");
    for (j, truth) in [truth.persistence(), truth.shock_variance()].into_iter().enumerate() {
        let (mean, deviation, error) = summary(estimates.iter().map(|estimate| estimate[j]).collect(), truth);
        print!(" {mean:.4} ({deviation:.4}) | {error:.5} |");
    }
    println!(" |");
    Ok(())
}

pub fn compare_methods() -> Result<()> {
    for truth in [SvProcess::new(0.0, 0.5, 0.5)?, SvProcess::new(0.0, 0.95, 0.05)?] {
        println!("\nTrue values {} and {}, 50 runs of 1,000 dates:\n", truth.persistence(), truth.shock_variance());
        header();
        for &method in Method::ALL {
            row(&format!("`{method}`"), StochasticVolatility::new().method(method), truth, 1000, 50)?;
        }
    }
    Ok(())
}
