//! Moves from one optimum of a BEKK or a diagonal VECH to the neighbourhood of another.
//!
//! Three things set the optima apart. One is signs: the squares of a coefficient fix the variances, and leave open on
//! which side of each direction it lies. Another is which series has the long memory, and which reacts to news. And a
//! full memory can rotate, so that the echo of a shock swings: the likelihood then has a peak at every pace at which
//! the data happen to swing too.

use std::{f64::consts::PI, ops::Range};

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{
    layout::{Block, Layout},
    structure::Span,
};
use crate::numeric::linalg::{self, dot};

/// The weights of news and of memory that a series is tried with: from none at all to a slow drift. The last suits a
/// series that stands still but for one jump.
const CHARACTERS: [(f64, f64); 9] = [
    (0.1, 0.01),
    (0.2, 0.4),
    (0.12, 0.75),
    (0.07, 0.9),
    (0.03, 0.96),
    (0.01, 0.985),
    (0.002, 0.996),
    (0.002, 0.8),
    (100.0, 0.01),
];
/// The least share of a variance that a character leaves to the intercept.
const LEAST_INTERCEPT: f64 = 1e-3;

/// The share of the starts that begin at a good point found so far, in a diagonal model and in a full one.
const FROM_BEST: [f64; 2] = [0.4, 0.75];
/// The chance of one more move after each.
const ONE_MORE: f64 = 0.6;
/// The chance that a new coefficient is negative.
const NEGATIVE: f64 = 0.3;
/// About the size of a typical coefficient of the news.
const SHAKE: f64 = 0.25;

pub(super) struct Moves<'a> {
    layout: Layout,
    /// The optimum of the nested model.
    origin: &'a [f64],
    moment: Mat<f64>,
    /// The principal components of the moment, and its inverse, as columns.
    components: Mat<f64>,
    precision: Mat<f64>,
    /// The draws are the same in every fit. They only spread the starts.
    rng: ChaCha8Rng,
}

impl<'a> Moves<'a> {
    pub fn new(layout: Layout, origin: &'a [f64], moment: &[f64], seed: u64) -> Option<Self> {
        let moment = linalg::unpack(moment);
        let components = linalg::eigen(moment.as_ref())?.1;
        let precision = linalg::inverse(moment.as_ref())?;
        Some(Self { layout, origin, moment, components, precision, rng: ChaCha8Rng::seed_from_u64(seed) })
    }

    /// A start near a good point found so far, or near the origin.
    pub fn next(&mut self, best: &[f64]) -> Vec<f64> {
        let share = FROM_BEST[usize::from(self.layout.shape.span == Span::Full)];
        let mut x = if self.rng.random_bool(share) { best } else { self.origin }.to_vec();
        loop {
            match (self.layout.shape.span, self.rng.random_range(0..24)) {
                (Span::Full, 0..4) => self.reflect("A", &mut x),
                (Span::Full, 4..8) => self.reflect("B", &mut x),
                (Span::Full, 8) => self.rotate("A", &mut x),
                (Span::Full, 9..17) => self.rotate("B", &mut x),
                (Span::Full, 17..22) => self.recast_direction(&mut x),
                (Span::Full, _) => self.shake(&mut x),
                (_, 0..4) => self.flip("A", &mut x),
                (_, 4..6) => self.flip("B", &mut x),
                (_, 6..11) => (0..self.layout.n).for_each(|i| self.recast_rows(i..i + 1, &mut x)),
                _ => self.recast_series(&mut x),
            }
            if !self.rng.random_bool(ONE_MORE) {
                return x;
            }
        }
    }

    /// Changes the factor of each first lag with this symbol.
    fn edit(&self, symbol: &str, x: &mut [f64], mut change: impl FnMut(&mut Mat<f64>)) {
        let is_meant = |block: &Block| block.lag == 0 && block.symbol == symbol;
        for Block { shape, range, .. } in self.layout.blocks().into_iter().filter(is_meant) {
            let mut factor = shape.factor(self.layout.n, &x[range.clone()]);
            change(&mut factor);
            x[range].copy_from_slice(&shape.flatten(self.layout.n, &factor));
        }
    }

