//! Stochastic volatility, in which the variance has shocks of its own.
//!
//! ```text
//! x(t) = sigma(t) z(t),    ln sigma(t)^2 = intercept + persistence ln sigma(t-1)^2 + eta(t)
//! ```
//!
//! `z` and `eta` are independent and normal, and the persistence lies strictly between -1 and 1. Tagore (2010).

mod aside;
mod coordinates;
mod equations;
mod estimate;
mod filter;
mod fit;
mod gmm;
mod method;
mod moments;
mod process;
mod regression;
#[cfg(feature = "cli")]
pub(crate) mod table;

use crate::{Error, Result, builder::setters};
pub(crate) use coordinates::MAX_PERSISTENCE;
pub(crate) use estimate::SvEstimate;
pub(crate) use filter::SvState;
pub use fit::SvFit;
pub use method::Method;
pub use process::SvProcess;
pub use regression::RegressionFit;

/// A stochastic-volatility model for one series, and how to estimate it. It holds no data.
///
/// ```
/// use comove::volatility::stochastic::StochasticVolatility;
///
/// let fit = StochasticVolatility::new().fit(comove::datasets::exchange_rates().column(0))?;
/// assert!(fit.process().persistence() > 0.9);
/// println!("{fit}");
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StochasticVolatility {
    method: Method,
    zero_intercept: bool,
    first_variance: Option<f64>,
}

impl StochasticVolatility {
    /// Quasi-maximum likelihood, with the intercept estimated.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The estimator.
        method(method: Method) => method = method;
        /// Fixes the intercept at 0, as the thesis does. Results then depend on the unit of the returns.
        zero_intercept() => zero_intercept = true;
        /// The variance of the first date, which `smm-finite`, `gql` and `wgql` take as known. The default is the mean
        /// square of the series.
        first_variance(variance: f64) => first_variance = Some(variance);
    }

    fn check(&self, dates: usize) -> Result<()> {
        match self.first_variance {
            Some(_) if !matches!(self.method, Method::FiniteMoments | Method::Gql | Method::WorkingGql) => {
                Err(Error::Spec(format!(
                    "`{}` does not use a first variance. Leave it out, or use `smm-finite`, `gql` or `wgql`.",
                    self.method
                )))
            }
            Some(variance) if !(variance > 0.0 && variance.is_finite()) => {
                Err(Error::Argument(format!("the first variance must be positive and finite, not {variance}.")))
            }
            _ => self.method.check_length(dates),
        }
    }

    /// The number of searched parameters.
    pub(crate) fn size(&self) -> usize {
        3 - usize::from(self.zero_intercept)
    }
}
