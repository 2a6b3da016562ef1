//! Hendrych (2015), Tables 9.1, 9.2 and 9.16.

use std::f64::consts::PI;

use comove::{Result, Returns, Spec, faer::Mat, models::Conditioning};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

const MODELS: [&str; 7] = ["ma", "ewma", "bekk:scalar", "bekk:diagonal", "ccc", "dcc:integrated", "dcc"];
const LDL: [&str; 2] = ["ldl", "ldl:states=ar"];
const STATES: [Conditioning; 3] = [Conditioning::Filtered, Conditioning::Smoothed, Conditioning::Predicted];

/// The thesis's errors in thousandths, for the models above and then for filtered and smoothed LDL.
type Printed = [[u32; 5]; 11];

#[rustfmt::skip]
const SHORT: Printed = [
    [60, 475, 463, 59, 286], [104, 206, 443, 72, 158], [73, 169, 309, 71, 153], [93, 179, 318, 91, 164],
    [19, 446, 446, 200, 251], [20, 170, 446, 60, 163], [24, 168, 299, 60, 153],
    [90, 167, 313, 77, 158], [75, 109, 233, 67, 123], [76, 167, 295, 73, 148], [77, 110, 234, 68, 124],
];

#[rustfmt::skip]
const LONG: Printed = [
    [60, 476, 463, 43, 290], [104, 199, 444, 67, 164], [75, 169, 308, 63, 156], [81, 174, 315, 87, 164],
    [9, 446, 445, 200, 250], [9, 166, 445, 38, 165], [11, 164, 297, 38, 155],
    [78, 165, 309, 63, 158], [71, 107, 228, 59, 124], [70, 163, 289, 61, 146], [72, 108, 227, 59, 124],
];

fn correlation(design: usize, t: usize, dates: usize) -> f64 {
    match design {
        1 => 0.5,
        2 => 0.25 + 0.7 * (PI * t as f64 / 125.0).cos(),
        3 => 0.25 + 0.7 * (PI * t as f64 / 20.0).cos(),
        4 => 0.5 + 0.4 * f64::from(2 * t > dates),
        _ => (t % 200) as f64 / 200.0,
    }
}

/// The mean absolute error of each row's correlation in one run.
fn errors(design: usize, dates: usize, seed: u64) -> Result<Vec<f64>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let truth: Vec<f64> = (1..=dates).map(|t| correlation(design, t, dates)).collect();
    let mut h = [1.0, 0.5 / 0.3];
    let date = |rho: &f64| {
        let z: [f64; 2] = [rng.sample(StandardNormal), rng.sample(StandardNormal)];
        let x = [f64::sqrt(h[0]) * z[0], f64::sqrt(h[1]) * (rho * z[0] + (1.0 - rho * rho).sqrt() * z[1])];
        h = [0.01 + 0.05 * x[0] * x[0] + 0.94 * h[0], 0.5 + 0.2 * x[1] * x[1] + 0.5 * h[1]];
        x
    };
    let returns = Returns::from_rows(&truth.iter().map(date).collect::<Vec<_>>())?;
    let error = |path: Vec<Mat<f64>>| {
        let misses = path.iter().zip(&truth).map(|(h, rho)| (h[(0, 1)] / (h[(0, 0)] * h[(1, 1)]).sqrt() - rho).abs());
        misses.sum::<f64>() / dates as f64
    };
    let mut errors = Vec::new();
    for model in MODELS {
        errors.push(error(model.parse::<Spec>()?.fit(&returns)?.covariances()?));
    }
    for model in LDL {
        let fit = model.parse::<Spec>()?.fit(&returns)?;
        for states in STATES {
            errors.push(error(fit.ldl_path(states)?.covariances));
        }
    }
    Ok(errors)
}

fn table(dates: usize, runs: u64, printed: Printed) -> Result<()> {
    let design = |design| (0..runs).into_par_iter().map(|seed| errors(design, dates, seed)).collect();
    let designs: Vec<Vec<Vec<f64>>> = (1..=5).map(design).collect::<Result<_>>()?;
    let ldl = LDL.iter().flat_map(|model| STATES.map(|states| format!("`{model}`, {states}")));
    let mut printed = printed.into_iter();
    println!("{runs} runs of {dates} dates:\n\n| Model | 1 | 2 | 3 | 4 | 5 |\n|---|---|---|---|---|---|");
    for (k, label) in MODELS.iter().map(|model| format!("`{model}`")).chain(ldl).enumerate() {
        let theirs = if label.ends_with("predicted") { None } else { printed.next() };
        let cell = |d: usize| {
            let mean = designs[d].iter().map(|run| run[k]).sum::<f64>() / runs as f64;
            format!("{mean:.3}{}", theirs.map_or(String::new(), |row| format!(" (0.{:03})", row[d])))
        };
        println!("| {label} | {} |", (0..5).map(cell).collect::<Vec<_>>().join(" | "));
    }
    Ok(())
}

pub fn short() -> Result<()> {
    table(1000, 100, SHORT)
}

pub fn long() -> Result<()> {
    table(5000, 20, LONG)
}

pub fn exchange_rates() -> Result<()> {
    const PRINTED: [[f64; 3]; 6] = [
        [0.00652, 0.45502, 7.64032],
        [0.00599, 0.73601, 11.40755],
        [0.00537, 0.85576, 10.86120],
        [0.00507, 0.33814, 6.85313],
        [0.00424, 0.23366, 6.41883],
        [0.00394, 0.08058, 9.02455],
    ];
    let returns = comove::datasets::exchange_rates();
    println!("| Series | Standard deviation | Skewness | Kurtosis |\n|---|---|---|---|");
    for (i, (name, printed)) in returns.series().iter().zip(PRINTED).enumerate() {
        let (x, dates) = (returns.column(i), returns.observations() as f64);
        let mean = x.iter().sum::<f64>() / dates;
        let moment = |power: i32| x.iter().map(|x| ((x - mean) / 100.0).powi(power)).sum::<f64>() / dates;
        let ours = [
            (moment(2) * dates / (dates - 1.0)).sqrt(),
            moment(3) / moment(2).powf(1.5),
            moment(4) / moment(2).powi(2),
        ];
        println!("| {name} | {} |", [0, 1, 2].map(|k| format!("{:.5} ({:.5})", ours[k], printed[k])).join(" | "));
    }
    Ok(())
}
