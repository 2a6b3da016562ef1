//! Simple moments, GQL and working GQL. Each has one equation per parameter,
//!
//! ```text
//! sum_t w(t) (u(t) / E u(t) - 1) = 0
//! ```
//!
//! where `u` is `x(t)^2 x(t+1)^2` for the persistence, `x^2` for the shock variance and `|x|` for the level. They
//! differ only in the weights.

use faer::Mat;

use super::{
    Method,
    coordinates::{Coordinates, MAX_PERSISTENCE, SPREAD},
    moments::{LogVariances, Moment},
};
use crate::{
    Convergence, Stop,
    numeric::{
        inference::sandwich::Influence,
        linalg::{self, dot},
        search::{
            objective::{derivative, moved, step},
            optimize::Solution,
        },
    },
};

const MOMENTS: [Moment; 3] = [Moment { power: 2, lag: 1 }, Moment { power: 2, lag: 0 }, Moment { power: 1, lag: 0 }];

/// The equations hold once new weights move no parameter by more than about this many standard errors.
const TOLERANCE: f64 = 1e-4;
/// Rounds with new weights. Each costs GQL three factorisations.
const MAX_ROUNDS: usize = 30;
/// Steps with the same weights.
const MAX_STEPS: usize = 100;

/// Shortens the steps of a fixed-point iteration that overshoots, as GQL's does at high persistence.
#[derive(Default)]
struct Damping {
    halvings: i32,
    last: Vec<f64>,
}

impl Damping {
    /// Moves `x` towards `target`, and returns how far apart they were.
    fn approach(&mut self, x: &mut [f64], target: &[f64]) -> f64 {
        let gap: Vec<f64> = target.iter().zip(&*x).map(|(target, x)| target - x).collect();
        if !self.last.is_empty() && dot(&gap, &self.last) < -0.5 * dot(&self.last, &self.last) {
            self.halvings += 1;
        }
        linalg::add_scaled(x, 0.5_f64.powi(self.halvings), &gap);
        self.last = gap;
        self.last.iter().fold(0.0, |most, gap| gap.abs().max(most))
    }
}

pub(super) struct Equations<'a> {
    pub method: Method,
    pub coordinates: Coordinates,
    /// The first log variance.
    pub first: f64,
    /// The series, with unit mean square.
    pub x: &'a [f64],
}

