use serde::{Deserialize, Serialize};

use crate::{Error, Parameter, Result, numeric::inference::parameter::lagged};

/// The most lags of one kind. Likelihoods are flat long before this.
pub(crate) const MAX_LAGS: usize = 20;

/// Whether a persistence is clear of the bound of the searches, `1 - 1e-6`. On that bound, a long-run variance would be
/// the intercept over a number that the data did not choose.
pub(crate) fn reverts(persistence: f64) -> bool {
    /// Twice the gap between the bound and 1, as a search may end a little short of it.
    const LEAST_DECAY: f64 = 2e-6;
    persistence < 1.0 - LEAST_DECAY
}

/// Whether an intercept is clear of its lower bound, judged by the present level of its recursion. On that bound, a
/// long-run variance would be next to zero whatever the data.
pub(crate) fn has_long_run(intercept: f64, level: f64) -> bool {
    /// The bound is 1e-10 of the sample variance, and the present level may be a hundredth of that variance.
    const LEAST_SHARE: f64 = 1e-8;
    intercept > LEAST_SHARE * level
}

/// The coefficients of a GARCH or GJR process.
///
/// ```text
/// h(t) = omega + sum_i (alpha_i + gamma_i [x(t-i) < 0]) x(t-i)^2 + sum_j beta_j h(t-j)
/// ```
///
/// ```
/// use comove::volatility::GarchProcess;
///
/// let process = GarchProcess::new(0.05, &[0.05], &[0.9])?;
/// assert!((process.long_run_variance().unwrap() - 1.0).abs() < 1e-12);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct GarchProcess {
    pub(crate) omega: f64,
    pub(crate) alpha: Vec<f64>,
    /// Empty, or as long as `alpha`.
    pub(crate) gamma: Vec<f64>,
    pub(crate) beta: Vec<f64>,
}

#[derive(Deserialize)]
struct Unchecked {
    omega: f64,
    alpha: Vec<f64>,
    gamma: Vec<f64>,
    beta: Vec<f64>,
}

impl TryFrom<Unchecked> for GarchProcess {
    type Error = Error;

    fn try_from(Unchecked { omega, alpha, gamma, beta }: Unchecked) -> Result<Self> {
        Self { omega, alpha, gamma, beta }.checked()
    }
}

impl GarchProcess {
    /// A symmetric process. No coefficient may be negative.
    ///
    /// ```
    /// assert_eq!(comove::volatility::GarchProcess::new(0.5, &[0.25], &[0.5])?.long_run_variance(), Some(2.0));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn new(omega: f64, alpha: &[f64], beta: &[f64]) -> Result<Self> {
        Self { omega, alpha: alpha.into(), gamma: Vec::new(), beta: beta.into() }.checked()
    }

    /// Adds the GJR terms, one per `alpha`. Each `alpha + gamma` must be at least zero.
    ///
    /// ```
    /// let gjr = comove::volatility::GarchProcess::new(0.5, &[0.0], &[0.5])?.with_gamma(&[0.5])?;
    /// assert_eq!(gjr.persistence(), 0.75);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn with_gamma(self, gamma: &[f64]) -> Result<Self> {
        Self { gamma: gamma.into(), ..self }.checked()
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let Self { omega, alpha, gamma, beta } = &self;
        if alpha.is_empty()
            || alpha.len().max(beta.len()) > MAX_LAGS
            || !(gamma.is_empty() || gamma.len() == alpha.len())
        {
            return Err(Error::Argument(format!(
                "a GARCH process needs 1 to {MAX_LAGS} alphas, at most {MAX_LAGS} betas, and no gammas or one per alpha."
            )));
        }
        let falls = alpha.iter().zip(gamma).map(|(a, g)| a + g);
        if !alpha.iter().chain(beta).chain([omega]).copied().chain(falls).all(|x| x.is_finite() && x >= 0.0) {
            return Err(Error::Argument(format!(
                "omega, alpha, alpha + gamma and beta must be finite and not negative, but omega is {omega}, alpha {alpha:?}, gamma {gamma:?} and beta {beta:?}."
            )));
        }
        Ok(self)
    }

    /// Each coefficient with its name.
    pub(crate) fn slots(&mut self) -> impl Iterator<Item = (String, &mut f64)> {
        let groups = [
            ("omega", std::slice::from_mut(&mut self.omega)),
            ("alpha", &mut self.alpha),
            ("gamma", &mut self.gamma),
            ("beta", &mut self.beta),
        ];
        groups
            .into_iter()
            .flat_map(|(name, values)| values.iter_mut().enumerate().map(move |(i, value)| (lagged(name, i), value)))
    }

    pub(crate) fn parameters(&self) -> Vec<Parameter> {
        self.clone().slots().map(|(name, value)| Parameter::new(name, *value)).collect()
    }

    /// The intercept.
    pub fn omega(&self) -> f64 {
        self.omega
    }

    /// The weights of past squared returns, nearest first.
    pub fn alpha(&self) -> &[f64] {
        &self.alpha
    }

    /// The extra weights of past squared falls. Empty for a symmetric process.
    pub fn gamma(&self) -> &[f64] {
        &self.gamma
    }

    /// The weights of past variances, nearest first.
    pub fn beta(&self) -> &[f64] {
        &self.beta
    }

    /// The sum of all `alpha`, `gamma / 2` and `beta`. Shocks die out if it is below 1.
    pub fn persistence(&self) -> f64 {
        self.alpha.iter().chain(&self.beta).sum::<f64>() + 0.5 * self.gamma.iter().sum::<f64>()
    }

    /// The unconditional variance. There is none if the persistence reaches `1 - 1e-6`, which is the bound of a fit.
    pub fn long_run_variance(&self) -> Option<f64> {
        reverts(self.persistence()).then(|| self.omega / (1.0 - self.persistence()))
    }
}
