//! From a layout to an estimate.

use std::sync::Arc;

use faer::Mat;

use super::{
    QuadraticState,
    layout::{Block, Layout},
    likelihood::Likelihood,
    structure::{Span, Structure},
};
use crate::{
    Result, Stop,
    family::{Estimate, Inference, Job, Size, State, undefined_likelihood},
    models::shared::scalar::{Scalar, Targets},
    numeric::{
        inference::parameter::lagged,
        linalg::{self, triangle},
        recursion::expected_falls,
        search::{factored, optimize::Solution},
        shrinkage::shrunk,
        simd::density::MatrixKind,
    },
};

/// A BEKK or VECH model for some number of series.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// What is searched.
    pub searched: Layout,
    /// What is reported and saved. It nests the searched layout.
    pub shown: Layout,
    pub wide: bool,
    pub composite: bool,
    pub shrunk: bool,
}

impl Plan {
    pub fn size(&self) -> Size {
        let searched = self.searched.size();
        let targeted = self.searched.intercept.is_none();
        Size { searched, joint: searched, moments: if targeted { triangle(self.searched.n) } else { 0 } }
    }

    pub fn blank(&self, start: &Mat<f64>) -> State {
        let correlation = linalg::correlation(start.as_ref());
        let scale = linalg::deviations(start.as_ref());
        let parameters = vec![0.0; self.shown.size()];
        State::new(QuadraticState::new(self.shown, parameters, linalg::pack(correlation.as_ref()), scale))
    }

    pub fn estimate(self, job: &Job) -> Result<Estimate> {
        let scalar = self.searched.intercept.is_none() && self.searched.shape.span == Span::Scalar;
        let mut estimate = if scalar { self.targeted_scalar(job)? } else { self.general(job)? };
        if let Some(persistence) = estimate.state.persistence().filter(|&persistence| persistence >= 1.0) {
            estimate.warnings.push(format!(
                "the persistence is {persistence:.5}, not below 1, so there is no long-run covariance and far \
                 forecasts grow without bound. A targeted BEKK is stationary."
            ));
        }
        Ok(estimate)
    }

    /// The parameters of the earlier fit for this sample's scale, in the shown layout, with its floor and degrees.
    fn earlier(job: &Job) -> Option<(Vec<f64>, Option<f64>, Option<f64>)> {
        let earlier = job.earlier::<QuadraticState>()?;
        let degrees = job.earlier_degrees();
        Some((earlier.parameters_for(job.sample.scale()), earlier.floor, degrees))
    }

    fn targeted_scalar(self, job: &Job) -> Result<Estimate> {
        let sample = job.sample.clone();
        let Layout { p, q, asymmetric, shape, .. } = self.shown;
        let model = Scalar {
            p,
            q,
            asymmetric,
            student: job.student,
            composite: self.composite,
            ..Scalar::new(MatrixKind::Covariance)
        };
        let target = if self.shrunk {
            shrunk(sample.correlation().as_ref(), sample.dates())
        } else {
            Some(sample.correlation().clone())
        };
        let target = linalg::pack(target.ok_or_else(undefined_likelihood)?.as_ref());
        let moments =
            Targets { falls: if asymmetric { expected_falls(&target) } else { Vec::new() }, target: target.clone() };
        let power = if shape.terms.is_some() { 2.0 } else { 1.0 };
        let scale = sample.scale().clone();
        let state = move |x: &[f64]| {
            let parameters = x[..model.size()].iter().map(|weight| weight.powf(1.0 / power)).collect();
            State::new(QuadraticState::new(self.shown, parameters, target.clone(), scale.clone()))
        };
        let warm = Self::earlier(job)
            .map(|(x, _, degrees)| model.coordinates(&x.iter().map(|x| x.powf(power)).collect::<Vec<_>>(), degrees));
        let (solution, region) = model.search(&sample.unit(), &moments, warm)?;
        Ok(Estimate {
            state: state(&solution.x),
            degrees: model.degrees(&solution.x),
            log_likelihood: (!self.composite).then(|| sample.log_likelihood(solution.value)),
            convergence: solution.convergence,
            warnings: model.warnings(&solution),
            inference: Arc::new(move |sample, mut influence| {
                let x = sample.unit();
                let state = state.clone();
                let through_target = |at: &[f64]| model.through_moments(&x, &moments, at);
                let build = |_: &[f64]| Some(model.objective(&x, &moments));
                influence.push_targeted_step(0..0, build, Some(&through_target), &region, &solution)?;
                Some(Inference::new(influence, move |x| Some(state(x))))
            }),
        })
    }

