//! Tagore's ODDD model (chapter 4).
//!
//! ```text
//! y(t) = x(t)' b + theta (y(t-1) - x(t-1)' b) + sigma(t) z(t),    y(1) = x(1)' b + sigma(1) z(1)
//! ```
//!
//! With stationary volatility every innovation has the same unconditional variance. The GQL equation for `b`, (4.19),
//! is then least squares on the quasi-differences, and so is that for `theta` given the date before. Neither involves
//! the volatility parameters, which are fitted afterwards to the innovations.

use faer::Mat;

use super::{StochasticVolatility, SvFit};
use crate::{
    Convergence, Error, Parameter, Result, Returns, Stop,
    data::checks,
    numeric::linalg::{self, add_scaled, dot},
};

/// The cycles end once theta moves by less than this.
const TOLERANCE: f64 = 1e-10;
const MAX_CYCLES: usize = 500;
/// A column of which the others leave less than this share unexplained is collinear with them.
const COLLINEAR: f64 = 1e-12;

/// A regression with autoregressive errors and stochastic volatility.
///
/// ```
/// use comove::volatility::stochastic::StochasticVolatility;
///
/// let returns = comove::datasets::exchange_rates();
/// let fit = StochasticVolatility::new().fit_regression(returns.column(0), &[returns.column(1)])?;
/// assert!(fit.coefficients()[0] > 0.5 && fit.autoregression().abs() < 0.2);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RegressionFit {
    /// The coefficients, then theta.
    estimates: Vec<f64>,
    errors: Vec<f64>,
    convergence: Convergence,
    volatility: SvFit,
}

fn quasi_difference(x: &[f64], theta: f64) -> Vec<f64> {
    (0..x.len()).map(|t| if t == 0 { x[0] } else { x[t] - theta * x[t - 1] }).collect()
}

/// `X (X'X)^-1`: each column holds the weights of the dates in one least-squares coefficient.
fn projector(columns: &[Vec<f64>], dates: usize) -> Result<Mat<f64>> {
    let norms: Vec<f64> = columns.iter().map(|column| dot(column, column).sqrt()).collect();
    let x = Mat::from_fn(dates, columns.len(), |t, j| columns[j][t] / norms[j]);
    let inverse = linalg::inverse(linalg::gram(&x).as_ref());
    let inverse = inverse
        .filter(|m| (0..columns.len()).all(|j| m[(j, j)] < 1.0 / COLLINEAR))
        .ok_or_else(|| Error::Singular("a regressor is zero, or a combination of the others. Leave it out.".into()))?;
    let weights = linalg::product(x.as_ref(), inverse.as_ref());
    Ok(Mat::from_fn(dates, columns.len(), |t, j| weights[(t, j)] / norms[j]))
}

impl StochasticVolatility {
    /// Fits the ODDD model: a regression whose errors are autoregressive, with stochastic volatility.
    ///
    /// Each regressor is one column, as long as the response. Include a column of ones for a constant.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// let model = comove::volatility::stochastic::StochasticVolatility::new();
    /// assert!(model.fit_regression(x, &[returns.column(1)])?.coefficients()[0] > 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit_regression(&self, response: &[f64], regressors: &[impl AsRef<[f64]>]) -> Result<RegressionFit> {
        RegressionFit::new(*self, response, &regressors.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }
}

impl RegressionFit {
    pub(super) fn new(model: StochasticVolatility, response: &[f64], regressors: &[&[f64]]) -> Result<Self> {
        let dates = response.len();
        let k = regressors.len();
        checks::enough_dates(dates, 1, k + 1 + model.size())?;
        let names = std::iter::once("response".to_owned()).chain((1..=k).map(|j| format!("regressor {j}")));
        checks::usable_values(&Returns::from_columns(&[&[response], regressors].concat())?.with_names(names)?)?;
        let differenced = |theta: f64| regressors.iter().map(|x| quasi_difference(x, theta)).collect::<Vec<_>>();
        let mut theta = 0.0;
        let mut estimates = Vec::new();
        let mut deviations = Vec::new();
        let mut convergence = Convergence { stop: Stop::IterationLimit, ..Convergence::NO_SEARCH };
        while convergence.evaluations < MAX_CYCLES && !convergence.converged() {
            let weights = projector(&differenced(theta), dates)?;
            let y = quasi_difference(response, theta);
            estimates = (0..k).map(|j| dot(weights.col_as_slice(j), &y)).collect();
            deviations = response.to_vec();
            regressors.iter().zip(&estimates).for_each(|(x, b)| add_scaled(&mut deviations, -b, x));
            let earlier = &deviations[..dates - 1];
            if dot(earlier, earlier) <= COLLINEAR * COLLINEAR * dot(response, response) {
                return Err(Error::data(
                    "the regressors explain the response exactly, so there is no variance to model.",
                ));
            }
            let next = dot(earlier, &deviations[1..]) / dot(earlier, earlier);
            convergence.evaluations += 1;
            convergence.gradient = (next - theta).abs() * (dates as f64).sqrt();
            if (next - theta).abs() <= TOLERANCE {
                convergence.stop = Stop::Converged;
            }
            theta = next;
        }
        estimates.push(theta);
        let innovations = quasi_difference(&deviations, theta);
        let mut slopes = differenced(theta);
        slopes.push([&[0.0], &deviations[..dates - 1]].concat());
        let weights = projector(&slopes, dates)?;
        let error =
            |j: usize| weights.col(j).iter().zip(&innovations).map(|(w, e)| (w * e).powi(2)).sum::<f64>().sqrt();
        let errors = (0..=k).map(error).collect();
        let volatility = model.fit_residuals(&innovations)?;
        Ok(Self { estimates, errors, convergence: convergence.and(volatility.convergence()), volatility })
    }

    /// The coefficient of each regressor.
    pub fn coefficients(&self) -> &[f64] {
        &self.estimates[..self.estimates.len() - 1]
    }

    /// Theta, the weight of the last date's error.
    pub fn autoregression(&self) -> f64 {
        self.estimates[self.estimates.len() - 1]
    }

    /// The stochastic volatility of the innovations, with its warnings.
    pub fn volatility(&self) -> &SvFit {
        &self.volatility
    }

    /// `coefficient1`, `coefficient2`, ..., `autoregression`, and then the parameters of the volatility.
    pub fn parameters(&self) -> Vec<Parameter> {
        let names = (1..self.estimates.len()).map(|j| format!("coefficient{j}")).chain(["autoregression".into()]);
        let own = names.zip(&self.estimates).map(|(name, &value)| Parameter::new(name, value));
        own.chain(self.volatility.parameters()).collect()
    }

    /// The parameters with their sandwich standard errors. The innovations are symmetric, so errors in the
    /// regression do not pass to the volatility.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// let model = comove::volatility::stochastic::StochasticVolatility::new();
    /// println!("{:?}", model.fit_regression(x, &[returns.column(1)])?.standard_errors()?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn standard_errors(&self) -> Result<Vec<Parameter>> {
        let own = self.parameters().into_iter().zip(&self.errors).map(|(p, &e)| Parameter { std_error: Some(e), ..p });
        Ok(own.chain(self.volatility.standard_errors()?).collect())
    }

    /// How the cycles of the regression and the search for the volatility ended.
    pub fn convergence(&self) -> Convergence {
        self.convergence
    }
}
