//! The two-sample test of Baringhaus and Franz (2004).
//!
//! `T = mn / (m + n) [ mean |X - Y| - mean |X - X'| / 2 - mean |Y - Y'| / 2 ]`, over all pairs of rows.
//!
//! With the pooled distances in `D`, and `w` = 1/m on the first sample and -1/n on the second, the bracket is
//! `-w'Dw / 2`. A replicate only changes `w`, so all replicates are one matrix product. `D` is made a tile at a time
//! and never stored.

use faer::{Mat, MatRef};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::{SIGNIFICANCE, Test};
use crate::{
    Error, Result,
    builder::setters,
    data::checks,
    numeric::{linalg, threads},
};

/// A tile of distances of this side stays in the second-level cache.
const TILE: usize = 256;
/// The replicates that share one pass over the distances. Each takes two bytes per row.
const BATCH: usize = 1_024;
/// With fewer, no p-value can reach 5%.
const MIN_REPLICATES: usize = 19;
/// Enough to give any p-value to three digits.
const MAX_REPLICATES: usize = 1_000_000;
/// The most rows in both samples together. The time grows with their square, and is half an hour on one thread here.
const MAX_ROWS: usize = 200_000;
/// Statistics that differ by less than this share of the typical one are ties, split only by rounding.
const TIE: f64 = 1e-10;

/// How replicates are drawn from the two samples pooled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resampling {
    /// Without replacement. The test then has exactly its stated size.
    #[default]
    Permutation,
    /// With replacement, as Baringhaus and Franz proposed.
    Bootstrap,
}

/// How [`two_sample`] finds its p-value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TwoSampleOptions {
    replicates: usize,
    resampling: Resampling,
    seed: u64,
}

impl Default for TwoSampleOptions {
    fn default() -> Self {
        Self { replicates: 1_000, resampling: Resampling::default(), seed: 0 }
    }
}

impl TwoSampleOptions {
    /// 1,000 permutations, from seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The number of replicates, from 19 to 1,000,000.
        replicates(replicates: usize) => replicates = replicates;
        /// How replicates are drawn.
        resampling(resampling: Resampling) => resampling = resampling;
        /// The seed of the draws.
        seed(seed: u64) => seed = seed;
    }
}

/// The outcome of [`two_sample`].
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct TwoSample {
    /// The statistic, in the units of the data.
    pub statistic: f64,
    /// A statistic above this is rejected at the 5% level.
    pub critical_value: f64,
    /// The share of the replicates, and of the statistic itself, that are at least as large as the statistic.
    pub p_value: f64,
    /// What the outcome means at the 5% level, in plain words.
    pub verdict: &'static str,
}

/// Tests whether two samples of independent rows come from one distribution.
///
/// Distances are Euclidean, so a column in larger units counts for more.
///
/// ```
/// use comove::{diagnostics::{TwoSampleOptions, two_sample}, faer::Mat};
///
/// let x = Mat::from_fn(40, 2, |t, i| ((t * (i + 2)) as f64).sin());
/// let y = Mat::from_fn(30, 2, |t, i| x[(t, i)] + 1.0);
/// assert!(two_sample(x.as_ref(), y.as_ref(), &TwoSampleOptions::new())?.p_value < 0.01);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn two_sample(x: MatRef<'_, f64>, y: MatRef<'_, f64>, options: &TwoSampleOptions) -> Result<TwoSample> {
    check_replicates(options.replicates)?;
    let pool = Pool::new(x, y)?;
    let mut replicates = Vec::with_capacity(options.replicates + 1);
    for first in (0..=options.replicates).step_by(BATCH) {
        let count = BATCH.min(options.replicates + 1 - first);
        replicates.extend(pool.statistics(&threads::map(count, 20 * pool.rows(), |k| pool.draw(first + k, options))));
    }
    let statistic = replicates.swap_remove(0);
    replicates.sort_by(|a, b| b.total_cmp(a));
    let critical_value = replicates[(SIGNIFICANCE * (options.replicates + 1) as f64) as usize - 1];
    let verdicts = ["no difference between the distributions found", "the samples come from different distributions"];
    let Test { p_value, verdict, .. } = Test::new("", statistic, p_value(statistic, &replicates), verdicts);
    Ok(TwoSample { statistic, critical_value, p_value, verdict })
}

