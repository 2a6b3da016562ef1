//! Optima that weigh expected return, risk and tracking error against each other.
//!
//! Each is the optimum of one quadratic programme, `w' H w / 2 - reward m' w - pull b' H w`, for expected returns `m`
//! and a benchmark `b`. The Sharpe ratio and a limit on tracking error only decide its `reward` and its `pull`.

use super::{
    program::Program,
    root::{self, Trial},
};
use crate::{
    Error, Result,
    numeric::linalg::{add_scaled, dot},
    text::number,
};

/// All vectors are of the active series.
pub(super) struct Frontier<'a> {
    pub program: Program<'a>,
    /// The expected returns, beyond what cash earns.
    pub means: Vec<f64>,
    pub benchmark: Option<Vec<f64>>,
    pub max_tracking_error: Option<f64>,
    /// The current weights, and what a turnover of 1 takes from the expected return.
    pub cost: Option<(f64, Vec<f64>)>,
    /// Each solve starts from the last.
    pub start: Option<Vec<f64>>,
}

impl Frontier<'_> {
    fn solve(&mut self, reward: f64, pull: f64, penalty: f64) -> Result<Vec<f64>> {
        let mut slopes: Vec<f64> = self.means.iter().map(|mean| -reward * mean).collect();
        if let Some(benchmark) = &self.benchmark {
            add_scaled(&mut slopes, -pull, &self.program.covariance.multiply(benchmark));
        }
        self.program.slopes = slopes.iter().any(|&slope| slope != 0.0).then_some(slopes);
        self.program.cost = self.cost.as_ref().filter(|_| penalty > 0.0).map(|(_, current)| (penalty, current.clone()));
        self.program.solve(self.start.as_deref()).inspect(|weights| self.start = Some(weights.clone()))
    }

    fn tracking_error(&self, weights: &[f64]) -> Result<f64> {
        let mut active = weights.to_vec();
        self.benchmark.iter().for_each(|benchmark| add_scaled(&mut active, -1.0, benchmark));
        self.program.covariance.variance(&active).map(f64::sqrt)
    }

    fn cost(&self) -> f64 {
        self.cost.as_ref().map_or(0.0, |(cost, _)| *cost)
    }

    /// The best weights for a reward of expected return and a penalty on turnover, both against half the variance.
    /// That is the variance against the benchmark if it `tracks`.
    pub fn optimum(&mut self, reward: f64, penalty: f64, tracks: bool) -> Result<Vec<f64>> {
        let Some(limit) = self.max_tracking_error else { return self.solve(reward, f64::from(tracks), penalty) };
        let mut family = |pull: f64| {
            let weights = self.solve((1.0 - pull) * reward, pull, (1.0 - pull) * penalty)?;
            Ok(Trial { at: pull, miss: self.tracking_error(&weights)? / limit - 1.0, weights })
        };
        let unbound = family(0.0)?;
        if unbound.miss <= 0.0 {
            return Ok(unbound.weights);
        }
        let nearest = within_limit(family(1.0)?, limit)?;
        root::between([nearest, unbound], &mut family).map(|found| found.weights)
    }

    /// The reward at which the best expected return weighs as much as a variance.
    fn natural_reward(&self, variance: f64) -> Result<f64> {
        let largest = self.means.iter().fold(0.0, |largest: f64, mean| largest.max(mean.abs()));
        let problem = "no series is expected to earn more or less than cash. Give ‹expected_returns›.";
        if largest > 0.0 { Ok(variance / largest) } else { Err(Error::Argument(problem.into())) }
    }

    /// The highest expected return within the limit on tracking error.
    pub fn highest_return(&mut self, limit: f64) -> Result<Vec<f64>> {
        let first = self.natural_reward(limit * limit)?;
        let mut family = |reward: f64| {
            let weights = self.solve(reward, 1.0, reward * self.cost())?;
            Ok(Trial { at: reward, miss: self.tracking_error(&weights)? / limit - 1.0, weights })
        };
        let nearest = within_limit(family(0.0)?, limit)?;
        let found = root::search(first, &mut family)?;
        Ok(if found.miss > 0.0 && !found.is_root() { nearest.weights } else { found.weights })
    }

    /// The highest expected return, less costs, for its volatility. There the reward is the variance over that return.
    pub fn highest_sharpe_ratio(&mut self) -> Result<Vec<f64>> {
        let least = self.optimum(0.0, 0.0, false)?;
        let first = self.natural_reward(self.program.covariance.variance(&least)?)?;
        let found = root::search(first, &mut |reward| {
            let weights = self.optimum(reward, reward * self.cost(), false)?;
            let traded =
                |(_, current): &(f64, Vec<f64>)| current.iter().zip(&weights).map(|(old, new)| (new - old).abs()).sum();
            let earned = dot(&self.means, &weights) - self.cost() * self.cost.as_ref().map_or(0.0, traded);
            Ok(Trial { at: reward, miss: reward * earned / self.program.covariance.variance(&weights)? - 1.0, weights })
        })?;
        // The ratio may also only approach its highest value, as the positions grow without end.
        const ENDLESS: f64 = 1e4;
        let is_bounded = found.weights.iter().all(|weight| weight.abs() < ENDLESS);
        let problem = "‹max_sharpe› has no answer: either no weights within the constraints earn more than cash, or the ratio \
                       keeps rising with leverage. Check ‹expected_returns› and ‹risk_free›, or add ‹long_only› or ‹max_gross›.";
        if found.is_root() && is_bounded { Ok(found.weights) } else { Err(Error::Infeasible(problem.into())) }
    }
}

/// Refuses a limit that even the portfolio with the least tracking error breaks.
fn within_limit(nearest: Trial, limit: f64) -> Result<Trial> {
    if nearest.miss <= 0.0 {
        return Ok(nearest);
    }
    Err(Error::Infeasible(format!(
        "the tracking error is to be at most {limit} (‹max_tracking_error›), and the least within the other constraints \
         is {}. Raise the limit, or loosen them.",
        number(limit * (1.0 + nearest.miss), 4)
    )))
}
