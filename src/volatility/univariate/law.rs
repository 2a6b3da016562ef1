//! The distribution of one series' shocks, with zero mean and unit variance.
//!
//! Hansen's (1994) skewed t stretches the two halves of a Student-t by `1 - skew` and `1 + skew`:
//!
//! ```text
//! f(z) = b t((b z + a) / (1 -+ skew)),    a = 4 skew t(0) (nu - 2) / (nu - 1),    b^2 = 1 + 3 skew^2 - a^2
//! ```

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::numeric::{
    dual::{Dual, Real},
    search::region::Region,
    simd::{
        density::{TAIL_RANGE, TAIL_START},
        lanes::{dispatch, take_logs},
    },
    student::{MAX_SCORE, Student, normal_log_density, normal_tail, score_of_tail},
};

/// At 1, one half of the density vanishes.
const MAX_SKEW: f64 = 0.99;

/// The distribution of one series, given its variance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MarginDistribution {
    /// The normal.
    #[default]
    Normal,
    /// The Student-t, with the series' own degrees of freedom `nu`.
    StudentT,
    /// Hansen's skewed t, with `nu` and a `skew` between -1 and 1 that is negative if falls are the larger.
    SkewT,
}

impl MarginDistribution {
    pub(crate) const NAMES: [(&str, Self); 3] =
        [("normal", Self::Normal), ("t", Self::StudentT), ("skew-t", Self::SkewT)];

    /// Typical searched parameters: 1 / degrees of freedom, and the skew.
    pub(super) fn start(self) -> &'static [f64] {
        match self {
            Self::Normal => &[],
            Self::StudentT => &[TAIL_START],
            Self::SkewT => &[TAIL_START, 0.0],
        }
    }

    /// Adds the constraints on the searched parameters, which start at `at`.
    pub(super) fn constrain(self, region: Region, at: usize) -> Region {
        let ranges = [TAIL_RANGE, (-MAX_SKEW, MAX_SKEW)].into_iter().take(self.start().len());
        (at..).zip(ranges).fold(region, |region, (j, range)| region.between(j, range))
    }
}

/// A distribution with its parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Law {
    pub degrees: Option<f64>,
    pub skew: Option<f64>,
}

/// `a`, `b`, and the log density at the mode.
fn constants<R: Real>(nu: R, skew: R) -> [R; 3] {
    let log_peak = ((nu + 1.0) * 0.5).ln_gamma() - (nu * 0.5).ln_gamma() - ((nu - 2.0) * PI).ln() * 0.5;
    let a = skew * log_peak.exp() * (nu - 2.0) * (nu - 1.0).recip() * 4.0;
    let log_b = (skew * skew * 3.0 - a * a + 1.0).ln() * 0.5;
    [a, log_b.exp(), log_peak + log_b]
}

/// Minus the log density of each date's shock, and its derivatives.
pub(super) struct Losses {
    pub values: Vec<f64>,
    pub in_shock: Vec<f64>,
    /// One column for each searched parameter.
    pub in_shape: Vec<Vec<f64>>,
}

impl Law {
    /// At the searched parameters.
    pub(super) fn at(x: &[f64]) -> Self {
        Self { degrees: x.first().map(|tail| tail.recip()), skew: x.get(1).copied() }
    }

    pub fn is_normal(self) -> bool {
        self.degrees.is_none()
    }

    pub(super) fn is_of(self, distribution: MarginDistribution) -> bool {
        let usual = Self::at(distribution.start());
        (self.degrees.is_some(), self.skew.is_some()) == (usual.degrees.is_some(), usual.skew.is_some())
            && self.degrees.is_none_or(|nu| nu > 2.0)
            && self.skew.is_none_or(|skew| skew.abs() < 1.0)
    }

    /// `None` for the normal.
    pub fn shape(self) -> Option<SkewedT> {
        let nu = self.degrees?;
        let skew = self.skew.unwrap_or(0.0);
        let [a, b, _] = if skew == 0.0 { [0.0, 1.0, 0.0] } else { constants(nu, skew) };
        Some(SkewedT { student: Student::new(nu), skew, a, b, log_b: b.ln() })
    }

