use std::ops::Range;

use super::{
    Method, StochasticVolatility, SvState,
    aside::Kept,
    coordinates::{Coordinates, MAX_PERSISTENCE},
    equations::Equations,
    filter::QuasiLikelihood,
    gmm::Gmm,
};
use crate::{
    Error, Result,
    numeric::{
        inference::sandwich::Influence,
        linalg::dot,
        search::optimize::{self, Solution},
    },
};

/// Stochastic volatility fitted to one series of residuals.
#[derive(Clone, Debug)]
pub(crate) struct SvEstimate {
    pub model: StochasticVolatility,
    /// The mean square of the series.
    variance: f64,
    pub solution: Solution,
    kept: Kept,
    /// The mean square of the kept dates, which is the unit of the search.
    scale: f64,
    jump_variance: f64,
}

impl StochasticVolatility {
    fn coordinates(&self, variance: f64) -> Coordinates {
        Coordinates { fixed_level: self.zero_intercept.then(|| -variance.ln()) }
    }

    fn equations<'a>(&self, scaled: &'a [f64], variance: f64) -> Equations<'a> {
        let first = self.first_variance.map_or(0.0, |first| first.ln() - variance.ln());
        Equations { method: self.method, coordinates: self.coordinates(variance), first, x: scaled }
    }

    pub(crate) fn estimate(&self, residuals: &[f64]) -> Result<SvEstimate> {
        let kept = Kept::of(residuals);
        let (x, variance) = scaled(residuals, &kept);
        let coordinates = self.coordinates(variance);
        let region = coordinates.region();
        let starts = coordinates.starts();
        let solution = match self.method {
            Method::Qml => quasi_maximum_likelihood(coordinates, &x),
            Method::Gmm => Gmm::new(coordinates, &x).and_then(|gmm| optimize::minimize_from(&gmm, &region, &starts)),
            _ => self.equations(&x, variance).solve(),
        };
        let solution = solution.ok_or_else(|| {
            Error::data(format!(
                "`{}` has no solution for this series. Check it for extreme values and runs of zeros, or use another method.",
                self.method
            ))
        })?;
        let jump_variance = kept.jump_variance(residuals, variance);
        Ok(SvEstimate {
            model: *self,
            variance: mean_square(residuals),
            solution,
            kept,
            scale: variance,
            jump_variance,
        })
    }
}

/// The best optimum of the quasi-likelihood, unless the one of long memory predicts the returns clearly better.
///
/// Adjacent tiny returns, such as holidays under an autoregressive mean, loom large in the log squares. They can
/// make the best optimum one of next to no persistence, which predicts nothing.
fn quasi_maximum_likelihood(coordinates: Coordinates, x: &[f64]) -> Option<Solution> {
    /// Below this persistence a variance is forgotten within days.
    const SHORT_MEMORY: f64 = 0.8;
    /// A gain in the normal log-likelihood that is seldom chance.
    const CLEAR_GAIN: f64 = 5.0;
    let objective = QuasiLikelihood::new(coordinates, x);
    let region = coordinates.region();
    let starts = coordinates.starts();
    let best = optimize::minimize_from(&objective, &region, &starts)?;
    let score = |solution: &Solution| {
        let mut state = SvState::new(coordinates.process(&solution.x)?, 1.0);
        let variances = x.iter().map(|&x| (state.variance(), state.update(x)).0);
        Some(-0.5 * variances.zip(x).map(|(h, x)| h.ln() + x * x / h).sum::<f64>())
    };
    let lasting = (best.x[0] < SHORT_MEMORY).then(|| optimize::minimize(&objective, &region, &starts[0])).flatten();
    let is_better =
        |other: &Solution| other.convergence.converged() && score(other) > score(&best).map(|own| own + CLEAR_GAIN);
    Some(lasting.filter(is_better).unwrap_or(best))
}

fn mean_square(x: &[f64]) -> f64 {
    dot(x, x) / x.len() as f64
}

