//! Hendrych (2015), 6.4: recursive estimates of EWMA's lambda when it is constant, when it moves, and after an outlier.

use comove::{Result, volatility::recursive::Recursive};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use crate::{
    markdown,
    statistics::{median, median_error},
};

const RUNS: u64 = 1000;

/// The thesis does not give the first variance. It is 1 here.
fn simulate(dates: usize, lambda: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
    let sample = |seed: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut variance = 1.0_f64;
        let date = |t: usize| {
            let x = variance.sqrt() * rng.sample::<f64, _>(StandardNormal);
            variance = (1.0 - lambda(t + 1)) * x * x + lambda(t + 1) * variance;
            x
        };
        (1..=dates).map(date).collect()
    };
    (0..RUNS).map(sample).collect()
}

/// The estimates of lambda, by stop and then by run.
fn estimates(estimator: Recursive, samples: &[Vec<f64>], stops: &[usize]) -> Result<Vec<Vec<f64>>> {
    let track = |sample: &Vec<f64>| {
        let mut tracker = estimator.start()?;
        let mut lambdas = Vec::new();
        for (date, &x) in (1..).zip(sample) {
            tracker.update(x)?;
            if stops.contains(&date) {
                lambdas.push(tracker.process().expect("the burn-in is over").beta()[0]);
            }
        }
        Ok(lambdas)
    };
    let runs = samples.par_iter().map(track).collect::<Result<Vec<_>>>()?;
    Ok((0..stops.len()).map(|stop| runs.iter().map(|run| run[stop]).collect()).collect())
}

fn medians(estimator: Recursive, samples: &[Vec<f64>], stops: &[usize]) -> Result<Vec<String>> {
    let estimates = estimates(estimator, samples, stops)?;
    Ok(estimates.into_iter().map(|lambdas| format!("{:.4}", median(lambdas))).collect())
}

fn header(first: &str, stops: &[usize]) {
    let dates: Vec<String> = stops.iter().map(usize::to_string).collect();
    markdown::header(&Vec::from_iter([first].into_iter().chain(dates.iter().map(String::as_str))));
}

fn thesis() -> Recursive {
    Recursive::new().ewma().thesis_settings()
}

fn constant_lambda() -> Result<()> {
    const STOPS: [usize; 4] = [1000, 5000, 10_000, 20_000];
    println!("Figure 6.10, median absolute errors under the thesis's settings and (the defaults):\n");
    header("True lambda", &STOPS);
    for lambda in [0.9, 0.94, 0.99] {
        let samples = simulate(STOPS[3], |_| lambda);
        let published = estimates(thesis(), &samples, &STOPS)?;
        let default = estimates(Recursive::new().ewma(), &samples, &STOPS)?;
        let cell = |(published, default): (Vec<f64>, Vec<f64>)| {
            format!("{:.4} ({:.4})", median_error(published, lambda), median_error(default, lambda))
        };
        markdown::row(lambda, published.into_iter().zip(default).map(cell));
    }
    // The process collapses towards zero, and a tracker holds no variance below 1e-60. This start leaves it room.
    let mut samples = simulate(STOPS[3], |_| 0.9);
    samples.iter_mut().flatten().for_each(|x| *x *= 1e20);
    let errors = estimates(thesis(), &samples, &STOPS)?.into_iter().map(|lambdas| median_error(lambdas, 0.9));
    markdown::row("0.9, returns times 1e20", errors.map(|error| format!("{error:.4}")));
    Ok(())
}

/// Up to date 7,500 this is the design of Figure 6.11 too.
fn moving_lambda() -> Result<()> {
    const STOPS: [usize; 6] = [5000, 5500, 6000, 7500, 8000, 10_000];
    let lambda = |date: usize| match date {
        ..=5000 => 0.94,
        5001..=7500 => 0.99,
        _ => 0.97,
    };
    let samples = simulate(10_000, lambda);
    println!("\nFigure 6.12, median estimates:\n");
    header("Forgetting", &STOPS);
    markdown::row("True lambda", STOPS.map(|date| lambda(date).to_string()));
    markdown::row("Grows to 1", medians(thesis(), &samples, &STOPS)?);
    for factor in [0.999, 0.997, 0.995] {
        markdown::row(factor, medians(thesis().forgetting(factor), &samples, &STOPS)?);
    }
    Ok(())
}

fn outlier(date: usize) -> Result<()> {
    const OUTLIER: f64 = 10.0;
    /// The normal quantiles of 99% and 99.99%.
    const LIMITS: [f64; 2] = [2.3263, 3.719];
    let stops = [date - 1, date + 100, date + 1000, 10_000];
    let mut samples = simulate(10_000, |_| 0.94);
    samples.iter_mut().for_each(|sample| sample[date - 1] = OUTLIER);
    println!("\nFigures 6.13 and 6.14, median estimates of 0.94 with an outlier on date {date}:\n");
    header("Forgetting, truncation", &stops);
    for (forgetting, estimator) in [("Grows to 1", thesis()), ("0.997", thesis().forgetting(0.997))] {
        markdown::row(format!("{forgetting}, none"), medians(estimator, &samples, &stops)?);
        for limit in LIMITS {
            markdown::row(format!("{forgetting}, {limit:.2}"), medians(estimator.truncation(limit), &samples, &stops)?);
        }
    }
    markdown::row("Default settings, none", medians(Recursive::new().ewma(), &samples, &stops)?);
    Ok(())
}

pub fn run() -> Result<()> {
    constant_lambda()?;
    moving_lambda()?;
    outlier(2500)?;
    outlier(7500)
}
