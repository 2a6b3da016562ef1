//! The risk in a weighted sample of a portfolio's returns.

use serde::Serialize;

use crate::{
    Result,
    numeric::{linalg::add_scaled, threads},
};

/// Outcomes are made in tasks of this many, and this many tasks at a time, so that little is held beside them.
const TASK: usize = 64;
const TASKS_AT_ONCE: usize = 1_024;

/// A portfolio's risk over a horizon, as a fall in the weighted sum of the returns, in their unit. Falls are positive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Risk {
    /// The loss that is exceeded with probability 1 - level.
    pub value_at_risk: f64,
    /// The mean of the losses in that tail.
    pub expected_shortfall: f64,
    /// The expected return.
    pub mean: f64,
    /// The standard deviation of the return.
    pub volatility: f64,
    /// The number of simulated paths, or 0 if nothing was random.
    pub paths: usize,
    /// The standard error that the simulation leaves in the value at risk.
    pub value_at_risk_error: f64,
    /// The same for the expected shortfall.
    pub expected_shortfall_error: f64,
}

/// A return, what it counts for, and the number of the path or date that it comes from.
#[derive(Clone, Copy)]
struct Outcome {
    value: f64,
    // Millions are held, and a weight is a random number whose last digits mean nothing.
    weight: f32,
    number: u32,
}

impl Outcome {
    fn weight(&self) -> f64 {
        self.weight.into()
    }
}

/// The number of outcomes beyond the level. Rounding must not turn the 1% of 1,000 into a little more than 10.
pub(super) fn tail_count(count: usize, level: f64) -> f64 {
    (count as f64 * (1.0 - level) * 1e6).round() / 1e6
}

/// Outcomes, worst first.
#[derive(Default)]
pub(super) struct Outcomes(Vec<Outcome>);

impl Outcomes {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds the outcomes from the next number up to `count`. `make` gives the value and the weight of each, in
    /// about `cost` operations.
    pub fn extend_to(
        &mut self,
        count: usize,
        cost: usize,
        make: &(dyn Fn(usize) -> Result<(f64, f64)> + Sync),
    ) -> Result<()> {
        let make = |k: usize| make(k).map(|(value, weight)| Outcome { value, weight: weight as f32, number: k as u32 });
        self.0.reserve_exact(count - self.len());
        while self.len() < count {
            let first = self.len();
            let tasks = (count - self.len()).div_ceil(TASK).min(TASKS_AT_ONCE);
            let task = |k: usize| (first + k * TASK..count).take(TASK).map(make).collect::<Result<Vec<_>>>();
            for part in threads::map(tasks, cost.saturating_mul(TASK), task) {
                self.0.extend(part?);
            }
        }
        self.0.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));
        Ok(())
    }

    /// The place of the outcome at which the weights add up to `mass`, and the weight before it.
    fn reach(&self, mass: f64) -> (usize, f64) {
        let mut place = 0;
        let mut before = 0.0;
        while place + 1 < self.len() && before + self.0[place].weight() < mass {
            before += self.0[place].weight();
            place += 1;
        }
        (place, before)
    }

    /// The standard deviation of the sum of `term` over all outcomes, where only those of `tail` are not zero.
    fn error_of_sum(&self, tail: &[Outcome], term: impl Fn(&Outcome) -> f64) -> f64 {
        let (sum, squares) = tail.iter().map(term).fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
        (squares - sum * sum / self.len() as f64).max(0.0).sqrt()
    }

    /// The outcomes around the quantile, each with its share in a triangular kernel.
    ///
    /// One outcome alone would make the value at risk jump about as the positions change.
    fn near_quantile(&self, level: f64) -> impl Iterator<Item = (&Outcome, f64)> {
        /// The kernel reaches this share of the tail to either side, which biases a normal quantile by 0.05%.
        const REACH: f64 = 0.2;
        let mass = tail_count(self.len(), level);
        let share_below = move |below: f64| {
            let x = ((below / mass - 1.0) / REACH).clamp(-1.0, 1.0);
            0.5 + x * (1.0 - 0.5 * x.abs())
        };
        let shares = self.0.iter().scan(0.0, move |below, outcome| {
            let before = share_below(*below);
            *below += outcome.weight();
            (before < 1.0).then(|| (outcome, share_below(*below) - before))
        });
        shares.filter(|(_, share)| *share > 0.0)
    }

    /// The derivative of the value at risk by each of `n` positions, from those of the outcomes around it.
    pub fn marginal(
        &self,
        level: f64,
        n: usize,
        cost: usize,
        slopes: &(dyn Fn(usize) -> Result<Vec<f64>> + Sync),
    ) -> Result<Vec<f64>> {
        let near: Vec<(u32, f32)> =
            self.near_quantile(level).map(|(outcome, share)| (outcome.number, share as f32)).collect();
        let mut marginal = vec![0.0; n];
        for batch in near.chunks(TASK * TASKS_AT_ONCE) {
            let task = |k: usize| {
                let mut sum = vec![0.0; n];
                for &(number, share) in batch.iter().skip(k * TASK).take(TASK) {
                    add_scaled(&mut sum, -f64::from(share), &slopes(number as usize)?);
                }
                Result::Ok(sum)
            };
            for part in threads::map(batch.len().div_ceil(TASK), cost.saturating_mul(TASK), task) {
                add_scaled(&mut marginal, 1.0, &part?);
            }
        }
        Ok(marginal)
    }

    /// The risk, with the standard errors that the outcomes have as random draws.
    pub fn risk(&self, level: f64) -> Risk {
        let mass = tail_count(self.len(), level);
        let (edge, before) = self.reach(mass);
        let beyond = &self.0[..edge];
        let quantile = self.0[edge].value;
        let tail_sum = beyond.iter().map(|x| x.weight() * x.value).sum::<f64>() + (mass - before) * quantile;
        // The quantile moves as far as two standard errors of the mass below it take it, each way.
        let reach = 2.0 * self.error_of_sum(&self.0[..=edge], |x| x.weight());
        let [low, high] = [mass - reach, mass + reach].map(|mass| self.0[self.reach(mass).0].value);
        let total: f64 = self.0.iter().map(|x| x.weight()).sum();
        let mean = self.0.iter().map(|x| x.weight() * x.value).sum::<f64>() / total;
        Risk {
            value_at_risk: -self.near_quantile(level).map(|(x, share)| share * x.value).sum::<f64>(),
            expected_shortfall: -tail_sum / mass,
            mean,
            volatility: (self.0.iter().map(|x| x.weight() * (x.value - mean).powi(2)).sum::<f64>() / total).sqrt(),
            paths: self.len(),
            value_at_risk_error: 0.25 * (high - low),
            expected_shortfall_error: self.error_of_sum(beyond, |x| x.weight() * (quantile - x.value)) / mass,
        }
    }
}

/// A risk, and the derivative of its value at risk by each position.
pub(super) struct Measured {
    pub risk: Risk,
    pub marginal: Vec<f64>,
}
