//! Fits every family to windows of the bundled data and to hard cases, and compares each fit with a slow search.
//!
//! `cargo run --release --example robustness` runs all models. Name some to run only those. With `-v` it also lists
//! each fit that falls short, with `--long` it takes only the longest windows, and with `--short` only
//! every third of the others.

mod cases;
mod criterion;
mod slow;

use cases::{Case, WINDOWS, cases};
use comove::Result;
use rayon::prelude::*;
use slow::gaps;

/// `garch` stands for each series alone.
const MODELS: [&str; 13] = [
    "garch",
    "ccc",
    "dcc",
    "ewma:lambda=fit",
    "ma:window=50",
    "bekk:scalar",
    "bekk:diagonal",
    "bekk",
    "bekk:search=wide",
    "vech",
    "ogarch",
    "gogarch",
    "ldl",
];
/// A fit this close to the slow search has matched it.
const MATCHED: f64 = 0.01;

/// The share that holds, or nothing if there are no cases.
fn percent(outcomes: impl Iterator<Item = bool>) -> String {
    let (holding, all) = outcomes.fold((0, 0), |(holding, all), holds| (holding + u32::from(holds), all + 1));
    if all == 0 { String::new() } else { format!("{:.1}%", 100.0 * f64::from(holding) / f64::from(all)) }
}

fn main() -> Result<()> {
    let (flags, wanted): (Vec<String>, Vec<String>) = std::env::args().skip(1).partition(|word| word.starts_with('-'));
    let models = if wanted.is_empty() { MODELS.map(String::from).to_vec() } else { wanted };
    let has_flag = |flag: &str| flags.iter().any(|word| word == flag);
    let mut all = cases()?;
    all.retain(|case| !has_flag("--long") || case.returns.observations() == WINDOWS[2]);
    if has_flag("--short") {
        all = all.into_iter().filter(|case| case.returns.observations() < WINDOWS[2]).step_by(3).collect();
    }
    println!(
        "| Model | Fits | Converged | Matched at 100 dates | At 250 | At 1,000 | Largest gap | Refused |\n|---|---|---|---|---|---|---|---|"
    );
    for model in &models {
        let cases: Vec<&Case> = all.iter().filter(|case| model == "garch" || case.returns.dimension() > 1).collect();
        let outcomes: Vec<_> = cases.par_iter().map(|case| gaps(model, case)).collect();
        let mut fits = Vec::new();
        let mut refused = 0;
        for (case, outcome) in cases.iter().zip(outcomes) {
            if has_flag("-v")
                && !outcome.as_ref().is_ok_and(|gaps| gaps.iter().all(|&(gap, done)| gap <= MATCHED && done))
            {
                eprintln!("{model}, {}: {outcome:.3?}", case.name);
            }
            match outcome {
                Ok(gaps) => fits.extend(gaps.into_iter().map(|(gap, done)| (gap, done, case.returns.observations()))),
                Err(_) => refused += 1,
            }
        }
        let converged = percent(fits.iter().map(|fit| fit.1));
        let matched =
            WINDOWS.map(|dates| percent(fits.iter().filter(|fit| fit.2 == dates).map(|fit| fit.0 <= MATCHED)));
        let largest = fits.iter().map(|fit| fit.0).fold(0.0, f64::max);
        println!("| `{model}` | {} | {converged} | {} | {largest:.2} | {refused} |", fits.len(), matched.join(" | "));
    }
    Ok(())
}
