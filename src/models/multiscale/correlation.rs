//! The correlation `R` of the standardised returns, its market, and the factors beside that.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::tuning::{
    Decays, MOST_MULTIPLIED_SINGLY, NEIGHBOURS, factor_count, factor_period, fast_odds, shrinkage, wave,
};
use crate::{
    family::{MANY_SERIES, backfill::Mix},
    numeric::{
        gaps::{Completed, Unseen},
        linalg::{self, add_scaled, dot, pick},
        panels::symmetric_products,
        simd::{lanes::dispatch, symmetric::Symmetric},
    },
};

/// Added to each square, so that copies and series that stand still keep a variance of their own.
const NUGGET: f64 = 1e-8;
/// A newcomer's loading on the market is the mean of the others', but at most this.
const MOST_PRESUMED: f64 = 0.9;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Correlation {
    /// Sums of decayed products. The row of a series that is not known yet is zero.
    fast: Symmetric,
    slow: Symmetric,
    /// The sums of their weights, and of the products of those: fast, mixed and slow.
    masses: [f64; 2],
    overlaps: [f64; 3],
    /// The weights of the two in `R`, and the inverse roots of the diagonal of that mix.
    mix: [f64; 2],
    norms: Vec<f64>,
    /// The correlation `c` of each series with the market.
    pub loadings: Vec<f64>,
    /// Where the factors were last found.
    #[serde(with = "crate::storage::arrays::each")]
    pub directions: Vec<Vec<f64>>,
    pub rows: u64,
}

impl Correlation {
    /// As if `dates` dates had shown this correlation, whose diagonal is zero for series that are not known.
    pub fn new(n: usize, correlation: impl Fn(usize, usize) -> f64, dates: f64) -> Self {
        let sums = Symmetric::from_fn(n, |i, j| dates * correlation(i, j));
        let mut start = Self {
            fast: sums.clone(),
            slow: sums,
            masses: [dates; 2],
            overlaps: [dates; 3],
            mix: [0.0; 2],
            norms: vec![0.0; n],
            loadings: vec![0.0; n],
            directions: (0..factor_count(n).min(n - 1)).map(|k| wave(k, n)).collect(),
            rows: 0,
        };
        start.follow_market(&vec![1.0; n]);
        start
    }

    pub fn known(&self) -> usize {
        self.norms.iter().filter(|&&norm| norm > 0.0).count()
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        (self.mix[0] * self.fast.get(i, j) + self.mix[1] * self.slow.get(i, j)) * (self.norms[i] * self.norms[j])
    }

    /// `R x`
    fn times(&self, x: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> = x.iter().zip(&self.norms).map(|(x, norm)| x * norm).collect();
        let mut product = self.fast.mix_times(&self.slow, self.mix, &scaled);
        product.iter_mut().zip(&self.norms).for_each(|(y, norm)| *y *= norm);
        product
    }

    /// The same for several vectors, with one pass over a large matrix.
    fn times_each(&self, vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
        if self.norms.len() <= MOST_MULTIPLIED_SINGLY {
            return vectors.iter().map(|x| self.times(x)).collect();
        }
        let [a, b] = self.mix;
        symmetric_products(vectors, |i, column| {
            let sums = self.fast.row(i).iter().zip(self.slow.row(i));
            let own = self.norms[i];
            dispatch!(_simd => for ((r, (fast, slow)), norm) in column.iter_mut().zip(sums).zip(&self.norms) {
                *r = (a * fast + b * slow) * (own * norm);
            });
        })
    }

    /// Renews `R`, and takes one step of the power method: the market is the mix of the series with these weights.
    fn follow_market(&mut self, weights: &[f64]) {
        let known = (0..self.norms.len()).filter(|&i| self.slow.get(i, i) > 0.0).count();
        let odds = fast_odds(known);
        self.mix = [odds / (1.0 + odds) / self.masses[0], 1.0 / (1.0 + odds) / self.masses[1]];
        for (i, norm) in self.norms.iter_mut().enumerate() {
            *norm = self.mix[0] * self.fast.get(i, i) + self.mix[1] * self.slow.get(i, i);
        }
        self.norms.iter_mut().for_each(|norm| *norm = if *norm > 0.0 { norm.sqrt().recip() } else { 0.0 });
        self.loadings = self.times(weights);
        let scale = dot(&self.loadings, weights).max(f64::MIN_POSITIVE).sqrt().recip();
        self.loadings.iter_mut().for_each(|c| *c *= scale);
    }

