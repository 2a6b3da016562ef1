//! Whether the past of one series moves the variance of another.

use crate::{
    Error, Fit, Result,
    family::Offer,
    numeric::{inference::statistics::chi_squared_tail, linalg},
};

/// A Wald test that the past of one series does not move the variance of another.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Spillover {
    /// The series whose past is tested.
    pub from: String,
    /// The series whose variance it may move.
    pub to: String,
    /// The statistic, which is chi-squared if there is no spillover.
    pub statistic: f64,
    /// The number of parameters that are tested together.
    pub degrees_of_freedom: usize,
    /// A small value is evidence of a spillover.
    pub p_value: f64,
}

impl Fit {
    /// A test of spillover for each ordered pair of series, in a full BEKK or VECH model.
    ///
    /// It tests all lags of shocks, falls and variances together, with sandwich standard errors. A pair whose
    /// parameters are not identified is left out.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// for test in comove::models::Bekk::new().fit(&returns)?.spillovers()? {
    ///     println!("{} to {}: p = {:.3}", test.from, test.to, test.p_value);
    /// }
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn spillovers(&self) -> Result<Vec<Spillover>> {
        let series = self.returns().series();
        if !self.spec().family().offers(Offer::SpilloverTests) {
            return Err(Error::Spec(format!("{} has no spillovers to test. Use bekk or vech:full.", self.spec())));
        }
        let errors = self.errors()?;
        let parameters = self.parameters();
        let filter = self.filter();
        let test = |(from, to): (usize, usize)| {
            let links = filter.state().spillover_parameters(from, to);
            let mut values: Vec<f64> = links.iter().map(|&j| parameters[j].value).collect();
            linalg::solve_lower(&linalg::cholesky(errors.covariance(&links)?.as_ref())?, &mut values);
            let statistic = linalg::dot(&values, &values);
            let p_value = chi_squared_tail(statistic, links.len());
            Some(Spillover {
                from: series[from].clone(),
                to: series[to].clone(),
                statistic,
                degrees_of_freedom: links.len(),
                p_value,
            })
        };
        let pairs = (0..series.len()).flat_map(|from| (0..series.len()).map(move |to| (from, to)));
        Ok(pairs.filter(|(from, to)| from != to).filter_map(test).collect())
    }
}
