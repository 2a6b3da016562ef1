//! Limits on weights, and the least variance within them.

use std::collections::BTreeMap;

use faer::Mat;

use super::{
    active_set,
    closed_form::{Portfolio, least_variance},
    standard_form::{Form, StandardForm},
};
use crate::{
    Error, Result,
    forecast::{Covariance, singular},
};

/// Bounds such as ten times 0.1 miss a sum of 1 by rounding alone, and still count as met.
const ROUNDING: f64 = 1e-12;

/// The lowest and highest weight of each series.
///
/// ```
/// use comove::{faer::mat, portfolio::{Bounds, bounded_minimum_variance}};
///
/// let covariance = mat![[1.0, 0.0], [0.0, 9.0]];
/// let best = bounded_minimum_variance(&covariance, &Bounds::long_only().max_weight(0.75))?;
/// assert_eq!(best.weights, [0.75, 0.25]);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    all: (f64, f64),
    own: BTreeMap<usize, (f64, f64)>,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { all: (f64::NEG_INFINITY, f64::INFINITY), own: BTreeMap::new() }
    }
}

impl Bounds {
    /// No bounds.
    pub fn new() -> Self {
        Self::default()
    }

    /// No short positions.
    pub fn long_only() -> Self {
        Self::new().min_weight(0.0)
    }

    /// The lowest weight of any series.
    pub fn min_weight(mut self, weight: f64) -> Self {
        self.all.0 = weight;
        self
    }

    /// The highest weight of any series.
    pub fn max_weight(mut self, weight: f64) -> Self {
        self.all.1 = weight;
        self
    }

    /// Bounds for the series at `index`, in place of the common ones. They may be infinite or equal.
    pub fn series(mut self, index: usize, lowest: f64, highest: f64) -> Self {
        self.own.insert(index, (lowest, highest));
        self
    }

    /// The bounds of each `active` series among `total`, if some weights within them sum to 1.
    pub(super) fn resolve(&self, total: usize, active: &[usize]) -> Result<Vec<(f64, f64)>> {
        if let Some((index, _)) = self.own.range(total..).next() {
            return Err(Error::Argument(format!("bounds were given for index {index}, and there are {total} series.")));
        }
        if let Some((i, _)) =
            self.own.iter().find(|(i, (low, high))| !active.contains(i) && (*low > 0.0 || *high < 0.0))
        {
            let problem = format!("the series at index {i} is inactive, and its bounds do not allow a weight of 0.");
            return Err(Error::Infeasible(problem));
        }
        let n = active.len();
        let bounds: Vec<(f64, f64)> = active.iter().map(|i| *self.own.get(i).unwrap_or(&self.all)).collect();
        for (&i, &(low, high)) in active.iter().zip(&bounds) {
            if low.is_nan() || high.is_nan() {
                return Err(Error::Argument("a bound on the weights is not a number.".into()));
            }
            if low > high || low == f64::INFINITY || high == f64::NEG_INFINITY {
                let whose = if self.own.contains_key(&i) { format!(" at index {i}") } else { String::new() };
                let problem = format!("no weight{whose} is at least {low} and at most {high}. Widen the bounds.");
                return Err(Error::Infeasible(problem));
            }
        }
        let (least, most) = bounds.iter().fold((0.0, 0.0), |sums, bound| (sums.0 + bound.0, sums.1 + bound.1));
        let (side, sum, way) = match () {
            () if most < 1.0 - ROUNDING => ("highest", most, "Raise"),
            () if least > 1.0 + ROUNDING => ("lowest", least, "Lower"),
            () => return Ok(bounds),
        };
        let common = if self.own.is_empty() { format!(" to 1/{n} or beyond") } else { String::new() };
        Err(Error::Infeasible(format!(
            "the weights must sum to 1, and the {side} weights allowed for the {n} series sum to {}. {way} the \
             bounds{common}.",
            (sum / ROUNDING).round() / ROUNDING.recip()
        )))
    }
}

/// The weights with the least variance that sum to 1 and lie within the bounds.
///
/// The solution is exact but for rounding, and a weight on a bound equals that bound.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let filter = fit.filter();
/// use comove::portfolio::{Bounds, bounded_minimum_variance};
///
/// let capped = bounded_minimum_variance(&filter.covariance(), &Bounds::long_only().max_weight(0.3))?;
/// assert!(capped.weights.iter().all(|weight| (0.0..=0.3).contains(weight)));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn bounded_minimum_variance(covariance: &Mat<f64>, bounds: &Bounds) -> Result<Portfolio> {
    let covariance = &Covariance::new(covariance)?;
    let bounds = bounds.resolve(covariance.total, &covariance.active)?;
    let mut weights = least_variance(covariance)?;
    if !weights.iter().zip(&bounds).all(|(w, (low, high))| low <= w && w <= high) {
        let rows = vec![(Form::Linear(vec![1.0; bounds.len()]), (1.0, 1.0))];
        let problem = StandardForm { matrix: &covariance.matrix, priced: Vec::new(), bounds, rows };
        weights = active_set::minimize(&problem, None).ok_or_else(singular)?;
    }
    Portfolio::of(covariance, weights)
}