/// The second sample, with its columns in the order of the first. If their names differ, it stays as it is, with a note.
#[cfg(feature = "cli")]
pub fn match_columns(first: &crate::Returns, second: crate::Returns) -> (crate::Returns, Option<&'static str>) {
    let note = "The columns have other names in the second file, so they are matched by position.";
    match second.select(first.series()) {
        Ok(matched) => (matched, None),
        Err(_) => (second, (first.dimension() > 1).then_some(note)),
    }
}

pub(super) fn check_replicates(count: usize) -> Result<()> {
    match count {
        ..MIN_REPLICATES => Err(Error::Argument(format!(
            "{count} replicates cannot give a p-value of 5%. Use at least {MIN_REPLICATES}."
        ))),
        MIN_REPLICATES..=MAX_REPLICATES => Ok(()),
        _ => Err(Error::Limit(format!("{count} replicates are beyond the limit of {MAX_REPLICATES}."))),
    }
}

pub(super) fn p_value(statistic: f64, replicates: &[f64]) -> f64 {
    let least = statistic - TIE * crate::numeric::inference::statistics::mean(replicates);
    (1 + replicates.iter().filter(|&&value| value >= least).count()) as f64 / (1 + replicates.len()) as f64
}

/// How often each pooled row is in the first sample and in the second. A bootstrap draws a row 255 times with a
/// probability below 1e-500.
type Counts = Vec<[u8; 2]>;

struct Pool {
    values: Mat<f64>,
    sizes: [usize; 2],
}