    /// The idiosyncratic share of each variance: that which the market leaves.
    pub fn idiosyncratic(&self) -> impl Iterator<Item = f64> {
        self.loadings.iter().map(|c| (1.0 - c * c).max(NUGGET))
    }

    /// Takes the standardised returns of a date. The market's weights are tilted a little by `tilts`: two series
    /// with equal weights would stay on their sum for ever, even once their difference varies more.
    pub fn update(&mut self, z: &[f64], unseen: &Unseen, tilts: &[f64], decays: &Decays) {
        for (sums, decay) in [(&mut self.fast, decays.medium), (&mut self.slow, decays.slow)] {
            sums.absorb(decay, z);
            unseen.elements().for_each(|(i, j, covariance)| sums.add(i, j, covariance));
            (0..z.len()).filter(|&i| self.norms[i] > 0.0 && z[i] * z[i] < NUGGET).for_each(|i| sums.add(i, i, NUGGET));
        }
        let fast = decays.medium;
        let slow = decays.slow;
        self.masses = [fast * self.masses[0] + 1.0, slow * self.masses[1] + 1.0];
        self.overlaps
            .iter_mut()
            .zip([fast * fast, fast * slow, slow * slow])
            .for_each(|(sum, by)| *sum = by * *sum + 1.0);
        let weights: Vec<f64> = self.loadings.iter().zip(tilts).map(|(c, tilt)| c * (1.0 + 1e-3 * tilt)).collect();
        self.follow_market(&weights);
        self.rows = self.rows.wrapping_add(1);
        if self.rows.is_multiple_of(factor_period(self.directions.len())) {
            for (k, factor) in self.factors().into_iter().enumerate() {
                let scale = dot(&factor, &factor).sqrt().recip();
                self.directions[k] = factor.into_iter().map(|x| x * scale).collect();
            }
        }
    }

    /// The loadings of the residuals, scaled to unit variance, on uncorrelated factors near the directions.
    fn factors(&self) -> Vec<Vec<f64>> {
        /// A direction in which less variance than this is left holds no factor.
        const EXHAUSTED: f64 = 1e-6;
        let scales: Vec<f64> = self.idiosyncratic().map(|share| share.sqrt().recip()).collect();
        let mut factors: Vec<Vec<f64>> = Vec::with_capacity(self.directions.len());
        let scaled = |direction: &Vec<f64>| Vec::from_iter(direction.iter().zip(&scales).map(|(x, scale)| x * scale));
        let portfolios: Vec<Vec<f64>> = self.directions.iter().map(scaled).collect();
        for ((direction, weights), mut factor) in
            self.directions.iter().zip(&portfolios).zip(self.times_each(&portfolios))
        {
            add_scaled(&mut factor, -dot(&self.loadings, weights), &self.loadings);
            factor.iter_mut().zip(&scales).for_each(|(x, scale)| *x *= scale);
            factors.iter().for_each(|earlier| add_scaled(&mut factor, -dot(earlier, direction), earlier));
            let variance = dot(&factor, direction);
            if variance < EXHAUSTED {
                break;
            }
            let scale = variance.sqrt().recip();
            factor.iter_mut().for_each(|x| *x *= scale);
            factors.push(factor);
        }
        factors
    }

    /// The correlation of the residuals, denoised. It is positive semidefinite by Schur's product theorem.
    pub fn denoised_residuals(&self) -> Mat<f64> {
        let n = self.norms.len();
        let column = self.denoised_columns();
        let mut matrix = Mat::zeros(n, n);
        (0..n).for_each(|i| column(i, &mut matrix.col_as_slice_mut(i)[..=i]));
        linalg::mirror_upper(&mut matrix);
        matrix
    }

