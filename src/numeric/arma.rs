//! A regression with moving-average terms.
//!
//! ```text
//! e(t) = y(t) - sum_j b_j w_j(t) - sum_k m_k e(t-k)
//! ```
//!
//! The parameters are the `b` and then the `m`. Residuals before the first date are zero.

use std::ops::Range;

use faer::Mat;

use super::{
    linalg::{self, add_scaled, dot},
    search::{
        objective::{Objective, Point, finite},
        region::Region,
    },
};

/// How far a lag polynomial stays from a unit root at 1 or -1.
const MARGIN: f64 = 1e-3;
/// Where the two polynomials nearly cancel, the fit has a ridge with optima near both ends. These start there.
const RIDGE: [f64; 2] = [0.8, -0.8];

/// One equation, on data of about unit variance. As an objective it is half the sum of the squared residuals.
#[derive(Clone, Debug)]
pub(crate) struct Arma {
    /// With NaN in the gaps, which only an equation without lags may have.
    pub y: Vec<f64>,
    /// What the data were divided by to give `y`.
    pub scale: f64,
    pub inputs: Vec<Vec<f64>>,
    /// The inputs that are the lags of `y`, in an equation with moving-average terms.
    pub own_lags: Range<usize>,
    pub moving: usize,
}

/// Whether all roots of `1 + c1 z + c2 z^2 + ...` lie outside the unit circle, by the Schur-Cohn recursion.
fn is_stable(mut c: Vec<f64>) -> bool {
    while let Some(last) = c.pop() {
        if last.abs() >= 1.0 {
            return false;
        }
        c = c.iter().zip(c.iter().rev()).map(|(own, mirror)| (own - last * mirror) / (1.0 - last * last)).collect();
    }
    true
}

impl Arma {
    pub fn size(&self) -> usize {
        self.inputs.len() + self.moving
    }

    /// The equation with its first inputs alone.
    pub fn truncated(&self, inputs: usize) -> Self {
        Self { y: self.y.clone(), scale: self.scale, inputs: self.inputs[..inputs].into(), own_lags: 0..0, moving: 0 }
    }

    /// The positions of the coefficients of each lag polynomial, with the sign that they have in it.
    fn polynomials(&self) -> [(Range<usize>, f64); 2] {
        [(self.own_lags.clone(), -1.0), (self.inputs.len()..self.size(), 1.0)]
    }

    /// Adds the linear conditions of stationarity and invertibility, for parameters that start at `at`. Up to two
    /// lags there are no others.
    pub fn constrain(&self, mut region: Region, at: usize) -> Region {
        for (lags, sign) in self.polynomials().into_iter().filter(|(lags, _)| !lags.is_empty()) {
            for z in [1.0_f64, -1.0] {
                let weights = lags.clone().zip(1..).map(|(j, power)| (at + j, -sign * z.powi(power)));
                region = region.sum_at_most(weights, 1.0 - MARGIN);
            }
            if lags.len() > 1 {
                region = region.sum_at_most([(at + lags.end - 1, sign)], 1.0 - MARGIN);
            }
        }
        region
    }

    /// Starts for a search, from the coefficients of the best equation without moving-average terms.
    pub fn starts(&self, nested: &[f64]) -> Vec<Vec<f64>> {
        let mut first = nested.to_vec();
        first.resize(self.size(), 0.0);
        let on_ridge = |weight: f64| {
            let mut x = first.clone();
            x[self.own_lags.clone()].fill(0.0);
            x[self.own_lags.start] = weight;
            x[self.inputs.len()] = -weight;
            x
        };
        let ridge = RIDGE.into_iter().filter(|_| !self.own_lags.is_empty()).map(on_ridge);
        [first.clone()].into_iter().chain(ridge).collect()
    }

    /// Divides a series by the moving-average polynomial.
    fn invert(&self, x: &[f64], mut series: Vec<f64>) -> Vec<f64> {
        let weights = &x[self.inputs.len()..];
        for t in (0..series.len()).filter(|_| self.moving > 0) {
            series[t] -= weights.iter().zip(series[..t].iter().rev()).map(|(m, e)| m * e).sum::<f64>();
        }
        series
    }

    /// `None` unless the equation is stationary and invertible.
    pub fn residuals(&self, x: &[f64]) -> Option<Vec<f64>> {
        let is_sound = |(lags, sign): (Range<usize>, f64)| is_stable(x[lags].iter().map(|c| sign * c).collect());
        self.polynomials().into_iter().all(is_sound).then_some(())?;
        let mut errors = self.y.clone();
        self.inputs.iter().zip(x).for_each(|(input, &b)| add_scaled(&mut errors, -b, input));
        Some(self.invert(x, errors))
    }

    /// The derivative of the residuals in each parameter. It is zero in the gaps.
    pub fn slopes(&self, x: &[f64], residuals: &[f64]) -> Vec<Vec<f64>> {
        let of_input =
            |input: &Vec<f64>| input.iter().zip(residuals).map(|(w, e)| if e.is_nan() { 0.0 } else { -w }).collect();
        let of_lag =
            |lag: usize| (0..residuals.len()).map(|t| t.checked_sub(lag).map_or(0.0, |s| -residuals[s])).collect();
        let direct = self.inputs.iter().map(of_input).chain((1..=self.moving).map(of_lag));
        direct.map(|column| self.invert(x, column)).collect()
    }
}

impl Objective for Arma {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let residuals = self.residuals(x)?;
        let gradient = self.slopes(x, &residuals).iter().map(|column| dot(column, &residuals)).collect();
        Point::new(0.5 * dot(&residuals, &residuals), gradient)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite(self.residuals(x)?.iter().map(|e| 0.5 * e * e).collect())
    }

    fn cost(&self) -> usize {
        self.y.len() * (1 + self.size()) * (4 + self.moving)
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        let slopes = self.slopes(x, &self.residuals(x)?);
        Some(linalg::gram(&Mat::from_fn(self.y.len(), x.len(), |t, j| slopes[j][t])))
    }
}

#[test]
fn the_gradient_matches_finite_differences_where_the_roots_allow_one() {
    let data = super::testing::sample(200, 3, 1);
    let [y, first, second] = [0, 1, 2].map(|j| data.col_as_slice(j).to_vec());
    let equation = Arma { y, scale: 1.0, inputs: vec![first, second], own_lags: 1..2, moving: 2 };
    super::testing::assert_consistent(&equation, &[0.1, 0.4, 1.2, 0.5]);
    assert!(equation.residuals(&[0.1, 0.4, 1.6, 0.5]).is_none() && equation.residuals(&[0.1, 1.1, 0.0, 0.0]).is_none());
}
