//! The logarithm of the ratio of two prices.
//!
//! With `z = (b - a) / (b + a)`, it is `2 (z + z^3 / 3 + z^5 / 5 + ...)`. The series vectorises, which the library's
//! logarithm does not, and it keeps the digits that rounding `b / a` would lose. It uses no fused multiply-add, so one
//! value and a whole column have the same bits.

use super::lanes::dispatch;

/// Below this `z`, a move of 13%, the terms left out are under the rounding error.
const SMALL: f64 = 1.0 / 16.0;
const TERMS: [f64; 6] = [1.0 / 11.0, 1.0 / 9.0, 1.0 / 7.0, 1.0 / 5.0, 1.0 / 3.0, 1.0];

/// The sum of the series, and whether it holds.
#[inline(always)]
fn series(before: f64, after: f64) -> (f64, bool) {
    let step = after - before;
    let level = after + before;
    let z = step / level;
    let sum = TERMS.iter().fold(1.0 / 13.0, |sum, term| sum * (z * z) + term);
    (2.0 * z * sum, (z.abs() < SMALL) & (level < f64::INFINITY))
}

/// `ln(after / before)`.
pub(crate) fn log_ratio(before: f64, after: f64) -> f64 {
    match series(before, after) {
        (sum, true) => sum,
        _ => (after / before).ln(),
    }
}

/// Writes `scale` times the log ratio of each price to the one before it.
pub(crate) fn log_ratios(prices: &[f64], scale: f64, ratios: &mut [f64]) {
    /// A large move sends this many dates down the slow path.
    const BLOCK: usize = 64;
    dispatch!(_simd => for (k, block) in ratios.chunks_mut(BLOCK).enumerate() {
        let pairs = || prices[k * BLOCK..].iter().zip(&prices[k * BLOCK + 1..]);
        let mut all_hold = true;
        for (ratio, (&before, &after)) in block.iter_mut().zip(pairs()) {
            let (sum, holds) = series(before, after);
            (*ratio, all_hold) = (scale * sum, all_hold & holds);
        }
        if !all_hold {
            block.iter_mut().zip(pairs()).for_each(|(ratio, (&a, &b))| *ratio = scale * log_ratio(a, b));
        }
    })
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_series_agrees_with_the_library_and_a_column_with_its_single_values() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (size, level) in [(1e-9, 1.0), (0.01, 1e-300), (0.07, 50.0), (0.3, 1e9), (0.01, f64::MAX / 1.5)] {
            let prices: Vec<f64> = (0..1000).map(|_| level * (1.0 + rng.random_range(-size..size))).collect();
            let mut ratios = vec![0.0; prices.len() - 1];
            log_ratios(&prices, 100.0, &mut ratios);
            for (pair, ratio) in prices.windows(2).zip(ratios) {
                let plain = ((pair[1] - pair[0]) / pair[0]).ln_1p();
                let floor = if series(pair[0], pair[1]).1 { 0.0 } else { 2.0 * f64::EPSILON };
                assert_relative_eq!(log_ratio(pair[0], pair[1]), plain, epsilon = floor, max_relative = 1e-15);
                assert_eq!(ratio, 100.0 * log_ratio(pair[0], pair[1]));
            }
        }
        assert_eq!(log_ratio(3.7, 3.7), 0.0);
    }
}
