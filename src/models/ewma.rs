//! The exponentially weighted moving average of RiskMetrics.
//!
//! ```text
//! H(t) = (1 - lambda) x(t-1) x(t-1)' + lambda H(t-1),    H(1) = X'X / T,    0 < lambda <= 1
//! ```

use std::sync::Arc;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::shared::scalar::{Kind, Scalar, Targets};
use crate::{
    Error, Result,
    family::{
        Dynamics, Estimate, Family, Inference, Job, Name, Size, State, Visit, WRONG_SIZE, backfill::Backfill, complete,
        model, require, sample::Sample, tails::Tails,
    },
    numeric::{
        linalg::{self, packed, triangle},
        search::objective::{AnyObjective, ByTerms, Sum},
        simd::density::MatrixKind,
    },
    storage::arrays,
    volatility::Margin,
};

/// The decay that RiskMetrics chose for daily returns.
const DAILY_LAMBDA: f64 = 0.94;

model! {
    /// The exponentially weighted moving average: `H(t) = (1 - lambda) x(t-1) x(t-1)' + lambda H(t-1)`.
    ///
    /// ```
    /// let fit = comove::models::Ewma::new().fitted_lambda().fit(&comove::datasets::exchange_rates())?;
    /// assert!(fit.parameter("lambda").unwrap() > 0.94);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct Ewma as "ewma", state EwmaState as "ewma" {
        /// Fixes `lambda`, between 0 and 1. The default is 0.94.
        optional lambda: f64 {
            /// Fits `lambda` by maximum likelihood.
            "fit" fitted_lambda => None
        } = Some(DAILY_LAMBDA);
    }
}

impl Family for Ewma {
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

    fn refuses_gaps(&self) -> Option<&'static str> {
        None
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let covariance = linalg::pack(job.sample.moment().as_ref());
        let state = move |lambda: f64| State::new(EwmaState { lambda, covariance: covariance.clone() });
        if let Some(lambda) = self.lambda {
            return Ok(Estimate::given(state(lambda)));
        }
        let model = Scalar { kind: Kind::Integrated, student: job.student, ..Scalar::new(MatrixKind::Covariance) };
        let sample = job.sample.clone();
        let moments = Targets::of(job.sample.correlation(), None);
        let earlier = job.earlier::<EwmaState>();
        let warm = earlier.map(|earlier| model.coordinates(&[1.0 - earlier.lambda], job.earlier_degrees()));
        let at = state.clone();
        let on_gaps = move |of: &Sample, forward: bool| -> AnyObjective {
            let state = at.clone();
            let sample = of.with_residuals(of.x.clone());
            let cost = of.dates() * of.dimension().pow(3);
            let terms = move |x: &[f64]| {
                Some(Tails::along(sample.begin(state(1.0 - x[0])), &sample.x).ok()?.losses(model.degrees(x)))
            };
            Box::new(ByTerms { terms, cost, forward })
        };
        let (solution, region) = match sample.has_gaps {
            true => model.search_on_gaps(
                &*on_gaps(&sample, true),
                &sample.without_newcomers(sample.unit()),
                &moments,
                warm,
            )?,
            false => model.search(&sample.unit(), &moments, warm)?,
        };
        let warning = "lambda is on a bound, so it has no standard error.";
        Ok(Estimate {
            state: state(1.0 - solution.x[0]),
            degrees: model.degrees(&solution.x),
            log_likelihood: Some(if sample.has_gaps { -solution.value } else { sample.log_likelihood(solution.value) }),
            convergence: solution.convergence,
            warnings: Vec::from_iter(solution.is_bound(&region, 0).then(|| warning.to_owned())),
            inference: Arc::new(move |sample, mut influence| {
                let objective = if sample.has_gaps {
                    Sum(vec![on_gaps(sample, false)])
                } else {
                    model.objective(&sample.unit(), &moments)
                };
                influence.push_independent(&objective, &region, &solution)?;
                let state = state.clone();
                Some(Inference::new(influence, move |x| Some(state(1.0 - x[0]))))
            }),
        })
    }

    fn blank(&self, _: &[String], start: &Mat<f64>) -> Result<State> {
        Ok(State::new(EwmaState { lambda: DAILY_LAMBDA, covariance: linalg::pack(start.as_ref()) }))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EwmaState {
    lambda: f64,
    #[serde(with = "arrays")]
    covariance: Vec<f64>,
}

impl EwmaState {
    /// The effective number of dates.
    fn dates(&self) -> f64 {
        (1.0 + self.lambda) / (1.0 - self.lambda)
    }
}

impl Dynamics for EwmaState {
    fn covariance(&self) -> Mat<f64> {
        linalg::unpack(&self.covariance)
    }

    fn variances(&self) -> Vec<f64> {
        (0..(2 * self.covariance.len()).isqrt()).map(|i| self.covariance[packed(i, i)]).collect()
    }

    fn multiply(&self, weights: &[f64]) -> Vec<f64> {
        linalg::packed_times(&self.covariance, weights)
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

    /// A regression on more series than half the effective dates is mostly noise. The gaps are then filled under a
    /// matrix that leans on the mean correlation.
    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        let n = x.len();
        let mut covariance = self.covariance();
        let lean = 1.0 - self.dates() / (2 * n) as f64;
        if lean > 0.0 && n > 2 {
            let d = linalg::deviations(covariance.as_ref());
            let mean = (linalg::correlation(covariance.as_ref()).sum() - n as f64) / (n * (n - 1)) as f64;
            for (i, j) in (0..n).flat_map(|j| (0..n).map(move |i| (i, j))).filter(|(i, j)| i != j) {
                covariance[(i, j)] += lean * (mean * d[i] * d[j] - covariance[(i, j)]);
            }
        }
        let completed = complete(&covariance, x)?;
        self.update(&completed.values)?;
        completed.unseen.add_to(&mut self.covariance, 1.0 - self.lambda);
        Ok(())
    }

    fn admit(&mut self, _: &Margin) -> Option<()> {
        linalg::add_average_row(&mut self.covariance);
        Some(())
    }

    fn restart(&mut self, series: usize, variance: f64) {
        let by = (variance / self.covariance[packed(series, series)]).sqrt();
        (0..(2 * self.covariance.len()).isqrt()).for_each(|j| self.covariance[packed(series, j)] *= by);
        self.covariance[packed(series, series)] *= by;
    }

    fn backfill(&mut self, series: usize, history: Backfill) {
        let seen = history.residuals.iter().filter(|x| !x.is_nan());
        let variance =
            seen.fold(history.variance, |h, x| (self.lambda * h + (1.0 - self.lambda) * x * x).max(f64::MIN_POSITIVE));
        history.mix.scaled_to(&self.covariance, variance).write(&mut self.covariance, series);
    }

    fn of_series(&self, picks: &[usize]) -> Option<State> {
        Some(State::new(Self { lambda: self.lambda, covariance: linalg::select_packed(&self.covariance, picks) }))
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        std::iter::repeat_n(self.covariance(), horizon).for_each(visit);
    }

    fn effective_dates(&self) -> Option<f64> {
        Some(self.dates())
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