    /// The same for the first term of a full coefficient, as a matrix.
    fn edit_matrix(&self, symbol: &str, x: &mut [f64], change: impl Fn(&Mat<f64>) -> Mat<f64>) {
        let n = self.layout.n;
        self.edit(symbol, x, |factor| {
            let changed = change(&Mat::from_fn(n, n, |i, j| factor[(i * n + j, 0)]));
            (0..n * n).for_each(|e| factor[(e, 0)] = changed[(e / n, e % n)]);
        });
    }

    /// A series, what the others leave of it, a principal component, or any mix.
    fn portfolio(&mut self) -> Vec<f64> {
        let n = self.layout.n;
        let k = self.rng.random_range(0..n);
        match self.rng.random_range(0..5) {
            0 => (0..n).map(|i| f64::from(i == k)).collect(),
            1 => self.precision.col_as_slice(k).into(),
            2 => self.components.col_as_slice(k).into(),
            _ => self.any_mix(),
        }
    }

    fn any_mix(&mut self) -> Vec<f64> {
        (0..self.layout.n).map(|i| self.rng.sample::<f64, _>(StandardNormal) * self.precision[(i, i)].sqrt()).collect()
    }

    /// The part of a portfolio that is uncorrelated with `others`, scaled to unit variance as they are.
    fn apart_from(&self, mut weights: Vec<f64>, others: &[Vec<f64>]) -> Vec<f64> {
        for other in others {
            let shared = dot(&linalg::apply(&self.moment, other), &weights);
            linalg::add_scaled(&mut weights, -shared, other);
        }
        let deviation = dot(&linalg::apply(&self.moment, &weights), &weights).sqrt();
        weights.iter().map(|weight| weight / deviation).collect()
    }

    /// Turns two uncorrelated portfolios into each other by some angle before a coefficient acts.
    fn rotate(&mut self, symbol: &str, x: &mut [f64]) {
        let n = self.layout.n;
        let mut frame = Vec::new();
        if n > 2 {
            // What the series share usually has a plain, long memory, so it is often left as it is.
            let kept =
                if self.rng.random_bool(0.5) { self.components.col_as_slice(0).into() } else { self.portfolio() };
            frame.push(self.apart_from(kept, &[]));
        }
        for _ in 0..2 {
            let mix = self.any_mix();
            frame.push(self.apart_from(mix, &frame));
        }
        let u = &frame[frame.len() - 2];
        let v = &frame[frame.len() - 1];
        let of_u = linalg::apply(&self.moment, u);
        let of_v = linalg::apply(&self.moment, v);
        // Slow swings are the more common.
        let (sine, cosine) = (PI * self.rng.random::<f64>().powf(1.5)).sin_cos();
        let turn = Mat::from_fn(n, n, |i, j| {
            f64::from(i == j)
                + (cosine - 1.0) * (u[i] * of_u[j] + v[i] * of_v[j])
                + sine * (u[i] * of_v[j] - v[i] * of_u[j])
        });
        self.edit_matrix(symbol, x, |m| linalg::product(turn.as_ref(), m.as_ref()));
    }

    /// The projection on a portfolio.
    fn projection(&mut self) -> Mat<f64> {
        let n = self.layout.n;
        let weights = self.portfolio();
        let loadings = linalg::apply(&self.moment, &weights);
        Mat::from_fn(n, n, |i, j| weights[i] * loadings[j] / dot(&weights, &loadings))
    }

    /// Turns the sign of one portfolio before a coefficient acts. That leaves the long-run covariance as it was.
    fn reflect(&mut self, symbol: &str, x: &mut [f64]) {
        let projection = self.projection();
        self.edit_matrix(symbol, x, |m| m - 2.0 * linalg::product(projection.as_ref(), m.as_ref()));
    }

