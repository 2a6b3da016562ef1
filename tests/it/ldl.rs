//! What is particular to the LDL model.

use comove::{Filter, Returns, faer::Side, models::Conditioning};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::common::{GARCH_MARGINS, dataset, fit, given, row, z_scores};

const STEP: f64 = 0.03;
const GARCH: [f64; 3] = [0.04, 0.07, 0.89];

fn model(text: &str) -> Filter {
    given(text, 2, 0.0, &[&GARCH_MARGINS[..], &[("M.s2.s1", STEP * STEP)]].concat())
}

fn next_variance(variance: f64, residual: f64) -> f64 {
    GARCH[0] + GARCH[1] * residual * residual + GARCH[2] * variance
}

/// Returns from the state-space model itself, in which the unseen residual drives the variance, and its coefficients.
fn simulate(dates: usize, seed: u64) -> (Returns, Vec<f64>) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let mut h = 1.0f64;
    let mut d = 1.0f64;
    let mut b = 0.0;
    let date = |_| {
        let x = h.sqrt() * normal();
        let e = d.sqrt() * normal();
        let date = ([x, b * x + e], b);
        (h, d, b) = (next_variance(h, x), next_variance(d, e), b + STEP * normal());
        date
    };
    let (rows, coefficients): (Vec<_>, _) = (0..dates).map(date).unzip();
    (Returns::from_rows(&rows).unwrap(), coefficients)
}

fn log_normal(x: f64, variance: f64) -> f64 {
    -0.5 * ((std::f64::consts::TAU * variance).ln() + x * x / variance)
}

/// For each date: the predicted mean and variance of the coefficient, and the log density of the second series.
type Predictions = Vec<[f64; 3]>;

fn particle_filter(returns: &Returns) -> Predictions {
    const PARTICLES: usize = 40_000;
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut cloud: Vec<(f64, f64)> =
        (0..PARTICLES).map(|_| (0.05f64.sqrt() * rng.sample::<f64, _>(StandardNormal), 1.0)).collect();
    let date = |(&x, &y): (&f64, &f64)| {
        let mean = cloud.iter().map(|(b, _)| b).sum::<f64>() / PARTICLES as f64;
        let variance = cloud.iter().map(|(b, _)| (b - mean).powi(2)).sum::<f64>() / PARTICLES as f64;
        let mut total = 0.0;
        let add = |&(b, d): &(f64, f64)| {
            total += log_normal(y - b * x, d).exp();
            total
        };
        let (ladder, offset): (Vec<f64>, f64) = (cloud.iter().map(add).collect(), rng.random());
        let resample = |k: usize| {
            let (b, d) = cloud[ladder.partition_point(|&sum| sum < total * (k as f64 + offset) / PARTICLES as f64)];
            (b + STEP * rng.sample::<f64, _>(StandardNormal), next_variance(d, y - b * x))
        };
        cloud = (0..PARTICLES).map(resample).collect();
        [mean, variance, (total / PARTICLES as f64).ln()]
    };
    returns.column(0).iter().zip(returns.column(1)).map(date).collect()
}

fn predictions(mut filter: Filter, returns: &Returns) -> Predictions {
    let date = |t: usize| {
        let saved: serde_json::Value = serde_json::from_str(&filter.to_json()).unwrap();
        let belief = &saved["state"]["ldl"]["regressions"][0]["belief"];
        let [b, p, d] = [&belief["b"][0], &belief["p"][0], &belief["d"]].map(|value| value.as_f64().unwrap());
        let x = row(returns, t);
        filter.update(&x).unwrap();
        [b, p, log_normal(x[1] - b * x[0], d + p * x[0] * x[0])]
    };
    (0..returns.observations()).map(date).collect()
}

