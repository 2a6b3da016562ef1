//! Lagged correlations, as markets that close at different hours have them.
//!
//! They are followed among the series themselves if those are few, and else among the market and the leading factors, of
//! which each time zone makes one. Only what stands out from sampling noise is kept.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    correlation::Correlation,
    tuning::{DATES_PER_COMPONENT, Decays, LAG_DECAY, LAG_FACTORS, MOST_LAGGED_SERIES},
};
use crate::numeric::{
    linalg::{self, add_scaled, dot},
    simd::symmetric::Symmetric,
};

/// The rows between steps by which the axes follow the factors.
const PERIOD: u64 = 20;
/// A date on which the mean standardised square is this counts half.
const WILD: f64 = 9.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Lags {
    /// Orthonormal weights on the idiosyncratic returns, which span the leading factors. With few series there are none.
    #[serde(with = "crate::storage::arrays::each")]
    axes: Vec<Vec<f64>>,
    /// A decayed sum of the components of the earlier dates.
    earlier: Vec<f64>,
    /// Sums of decayed products of the components: with each other, and row by row with `earlier`.
    same: Symmetric,
    lagged: Vec<f64>,
    /// The sums of the weights of the dates, and of their squares.
    masses: [f64; 2],
}

impl Lags {
    pub fn new(correlation: &Correlation) -> Self {
        let n = correlation.loadings.len();
        let axes = if n > MOST_LAGGED_SERIES { leading_factors(correlation) } else { Vec::new() };
        let size = if axes.is_empty() { n } else { 1 + axes.len() };
        let same = Symmetric::from_fn(size, |_, _| 0.0);
        Self { axes, earlier: vec![0.0; size], same, lagged: vec![0.0; size * size], masses: [0.0; 2] }
    }

    /// The components, as weights on the standardised returns.
    fn components(&self, correlation: &Correlation) -> Mat<f64> {
        let c = &correlation.loadings;
        if self.axes.is_empty() {
            return Mat::identity(c.len(), c.len());
        }
        let strength = dot(c, c);
        let mut weights = Mat::zeros(c.len(), self.earlier.len());
        add_scaled(weights.col_as_slice_mut(0), strength.sqrt().recip(), c);
        for (column, axis) in linalg::columns_mut(&mut weights).skip(1).zip(&self.axes) {
            column.iter_mut().zip(axis).zip(correlation.idiosyncratic()).for_each(|((w, a), v)| *w = a / v.sqrt());
            let exposure = dot(column, c);
            add_scaled(column, -exposure / strength, c);
        }
        weights
    }

    /// The values of [`Self::components`] on one date.
    fn values(&self, z: &[f64], correlation: &Correlation) -> Vec<f64> {
        if self.axes.is_empty() {
            return z.to_vec();
        }
        let c = &correlation.loadings;
        let strength = dot(c, c);
        let market = dot(c, z) / strength;
        let residual = |(i, variance): (usize, f64)| (z[i] - c[i] * market) / variance.sqrt();
        let residuals: Vec<f64> = correlation.idiosyncratic().enumerate().map(residual).collect();
        [market * strength.sqrt()].into_iter().chain(self.axes.iter().map(|axis| dot(axis, &residuals))).collect()
    }

    /// Takes the standardised returns of a date, with their gaps filled.
    pub fn update(&mut self, z: &[f64], correlation: &Correlation, decays: &Decays) {
        if !self.axes.is_empty() && correlation.rows.is_multiple_of(PERIOD) {
            self.follow_factors(correlation);
        }
        let damping = (1.0 + dot(z, z) / (WILD * correlation.known() as f64)).sqrt().recip();
        let mut values = self.values(z, correlation);
        values.iter_mut().for_each(|value| *value *= damping);
        let decay = decays.anchor;
        self.same.absorb(decay, &values);
        for (row, value) in self.lagged.chunks_exact_mut(values.len()).zip(&values) {
            row.iter_mut().zip(&self.earlier).for_each(|(sum, earlier)| *sum = decay * *sum + value * earlier);
        }
        self.earlier.iter_mut().zip(&values).for_each(|(earlier, value)| *earlier = LAG_DECAY * *earlier + value);
        self.masses = [decay * self.masses[0] + 1.0, decay * decay * self.masses[1] + 1.0];
    }

    /// Projects the axes on the factors. Factors of like size swap places, but the axes keep their meaning.
    fn follow_factors(&mut self, correlation: &Correlation) {
        /// The pull of each factor on its axis, which renews an axis that has lost its own.
        const PULL: f64 = 1e-3;
        let factors = leading_factors(correlation);
        for (k, axis) in self.axes.iter_mut().enumerate() {
            let mut projected = vec![0.0; axis.len()];
            for (j, factor) in factors.iter().enumerate() {
                add_scaled(&mut projected, dot(factor, axis) + PULL * f64::from(j == k), factor);
            }
            *axis = projected;
        }
        orthonormalise(&mut self.axes);
    }

