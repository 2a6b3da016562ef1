//! The Student-t with unit variance, and the map between its values and normal scores.
//!
//! A copula takes these for every return, so the constants of a law are computed once, which `statrs` does not offer.

use std::f64::consts::{PI, SQRT_2, TAU};

use statrs::function::{
    erf::{erfc, erfc_inv},
    gamma::ln_gamma,
};

/// Normal scores are cut off here, at a probability of 1e-198, so that the t value of any score can be squared.
pub(crate) const MAX_SCORE: f64 = 30.0;

pub(crate) fn normal_log_density(x: f64) -> f64 {
    -0.5 * (TAU.ln() + x * x)
}

/// The probability above `x`.
pub(crate) fn normal_tail(x: f64) -> f64 {
    0.5 * erfc(x / SQRT_2)
}

/// The normal score with this probability above it.
pub(crate) fn score_of_tail(tail: f64) -> f64 {
    (SQRT_2 * erfc_inv(2.0 * tail)).clamp(-MAX_SCORE, MAX_SCORE)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Student {
    degrees: f64,
    /// The log density at zero.
    log_peak: f64,
}

impl Student {
    /// The degrees of freedom exceed 2.
    pub fn new(degrees: f64) -> Self {
        let log_peak = ln_gamma(0.5 * (degrees + 1.0)) - ln_gamma(0.5 * degrees) - 0.5 * (PI * (degrees - 2.0)).ln();
        Self { degrees, log_peak }
    }

    pub fn log_density(&self, x: f64) -> f64 {
        self.log_peak - 0.5 * (self.degrees + 1.0) * (1.0 + x * x / (self.degrees - 2.0)).ln()
    }

    /// The probability above `x`, which is not negative.
    pub fn tail(&self, x: f64) -> f64 {
        self.tail_and_density(x).0
    }

    /// The tail is half an incomplete beta function, taken from the side on which its fraction converges fast.
    fn tail_and_density(&self, x: f64) -> (f64, f64) {
        let half = 0.5 * self.degrees;
        let spread = self.degrees - 2.0;
        let density = self.log_density(x).exp();
        let whole = spread + x * x;
        let tail = match spread / whole < (half + 1.0) / (half + 2.5) {
            true => x * density * beta_fraction(half, 0.5, spread / whole) / self.degrees,
            false => 0.5 - x * density * beta_fraction(0.5, half, x * x / whole),
        };
        (tail, density)
    }

    /// The value with the same probability above it as a normal score has.
    pub fn at_score(&self, score: f64) -> f64 {
        /// Halley's steps triple the digits, so after one this small nothing is left.
        const SETTLED: f64 = 3e-6;
        /// Two or three are usual.
        const MOST_STEPS: usize = 50;
        let nu = self.degrees;
        let size = score.abs().min(MAX_SCORE);
        let log_tail = normal_tail(size).ln();
        let mut x = ((nu - 2.0) * (size * size * ((nu - 1.5) / (nu - 1.0).powi(2)).max(1.0 / nu)).exp_m1()).sqrt();
        for _ in 0..MOST_STEPS {
            let (tail, density) = self.tail_and_density(x);
            if density < f64::MIN_POSITIVE {
                x *= 0.1;
                continue;
            }
            let hazard = density / tail;
            let step = (tail.ln() - log_tail) / hazard;
            let curvature = hazard - (nu + 1.0) * x / (nu - 2.0 + x * x);
            x = (x + step / (1.0 + 0.5 * step * curvature).max(0.1)).max(0.01 * x);
            if step.abs() <= SETTLED * x.max(0.1) {
                break;
            }
        }
        x.copysign(score)
    }

    /// The inverse of [`Self::at_score`].
    pub fn score(&self, x: f64) -> f64 {
        score_of_tail(self.tail(x.abs())).copysign(x)
    }
}

/// The continued fraction of the incomplete beta function, by its forward recurrence.
fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    /// It takes about the root of the larger shape.
    const MOST_TERMS: u32 = 2_000;
    // The last two convergents, over the denominator of the later one.
    let mut above = 0.0;
    let mut below = 1.0;
    let mut value = 1.0;
    for m in (0..MOST_TERMS).map(f64::from) {
        let odd = -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0));
        let even = (m + 1.0) * (b - m - 1.0) * x / ((a + 2.0 * m + 1.0) * (a + 2.0 * m + 2.0));
        let next_above = value + odd * above;
        let next_below = 1.0 + odd * below;
        let scale = (next_below + even).recip();
        let before = value;
        (above, below, value) = (next_above * scale, next_below * scale, (next_above + even * value) * scale);
        if (value - before).abs() <= 2.0 * f64::EPSILON * value {
            break;
        }
    }
    value
}

/// [`Student::at_score`] by cubic interpolation: about a hundred times as fast, and good to nine digits.
pub(crate) struct ScoreTable {
    /// The value at each node, and its slope per interval.
    nodes: Vec<(f64, f64)>,
}

impl ScoreTable {
    const NODES_PER_UNIT: f64 = 64.0;

    /// For scores up to `largest` in size.
    pub fn new(law: Student, largest: f64) -> Self {
        let node = |k: usize| {
            let score = k as f64 / Self::NODES_PER_UNIT;
            let value = law.at_score(score);
            (value, (normal_log_density(score) - law.log_density(value)).exp() / Self::NODES_PER_UNIT)
        };
        Self { nodes: (0..(largest.min(MAX_SCORE) * Self::NODES_PER_UNIT) as usize + 2).map(node).collect() }
    }

    pub fn at_score(&self, score: f64) -> f64 {
        let place = score.abs().min(MAX_SCORE) * Self::NODES_PER_UNIT;
        let k = place as usize;
        let (low, first) = self.nodes[k];
        let (high, second) = self.nodes[k + 1];
        let t = place - k as f64;
        let rise = high - low;
        let value = low + t * (first + t * (3.0 * rise - 2.0 * first - second + t * (first + second - 2.0 * rise)));
        value.copysign(score)
    }
}

#[test]
fn tails_match_statrs_and_scores_invert_them() {
    use statrs::distribution::{ContinuousCDF, StudentsT};
    for nu in [2.05, 3.0, 7.3, 40.0, 200.0] {
        let law = Student::new(nu);
        let plain = StudentsT::new(0.0, (1.0 - 2.0 / nu).sqrt(), nu).unwrap();
        let table = ScoreTable::new(law, MAX_SCORE);
        for score in [0.0, 0.013, 0.4, 1.0, 1.7, 2.9, 5.55, 12.1, 30.0] {
            let x = law.at_score(score);
            approx::assert_relative_eq!(law.tail(x), plain.sf(x), max_relative = 1e-10);
            approx::assert_relative_eq!(law.score(-x), -score, max_relative = 1e-9, epsilon = 1e-9);
            approx::assert_relative_eq!(table.at_score(score), x, max_relative = 1e-6, epsilon = 1e-9);
        }
    }
}