impl Pool {
    fn new(x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Self> {
        let (m, columns) = x.shape();
        let (n, others) = y.shape();
        if columns != others || columns == 0 {
            let problem = format!("the samples have {columns} and {others} columns. Give both the same, at least 1.");
            return Err(Error::data(problem));
        }
        if m.min(n) < 2 {
            return Err(Error::TooFewDates(format!("each sample needs at least 2 rows, and they have {m} and {n}.")));
        }
        if m + n > MAX_ROWS {
            let problem = format!("{} rows in all are beyond the limit of {MAX_ROWS}. Test a part of each.", m + n);
            return Err(Error::Limit(problem));
        }
        for (sample, name) in [(x, "the first sample"), (y, "the second sample")] {
            for (t, i) in (0..columns).flat_map(|i| (0..sample.nrows()).map(move |t| (t, i))) {
                let place = |e: Error| e.in_file(name).at_row(t + 1).in_series(&format!("column {}", i + 1));
                checks::usable_value(sample[(t, i)]).map_err(place)?;
            }
        }
        let values = Mat::from_fn(m + n, columns, |t, i| if t < m { x[(t, i)] } else { y[(t - m, i)] });
        Ok(Self { values, sizes: [m, n] })
    }

    fn rows(&self) -> usize {
        self.values.nrows()
    }

    /// Replicate 0 is the samples as they are. Each other has its own stream, whichever thread draws it.
    fn draw(&self, replicate: usize, options: &TwoSampleOptions) -> Counts {
        let mut counts: Counts = (0..self.rows()).map(|t| if t < self.sizes[0] { [1, 0] } else { [0, 1] }).collect();
        let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
        rng.set_stream(replicate as u64);
        match options.resampling {
            _ if replicate == 0 => {}
            Resampling::Permutation => counts.shuffle(&mut rng),
            Resampling::Bootstrap => {
                counts.fill([0, 0]);
                for t in 0..self.rows() {
                    counts[rng.random_range(0..self.rows())][usize::from(t >= self.sizes[0])] += 1;
                }
            }
        }
        counts
    }

    fn statistics(&self, draws: &[Counts]) -> Vec<f64> {
        let cost = TILE * self.rows() * (draws.len() / 8 + self.values.ncols());
        let mut sums = vec![0.0; draws.len()];
        for part in threads::map(self.rows().div_ceil(TILE), cost, |k| self.band(k * TILE, draws)) {
            linalg::add_scaled(&mut sums, 1.0, &part);
        }
        let factor = self.sizes[0] as f64 * self.sizes[1] as f64 / self.rows() as f64;
        // The statistic is never negative, but for rounding.
        sums.iter().map(|&sum| if sum < 0.0 { -factor * sum } else { 0.0 }).collect()
    }

    /// For each draw, the sum of `w(s) D(s, t) w(t)` over `s` in the band that starts at row `top`, and `t < s`.
    fn band(&self, top: usize, draws: &[Counts]) -> Vec<f64> {
        let height = TILE.min(self.rows() - top);
        let [first, second] = self.sizes.map(|size| (size as f64).recip());
        let mut distances = Mat::zeros(height, TILE);
        let mut weights = Mat::zeros(TILE, draws.len());
        let mut products = Mat::zeros(height, draws.len());
        for left in (0..=top).step_by(TILE) {
            let width = TILE.min(self.rows() - left);
            for j in 0..width {
                let column = distances.col_as_slice_mut(j);
                self.distances_to(left + j, top, column);
                if left == top {
                    column[..j].fill(0.0);
                }
            }
            for (k, counts) in draws.iter().enumerate() {
                for (w, &[a, b]) in weights.col_as_slice_mut(k).iter_mut().zip(&counts[left..left + width]) {
                    *w = f64::from(a) * first - f64::from(b) * second;
                }
            }
            linalg::add_product(products.as_mut(), distances.subcols(0, width), weights.subrows(0, width));
        }
        // The last tile was the one on the diagonal, so these are the band's own weights.
        (0..draws.len()).map(|k| linalg::dot(products.col_as_slice(k), &weights.col_as_slice(k)[..height])).collect()
    }

    /// The distances from row `t` to the rows from `top` on.
    fn distances_to(&self, t: usize, top: usize, out: &mut [f64]) {
        out.fill(0.0);
        for i in 0..self.values.ncols() {
            let column = self.values.col_as_slice(i);
            let here = column[t];
            out.iter_mut().zip(&column[top..]).for_each(|(sum, x)| *sum += (x - here) * (x - here));
        }
        out.iter_mut().for_each(|sum| *sum = sum.sqrt());
    }
}

#[test]
fn tiled_replicates_match_the_three_plain_sums() {
    let values = Mat::from_fn(600, 3, |t, i| ((t * t + 7 * i) as f64).sin());
    let pool = Pool::new(values.subrows(0, 270), values.subrows(270, 330)).unwrap();
    let distance = |s: usize, t: usize| (0..3).map(|i| (values[(s, i)] - values[(t, i)]).powi(2)).sum::<f64>().sqrt();
    let average = |a: &[usize], b: &[usize]| {
        a.iter().flat_map(|&s| b.iter().map(move |&t| distance(s, t))).sum::<f64>() / (a.len() * b.len()) as f64
    };
    for resampling in [Resampling::Permutation, Resampling::Bootstrap] {
        let draws = [0, 1, 2].map(|k| pool.draw(k, &TwoSampleOptions::new().resampling(resampling)));
        for (counts, fast) in draws.iter().zip(pool.statistics(&draws)) {
            let [x, y] = [0, 1].map(|side| (0..600).flat_map(|t| vec![t; counts[t][side].into()]).collect::<Vec<_>>());
            assert_eq!((x.len(), y.len()), (270, 330));
            let plain = 270.0 * 330.0 / 600.0 * (average(&x, &y) - 0.5 * average(&x, &x) - 0.5 * average(&y, &y));
            assert!((fast - plain).abs() < 1e-9, "{fast} against {plain}");
        }
    }
}
