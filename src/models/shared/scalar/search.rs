//! The search for the weights of a scalar recursion. On many series, cheaper likelihoods find where to start.

use faer::Mat;

use super::{Kind, Scalar, Targets};
use crate::{
    Error, Result,
    family::undefined_likelihood,
    numeric::search::{
        logs,
        objective::{Curvature, Objective, Rough, Sum},
        optimize::{self, Solution},
        region::Region,
    },
};

/// The first start, as (a, b): typical of daily returns.
const START: (f64, f64) = (0.02, 0.96);
/// Starts for a likelihood that is flat or rugged, from no memory to years.
pub(crate) const FURTHER_STARTS: [(f64, f64); 7] =
    [(0.05, 0.0), (0.03, 0.5), (0.3, 0.3), (0.03, 0.8), (0.15, 0.83), (0.005, 0.93), (0.003, 0.995)];
/// Below this gain in log-likelihood over a constant matrix, the dynamics are weak and local optima are common.
const WEAK_GAIN: f64 = 8.0;
/// Otherwise, on few series, these memories get one look each, and a search if they promise to come this near the best.
const PROBES: [(f64, f64); 3] = [(0.06, 0.3), (0.04, 0.8), (0.004, 0.995)];
const PROMISING: f64 = 3.0;
/// From this many series, a composite fit costs less than one step of the full one, and gives it its start.
const COMPOSITE_START_FROM: usize = 16;
/// From this many, a fit to a few groups of series costs about one step of the full one, and saves it several.
const GROUP_START_FROM: usize = 48;
const GROUPS: usize = 4;

impl Scalar {
    /// The best parameters for returns of about unit variance, and the region that was searched.
    pub fn search(&self, x: &Mat<f64>, moments: &Targets, warm: Option<Vec<f64>>) -> Result<(Solution, Region)> {
        let region = self.region(moments.delta().ok_or_else(undefined_likelihood)?);
        let objective = self.objective(x, moments);
        let mut evaluations = 0;
        if objective.0.is_empty() {
            let problem =
                "no two series have enough dates in common to fit how they move together. Use a longer sample.";
            return Err(Error::TooFewDates(problem.into()));
        }
        let is_cold = warm.is_none();
        let is_wide = x.ncols() >= COMPOSITE_START_FROM;
        let first = match warm {
            Some(warm) => optimize::minimize(&objective, &region, &warm),
            None if self.p.max(self.q) > 1 => {
                optimize::minimize_from(&objective, &region, &[false, true].map(|spread| self.start(START, spread)))
            }
            None if is_wide => {
                let start;
                (start, evaluations) = self.cheap_start(x, moments, &region)?;
                self.descend(&objective, &region, &start)
            }
            None => self.descend(&objective, &region, &self.start(START, false)),
        };
        let further: Vec<Vec<f64>> = match first.as_ref().filter(|first| self.gains(WEAK_GAIN, first, x, moments)) {
            Some(first) if is_cold && !is_wide => {
                evaluations += PROBES.len();
                self.promising_starts(&objective, first)
            }
            Some(_) => Vec::new(),
            None => FURTHER_STARTS.iter().chain([&START]).map(|&totals| self.start(totals, false)).collect(),
        };
        let mut found = Vec::from_iter(first);
        optimize::explore(&objective, &region, further, &mut found);
        let mut best = optimize::best(found).ok_or_else(undefined_likelihood)?;
        best.convergence.evaluations += evaluations;
        Ok((best, region))
    }

