//! Hendrych (2015), 6.1 to 6.3: median absolute errors of recursive GARCH, ARCH and GJR estimates.

use comove::{
    Parameter, Result,
    volatility::{
        Garch, GarchProcess,
        recursive::{Method, Recursive},
    },
};
use rayon::prelude::*;

use crate::{markdown, statistics::median_error};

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

/// Table 6.4: the printed errors of omega, alpha, beta and gamma, for each of the same true values.
const PRINTED_GJR: [(Method, [[f64; 4]; 3]); 2] = [
    (
        Method::SelfWeightedRpem,
        [
            [0.10403, 0.00887, 0.05886, 0.00849],
            [0.03775, 0.01323, 0.02896, 0.01481],
            [0.01033, 0.00511, 0.00622, 0.005],
        ],
    ),
    (
        Method::SelfWeightedRplr,
        [
            [0.36647, 0.01079, 0.19137, 0.01361],
            [0.04898, 0.01453, 0.03609, 0.01814],
            [0.10636, 0.0195, 0.04262, 0.0141],
        ],
    ),
];

fn simulate(process: &GarchProcess, dates: usize) -> Result<Vec<Vec<f64>>> {
    (0..RUNS).map(|seed| Ok(process.simulate(dates, seed)?.returns)).collect()
}

fn cell(errors: &[f64]) -> String {
    Vec::from_iter(errors.iter().map(|error| format!("{error:.4}"))).join(" ")
}

/// A cell with the median absolute error of each named parameter.
fn errors(
    samples: &[Vec<f64>],
    truth: &[(&str, f64)],
    estimate: impl Fn(&[f64]) -> Result<Vec<Parameter>> + Sync,
) -> Result<String> {
    let estimates = samples.par_iter().map(|sample| estimate(sample)).collect::<Result<Vec<_>>>()?;
    let error = |&(name, value): &(&str, f64)| {
        let named = estimates.iter().flatten().filter(|parameter| parameter.name == name);
        median_error(named.map(|parameter| parameter.value), value)
    };
    Ok(cell(&Vec::from_iter(truth.iter().map(error))))
}

fn track(estimator: Recursive, sample: &[f64]) -> Result<Vec<Parameter>> {
    Ok(estimator.track(sample)?.parameters().expect("the burn-in is over"))
}

/// A row of the printed errors, and ours under both groups of settings.
fn row(
    estimator: Recursive,
    method: Method,
    printed: &[f64],
    samples: &[Vec<f64>],
    truth: &[(&str, f64)],
) -> Result<()> {
    let estimator = estimator.method(method);
    let thesis = errors(samples, truth, |sample| track(estimator.thesis_settings(), sample))?;
    let default = errors(samples, truth, |sample| track(estimator, sample))?;
    markdown::row(format!("`{method}`"), [cell(printed), thesis, default]);
    Ok(())
}

pub fn run() -> Result<()> {
    for (table, [omega, alpha, beta]) in TRUTHS.into_iter().enumerate() {
        let samples = simulate(&GarchProcess::new(omega, &[alpha], &[beta])?, DATES)?;
        let truth = [("omega", omega), ("alpha", alpha), ("beta", beta)];
        println!("Table 6.{}, true values {omega}, {alpha}, {beta}:\n", table + 1);
        markdown::header(&["Method", "Printed", "Thesis settings", "Default settings"]);
        for &method in Method::ALL {
            let printed = printed(method).map_or(Vec::new(), |tables| tables[table].to_vec());
            row(Recursive::new(), method, &printed, &samples, &truth)?;
        }
        println!();
    }
    Ok(())
}

pub fn gjr() -> Result<()> {
    for (design, [omega, alpha, beta]) in TRUTHS.into_iter().enumerate() {
        let samples = simulate(&GarchProcess::new(omega, &[alpha], &[beta])?, DATES)?;
        let truth = [("omega", omega), ("alpha", alpha), ("beta", beta), ("gamma", 0.0)];
        println!("Table 6.4, true values {omega}, {alpha}, {beta}, 0:\n");
        markdown::header(&["Method", "Printed", "Thesis settings", "Default settings"]);
        for (method, printed) in PRINTED_GJR {
            row(Recursive::new().model(Garch::gjr()), method, &printed[design], &samples, &truth)?;
        }
        println!();
    }
    Ok(())
}

/// Figures 6.4 to 6.6 print no numbers, so a batch fit to the same draws is the yardstick.
pub fn arch() -> Result<()> {
    const OMEGA: f64 = 0.1;
    const STOPS: [usize; 4] = [1000, 5000, 10_000, 20_000];
    let recursive = Recursive::new().model(Garch::arch());
    markdown::header(&["True alpha", "Dates", "Thesis settings", "Default settings", "Batch"]);
    for alpha in [0.05, 0.5, 0.95] {
        let samples = simulate(&GarchProcess::new(OMEGA, &[alpha], &[])?, STOPS[3])?;
        let truth = [("omega", OMEGA), ("alpha", alpha)];
        for dates in STOPS {
            let thesis = errors(&samples, &truth, |x| track(recursive.thesis_settings(), &x[..dates]))?;
            let default = errors(&samples, &truth, |x| track(recursive, &x[..dates]))?;
            let batch = errors(&samples, &truth, |x| Ok(Garch::arch().fit_residuals(&x[..dates])?.parameters()))?;
            markdown::row(alpha, [dates.to_string(), thesis, default, batch]);
        }
    }
    Ok(())
}
