//! The moment equations (2.13) and (2.22) of Tagore (2010), and the cycles by which section 2.1.2 solves them.
//!
//! ```text
//! mean x(t)^2          = exp(shock_variance / (2 (1 - persistence^2)))
//! mean x(t)^2 x(t-1)^2 = exp(shock_variance / (1 - persistence))
//! ```

use crate::statistics::mean;

/// Far more than any run needs that converges at all.
const MAX_CYCLES: usize = 10_000;

/// The persistence and the shock variance.
pub type Estimate = [f64; 2];

/// How a cycle moves the persistence, with the shock variance held. The thesis can be read either way.
#[derive(Clone, Copy)]
pub enum Step {
    /// To the solution of (2.22).
    Solved,
    /// By one Newton step, (2.24).
    Newton,
}

pub struct Moments {
    square: f64,
    product: f64,
}

impl Moments {
    pub fn of(x: &[f64]) -> Self {
        let squares: Vec<f64> = x.iter().map(|x| x * x).collect();
        let products: Vec<f64> = squares.windows(2).map(|pair| pair[0] * pair[1]).collect();
        Self { square: mean(&squares), product: mean(&products) }
    }

    fn shock_variance(&self, persistence: f64) -> f64 {
        2.0 * self.square.ln() * (1.0 - persistence * persistence)
    }

    /// `None` if that is no stationary process.
    fn estimate(&self, persistence: f64) -> Option<Estimate> {
        (persistence.abs() < 1.0 && self.square > 1.0).then(|| [persistence, self.shock_variance(persistence)])
    }

    pub fn root(&self) -> Option<Estimate> {
        self.estimate(self.product.ln() / (2.0 * self.square.ln()) - 1.0)
    }

    fn step(&self, step: Step, persistence: f64) -> f64 {
        let shock_variance = self.shock_variance(persistence);
        match step {
            Step::Solved => 1.0 - shock_variance / self.product.ln(),
            Step::Newton => {
                let expected = (shock_variance / (1.0 - persistence)).exp();
                let slope = expected * shock_variance / (1.0 - persistence).powi(2);
                persistence + (self.product - expected) / slope
            }
        }
    }

    /// Cycles until the persistence moves by less than `tolerance`. `None` if it leaves its range, or never settles.
    pub fn cycle(&self, step: Step, start: f64, tolerance: f64) -> Option<Estimate> {
        let mut persistence = start;
        for _ in 0..MAX_CYCLES {
            let next @ [moved, _] = self.estimate(self.step(step, persistence))?;
            if (moved - persistence).abs() < tolerance {
                return Some(next);
            }
            persistence = moved;
        }
        None
    }
}