    fn warm(&self, job: &Job, likelihood: &Likelihood) -> Option<(Likelihood, Solution)> {
        let (parameters, floor, degrees) = Self::earlier(job)?;
        let mut likelihood = likelihood.clone();
        likelihood.path.floor = floor;
        let mut start = self.searched.unsquare(&self.shown, &parameters)?;
        for term in self.searched.terms() {
            // A term at zero is on a saddle, and could not come back to life.
            start[term[0]] += if term.iter().all(|&j| start[j] == 0.0) { 1e-3 } else { 0.0 };
        }
        start.extend(degrees.map(f64::recip));
        let solution = likelihood.minimize(&start).filter(|solution| solution.convergence.converged())?;
        Some((likelihood, solution))
    }

    /// Says which lags have no weight at all.
    fn dead_terms(&self, x: &[f64]) -> Option<String> {
        let blocks = self.searched.blocks();
        let terms = self.searched.terms();
        // A diagonal VECH of low rank is an ordinary one, and only shows a term that is missing as a whole.
        let is_dead = |block: &&Block| match self.shown.shape.terms {
            Some(_) => terms.iter().any(|term| block.range.contains(&term[0]) && term.iter().all(|&j| x[j] == 0.0)),
            None => x[block.range.clone()].iter().all(|&x| x == 0.0),
        };
        let dead = blocks.iter().filter(|block| !block.is_intercept()).filter(is_dead);
        let names: Vec<String> = dead.map(|block| lagged(block.symbol, block.lag)).collect();
        (!names.is_empty())
            .then(|| format!("a term of {} is zero, on its bound, so it has no standard error.", names.join(", ")))
    }

    fn general(self, job: &Job) -> Result<Estimate> {
        let sample = job.sample.clone();
        let x = job.sample.unit();
        let likelihood = Likelihood::new(self.searched, &x, linalg::pack(sample.correlation().as_ref()), job.student);
        let (likelihood, mut solution) =
            self.warm(job, &likelihood).map_or_else(|| likelihood.search(job, &x, self.wide), Ok)?;
        if likelihood.is_on_floor(&solution.x) {
            solution.convergence.stop = Stop::Unbounded;
        }
        let region = factored::snap(&likelihood, likelihood.region(), &mut solution, self.searched.terms());
        let floor = likelihood.path.floor;
        let scale = sample.scale().clone();
        let state = move |x: &[f64], start: &[f64]| {
            let parameters = self.shown.embed(&self.searched, x, 0.0);
            let mut state = QuadraticState::new(self.shown, parameters, start.into(), scale.clone());
            state.floor = floor;
            state
        };
        let first = state(&solution.x, &likelihood.path.start);
        let penalty = likelihood.penalty(&likelihood.recursion(&solution.x)).filter(|_| floor.is_none());
        Ok(Estimate {
            state: State::new(first),
            degrees: likelihood.degrees(&solution.x),
            log_likelihood: penalty.map(|penalty| sample.log_likelihood(solution.value - penalty.value)),
            convergence: solution.convergence,
            warnings: edge_warning(&likelihood, &solution.x).into_iter().chain(self.dead_terms(&solution.x)).collect(),
            inference: Arc::new(move |sample, mut influence| {
                let state = state.clone();
                let start = likelihood.path.start.clone();
                if self.searched.intercept.is_none() {
                    influence.push_second_moments(&sample.unit())?;
                }
                let first = influence.estimates.len();
                let start = move |x: &[f64]| if first > 0 { x[..first].to_vec() } else { start.clone() };
                let unit = sample.unit();
                let build = |x: &[f64]| {
                    let mut moved = Likelihood::new(self.searched, &unit, start(x), likelihood.student);
                    moved.path.floor = floor;
                    Some(moved)
                };
                influence.push_step(0..first, build, &region, &solution)?;
                Some(Inference::new(influence, move |x| Some(State::new(state(&x[first..], &start(x))))))
            }),
        })
    }
}

/// Says so if the estimate lies where the matrices only just stay positive definite.
fn edge_warning(likelihood: &Likelihood, x: &[f64]) -> Option<String> {
    /// An intercept that is this much thinner in one direction than in another, beside the sample, is singular.
    const THIN: f64 = 1e-3;
    if likelihood.layout.shape == Structure::linear(Span::Full) {
        let warning = "the floor on the eigenvalues of the covariance binds. The likelihood of a full VECH is unbounded \
                       and rugged there, so this is no optimum, and even rounding can lead to another. Prefer bekk.";
        return likelihood.is_on_floor(x).then(|| warning.to_owned());
    }
    let root = linalg::power(linalg::unpack(&likelihood.path.start).as_ref(), -0.5)?;
    let intercept = linalg::unpack(&likelihood.recursion(x).intercept);
    let (values, _) = linalg::eigen(linalg::congruence(root.as_ref(), intercept.as_ref()).as_ref())?;
    let warning =
        "the intercept is close to singular, which is the edge of the model: standard errors are rough there.";
    (values[values.len() - 1] < THIN * values[0]).then(|| warning.to_owned())
}