    /// Writes any of its columns, down to the diagonal.
    pub fn denoised_columns(&self) -> impl Fn(usize, &mut [f64]) {
        let [a, b] = self.mix;
        let [fast, mixed, slow] = self.overlaps;
        let noise = self.known() as f64 * (a * a * fast + 2.0 * a * b * mixed + b * b * slow);
        let fade = shrinkage(noise);
        let mut factors = self.factors();
        // A factor keeps what it has beyond the largest eigenvalue of pure noise (Marchenko and Pastur, 1967).
        for factor in &mut factors {
            let kept = (1.0 - (1.0 + noise.sqrt()).powi(2) / dot(factor, factor)).max(0.0).sqrt();
            factor.iter_mut().for_each(|x| *x *= kept);
        }
        let scales: Vec<f64> = self.idiosyncratic().map(|share| share.sqrt().recip()).collect();
        move |i, column| {
            let [fast, slow, norms, c, scales] =
                [self.fast.row(i), self.slow.row(i), &self.norms, &self.loadings, &scales].map(|values| &values[..=i]);
            let column = &mut column[..=i];
            column.fill(0.0);
            dispatch!(_simd => {
                let (fours, rest) = factors.as_chunks::<4>();
                // Four factors at a time take a quarter of the passes over the column.
                for four in fours {
                    let [f, g, h, k] = [&four[0][..=i], &four[1][..=i], &four[2][..=i], &four[3][..=i]];
                    let own = [f[i], g[i], h[i], k[i]];
                    for j in 0..i {
                        column[j] = column[j] + own[0] * f[j] + own[1] * g[j] + own[2] * h[j] + own[3] * k[j];
                    }
                }
                for factor in rest {
                    add_scaled(column, factor[i], factor);
                }
                let [norm, loading, scale] = [norms[i], c[i], scales[i]];
                for j in 0..i {
                    let r = (a * fast[j] + b * slow[j]) * (norm * norms[j]);
                    let e = (r - loading * c[j]) * (scale * scales[j]);
                    column[j] += (e - column[j]) * (1.0 - fade + fade * e * e);
                }
            });
            column[i] = 1.0;
        }
    }

    /// The series that the market and the factors explain so nearly that they may be indices of the others.
    pub fn nearly_systematic(&self) -> Vec<usize> {
        /// Single stocks keep more of their variance than this.
        const UNEXPLAINED: f64 = 0.1;
        let factors = self.factors();
        let explained = |i: usize| factors.iter().map(|factor| factor[i] * factor[i]).sum::<f64>();
        let is_systematic = |&(i, share): &(usize, f64)| self.is_known(i) && share * (1.0 - explained(i)) < UNEXPLAINED;
        self.idiosyncratic().enumerate().filter(is_systematic).map(|(i, _)| i).collect()
    }

    /// Fills the gaps of the known series from the market and from the series that are most like the missing ones.
    pub fn complete(&self, z: &mut [f64]) -> Unseen {
        let known = (0..z.len()).filter(|&i| self.norms[i] > 0.0);
        let (missing, mut seen): (Vec<usize>, Vec<usize>) = known.partition(|&i| z[i].is_nan());
        z.iter_mut().filter(|z| z.is_nan()).for_each(|z| *z = 0.0);
        if missing.is_empty() {
            return Unseen::default();
        }
        let mut weights = vec![0.0; z.len()];
        if seen.len() > NEIGHBOURS {
            seen.iter().for_each(|&i| weights[i] = self.loadings[i]);
            seen = self.neighbours(&missing, &seen);
        }
        // The first element is the market. A little noise keeps it apart from the others, and leaves it void without weights.
        let with_market = self.times(&weights);
        let positions = [&seen[..], &missing].concat();
        let covariance = |a: usize, b: usize| match (a.min(b), a.max(b)) {
            (_, 0) => (1.0 + 1e-6) * dot(&weights, &with_market) + NUGGET,
            (0, other) => with_market[positions[other - 1]],
            (a, b) => self.at(positions[a - 1], positions[b - 1]) + if a == b { NUGGET } else { 0.0 },
        };
        let gaps = missing.iter().map(|_| f64::NAN);
        let values: Vec<f64> = [dot(&weights, z)].into_iter().chain(seen.iter().map(|&i| z[i])).chain(gaps).collect();
        let Some(completed) = Completed::new(&values, covariance) else { return Unseen::default() };
        missing.iter().zip(&completed.values[1 + seen.len()..]).for_each(|(&i, &value)| z[i] = value);
        completed.unseen.moved_to(missing)
    }

