//! Standard errors of a fit.

use std::sync::Arc;

use super::Fit;
use crate::{
    Error, Parameter, Result,
    family::{Inference, MANY_SERIES, mean::MeanState},
    numeric::inference::sandwich::{Errors, MAX_ESTIMATES},
};

impl Fit {
    /// The parameters with their sandwich standard errors.
    ///
    /// For a fit in several steps they include the uncertainty of the earlier steps, apart from that of the mean.
    /// A parameter that is fixed, recursive, on a bound or not identified has none.
    pub fn standard_errors(&self) -> Result<Vec<Parameter>> {
        let for_mean = MeanState::std_errors(self.spec().options(), &self.returns, &self.sample.x)
            .ok_or_else(Error::no_standard_errors)?;
        let mut parameters = self.errors()?.attach(self.parameters());
        for (parameter, error) in parameters.iter_mut().rev().zip(for_mean.into_iter().rev()) {
            parameter.std_error = Some(error).filter(|&error| error > 0.0);
        }
        Ok(parameters)
    }

    /// The errors of all parameters but those of the mean, in their order.
    pub(crate) fn errors(&self) -> Result<&Errors> {
        let n = self.returns.dimension();
        let count = self.parameters().len();
        if n > MANY_SERIES || count - self.end.mean.size() > MAX_ESTIMATES {
            return Err(Error::Limit(format!(
                "standard errors are limited to {MANY_SERIES} series and {MAX_ESTIMATES} parameters, and this fit has \
                 {n} and {count}. Fit fewer series, or do without them."
            )));
        }
        let compute = || {
            let Inference { influence, state } = (self.inference)()?;
            let series = self.returns.series();
            let student = self.end.degrees.is_some();
            let report = |x: &[f64]| {
                let mut values = Vec::new();
                state(x)?.slots(series, &mut |_, value| values.push(*value));
                values.extend(x.last().filter(|_| student).map(|tail| tail.recip()));
                Some(values)
            };
            influence.errors(report).map(Arc::new)
        };
        self.errors.get_or_init(compute).as_deref().ok_or_else(Error::no_standard_errors)
    }
}
