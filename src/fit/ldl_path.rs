//! The moving coefficients of an LDL fit.

use super::{Fit, limits::check_numbers};
use crate::{
    Error, Result,
    models::{Conditioning, LdlPath, ldl::LdlState},
};

impl Fit {
    /// The path of an LDL fit. Filtered and smoothed paths have seen the date that they describe, so they are for
    /// looking back only.
    ///
    /// ```
    /// use comove::models::{Conditioning, Ldl};
    ///
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// let path = Ldl::new().fit(&returns)?.ldl_path(Conditioning::Smoothed)?;
    /// let (ratio, deviation) = (path.coefficients[1][(3000, 0)], path.deviations[1][(3000, 0)]);
    /// assert!(ratio - 1.96 * deviation > 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn ldl_path(&self, conditioning: Conditioning) -> Result<LdlPath> {
        let state: &LdlState = self.start.state.downcast().ok_or_else(|| self.spec().not_ldl())?;
        check_numbers(self.sample.dates(), 3 * self.sample.dimension().pow(2))?;
        let mut path = state.path(&self.sample.x, conditioning);
        if conditioning == Conditioning::Predicted {
            path.covariances = self.covariances()?;
        }
        Ok(path)
    }
}

impl super::Spec {
    fn not_ldl(&self) -> Error {
        Error::Spec(format!("{self} has no moving coefficients, nor filtered or smoothed paths. Use ldl."))
    }

    /// Refuses, before any fit, a model that has no [`Fit::ldl_path`].
    #[cfg(feature = "cli")]
    pub(crate) fn check_ldl(&self) -> Result<()> {
        if self.family().name() == "ldl" { Ok(()) } else { Err(self.not_ldl()) }
    }
}
