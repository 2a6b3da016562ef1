//! The VECH form and the strict stationarity of BEKK and VECH models.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{Error, Filter, Result, Spec, family::Offer};

const LYAPUNOV: &str = "a Lyapunov exponent";

impl Spec {
    fn not_quadratic(&self, what: &str) -> Error {
        Error::Spec(format!("{what} needs a bekk or vech model, and this is {self}."))
    }

    /// Refuses, before any fit, a model that has no [`Filter::lyapunov_exponent`].
    pub(crate) fn check_lyapunov(&self) -> Result<()> {
        if self.family().offers(Offer::LyapunovExponent) { Ok(()) } else { Err(self.not_quadratic(LYAPUNOV)) }
    }
}

impl Filter {
    /// The VECH form of a BEKK filter: the same covariances, with the parameters of the linear recursion.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// let bekk = comove::models::Bekk::new().fit(&returns)?.filter();
    /// assert_eq!(bekk.to_vech()?.spec().to_string(), "vech:full");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn to_vech(&self) -> Result<Self> {
        let refusal = || self.spec().not_quadratic("a VECH form");
        let family = self.spec().family().vech_form().ok_or_else(refusal)??;
        Ok(self.recast(family, self.state().in_vech_form().ok_or_else(refusal)?))
    }

    /// The top Lyapunov exponent of a BEKK or VECH model: the mean log growth of the covariance per date, were there
    /// no intercept.
    ///
    /// If it is negative the model is strictly stationary, even with a persistence above 1. It is the mean of 50,000
    /// simulated dates, so its sampling error is about 0.005 times the standard deviation of one date's growth.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// let filter = comove::models::Bekk::new().diagonal().fit(&returns.select(&["PLN", "HUF"])?)?.filter();
    /// assert!(filter.lyapunov_exponent(0)? < 0.0, "the model is strictly stationary");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn lyapunov_exponent(&self, seed: u64) -> Result<f64> {
        const DATES: usize = 50_000;
        self.spec().check_lyapunov()?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let exponent = self.state().lyapunov_exponent(DATES, &mut || self.shocks(&mut rng));
        exponent.ok_or_else(|| self.spec().not_quadratic(LYAPUNOV))?
    }
}
