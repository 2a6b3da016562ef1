//! The exponentially weighted moving average of RiskMetrics.
//!
//! ```text
//! H(t) = (1 - lambda) x(t-1) x(t-1)' + lambda H(t-1),    H(1) = X'X / T,    0 < lambda <= 1
//! ```

use std::sync::Arc;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    State,
    family::{Dynamics, Estimate, Family, Inference, Job, Name, Size, Visit, WRONG_SIZE, require},
    options::{Options, builder},
    scalar::{Kind, Moments, Scalar},
};
use crate::{
    Error, Result,
    numeric::{
        inference::sandwich::Influence,
        linalg::{self, triangle},
        simd::batch::Form,
    },
    words::{Word, Words},
};

/// The decay that RiskMetrics chose for daily returns.
const DAILY_LAMBDA: f64 = 0.94;

/// The exponentially weighted moving average: `H(t) = (1 - lambda) x(t-1) x(t-1)' + lambda H(t-1)`.
///
/// ```
/// let fit = comove::models::Ewma::new().fitted_lambda().fit(&comove::datasets::exchange_rates())?;
/// assert!(fit.parameter("lambda").unwrap() > 0.94);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Ewma {
    lambda: Option<f64>,
    options: Options,
}

builder!(Ewma);

impl Ewma {
    /// With `lambda` fixed at 0.94.
    pub fn new() -> Self {
        Self { lambda: Some(DAILY_LAMBDA), options: Options::default() }
    }

    /// Fixes `lambda`, between 0 and 1.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda: Some(lambda), ..self }
    }

    /// Fits `lambda` by maximum likelihood.
    pub fn fitted_lambda(self) -> Self {
        Self { lambda: None, ..self }
    }
}

impl Family for Ewma {
    fn keys(&self) -> &'static [&'static str] {
        &["lambda"]
    }

    fn set(&mut self, word: Word) -> Result<()> {
        let problem =
            || Error::Spec("`lambda` needs a number between 0 and 1, as in `lambda=0.97`, or `lambda=fit`.".into());
        self.lambda = match word.value {
            Some("fit") => None,
            value => Some(value.and_then(|value| value.parse().ok()).ok_or_else(problem)?),
        };
        Ok(())
    }

    fn words(&self) -> Words {
        let value = self.lambda.map_or("fit".to_owned(), |lambda| lambda.to_string());
        Words::default().flag(&format!("lambda={value}"), self.lambda != Some(DAILY_LAMBDA))
    }

    fn check(&self, _: Option<usize>) -> Result<()> {
        match self.lambda {
            Some(lambda) if !(lambda > 0.0 && lambda < 1.0) => {
                Err(Error::Spec(format!("lambda is {lambda}, and must lie between 0 and 1. Daily data suit 0.94.")))
            }
            _ => Ok(()),
        }
    }

    fn size(&self, _: &[String]) -> Size {
        Size { searched: usize::from(self.lambda.is_none()), joint: 1, moments: 0 }
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let covariance = linalg::pack(job.sample.moment().as_ref());
        let state = move |lambda: f64| State::Ewma(EwmaState { lambda, covariance: covariance.clone() });
        if let Some(lambda) = self.lambda {
            return Ok(Estimate::given(state(lambda)));
        }
        let model = Scalar { kind: Kind::Integrated, student: job.student, ..Scalar::new(Form::Covariance) };
        let (sample, moments) = (job.sample.clone(), Moments::of(&job.sample.correlation, None));
        let warm = match job.warm {
            Some((State::Ewma(earlier), degrees)) => Some(model.coordinates(&[1.0 - earlier.lambda], degrees)),
            _ => None,
        };
        let (solution, region) = model.search(&sample.unit(), &moments, warm)?;
        let warning = "lambda is on a bound, so it has no standard error.";
        Ok(Estimate {
            state: state(1.0 - solution.x[0]),
            degrees: model.degrees(&solution.x),
            log_likelihood: Some(sample.log_likelihood(solution.value)),
            convergence: solution.convergence,
            warnings: Vec::from_iter(solution.is_bound(&region, 0).then(|| warning.to_owned())),
            inference: Arc::new(move || {
                let influence = Influence::of(&model.objective(&sample.unit(), &moments), &region, &solution)?;
                let state = state.clone();
                Some(Inference::new(influence, move |x| Some(state(1.0 - x[0]))))
            }),
        })
    }

    fn blank(&self, _: &[String], start: &Mat<f64>) -> Result<State> {
        Ok(State::Ewma(EwmaState { lambda: DAILY_LAMBDA, covariance: linalg::pack(start.as_ref()) }))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EwmaState {
    lambda: f64,
    covariance: Vec<f64>,
}

impl Dynamics for EwmaState {
    fn covariance(&self) -> Mat<f64> {
        linalg::unpack(&self.covariance)
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        for (i, first) in x.iter().map(|x| (1.0 - self.lambda) * x).enumerate() {
            let row = self.covariance[triangle(i)..][..=i].iter_mut();
            row.zip(x).for_each(|(h, second)| *h = self.lambda * *h + first * second);
            // A series that stands still for years must not decay to a variance of zero.
            self.covariance[triangle(i) + i] = self.covariance[triangle(i) + i].max(f64::MIN_POSITIVE);
        }
        Ok(())
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        std::iter::repeat_n(self.covariance(), horizon).for_each(visit);
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        None
    }

    fn persistence(&self) -> Option<f64> {
        Some(1.0)
    }

    fn slots(&mut self, _: &[String], visit: Visit) {
        visit(Name::Plain("lambda"), &mut self.lambda);
    }

    fn check(&self, n: usize) -> Result<(), String> {
        require(self.covariance.len() == triangle(n), WRONG_SIZE)?;
        require(self.lambda > 0.0 && self.lambda <= 1.0, "lambda must be above 0 and at most 1")?;
        require(linalg::is_semidefinite(&self.covariance), "the covariance is not positive definite")
    }
}
