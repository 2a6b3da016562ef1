use super::{Garch, GarchKind, GarchLikelihood, GarchState};
use crate::{
    Error, Result,
    numeric::{
        gaps,
        search::{
            optimize::{self, Solution},
            region::Region,
        },
    },
    volatility::GarchProcess,
};

/// The most that a stationary recursion may persist.
pub(crate) const MAX_PERSISTENCE: f64 = 1.0 - 1e-6;

/// The least omega, as a share of the sample variance. It keeps every variance positive.
pub(crate) const MIN_OMEGA: f64 = 1e-10;

/// Starts, as (alpha, beta), at memories of weeks, days and months.
const STARTS: [(f64, f64); 3] = [(0.07, 0.9), (0.2, 0.5), (0.02, 0.975)];

/// Starts for a likelihood that is flat or rugged: in the corners, and on the edges where alpha or beta is zero.
const FURTHER_STARTS: [(f64, f64); 9] = [
    (0.05, 0.0),
    (0.5, 0.0),
    (0.95, 0.02),
    (0.5, 0.49),
    (0.25, 0.745),
    (0.03, 0.75),
    (0.01, 0.94),
    (0.003, 0.996),
    (0.0, 0.9999),
];

/// Below this gain in log-likelihood over a constant variance, clustering is weak and local optima are common.
pub(crate) const WEAK_GAIN: f64 = 15.0;

/// Another optimum whose log-likelihood is lower by this much shows that the likelihood is rugged near the top.
const RIVAL: (f64, f64) = (1e-3, 3.0);

/// A GARCH model fitted to one series of residuals.
#[derive(Clone, Debug)]
pub(crate) struct GarchEstimate {
    pub model: Garch,
    /// The mean square of the series, to which the searched omega is relative.
    pub variance: f64,
    pub solution: Solution,
}

impl Garch {
    pub(crate) fn region(&self) -> Region {
        self.constrain(Region::default(), 0)
    }

    /// Adds this model's constraints, on parameters that start at `at`. The one on persistence is the last.
    pub(crate) fn constrain(&self, region: Region, at: usize) -> Region {
        let gammas = at + 1 + self.p;
        let betas = at + 1 + self.p + self.gammas();
        let region = region.at_least(at, MIN_OMEGA).not_negative((at + 1..gammas).chain(betas..at + self.size()));
        let region = (gammas..betas).fold(region, |region, g| region.sum_at_most([(g - self.p, -1.0), (g, -1.0)], 0.0));
        let weights = (at + 1..at + self.size()).map(|j| (j, if (gammas..betas).contains(&j) { 0.5 } else { 1.0 }));
        region.sum_at_most(weights, if self.kind == GarchKind::Igarch { 1.0 } else { MAX_PERSISTENCE })
    }

    /// The searched parameters with these totals, on one lag each or else spread over all, and unit variance.
    pub(crate) fn start(&self, (alpha, beta): (f64, f64), lags: Option<(usize, usize)>) -> Vec<f64> {
        let beta = match (self.q, self.kind) {
            (0, _) => 0.0,
            (_, GarchKind::Igarch) => 1.0 - alpha,
            _ => beta,
        };
        let spread = |total: f64, count: usize, only: Option<usize>| {
            (0..count).map(move |i| only.map_or(total / count as f64, |lag| if i == lag { total } else { 0.0 }))
        };
        let symmetric = if self.gammas() > 0 { 0.5 * alpha } else { alpha };
        let omega = if self.kind == GarchKind::Igarch { 0.1 * alpha } else { 1.0 - alpha - beta };
        let (p_lag, q_lag) = lags.unzip();
        let weights = spread(symmetric, self.p, p_lag)
            .chain(spread(alpha, self.gammas(), p_lag))
            .chain(spread(beta, self.q, q_lag));
        [omega].into_iter().chain(weights).take(self.size()).collect()
    }

    /// The likelihood of `x` scaled to unit variance, and the variance that it had.
    pub(crate) fn likelihood(&self, x: &[f64]) -> (GarchLikelihood, f64) {
        let variance = gaps::mean_square(x);
        let scale = variance.sqrt().recip();
        (GarchLikelihood::new(*self, x.iter().map(|x| x * scale).collect()), variance)
    }