#[test]
fn both_filters_are_close_to_a_particle_filter() {
    let (returns, _) = simulate(1000, 1);
    let exact = particle_filter(&returns);
    for text in ["ldl", "ldl:filter=kalman"] {
        let ours = predictions(model(text), &returns);
        let mean =
            |f: fn(&[f64; 3], &[f64; 3]) -> f64| ours.iter().zip(&exact).map(|(a, b)| f(a, b)).sum::<f64>() / 1000.0;
        let miss = mean(|a, b| (a[0] - b[0]).powi(2) / b[1]).sqrt();
        let spread = mean(|a, b| a[1] / b[1]);
        let gap = 1000.0 * mean(|a, b| a[2] - b[2]);
        println!("{text}: coefficients off by {miss:.3} deviations, variance ratio {spread:.3}, likelihood {gap:+.2}");
        assert!(miss < 0.1 && (spread - 1.0).abs() < 0.05 && gap.abs() < 3.0);
    }
}

#[test]
fn the_state_space_model_is_recovered_and_its_bands_cover_its_coefficients() {
    let (returns, truth) = simulate(20_000, 2);
    let fit = fit("ldl:mean=zero", &returns);
    let scores = z_scores(&model("ldl"), &fit);
    assert!(scores.len() == 7 && scores.iter().all(|(_, z)| z.abs() < 3.0), "{scores:?}");
    let error = |conditioning| {
        let path = fit.ldl_path(conditioning).unwrap();
        let misses = || (100..20_000).map(|t| (path.coefficients[1][(t, 0)] - truth[t], path.deviations[1][(t, 0)]));
        let covered = misses().filter(|(miss, deviation)| miss.abs() < 1.96 * deviation).count() as f64 / 19_900.0;
        assert!((0.92..0.98).contains(&covered), "{conditioning}: {covered}");
        misses().map(|(miss, _)| miss * miss).sum::<f64>()
    };
    let errors = [Conditioning::Predicted, Conditioning::Filtered, Conditioning::Smoothed].map(error);
    assert!(errors[0] > errors[1] && errors[1] > 1.5 * errors[2], "{errors:?}");
}

#[test]
fn the_smoothed_path_ends_on_the_filtered_one() {
    let fit = fit("ldl:states=ar,phi=full", &dataset("eu_stock_markets").select(&["DAX", "SMI", "CAC"]).unwrap());
    let [filtered, smoothed] = [Conditioning::Filtered, Conditioning::Smoothed].map(|c| fit.ldl_path(c).unwrap());
    assert!((&filtered.covariances[1858] - &smoothed.covariances[1858]).norm_max() < 1e-10);
    assert!((filtered.deviations[2].row(1858) - smoothed.deviations[2].row(1858)).norm_max() < 1e-10);
    assert!((0..1858).all(|t| smoothed.deviations[2][(t, 1)] <= filtered.deviations[2][(t, 1)] + 1e-12));
}

#[test]
fn forecasts_carry_the_growing_doubt_about_the_coefficients() {
    let steps = model("ldl").forecast(1001).unwrap();
    // The first series stays at unit variance, so each step adds M to the variance of the second.
    approx::assert_relative_eq!(steps[1000][(1, 1)] - steps[0][(1, 1)], 1000.0 * STEP * STEP, max_relative = 1e-9);
}

#[test]
fn the_covariance_of_the_coefficients_stays_sound_over_a_million_dates() {
    let steps = [("M.s2.s1", 0.0), ("M.s3.s1", 0.0), ("M.s3.s2", 1e-6)];
    let mut filter = given("ldl", 3, 0.999, &[&GARCH_MARGINS[..], &steps].concat());
    filter.extend(&filter.simulate(1_000_000, 5).unwrap()).unwrap();
    let saved: serde_json::Value = serde_json::from_str(&filter.to_json()).unwrap();
    let p: Vec<f64> = serde_json::from_value(saved["state"]["ldl"]["regressions"][1]["belief"]["p"].clone()).unwrap();
    assert!(p[1] == p[2] && p[0] > 0.0 && p[0] * p[3] > p[1] * p[2], "{p:?}");
    assert!(filter.covariance().llt(Side::Lower).is_ok());
}
