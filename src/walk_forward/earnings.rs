//! What positions earn on a table with gaps.
//!
//! A series cannot be traded while it has no price. So the change across a gap goes to the position that was held when
//! the gap began, however long it lasts, and what is ordered meanwhile is filled at the next price.

use std::ops::Range;

use faer::Mat;

use crate::Returns;

pub(crate) struct Earnings {
    returns: Returns,
    realised: Mat<f64>,
    /// Whether each series has a price at the end of each row, one series after another.
    priced: Vec<bool>,
}

impl Earnings {
    pub fn new(returns: &Returns) -> Self {
        let mut priced: Vec<bool> =
            (0..returns.dimension()).flat_map(|i| returns.column(i)).map(|x| !x.is_nan()).collect();
        returns.reopenings().iter().for_each(|back| priced[back.series * returns.observations() + back.row] = true);
        Self { returns: returns.clone(), realised: returns.realised(), priced }
    }

    fn is_priced(&self, t: usize, i: usize) -> bool {
        self.priced[i * self.returns.observations() + t]
    }

    /// Whether a series has a price just before row `t`.
    pub fn is_tradable(&self, t: usize, i: usize) -> bool {
        !self.returns.column(i)[t].is_nan() || (t > 0 && self.is_priced(t - 1, i))
    }

    /// The rows from a series' first price to its last, if those are within `reach` rows of the ends of `rows`.
    pub fn priced_within(&self, rows: Range<usize>, i: usize, reach: usize) -> Option<Range<usize>> {
        let first = rows.clone().take(reach + 1).find(|&t| self.is_tradable(t, i))?;
        let last = (first..rows.end).rev().take(reach + 1).find(|&t| self.is_priced(t, i))?;
        Some(first..last + 1)
    }

    /// What a holder of a series earned on row `t`.
    pub fn of(&self, t: usize, i: usize) -> f64 {
        self.realised[(t, i)]
    }

    /// Each series' return over these rows together, or NaN if it is not known.
    pub fn over(&self, rows: Range<usize>) -> Vec<f64> {
        let has_prices = self.returns.cursor().last_prices.is_some();
        let sum = |i: usize| match has_prices && self.is_tradable(rows.start, i) && self.is_priced(rows.end - 1, i) {
            true => self.realised.col_as_slice(i)[rows.clone()].iter().sum::<f64>(),
            false => self.returns.column(i)[rows.clone()].iter().sum(),
        };
        (0..self.returns.dimension()).map(sum).collect()
    }
}