    /// Fits residuals, from an earlier process alone if there is one and it leads to an optimum.
    pub(crate) fn estimate(&self, x: &[f64], earlier: Option<&GarchProcess>) -> Result<GarchEstimate> {
        if gaps::has_gaps(x) {
            return self.estimate_with_gaps(x, earlier);
        }
        let (likelihood, variance) = self.likelihood(x);
        let region = self.region();
        let warm =
            earlier.and_then(|process| optimize::minimize(&likelihood, &region, &self.coordinates(process, variance)?));
        let solution = match warm {
            Some(warm) if warm.convergence.converged() && !is_doubtful(&warm, x.len()) => Some(warm),
            warm => optimize::best(self.search(&likelihood, &region).into_iter().chain(warm).collect()),
        };
        let solution = solution
            .ok_or_else(|| Error::data("the GARCH likelihood is not finite. Check the series for extreme values."))?;
        Ok(GarchEstimate { model: *self, variance, solution })
    }

    /// The fast search on the seen dates, pushed together, ends next to the optimum of the true likelihood.
    fn estimate_with_gaps(&self, x: &[f64], earlier: Option<&GarchProcess>) -> Result<GarchEstimate> {
        let mut estimate = self.estimate(&gaps::seen(x), earlier)?;
        if let Some(mut solution) = optimize::minimize(&self.likelihood(x).0, &self.region(), &estimate.solution.x) {
            solution.convergence = solution.convergence.after(estimate.solution.convergence);
            estimate.solution = solution;
        }
        Ok(estimate)
    }

    fn search(&self, likelihood: &GarchLikelihood, region: &Region) -> Option<Solution> {
        let mut starts: Vec<Vec<f64>> = STARTS.iter().map(|&totals| self.start(totals, Some((0, 0)))).collect();
        if self.p.max(self.q) > 1 {
            starts.extend(STARTS.iter().map(|&totals| self.start(totals, None)));
            starts.push(self.start(STARTS[0], Some((self.p - 1, self.q.saturating_sub(1)))));
        }
        let mut found = Vec::new();
        optimize::explore(likelihood, region, starts, &mut found);
        found.sort_by(|a, b| a.value.total_cmp(&b.value));
        let has_rival = |best: &Solution| found.iter().any(|s| (RIVAL.0..RIVAL.1).contains(&(s.value - best.value)));
        if found.first().is_none_or(|best| {
            !best.convergence.converged() || has_rival(best) || is_doubtful(best, likelihood.series().len())
        }) {
            let further = FURTHER_STARTS.iter().map(|&totals| self.start(totals, Some((0, 0))));
            optimize::explore(likelihood, region, further, &mut found);
        }
        optimize::best(found)
    }
}

/// Whether the data say so little that an optimum may well be a local one.
fn is_doubtful(solution: &Solution, dates: usize) -> bool {
    let constant_variance = 0.5 * dates as f64 * (std::f64::consts::TAU.ln() + 1.0);
    constant_variance - solution.value < WEAK_GAIN
}

impl GarchEstimate {
    /// Whether the series, of this many dates, shows little clustering.
    pub fn is_weak(&self, dates: usize) -> bool {
        is_doubtful(&self.solution, dates)
    }

    /// The state at the first date, with the given searched parameters.
    pub fn state_at(&self, x: &[f64]) -> GarchState {
        GarchState::new(self.model.process(x, self.variance), self.variance)
    }

    /// What is on a bound, in words.
    pub fn warnings(&self) -> Vec<String> {
        let model = &self.model;
        let region = self.model.region();
        let names = model.symbols();
        let describe = |&c: &usize| {
            if c + 1 < region.constraints.len() {
                let parts: Vec<&str> = region.constraints[c].weights.iter().map(|&(j, _)| names[j].as_str()).collect();
                format!("{} is on its lower bound, so it has no standard error.", parts.join(" + "))
            } else if model.kind == GarchKind::Igarch {
                "the last beta is on its lower bound, so the weights have no standard errors.".to_owned()
            } else {
                "the persistence is on its upper bound, 1 - 1e-6: shocks hardly die out, there is no long-run \
                 variance, and the weights have no standard errors."
                    .to_owned()
            }
        };
        self.solution.binding.iter().map(describe).collect()
    }
}
