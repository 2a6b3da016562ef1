//! A symmetric matrix that is updated and multiplied once per date.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{
    lanes::{LANES, Pack, dispatch, wide},
    rows::{flat, flat_mut, padded},
};
use crate::{
    numeric::linalg::{lower, triangle},
    storage::arrays::{self, Array},
};

/// The lower triangle, with each row running on to the end of its last pack. It is saved as the packed triangle.
#[derive(Clone, Debug)]
pub(crate) struct Symmetric {
    n: usize,
    packs: Vec<Pack>,
}

/// The packs before row `i`.
#[inline(always)]
fn offset(i: usize) -> usize {
    LANES * triangle(i / LANES) + (i % LANES) * (i / LANES + 1)
}

impl Symmetric {
    pub fn from_fn(n: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self { n, packs: vec![Pack::ZERO; offset(n)] };
        lower(n).for_each(|(i, j)| matrix.set(i, j, value(i, j)));
        matrix
    }

    pub fn dimension(&self) -> usize {
        self.n
    }

    /// Row `i` up to the diagonal.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &flat(&self.packs)[LANES * offset(i)..][..=i]
    }

    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        flat(&self.packs)[LANES * offset(i.max(j)) + i.min(j)]
    }

    #[inline]
    pub fn set(&mut self, i: usize, j: usize, value: f64) {
        let (i, j, values) = (i.max(j), i.min(j), flat_mut(&mut self.packs));
        values[LANES * offset(i) + j] = value;
        if i / LANES == j / LANES {
            values[LANES * offset(j) + i] = value;
        }
    }

    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        self.set(i, j, self.get(i, j) + value);
    }

    /// Adds a row and a column of zeros.
    pub fn grow(&mut self) {
        self.n += 1;
        self.packs.reserve_exact(offset(self.n) - self.packs.len());
        self.packs.resize(offset(self.n), Pack::ZERO);
    }

    /// The rows and columns at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        Self::from_fn(picks.len(), |a, b| self.get(picks[a], picks[b]))
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.mix_times(self, [1.0, 0.0], x)
    }

    /// Whether no element is larger than its two variances allow, as in any covariance.
    pub fn is_bounded(&self) -> bool {
        const ROUNDING: f64 = 1e-6;
        let roots: Vec<f64> = (0..self.n).map(|i| (1.0 + ROUNDING) * self.get(i, i).sqrt()).collect();
        let is_bounded =
            |i: usize| self.row(i).iter().zip(&roots).fold(true, |all, (x, root)| all & (x.abs() <= root * roots[i]));
        (0..self.n).all(is_bounded)
    }

    /// The packed triangle.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        (0..self.n).flat_map(|i| self.row(i)).copied()
    }

    /// `self = decay self + x x'`
    pub fn absorb(&mut self, decay: f64, x: &[f64]) {
        let packs = &mut self.packs[..];
        let columns = padded(x, self.n.div_ceil(LANES));
        dispatch!(simd => for (i, &own) in x.iter().enumerate() {
            let decay = wide(simd, decay);
            let own = wide(simd, own);
            for (element, &other) in packs[offset(i)..][..=i / LANES].iter_mut().zip(&columns) {
                *element = decay.mul_add(*element, own * other).1;
            }
        });
    }

    /// `(a self + b other) x`
    pub fn mix_times(&self, other: &Self, [a, b]: [f64; 2], x: &[f64]) -> Vec<f64> {
        let width = self.n.div_ceil(LANES);
        let mut buffer = padded(x, 2 * width);
        let (columns, out) = buffer.split_at_mut(width);
        dispatch!(simd => for block in 0..width {
            let a = wide(simd, a);
            let b = wide(simd, b);
            let zero = wide(simd, 0.0);
            let mut across = Pack::ZERO;
            let mut within = zero;
            for (lane, i) in (block * LANES..self.n.min((block + 1) * LANES)).enumerate() {
                let first = &self.packs[offset(i)..][..=block];
                let second = &other.packs[offset(i)..][..=block];
                let own = wide(simd, x[i]);
                let mut sum = zero;
                // An element left of the diagonal block serves its row and, mirrored, its column.
                for p in 0..block {
                    let element = a.mul_add(first[p], b * second[p]);
                    sum = element.mul_add(columns[p], sum);
                    out[p] = element.mul_add(own, out[p]).1;
                }
                within = a.mul_add(first[block], b * second[block]).mul_add(own, within);
                across.0[lane] = sum.total();
            }
            out[block] = (within + across).1;
        });
        flat(out)[..self.n].to_vec()
    }
}

impl PartialEq for Symmetric {
    fn eq(&self, other: &Self) -> bool {
        self.values().eq(other.values())
    }
}

impl Serialize for Symmetric {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        arrays::serialize_parts((0..self.n).map(|i| self.row(i)), serializer)
    }
}

impl<'de> Deserialize<'de> for Symmetric {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut array = Array::open(deserializer)?;
        let n = (2 * array.length).isqrt();
        if triangle(n) != array.length {
            return Err(D::Error::custom("a matrix is not a whole triangle"));
        }
        let mut matrix = Self { n, packs: vec![Pack::ZERO; offset(n)] };
        for i in 0..n {
            array.fill(&mut flat_mut(&mut matrix.packs)[LANES * offset(i)..][..=i])?;
            // The rows of a diagonal block run on past the diagonal.
            (i - i % LANES..i).for_each(|j| matrix.set(i, j, matrix.get(i, j)));
        }
        Ok(matrix)
    }
}

#[test]
fn the_kernels_match_plain_loops() {
    use crate::numeric::{linalg, testing};
    for n in [1, 2, 8, 9, 30] {
        let data = testing::sample(40, n, 1);
        let (x, plain): (Vec<f64>, _) = (data.row(0).iter().copied().collect(), linalg::second_moment(&data));
        let after = faer::Mat::from_fn(n, n, |i, j| 0.9 * plain[(i, j)] + x[i] * x[j]);
        let expected = linalg::apply(&(0.3 * &after + 0.7 * &plain), &x);
        testing::on_each_instruction_set(|| {
            let mut first = Symmetric::from_fn(n - 1, |i, j| plain[(i, j)]);
            first.grow();
            (0..n).for_each(|j| first.set(n - 1, j, plain[(n - 1, j)]));
            let second = first.clone();
            first.absorb(0.9, &x);
            approx::assert_relative_eq!(first.mix_times(&second, [0.3, 0.7], &x)[..], expected[..], epsilon = 1e-11);
        });
    }
}