/// The kept dates with unit mean square, and the mean square that they had.
fn scaled(x: &[f64], kept: &Kept) -> (Vec<f64>, f64) {
    let x: Vec<f64> = kept.rows.iter().map(|&t| x[t]).collect();
    let variance = mean_square(&x);
    (x.iter().map(|x| x / variance.sqrt()).collect(), variance)
}

impl SvEstimate {
    /// The state at the first date, with the given searched parameters.
    pub fn state_at(&self, x: &[f64]) -> Option<SvState> {
        let process = if self.model.zero_intercept {
            Coordinates { fixed_level: Some(0.0) }.process(x)?
        } else {
            self.model.coordinates(self.scale).process(x)?.rescaled(self.scale.ln())
        };
        Some(SvState::new(process, self.scale).with_jumps(self.jump_variance))
    }

    /// The same as a margin, which predicts the mean square for the first date.
    pub fn margin_at(&self, x: &[f64]) -> SvState {
        // Only a difference step can leave the domain, from a parameter on its bound.
        let process = self.state_at(x).unwrap_or_else(|| self.state()).process;
        SvState::starting_at(process, self.variance - self.jump_variance).with_jumps(self.jump_variance)
    }

    /// The quasi-likelihood with every date in its place, so that it lines up with those of other series.
    fn quasi_likelihood(&self, residuals: &[f64]) -> QuasiLikelihood {
        let mut x = vec![f64::NAN; residuals.len()];
        self.kept.rows.iter().for_each(|&t| x[t] = residuals[t] / self.scale.sqrt());
        QuasiLikelihood::new(self.model.coordinates(self.scale), &x)
    }

    pub fn state(&self) -> SvState {
        self.state_at(&self.solution.x).expect("every solution is within the bounds")
    }

    pub fn influence(&self, residuals: &[f64]) -> Option<Influence> {
        let x = scaled(residuals, &self.kept).0;
        let coordinates = self.model.coordinates(self.scale);
        let at = &self.solution.x;
        let mut influence = match self.model.method {
            Method::Qml => Influence::of(&self.quasi_likelihood(residuals), &coordinates.region(), &self.solution)?,
            _ if !self.solution.binding.is_empty() => return None,
            Method::Gmm => Gmm::new(coordinates, &x)?.influence(at)?,
            _ => self.model.equations(&x, self.scale).influence(at)?,
        };
        // Moments cluster, and the filter's errors are uncorrelated but not independent.
        influence.allow_for_serial_correlation(at.len());
        Some(influence)
    }

    /// Adds the influence on a QML estimate whose residuals `series` makes from the estimates in `uses`.
    pub fn push_influence(
        &self,
        influence: &mut Influence,
        uses: Range<usize>,
        series: &(dyn Fn(&[f64]) -> Option<Vec<f64>> + Sync),
    ) -> Option<()> {
        // The model is symmetric, so the mean has no effect on average. A replay would only show the noise of the log
        // squares of residuals near zero.
        if influence.push_unmoved(&self.solution) {
            return Some(());
        }
        let coordinates = self.model.coordinates(self.scale);
        let build = |earlier: &[f64]| Some(self.quasi_likelihood(&series(earlier)?));
        influence.push_step(uses, build, &coordinates.region(), &self.solution)?;
        influence.allow_for_serial_correlation(coordinates.size());
        Some(())
    }

    /// What is on a bound, and what was left out, in words.
    pub fn warnings(&self) -> Vec<String> {
        let describe = |&constraint: &usize| {
            match constraint {
            0 | 1 => format!("the persistence is on its bound, {MAX_PERSISTENCE} in size, so it has no standard error."),
            2 => "the shock variance is on its lower bound: the variance looks constant, and the persistence is not identified.".into(),
            _ => "the mean or the variance of the log variance is on its bound. Check the series for extreme values and runs of zeros.".into(),
        }
        };
        self.solution.binding.iter().map(describe).chain(self.kept.warning()).collect()
    }
}