impl Equations<'_> {
    fn moments(&self) -> &'static [Moment] {
        &MOMENTS[..self.coordinates.size()]
    }

    /// The parameters whose stationary moments have these logarithms, or the nearest within the bounds.
    fn invert(&self, logs: &[f64]) -> Vec<f64> {
        let product = logs[0];
        let square = logs[1];
        let spread = match self.coordinates.fixed_level {
            Some(level) => 2.0 * (square - level),
            None => 4.0 * (square - 2.0 * logs[2] + std::f64::consts::FRAC_2_PI.ln()),
        };
        let spread = spread.clamp(SPREAD.0, SPREAD.1);
        // A constant variance has no persistence to speak of.
        let persistence = if spread > SPREAD.0 { (product - 2.0 * square) / spread } else { 0.0 };
        [persistence.clamp(-MAX_PERSISTENCE, MAX_PERSISTENCE), spread, square - 0.5 * spread][..logs.len()].to_vec()
    }

    fn law(&self, at: &[f64]) -> Option<LogVariances> {
        let first = (self.method != Method::Moments).then_some(self.first);
        Some(LogVariances::new(&self.coordinates.process(at)?, first, self.x.len()))
    }

    /// The weights of equation `j`, which add up to 1.
    fn weights(&self, j: usize, at: &[f64]) -> Option<Vec<f64>> {
        let moment = MOMENTS[j];
        let law = self.law(at)?;
        let count = self.x.len() - moment.lag;
        let slopes = || {
            let mut slopes = derivative(step(at[j]), |h| Some(moment.log_means(&self.law(&moved(at, j, h))?, count)))?;
            if j == 0 {
                // The thesis moves the persistence with the shock variance fixed, which moves the spread too.
                let by_spread =
                    derivative(step(at[1]), |h| Some(moment.log_means(&self.law(&moved(at, 1, h))?, count)))?;
                linalg::add_scaled(&mut slopes, 2.0 * at[0] * at[1] / (1.0 - at[0] * at[0]), &by_spread);
            }
            Some(slopes)
        };
        let weights: Vec<f64> = match self.method {
            Method::Gql => {
                let lower = |s: usize, t: usize| if s >= t { moment.relative_covariance(&law, s, t) } else { 0.0 };
                let mut weights = slopes()?;
                linalg::solve_cholesky(&linalg::cholesky(Mat::from_fn(count, count, lower).as_ref())?, &mut weights);
                weights
            }
            Method::WorkingGql => {
                slopes()?.iter().enumerate().map(|(t, slope)| slope / moment.relative_covariance(&law, t, t)).collect()
            }
            _ => moment.log_means(&law, count).iter().map(|log| log.exp()).collect(),
        };
        let total: f64 = weights.iter().sum();
        total.is_normal().then(|| weights.iter().map(|w| w / total).collect())
    }

    /// `u(t) / E u(t)`
    fn ratios(&self, moment: Moment, law: &LogVariances) -> Vec<f64> {
        let observed = moment.observed(self.x);
        observed.iter().zip(moment.log_means(law, observed.len())).map(|(u, log)| u * (-log).exp()).collect()
    }

    /// The left sides of the equations, on a log scale.
    fn gaps(&self, at: &[f64], weights: &[Vec<f64>]) -> Option<Vec<f64>> {
        let law = self.law(at)?;
        let gap = |(&moment, weights): (&Moment, &Vec<f64>)| dot(weights, &self.ratios(moment, &law)).ln();
        self.moments().iter().zip(weights).map(|pair| Some(gap(pair)).filter(|gap| gap.is_finite())).collect()
    }

    /// Raises each stationary moment by its gap. Only the first dates are not stationary, so this is nearly
    /// Newton's step.
    fn improve(&self, at: &[f64], gaps: &[f64]) -> Option<Vec<f64>> {
        let process = self.coordinates.process(at)?;
        Some(
            self.invert(
                &self.moments().iter().zip(gaps).map(|(m, gap)| m.log_mean(&process) + gap).collect::<Vec<_>>(),
            ),
        )
    }

    fn all_weights(&self, at: &[f64]) -> Option<Vec<Vec<f64>>> {
        (0..at.len()).map(|j| self.weights(j, at)).collect()
    }

    pub fn solve(&self) -> Option<Solution> {
        let log_mean = |moment: &Moment| {
            let observed = moment.observed(self.x);
            (observed.iter().sum::<f64>() / observed.len() as f64).ln()
        };
        let mut x = self.invert(&self.moments().iter().map(log_mean).collect::<Vec<_>>());
        let mut convergence = Convergence::NO_SEARCH;
        if self.method != Method::Moments {
            convergence.stop = self.iterate(&mut x, &mut convergence).unwrap_or(Stop::Stalled);
        }
        let bounds = [x[0] <= -MAX_PERSISTENCE, x[0] >= MAX_PERSISTENCE, x[1] <= SPREAD.0, x[1] >= SPREAD.1];
        let binding = (0..bounds.len()).filter(|&c| bounds[c]).collect();
        x.iter().all(|x| x.is_finite()).then_some(Solution { x, value: 0.0, binding, convergence })
    }

    /// Solves with fixed weights, renews them, and so on. `None` means that an equation had no finite value.
    /// `best` is the start, and then the point that came nearest to solving them.
    fn iterate(&self, best: &mut Vec<f64>, convergence: &mut Convergence) -> Option<Stop> {
        let mut x = best.clone();
        let mut rounds = Damping::default();
        convergence.gradient = f64::MAX;
        for _ in 0..MAX_ROUNDS {
            let weights = self.all_weights(&x)?;
            let mut root = x.clone();
            let mut steps = Damping::default();
            for count in 0..MAX_STEPS {
                let next = self.improve(&root, &self.gaps(&root, &weights)?)?;
                let correction = steps.approach(&mut root, &next);
                convergence.evaluations += 1;
                // A parameter's standard error is about 1 / sqrt(T), or more.
                let gradient = correction * (self.x.len() as f64).sqrt();
                if count == 0 && gradient <= TOLERANCE {
                    (*best, convergence.gradient) = (next, gradient);
                    return Some(Stop::Converged);
                } else if count == 0 && gradient < convergence.gradient {
                    (*best, convergence.gradient) = (x.clone(), gradient);
                }
                if correction <= 1e-4 * TOLERANCE {
                    break;
                }
            }
            rounds.approach(&mut x, &root);
        }
        Some(Stop::IterationLimit)
    }

    /// The influence of each date on the root of the equations.
    pub fn influence(&self, at: &[f64]) -> Option<Influence> {
        let weights = self.all_weights(at)?;
        let law = self.law(at)?;
        let k = at.len();
        let columns = (0..k).map(|j| derivative(step(at[j]), |h| self.gaps(&moved(at, j, h), &weights)));
        let columns: Vec<Vec<f64>> = columns.collect::<Option<_>>()?;
        let mut terms = Mat::zeros(k, self.x.len());
        for (j, &moment) in self.moments().iter().enumerate() {
            self.ratios(moment, &law).iter().enumerate().for_each(|(t, r)| terms[(j, t)] = weights[j][t] * (1.0 - r));
        }
        let by_date = linalg::solve(Mat::from_fn(k, k, |i, j| columns[j][i]).as_ref(), terms.as_ref())?;
        let mut influence = Influence::default();
        (0..k).for_each(|j| influence.push(at[j], by_date.row(j).iter().copied().collect()));
        Some(influence)
    }
}
