//! The search for the parameters of one series.

use std::ops::Range;

use super::{
    Univariate,
    equation::Equation,
    kind::{EquationKind, with_equation},
    likelihood::Likelihood,
    state::UnivariateState,
};
use crate::{
    Error, Result,
    numeric::{
        gaps,
        inference::sandwich::{ByDate, Influence},
        search::{
            objective::Objective,
            optimize::{self, Solution},
            region::Region,
        },
    },
    volatility::{
        VarianceProcess,
        garch::{MIN_OMEGA, WEAK_GAIN},
    },
};

/// The first start, as the weight on news and the persistence: typical of daily returns.
const START: (f64, f64) = (0.07, 0.98);
/// Starts for a likelihood that may have several optima, at memories from days to years.
const FURTHER_STARTS: [(f64, f64); 4] = [(0.2, 0.7), (0.02, 0.995), (0.12, 0.93), (0.04, 0.2)];
/// Beyond this many standard deviations one return can make an optimum of its own, unless the tails are heavy.
const WILD_RETURN: f64 = 12.0;

/// A model fitted to one series of residuals.
#[derive(Clone, Debug)]
pub(crate) struct UnivariateEstimate {
    model: Univariate,
    /// The mean square of the series, to which the searched parameters are relative.
    variance: f64,
    /// One column each, divided by its largest size.
    regressors: Vec<Vec<f64>>,
    sizes: Vec<f64>,
    region: Region,
    pub solution: Solution,
}

impl Univariate {
    fn start(&self, (news, persistence): (f64, f64)) -> Vec<f64> {
        let own = with_equation!(self.form, equation => equation.start(news, persistence));
        [&own, &vec![0.0; self.regressors.len()][..], self.distribution.start()].concat()
    }

    /// A state with typical parameters, and this weight on news and persistence.
    pub(crate) fn typical(&self, weights: (f64, f64), variance: f64) -> UnivariateState {
        UnivariateState::new(self, &self.start(weights), variance)
    }

    /// The intercept stays positive at each corner of the box that holds the regressors and zero.
    pub(super) fn region(&self, regressors: &[Vec<f64>]) -> Region {
        let mut region = with_equation!(self.form, equation => equation.region());
        let at = self.form.size();
        if self.form.needs_positive_intercept() {
            let mut corners = vec![vec![(0, -1.0)]];
            for (j, column) in (at..).zip(regressors) {
                let ends = [f64::min, f64::max].map(|end| column.iter().copied().fold(0.0, end));
                let moved = |corner: &[(usize, f64)], end: f64| {
                    corner.iter().copied().chain((end != 0.0).then_some((j, -end))).collect::<Vec<_>>()
                };
                corners = corners.iter().flat_map(|corner| ends.map(|end| moved(corner, end))).collect();
            }
            corners.retain(|corner| corner.len() > 1);
            region = corners.into_iter().fold(region, |region, corner| region.sum_at_most(corner, -MIN_OMEGA));
        }
        self.distribution.constrain(region, at + regressors.len())
    }

    /// The rows of regressors as columns, each divided by its largest size, and those sizes.
    pub(super) fn scaled_regressors(&self, rows: &[Vec<f64>]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let size = |j: usize| rows.iter().fold(f64::MIN_POSITIVE, |size, row| row[j].abs().max(size));
        let sizes: Vec<f64> = (0..self.regressors.len()).map(size).collect();
        let column = |(j, size): (usize, &f64)| rows.iter().map(|row| row[j] / size).collect();
        (sizes.iter().enumerate().map(column).collect(), sizes)
    }

    /// Fits residuals, with one row of regressors for each. Given searched parameters `near` the optimum, it tries no others.
    pub(crate) fn estimate(&self, x: &[f64], rows: &[Vec<f64>], near: Option<&[f64]>) -> Result<UnivariateEstimate> {
        let (regressors, sizes) = self.scaled_regressors(rows);
        let variance = gaps::mean_square(x);
        let region = self.region(&regressors);
        let likelihood = Likelihood { model: self, x: scaled(x, variance), regressors: &regressors };
        let solution = near.and_then(|start| optimize::minimize(&likelihood, &region, start));
        let solution = solution.map_or_else(|| self.search(&likelihood, &likelihood, &region, &[]), Ok)?;
        Ok(UnivariateEstimate { model: self.clone(), variance, regressors, sizes, region, solution })
    }

