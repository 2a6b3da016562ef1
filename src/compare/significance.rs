//! Whether differences in score are more than chance.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{
    Error, Result,
    data::checks,
    diagnostics::Test,
    numeric::inference::statistics::{centred, chi_squared_tail, long_run_variance, mean, memory},
    walk_forward::MIN_TEST,
};

/// A p-value near 5% is then accurate to about 0.003.
const REPLICATES: usize = 5_000;
/// A mean difference below this share of the scores' size is rounding, as between two forms of one model.
const TIE: f64 = 1e-10;

/// The mean of `a - b`, or 0 if it is only rounding.
fn lead(a: &[f64], b: &[f64]) -> f64 {
    let size = a.iter().map(|a| a.abs()).sum::<f64>() / a.len() as f64;
    Some(mean(a) - mean(b)).filter(|lead| lead.abs() > TIE * size).unwrap_or(0.0)
}

/// A lead in standard errors. One that never varies gets a huge but finite ratio.
fn ratio(lead: f64, variance: f64) -> f64 {
    if lead == 0.0 { 0.0 } else { lead / variance.max(0.0).sqrt().max(f64::EPSILON * lead.abs()) }
}

/// The two-sided Diebold-Mariano test that two series of scores, one per date, have the same mean.
///
/// The statistic is positive if `first` is higher. Its variance is Newey and West's, with `T^(1/3)` lags.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// let losses = |i: usize| returns.column(i).iter().map(|x| x * x).collect::<Vec<f64>>();
/// assert!(comove::compare::diebold_mariano(&losses(1), &losses(2))?.rejected());
/// # Ok::<(), comove::Error>(())
/// ```
pub fn diebold_mariano(first: &[f64], second: &[f64]) -> Result<Test> {
    let dates = first.len();
    if dates != second.len() || dates < MIN_TEST {
        let problem =
            format!("the scores have {dates} and {} dates. Give the same, at least {MIN_TEST}.", second.len());
        return Err(Error::Argument(problem));
    }
    if let Some(score) =
        first.iter().chain(second).find(|score| !score.is_finite() || score.abs() > checks::MAX_RETURN.powi(3))
    {
        return Err(Error::Argument(format!("the score {score:e} is not finite, or too large to square.")));
    }
    let gaps: Vec<f64> = first.iter().zip(second).map(|(a, b)| a - b).collect();
    let variance = long_run_variance(&gaps) / dates as f64;
    let statistic = ratio(lead(first, second), variance);
    let verdicts = ["the difference could be chance", "the difference is more than chance"];
    Ok(Test::new("Diebold-Mariano", statistic, chi_squared_tail(statistic.powi(2), 1), verdicts))
}

/// Each model's p-value in the model confidence set of Hansen, Lunde and Nason (2011), with the range statistic and a
/// circular block bootstrap. Higher scores are better.
pub(super) fn confidence_p_values(scores: &[&[f64]], seed: u64) -> Vec<f64> {
    let errors = resampled_means(scores, seed);
    let mut pairs: Vec<Pair> = Vec::new();
    for (i, j) in crate::numeric::linalg::lower(scores.len()).filter(|(i, j)| i != j) {
        let variance = errors[i].iter().zip(&errors[j]).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / REPLICATES as f64;
        let lead = lead(scores[i], scores[j]);
        let (better, worse) = if lead > 0.0 { (i, j) } else { (j, i) };
        pairs.push(Pair { better, worse, variance, statistic: ratio(lead.abs(), variance) });
    }
    let mut p_values = vec![1.0; scores.len()];
    let mut highest = 0.0_f64;
    while let Some(&widest) = pairs.iter().max_by(|a, b| a.statistic.total_cmp(&b.statistic)) {
        let reaches = |k: usize, pair: &Pair| {
            ratio((errors[pair.better][k] - errors[pair.worse][k]).abs(), pair.variance) >= widest.statistic
        };
        let count = (0..REPLICATES).filter(|&k| pairs.iter().any(|pair| reaches(k, pair))).count();
        highest = highest.max((count + 1) as f64 / (REPLICATES + 1) as f64);
        p_values[widest.worse] = highest;
        pairs.retain(|pair| pair.better != widest.worse && pair.worse != widest.worse);
    }
    p_values
}

#[derive(Clone, Copy)]
struct Pair {
    better: usize,
    worse: usize,
    /// Of the difference in mean score.
    variance: f64,
    statistic: f64,
}

/// For each model and replicate, the resampled mean score less the actual one. All models share the draws.
fn resampled_means(scores: &[&[f64]], seed: u64) -> Vec<Vec<f64>> {
    let dates = scores[0].len();
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let length = memory(dates);
    let blocks = dates.div_ceil(length);
    let block_sums = |scores: &&[f64]| {
        let scores = centred(scores);
        (0..dates).map(|start| (start..start + length).map(|t| scores[t % dates]).sum()).collect()
    };
    let sums: Vec<Vec<f64>> = scores.iter().map(block_sums).collect();
    let mut means = vec![vec![0.0; REPLICATES]; scores.len()];
    for k in 0..REPLICATES {
        for _ in 0..blocks {
            let start = rng.random_range(0..dates);
            means.iter_mut().zip(&sums).for_each(|(means, sums)| means[k] += sums[start] / (blocks * length) as f64);
        }
    }
    means
}

#[test]
fn the_confidence_set_keeps_twins_drops_the_clearly_worse_and_agrees_with_the_test_of_a_pair() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut noise = |shift: f64| (0..2000).map(|_| rng.random::<f64>() + shift).collect::<Vec<f64>>();
    let best = noise(0.0);
    let near = noise(-0.015);
    let far = noise(-0.1);
    let p_values = confidence_p_values(&[&far, &best, &best], 0);
    assert!(p_values[0] < 0.001 && p_values[1..] == [1.0, 1.0], "{p_values:?}");
    let set = confidence_p_values(&[&best, &near], 0);
    let pair = diebold_mariano(&best, &near).unwrap();
    assert!((set[0].min(set[1]) - pair.p_value).abs() < 0.03, "{set:?} against {pair:?}");
}
