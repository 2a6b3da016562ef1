//! Stochastic volatility for each series of a table, alone or regressed on some of the others.

use super::{StochasticVolatility, SvFit};
use crate::{Convergence, Error, Parameter, Result, Returns};

/// What to fit to every series that is not a regressor.
pub struct EachSeries<'a> {
    /// The model of each volatility.
    pub model: StochasticVolatility,
    /// The series that explain the others, if any.
    pub regressors: &'a [String],
    /// Whether a regression has a constant.
    pub constant: bool,
    /// Whether to compute them.
    pub standard_errors: bool,
}

/// The result for one series.
pub struct SeriesFit {
    /// That of the series.
    pub name: String,
    /// Those of the regression, then the three of the volatility.
    pub parameters: Vec<Parameter>,
    /// How its searches ended.
    pub convergence: Convergence,
    /// The fit to the series, or to its errors.
    pub volatility: SvFit,
    /// The variance of the next date.
    pub next_variance: f64,
}

impl EachSeries<'_> {
    /// Fits the series in turn, and shows each result to `done` as it comes.
    pub fn fit(&self, returns: &Returns, done: &dyn Fn(&SeriesFit)) -> Result<Vec<SeriesFit>> {
        let ones = vec![1.0; returns.observations()];
        let mut regressors = Vec::new();
        if !self.regressors.is_empty() && self.constant {
            regressors.push(("constant".to_owned(), &ones[..]));
        }
        for name in self.regressors {
            regressors.push((format!("on {name}"), returns.column(returns.index_of(name)?)));
        }
        let mut fits = Vec::new();
        for (i, name) in returns.series().iter().enumerate().filter(|(_, name)| !self.regressors.contains(name)) {
            let fit = self.fit_one(name, returns.column(i), &regressors).map_err(|error| blame(name, error))?;
            done(&fit);
            fits.push(fit);
        }
        let problem = "every series is a regressor. Leave one out of ‹regressors› to explain it.";
        if fits.is_empty() { Err(Error::Argument(problem.into())) } else { Ok(fits) }
    }

    fn fit_one(&self, name: &str, returns: &[f64], regressors: &[(String, &[f64])]) -> Result<SeriesFit> {
        let (mut parameters, convergence, volatility) = if regressors.is_empty() {
            let fit = self.model.fit(returns)?;
            let parameters = if self.standard_errors { fit.standard_errors()? } else { fit.parameters() };
            (parameters, fit.convergence(), fit)
        } else {
            let columns: Vec<&[f64]> = regressors.iter().map(|(_, column)| *column).collect();
            let fit = self.model.fit_regression(returns, &columns)?;
            let parameters = if self.standard_errors { fit.standard_errors()? } else { fit.parameters() };
            (parameters, fit.convergence(), fit.volatility().clone())
        };
        parameters.iter_mut().zip(regressors).for_each(|(parameter, (label, _))| parameter.name.clone_from(label));
        let next_variance = volatility.forecast(1)?[0];
        Ok(SeriesFit { name: name.into(), parameters, convergence, volatility, next_variance })
    }
}

/// Puts the series' name on an error from a fit that saw one nameless series.
fn blame(name: &str, mut error: Error) -> Error {
    if let Error::Data { series, .. } = &mut error {
        series.take_if(|series| series == "s1");
    }
    Error::data(error.to_string()).in_series(name)
}

/// Independent returns with zero mean from each fitted process, one column each.
pub fn simulate(fits: &[SeriesFit], steps: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
    let draw = |(i, fit): (usize, &SeriesFit)| {
        // Series get seeds far apart, so that the next seed shares no draws with this one.
        let seed = seed.wrapping_add((i as u64) << 32);
        Ok(fit.volatility.process().simulate(steps, seed)?.returns)
    };
    fits.iter().enumerate().map(draw).collect()
}
