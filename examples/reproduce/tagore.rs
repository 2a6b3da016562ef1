//! Tagore (2010), Table 3.3, and every estimator of stochastic volatility on shared samples.

use comove::{
    Result,
    volatility::stochastic::{Method, StochasticVolatility, SvProcess},
};
use rayon::prelude::*;

use crate::statistics::{Summary, mean};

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
        let estimates: Vec<f64> = fits.iter().map(|fit| fit.0[j].value).collect();
        let std_errors: Vec<f64> = fits.iter().filter_map(|fit| fit.0[j].std_error).collect();
        let ours = Summary::of(&estimates, truth);
        let reported = mean(&std_errors);
        print!(" {:.4} ({:.4}, {reported:.4}) | {:.5} |", ours.mean, ours.deviation, ours.squared_error);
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
    row("`smm`, free intercept", moments, thesis, 10_000, 1000)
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