    pub(super) fn losses(self, z: &[f64]) -> Losses {
        let Some(nu) = self.degrees else {
            let values = z.iter().map(|&z| -normal_log_density(z)).collect();
            return Losses { values, in_shock: z.into(), in_shape: Vec::new() };
        };
        let skew = self.skew.unwrap_or(0.0);
        let seeds = Dual::seeds(&[nu, skew], 0);
        let [a, b, peak] = constants(seeds[0], seeds[1]);
        let shrink = [(1.0 - skew).recip(), (1.0 + skew).recip()];
        let spread = (nu - 2.0).recip();
        let shrink_at = |y: f64| if y < 0.0 { shrink[0] } else { shrink[1] };
        let stretched_at = |z: f64| (b.value * z + a.value) * shrink_at(b.value * z + a.value);
        let [mut values, mut in_shock, mut in_tail, mut in_skew] = [(); 4].map(|()| vec![0.0; z.len()]);
        dispatch!(_simd => for (value, &z) in values.iter_mut().zip(z) {
            *value = 1.0 + stretched_at(z).powi(2) * spread;
        });
        take_logs(&mut values);
        let columns = values.iter_mut().zip(&mut in_shock).zip(&mut in_tail).zip(&mut in_skew);
        dispatch!(_simd => for ((((value, in_shock), in_tail), in_skew), &z) in columns.zip(z) {
            let w = stretched_at(z);
            let slope = (nu + 1.0) * w / (nu - 2.0 + w * w);
            let pull = slope * shrink_at(w);
            let by_constants = |j: usize| pull * (b.slopes[j] * z + a.slopes[j]) - peak.slopes[j];
            *in_shock = pull * b.value;
            *in_tail = -nu * nu * (by_constants(0) + 0.5 * (*value - slope * w * spread));
            *in_skew = by_constants(1) - pull * w.abs();
            *value = 0.5 * (nu + 1.0) * *value - peak.value;
        });
        Losses { values, in_shock, in_shape: [in_tail].into_iter().chain(self.skew.map(|_| in_skew)).collect() }
    }

    /// The trapezoid rule in `ln |z|`, which minds neither heavy tails nor a kink at zero.
    pub(super) fn expectation(self) -> Expectation {
        const STEP: f64 = 0.125;
        let sizes = (-160..=112).map(|k| (STEP * f64::from(k)).exp());
        let z: Vec<f64> = sizes.flat_map(|size| [-size, size]).collect();
        let weighted = z.iter().zip(self.losses(&z).values).map(|(&z, loss)| (z, z.abs() * (-loss).exp()));
        let mut nodes: Vec<(f64, f64)> = weighted.filter(|&(_, weight)| weight > 0.0).collect();
        let total: f64 = nodes.iter().map(|(_, weight)| weight).sum();
        nodes.iter_mut().for_each(|(_, weight)| *weight /= total);
        Expectation(nodes)
    }

    /// The share of the variance that comes from falls.
    pub(super) fn share_of_falls(self) -> f64 {
        let Some(shocks) = self.skew.map(|_| self.expectation()) else { return 0.5 };
        shocks.mean(|z| z.min(0.0) * z) / shocks.mean(|z| z * z)
    }
}

/// Values, and weights that add up to 1.
pub(super) struct Expectation(Vec<(f64, f64)>);

impl Expectation {
    /// The same for a function of the values.
    pub fn of(self, f: impl Fn(f64) -> f64) -> Self {
        Self(self.0.into_iter().map(|(x, weight)| (f(x), weight)).collect())
    }

    pub fn mean(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&(x, weight)| weight * f(x)).sum()
    }
}

/// A skewed or plain t with its constants worked out.
pub(crate) struct SkewedT {
    student: Student,
    skew: f64,
    a: f64,
    b: f64,
    log_b: f64,
}

impl SkewedT {
    /// The value of the plain t that a shock stands for, and the stretch of its half.
    fn unskewed(&self, z: f64) -> (f64, f64) {
        let y = self.b * z + self.a;
        let stretch = 1.0 + self.skew * y.signum();
        (y / stretch, stretch)
    }

    pub fn log_density(&self, z: f64) -> f64 {
        self.log_b + self.student.log_density(self.unskewed(z).0)
    }

    /// The normal score with the same probability below it.
    pub fn score(&self, z: f64) -> f64 {
        let (w, stretch) = self.unskewed(z);
        w.signum() * score_of_tail(stretch * self.student.tail(w.abs()))
    }

    /// The inverse of [`Self::score`].
    pub fn at_score(&self, score: f64) -> f64 {
        if self.skew == 0.0 {
            return self.student.at_score(score);
        }
        let score = score.clamp(-MAX_SCORE, MAX_SCORE);
        let side = if normal_tail(-score) < 0.5 * (1.0 - self.skew) { -1.0 } else { 1.0 };
        let stretch = 1.0 + self.skew * side;
        let size = self.student.at_score(score_of_tail(normal_tail(side * score) / stretch));
        (side * stretch * size - self.a) / self.b
    }
}

#[test]
fn a_skewed_t_has_unit_variance_and_its_scores_are_normal() {
    for (nu, skew) in [(4.5, -0.4), (8.0, 0.2), (30.0, 0.0)] {
        let law = Law { degrees: Some(nu), skew: Some(skew) };
        let shape = law.shape().unwrap();
        let shocks = law.expectation();
        let moments = [shocks.mean(|z| z), shocks.mean(|z| z * z)];
        let of_scores = [1, 2, 3].map(|power| shocks.mean(|z| shape.score(z).powi(power)));
        approx::assert_abs_diff_eq!(moments[..], [0.0, 1.0], epsilon = 2e-4);
        approx::assert_abs_diff_eq!(of_scores[..], [0.0, 1.0, 0.0], epsilon = 2e-4);
        for z in [-9.0, -0.3, 0.0, 0.2, 4.0] {
            approx::assert_abs_diff_eq!(shape.at_score(shape.score(z)), z, epsilon = 1e-8);
            approx::assert_abs_diff_eq!(shape.log_density(z), -law.losses(&[z]).values[0], epsilon = 1e-12);
        }
    }
}