    /// The same for an `objective` of returns with gaps. It is slow, so the pairs' likelihood finds where to start.
    pub fn search_on_gaps(
        &self,
        objective: &dyn Objective,
        x: &Mat<f64>,
        moments: &Targets,
        warm: Option<Vec<f64>>,
    ) -> Result<(Solution, Region)> {
        let region = self.region(moments.delta().ok_or_else(undefined_likelihood)?);
        let of_pairs = || match x.ncols() >= COMPOSITE_START_FROM {
            true => self.cheap_start(x, moments, &region).ok().map(|(start, _)| start),
            false => Self { composite: true, ..*self }.search(x, moments, None).ok().map(|(pairs, _)| pairs.x),
        };
        let typical = self.start(START, false);
        let from = |start: &[f64]| self.descend(objective, &region, start);
        let first = warm.or_else(of_pairs).and_then(|start| from(&start));
        let is_clear = first.as_ref().is_some_and(|first| first.convergence.converged() && first.binding.is_empty());
        let second = (!is_clear).then(|| from(&typical)).flatten();
        let best = optimize::best(first.into_iter().chain(second).collect());
        Ok((best.ok_or_else(undefined_likelihood)?, region))
    }

    /// One search, in the coordinates that suit the model.
    fn descend(&self, objective: &dyn Objective, region: &Region, start: &[f64]) -> Option<Solution> {
        let has_two_weights = (self.p, self.q, self.asymmetric) == (1, 1, false) && self.kind != Kind::Integrated;
        if has_two_weights {
            logs::minimize(objective, region, start)
        } else {
            optimize::minimize(objective, region, start)
        }
    }

    /// A start for many series, and the evaluations that it took.
    fn cheap_start(&self, x: &Mat<f64>, moments: &Targets, region: &Region) -> Result<(Vec<f64>, usize)> {
        let n = x.ncols();
        let size = x.ncols().div_ceil(GROUPS);
        let roughly = |part: &dyn Fn() -> Sum, start: &[f64]| {
            let part = (n >= GROUP_START_FROM).then(part).filter(|part| !part.0.is_empty())?;
            self.descend(&Rough(part), region, start)
        };
        if self.composite {
            let start = self.start(START, false);
            let some = roughly(&|| self.of_some(x, moments, n / 8), &start);
            return Ok(some.map_or((start, 0), |some| (some.x, some.convergence.evaluations)));
        }
        let (pairs, _) = Self { composite: true, ..*self }.search(x, moments, None)?;
        let evaluations = pairs.convergence.evaluations;
        let damped = self.damped(pairs.x.clone(), n);
        let groups = roughly(&|| self.of_groups(x, moments, size), &damped);
        let Some(Solution { x: mut start, convergence, .. }) = groups else { return Ok((damped, evaluations)) };
        // The weight of the news falls as a power of the number of series, which pairs and groups together tell.
        let onward = (GROUPS as f64).ln() / (0.5 * size as f64).ln();
        if start[0] < pairs.x[0] {
            start[0] *= (start[0] / pairs.x[0]).powf(onward);
        }
        Ok((start, evaluations + convergence.evaluations))
    }

    /// The probes at which the best weight of the news, judged by a parabola, comes near the optimum that is known.
    fn promising_starts(&self, objective: &dyn Objective, known: &Solution) -> Vec<Vec<f64>> {
        let probe = |totals| self.coordinates(&self.start(totals, false), self.degrees(&known.x));
        let is_promising = |x: &Vec<f64>| {
            objective.evaluate(x).is_some_and(|point| {
                let gain = match &point.curvature {
                    Curvature::Information(information) => 0.5 * point.gradient[0].powi(2) / information[(0, 0)],
                    _ => 0.0,
                };
                point.value - gain < known.value + PROMISING
            })
        };
        PROBES.into_iter().map(probe).filter(is_promising).collect()
    }

    /// The full likelihood of many series reacts less to news than that of pairs does.
    fn damped(&self, mut x: Vec<f64>, n: usize) -> Vec<f64> {
        let share = (8.0 / n as f64).powf(0.25);
        x[..self.p + self.gammas()].iter_mut().for_each(|weight| *weight *= share);
        x
    }

    /// Whether a solution is an optimum that beats a constant matrix by `least` in log-likelihood.
    pub fn gains(&self, least: f64, solution: &Solution, x: &Mat<f64>, moments: &Targets) -> bool {
        let loss = || self.constant_loss(x, moments, self.degrees(&solution.x));
        solution.convergence.converged() && loss().is_some_and(|loss| loss - solution.value > least)
    }
}