    /// Uncorrelated portfolios of the standardised returns, and the correlation of each (a row) with the earlier returns of
    /// each (a column). `None` if noise could account for all of that.
    pub fn denoised(&self, correlation: &Correlation) -> Option<(Mat<f64>, Mat<f64>)> {
        /// The fewest principal components that are looked at: the market, and three more for the time zones.
        const FEWEST: usize = 4;
        /// A component with less than this share of the first one's variance is near-collinear, and is left alone.
        const SLIGHT: f64 = 1e-3;
        let size = self.earlier.len();
        let dates = self.masses[0].powi(2) / self.masses[1];
        let (variances, vectors) = linalg::eigen(Mat::from_fn(size, size, |i, j| self.same.get(i, j)).as_ref())?;
        let most = ((dates / DATES_PER_COMPONENT) as usize).max(FEWEST);
        let count = variances.iter().take(most).filter(|&&variance| variance > SLIGHT * variances[0]).count();
        if count == 0 {
            return None;
        }
        let whitening = Mat::from_fn(size, count, |i, k| vectors[(i, k)] / variances[k].sqrt());
        let lagged = Mat::from_fn(size, size, |i, j| self.lagged[i * size + j]);
        let lag = linalg::product(linalg::product(whitening.transpose(), lagged.as_ref()).as_ref(), whitening.as_ref());

        // Each squared singular value keeps what it has beyond the largest of pure noise. With few components that
        // largest one varies much, which the one added to their count allows for.
        let noise = 4.0 * (count + 1) as f64 / (dates * (1.0 - LAG_DECAY * LAG_DECAY));
        let (squares, directions) = linalg::eigen(linalg::gram(&lag).as_ref())?;
        let kept: Vec<f64> = squares.iter().map(|&square| (1.0 - noise / square.max(noise)).sqrt()).collect();
        (kept[0] > 0.0).then(|| {
            let portfolios = linalg::product(self.components(correlation).as_ref(), whitening.as_ref());
            (portfolios, linalg::product(lag.as_ref(), linalg::from_eigen(&kept, directions.as_ref()).as_ref()))
        })
    }

    /// Adds the series that `correlation` has just taken in. It starts again where the series become too many.
    pub fn grow(&mut self, correlation: &Correlation) {
        let size = self.earlier.len();
        if !self.axes.is_empty() {
            self.axes.iter_mut().for_each(|axis| axis.push(0.0));
        } else if size < MOST_LAGGED_SERIES {
            let rows = self.lagged.chunks_exact(size).flat_map(|row| row.iter().copied().chain([0.0]));
            self.lagged = rows.chain(vec![0.0; size + 1]).collect();
            self.earlier.push(0.0);
            self.same.grow();
        } else {
            *self = Self::new(correlation);
        }
    }

    /// Those of the series at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        if !self.axes.is_empty() {
            let mut axes: Vec<_> = self.axes.iter().map(|axis| linalg::pick(axis, picks)).collect();
            orthonormalise(&mut axes);
            return Self { axes, ..self.clone() };
        }
        let size = self.earlier.len();
        let lagged = picks.iter().flat_map(|&i| linalg::pick(&self.lagged[i * size..], picks)).collect();
        let earlier = linalg::pick(&self.earlier, picks);
        Self { axes: Vec::new(), earlier, same: self.same.select(picks), lagged, masses: self.masses }
    }

    pub fn is_sound(&self, n: usize) -> bool {
        let size = if self.axes.is_empty() { n } else { 1 + self.axes.len() };
        [self.earlier.len(), self.same.dimension()] == [size; 2]
            && self.lagged.len() == size * size
            && self.axes.iter().all(|axis| axis.len() == n)
            && self.masses.iter().all(|&mass| mass >= 0.0)
    }
}

fn leading_factors(correlation: &Correlation) -> Vec<Vec<f64>> {
    let mut factors: Vec<Vec<f64>> = correlation.directions.iter().take(LAG_FACTORS).cloned().collect();
    orthonormalise(&mut factors);
    factors
}

/// Gram-Schmidt. A vector that the earlier ones span becomes zero.
fn orthonormalise(vectors: &mut [Vec<f64>]) {
    const SPANNED: f64 = 1e-8;
    for k in 0..vectors.len() {
        let (earlier, rest) = vectors.split_at_mut(k);
        let vector = &mut rest[0];
        for other in earlier.iter() {
            let overlap = dot(vector, other);
            add_scaled(vector, -overlap, other);
        }
        let length = dot(vector, vector).sqrt();
        let scale = if length > SPANNED { length.recip() } else { 0.0 };
        vector.iter_mut().for_each(|x| *x *= scale);
    }
}