    /// The seen series whose residuals say the most about some missing one.
    fn neighbours(&self, missing: &[usize], seen: &[usize]) -> Vec<usize> {
        let left: Vec<f64> = self.idiosyncratic().collect();
        let c = &self.loadings;
        let strength = |j: usize| {
            let explained = |&i: &usize| (self.at(i, j) - c[i] * c[j]).powi(2) / left[i];
            missing.iter().map(explained).fold(0.0, f64::max) / left[j]
        };
        let mut ranked: Vec<(f64, usize)> = seen.iter().map(|&j| (-strength(j), j)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().take(NEIGHBOURS).map(|(_, j)| j).collect()
    }

    /// Adds a series that is not known yet.
    pub fn grow(&mut self) {
        self.fast.grow();
        self.slow.grow();
        self.directions.iter_mut().chain([&mut self.norms, &mut self.loadings]).for_each(|values| values.push(0.0));
        if self.directions.len() < factor_count(self.norms.len()) {
            self.directions.push(wave(self.directions.len(), self.norms.len()));
        }
    }

    /// Gives such a series the past of an average one.
    pub fn introduce(&mut self, series: usize) {
        let mean = self.loadings.iter().sum::<f64>() / self.known().max(1) as f64;
        let loading = mean.clamp(-MOST_PRESUMED, MOST_PRESUMED);
        let weights: Vec<f64> = self.loadings.iter().zip(&self.norms).map(|(c, norm)| c * norm).collect();
        for (sums, mass) in [(&mut self.fast, self.masses[0]), (&mut self.slow, self.masses[1])] {
            let with_market = sums.times(&weights);
            let scale = loading * (mass / dot(&with_market, &weights).max(NUGGET)).sqrt();
            with_market.iter().enumerate().for_each(|(j, sum)| sums.set(series, j, scale * sum));
            sums.set(series, series, mass);
        }
        let mut weights = self.loadings.clone();
        weights[series] = if loading == 0.0 { 1.0 } else { loading };
        self.follow_market(&weights);
    }

    /// Gives it the past of this mix of the others.
    pub fn backfill(&mut self, series: usize, mix: &Mix) {
        mix.write_scaled(&mut self.fast, series, self.masses[0]);
        mix.write_scaled(&mut self.slow, series, self.masses[1]);
        self.follow_market(&self.loadings.clone());
    }

    /// That of the series at these positions, whose market is the part of the old one that they make up.
    pub fn select(&self, picks: &[usize]) -> Self {
        let directions = self.directions.iter().take(factor_count(picks.len()).min(picks.len() - 1));
        let mut selected = Self {
            fast: self.fast.select(picks),
            slow: self.slow.select(picks),
            norms: pick(&self.norms, picks),
            loadings: Vec::new(),
            directions: directions.map(|direction| pick(direction, picks)).collect(),
            ..*self
        };
        selected.follow_market(&pick(&self.loadings, picks));
        selected
    }

    pub fn has_size(&self, n: usize) -> bool {
        let mut vectors = self.directions.iter().chain([&self.norms, &self.loadings]);
        [self.fast.dimension(), self.slow.dimension()] == [n; 2] && vectors.all(|values| values.len() == n)
    }

    pub fn is_known(&self, series: usize) -> bool {
        self.norms[series] > 0.0
    }

    pub fn is_sound(&self) -> bool {
        // With many series a factorisation would take longer than all else that is done with a saved model.
        let is_semidefinite = |sums: &Symmetric| match sums.dimension() > MANY_SERIES {
            true => sums.is_bounded(),
            false => linalg::is_semidefinite(&sums.values().collect::<Vec<_>>()),
        };
        let has_unit_diagonal = |i: usize| !self.is_known(i) || (self.at(i, i) - 1.0).abs() < 1e-9;
        self.masses.iter().chain(&self.overlaps).chain(&self.mix).all(|&x| x > 0.0)
            && self.loadings.iter().all(|c| c.abs() < 1.0 + 1e-9)
            && (0..self.norms.len()).all(has_unit_diagonal)
            && is_semidefinite(&self.fast)
            && is_semidefinite(&self.slow)
    }
}
