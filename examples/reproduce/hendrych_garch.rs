//! Hendrych (2015), Tables 6.1 to 6.3: median absolute errors of recursive GARCH(1,1) estimates.

use comove::{
    Result,
    volatility::{
        GarchProcess,
        recursive::{Method, Recursive},
    },
};
use rayon::prelude::*;

const RUNS: u64 = 1000;
const DATES: usize = 10_000;
const TRUTHS: [[f64; 3]; 3] = [[0.3, 0.05, 0.8], [0.5, 0.2, 0.5], [0.05, 0.05, 0.94]];

/// The printed errors of omega, alpha and beta in each of the three tables.
fn printed(method: Method) -> Option<[[f64; 3]; 3]> {
    Some(match method {
        Method::TwoStageRplr => [[0.27927, 0.00928, 0.14722], [0.0505, 0.01126, 0.03641], [0.14409, 0.02083, 0.05376]],
        Method::TwoStageRpem => [[0.10057, 0.00828, 0.05575], [0.03982, 0.01148, 0.02953], [0.01813, 0.00601, 0.01027]],
        Method::SelfWeightedRplr => [[0.21856, 0.008, 0.11236], [0.0462, 0.01034, 0.035], [0.07882, 0.01252, 0.02897]],
        Method::SelfWeightedRpem => {
            [[0.06902, 0.0066, 0.03871], [0.03649, 0.01062, 0.02812], [0.00955, 0.00397, 0.00529]]
        }
        _ => return None,
    })
}

fn median_errors(estimator: Recursive, truth: [f64; 3], samples: &[Vec<f64>]) -> Result<[f64; 3]> {
    let estimate = |sample: &Vec<f64>| Ok(estimator.track(sample)?.parameters().expect("the burn-in is over"));
    let estimates = samples.par_iter().map(estimate).collect::<Result<Vec<_>>>()?;
    Ok([0, 1, 2].map(|j| {
        let mut errors: Vec<f64> = estimates.iter().map(|estimate| (estimate[j].value - truth[j]).abs()).collect();
        errors.sort_by(f64::total_cmp);
        0.5 * (errors[(errors.len() - 1) / 2] + errors[errors.len() / 2])
    }))
}

pub fn run() -> Result<()> {
    let cell = |[omega, alpha, beta]: [f64; 3]| format!("{omega:.4} {alpha:.4} {beta:.4}");
    for (table, truth @ [omega, alpha, beta]) in TRUTHS.into_iter().enumerate() {
        let process = GarchProcess::new(omega, &[alpha], &[beta])?;
        let samples = (0..RUNS).map(|seed| Ok(process.simulate(DATES, seed)?.returns)).collect::<Result<Vec<_>>>()?;
        println!("Table 6.{}, true values {omega}, {alpha}, {beta}:\n", table + 1);
        println!("| Method | Printed | Thesis settings | Default settings |\n|---|---|---|---|");
        for &method in Method::ALL {
            let estimator = Recursive::new().method(method);
            println!(
                "| `{method}` | {} | {} | {} |",
                printed(method).map_or(String::new(), |tables| cell(tables[table])),
                cell(median_errors(estimator.thesis_settings(), truth, &samples)?),
                cell(median_errors(estimator, truth, &samples)?),
            );
        }
        println!();
    }
    Ok(())
}
