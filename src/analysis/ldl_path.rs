//! The moving coefficients of an LDL fit.

use crate::{
    Error, Fit, Result, Spec,
    family::{Conditioning, LdlPath, Offer},
    fit::check_numbers,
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
        self.spec().check_ldl()?;
        let x = self.residuals().to_owned();
        check_numbers(x.nrows(), 3 * x.ncols().pow(2))?;
        let path = self.initial_filter().state().moving_coefficients(&x, conditioning);
        let mut path = path.ok_or_else(|| self.spec().not_ldl())?;
        if conditioning == Conditioning::Predicted {
            path.covariances = self.covariances()?;
        }
        Ok(path)
    }
}

impl Spec {
    fn not_ldl(&self) -> Error {
        Error::Spec(format!("{self} has no moving coefficients, nor filtered or smoothed paths. Use ldl."))
    }

    /// Refuses, before any fit, a model that has no [`Fit::ldl_path`].
    pub(crate) fn check_ldl(&self) -> Result<()> {
        if self.family().offers(Offer::MovingCoefficients) { Ok(()) } else { Err(self.not_ldl()) }
    }
}