    /// Gives one portfolio another character.
    fn recast_direction(&mut self, x: &mut [f64]) {
        let projection = self.projection();
        let (news, memory) = self.character();
        let rest = Mat::<f64>::identity(self.layout.n, self.layout.n) - &projection;
        for (symbol, root) in [("A", news.sqrt()), ("B", memory.sqrt())] {
            let kept =
                |m: &Mat<f64>| linalg::product(linalg::product(rest.as_ref(), m.as_ref()).as_ref(), rest.as_ref());
            self.edit_matrix(symbol, x, |m| kept(m) + root * &projection);
        }
        self.edit("C", x, |root| {
            let kept = linalg::congruence(rest.transpose(), linalg::gram(&root.transpose().to_owned()).as_ref());
            let own = (1.0 - news - memory).max(LEAST_INTERCEPT)
                * linalg::congruence(projection.transpose(), self.moment.as_ref());
            linalg::cholesky((kept + own + 1e-4 * &self.moment).as_ref()).into_iter().for_each(|new| *root = new);
        });
    }

    /// Adds noise to the news, in the metric of the moment.
    fn shake(&mut self, x: &mut [f64]) {
        let n = self.layout.n;
        let noise = Mat::from_fn(n, n, |_, _| SHAKE * self.rng.sample::<f64, _>(StandardNormal) / (n as f64).sqrt());
        let Some((root, inverse)) =
            linalg::power(self.moment.as_ref(), 0.5).zip(linalg::power(self.moment.as_ref(), -0.5))
        else {
            return;
        };
        let noise = linalg::product(linalg::product(inverse.as_ref(), noise.as_ref()).as_ref(), root.as_ref());
        self.edit_matrix("A", x, |m| 0.7 * m + &noise);
        self.edit_matrix("B", x, |m| 0.98 * m);
    }

    fn flip(&mut self, symbol: &str, x: &mut [f64]) {
        let series = self.rng.random_range(0..self.layout.n);
        self.edit(symbol, x, |factor| factor.row_mut(series).iter_mut().for_each(|value| *value = -*value));
    }

    fn character(&mut self) -> (f64, f64) {
        CHARACTERS[self.rng.random_range(0..CHARACTERS.len())]
    }

    /// Gives one series another character, or all of them.
    fn recast_series(&mut self, x: &mut [f64]) {
        let n = self.layout.n;
        let series = self.rng.random_range(0..=self.layout.n);
        self.recast_rows(if series == n { 0..n } else { series..series + 1 }, x);
    }

    fn recast_rows(&mut self, rows: Range<usize>, x: &mut [f64]) {
        let n = self.layout.n;
        let (news, memory) = self.character();
        let root = linalg::cholesky(self.moment.as_ref()).unwrap_or_else(|| Mat::identity(n, n));
        for (symbol, square) in [("A", news), ("B", memory), ("C", (1.0 - news - memory).max(LEAST_INTERCEPT))] {
            let sign = if self.rng.random_bool(NEGATIVE) { -1.0 } else { 1.0 };
            // Further terms start off their saddle at zero.
            let apart = self.rng.random::<f64>().powi(2) * if symbol == "B" { 0.1 } else { 1.0 };
            self.edit(symbol, x, |factor| {
                for i in rows.clone() {
                    let pattern = |j: usize| {
                        if symbol == "C" {
                            root[(i, j)]
                        } else {
                            f64::from(j == 0) + apart * f64::from(j > 0 && j <= i)
                        }
                    };
                    let size = (0..factor.ncols()).map(|j| pattern(j).powi(2)).sum::<f64>();
                    (0..factor.ncols()).for_each(|j| factor[(i, j)] = sign * pattern(j) * (square / size).sqrt());
                }
            });
        }
    }
}
