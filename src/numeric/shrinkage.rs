//! Nonlinear shrinkage of a sample covariance matrix, in the analytical form of Ledoit and Wolf (2020).

use std::f64::consts::PI;

use faer::{Mat, MatRef};

use super::{linalg, simd::lanes::take_logs};

/// The shrunk form of a second moment from `dates` demeaned rows. It keeps the diagonal, and is positive definite
/// even with more series than dates.
pub(crate) fn shrunk(moment: MatRef<'_, f64>, dates: usize) -> Option<Mat<f64>> {
    let (values, vectors) = linalg::eigen(linalg::correlation(moment).as_ref())?;
    let shrunk = linalg::from_eigen(&shrunk_eigenvalues(&values, dates - 1), vectors.as_ref());
    Some(linalg::scaled(linalg::correlation(shrunk.as_ref()).as_ref(), &linalg::deviations(moment)))
}

/// The Hilbert transform of the Epanechnikov kernel with unit variance.
fn hilbert(points: &mut [f64]) {
    let root = 5f64.sqrt();
    let ratio = |x: &f64| if x.abs() == root { 1.0 } else { ((root - x) / (root + x)).abs() };
    let mut logs: Vec<f64> = points.iter().map(ratio).collect();
    take_logs(&mut logs);
    for (x, log) in points.iter_mut().zip(logs) {
        let square = *x * *x;
        *x = match x.abs() > 100.0 {
            // The closed form cancels out here.
            true => -(1.0 + (1.0 + 15.0 / 7.0 / square) / square) / (PI * *x),
            false => -0.3 / PI * *x + 0.75 / (root * PI) * (1.0 - 0.2 * square) * log,
        };
    }
}

fn epanechnikov(points: &mut [f64]) {
    points.iter_mut().for_each(|x| *x = 0.75 / 5f64.sqrt() * (1.0 - 0.2 * *x * *x).max(0.0));
}

/// The mean of a kernel over bumps, each given as its centre and the inverse of its width.
fn smoothed(bumps: &[(f64, f64)], kernel: fn(&mut [f64]), at: f64) -> f64 {
    let mut values: Vec<f64> = bumps.iter().map(|(centre, scale)| (at - centre) * scale).collect();
    kernel(&mut values);
    values.iter().zip(bumps).map(|(value, (_, scale))| value * scale).sum::<f64>() / bumps.len() as f64
}

fn shrunk_eigenvalues(values: &[f64], freedom: usize) -> Vec<f64> {
    // Smaller eigenvalues are rounding: they belong to the null space.
    let rank = values.iter().take(freedom).filter(|&&v| v > 1e-12 * values[0]).count();
    let positive = &values[..rank];
    let bandwidth = (freedom as f64).powf(-1.0 / 3.0);
    let bumps: Vec<(f64, f64)> = positive.iter().map(|&v| (v, (bandwidth * v).recip())).collect();
    let ratio = (values.len() as f64 / freedom as f64).min(1.0);
    let shrink = |&v: &f64| {
        let density = smoothed(&bumps, epanechnikov, v);
        let transform = smoothed(&bumps, hilbert, v);
        v / ((PI * ratio * v * density).powi(2) + (1.0 - ratio - PI * ratio * v * transform).powi(2))
    };
    let mut shrunk: Vec<f64> = positive.iter().map(shrink).collect();
    let nulls = (values.len() - rank) as f64;
    shrunk.resize(values.len(), rank as f64 / (PI * nulls * smoothed(&bumps, hilbert, 0.0)));
    if 10 * values.len().abs_diff(freedom) < freedom {
        steady(&mut shrunk, rank);
    }
    shrunk
}

/// With about as many series as dates, the least sample eigenvalues are too sparse for the kernel, and come out wildly
/// too small or too large. This makes the values fall in order, and none less than is typical of the last fifth.
fn steady(values: &mut Vec<f64>, rank: usize) {
    // Neighbours that are out of order are pooled, as (mean, count).
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &value in values.iter() {
        let mut pool = (value, 1);
        while let Some((mean, count)) = pools.pop_if(|last| last.0 < pool.0) {
            pool = ((mean * count as f64 + pool.0 * pool.1 as f64) / (count + pool.1) as f64, count + pool.1);
        }
        pools.push(pool);
    }
    *values = pools.into_iter().flat_map(|(mean, count)| std::iter::repeat_n(mean, count)).collect();
    let floor = values[rank - 1 - rank / 10];
    values.iter_mut().for_each(|value| *value = value.max(floor));
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn shrinking_white_noise_comes_close_to_the_identity_even_with_more_series_than_dates() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (dates, n) in [(300, 100), (100, 200), (100, 99), (100, 100), (100, 101)] {
            let mut x = Mat::<f64>::from_fn(dates, n, |_, _| rng.sample(rand_distr::StandardNormal));
            for i in 0..n {
                let mean = x.col(i).sum() / dates as f64;
                x.col_as_slice_mut(i).iter_mut().for_each(|x| *x -= mean);
            }
            let sample = linalg::correlation(linalg::second_moment(&x).as_ref());
            let distance = |m: &Mat<f64>| (m - Mat::<f64>::identity(n, n)).squared_norm_l2();
            let shrunk = shrunk(sample.as_ref(), dates).unwrap();
            assert!(linalg::eigen(shrunk.as_ref()).unwrap().0[n - 1] > 0.4);
            assert!(distance(&shrunk) < 0.05 * distance(&sample), "{} {}", distance(&shrunk), distance(&sample));
        }
    }
}