    /// Searches from the usual starts. The objective is the likelihood, or has further parameters that start at `more`.
    pub(super) fn search(
        &self,
        objective: &dyn Objective,
        likelihood: &Likelihood,
        region: &Region,
        more: &[f64],
    ) -> Result<Solution> {
        let start = |weights| [&self.start(weights), more].concat();
        let mut found = Vec::from_iter(optimize::minimize(objective, region, &start(START)));
        if found.first().is_none_or(|first| self.is_doubtful(first, likelihood)) {
            optimize::explore(objective, region, FURTHER_STARTS.map(start), &mut found);
        }
        optimize::best(found)
            .ok_or_else(|| Error::data("the likelihood is not finite. Check the series for extreme values."))
    }

    /// Whether an optimum may well be a local one. Two memories, or several lags, can always trade places.
    fn is_doubtful(&self, solution: &Solution, likelihood: &Likelihood) -> bool {
        let is_rugged = match self.form {
            EquationKind::Linear(model) => model.p.max(model.q) > 1,
            form => form == EquationKind::Cgarch,
        };
        is_rugged
            || !solution.convergence.converged()
            || (self.distribution.start().is_empty() && likelihood.x.iter().any(|x| x.abs() > WILD_RETURN))
            || likelihood.without_clustering(&solution.x[..self.size()]) - solution.value < WEAK_GAIN
    }
}

pub(super) fn scaled(x: &[f64], variance: f64) -> Vec<f64> {
    let scale = variance.sqrt().recip();
    x.iter().map(|x| x * scale).collect()
}

impl UnivariateEstimate {
    /// The state at the first date, with the given searched parameters.
    pub fn state_at(&self, x: &[f64]) -> UnivariateState {
        let mut x = x.to_vec();
        x[self.model.form.size()..].iter_mut().zip(&self.sizes).for_each(|(effect, size)| *effect /= size);
        UnivariateState::new(&self.model, &x, self.variance)
    }

    /// Adds the influence on the searched parameters, for residuals that `series` makes from the estimates in `uses`.
    pub fn push_influence(&self, influence: &mut Influence, uses: Range<usize>, series: ByDate) -> Option<()> {
        let model = &self.model;
        let regressors = &self.regressors[..];
        let build =
            |earlier: &[f64]| Some(Likelihood { model, x: scaled(&series(earlier)?, self.variance), regressors });
        influence.push_step(uses, build, &self.region, &self.solution)
    }

    /// What is on a bound, in words.
    pub fn warnings(&self) -> Vec<String> {
        let mut state = self.state_at(&self.solution.x);
        let mut names = Vec::new();
        state.slots(&mut |name, _| names.push(name.to_owned()));
        // The last beta of IGARCH is not searched.
        let size = self.model.form.size();
        let unsearched = names.len() - self.solution.x.len();
        names.drain(size..size + unsearched);
        let describe = |&c: &usize| match &self.region.constraints[c].weights[..] {
            &[(j, _)] => format!("{} is on a bound, so it has no standard error.", names[j]),
            weights => {
                let parts: Vec<&str> = weights.iter().map(|&(j, _)| names[j].as_str()).collect();
                format!("{} are on a joint bound, so they have no standard errors.", parts.join(", "))
            }
        };
        let mut warnings: Vec<String> = self.solution.binding.iter().map(describe).collect();
        warnings.dedup();
        if unsearched == 0 && state.reverting_coefficients().is_none() {
            let cause = match state.persistence() >= 1.0 {
                true => "under the fitted distribution the persistence is not below 1",
                false => "the persistence or omega is on its bound",
            };
            warnings.push(format!("{cause}, so there is no long-run variance."));
        }
        warnings
    }
}
