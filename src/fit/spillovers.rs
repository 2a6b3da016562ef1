//! What BEKK and VECH are fitted for: spillovers, impulse responses and strict stationarity.

use faer::Mat;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::{
    Error, Filter, Fit, Result,
    family::{Declared, State, singular_covariance},
    models::{
        Vech,
        shared::quadratic::{QuadraticState, shape::Span},
    },
    numeric::{
        inference::statistics::chi_squared_tail,
        linalg::{self, packed},
        recursion::Recursion,
    },
};

/// A Wald test that the past of one series does not move the variance of another.
#[derive(Clone, Debug, PartialEq)]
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

const LYAPUNOV: &str = "a Lyapunov exponent";

impl super::Spec {
    fn not_quadratic(&self, what: &str) -> Error {
        Error::Spec(format!("{what} needs a bekk or vech model, and this is {self}."))
    }

    /// Refuses, before any fit, a model that has no [`Filter::lyapunov_exponent`].
    #[cfg(feature = "cli")]
    pub(crate) fn check_lyapunov(&self) -> Result<()> {
        if ["bekk", "vech"].contains(&self.family().name()) { Ok(()) } else { Err(self.not_quadratic(LYAPUNOV)) }
    }
}

impl Filter {
    fn quadratic(&self, what: &str) -> Result<&QuadraticState> {
        self.state.downcast().ok_or_else(|| self.spec.not_quadratic(what))
    }

    /// The VECH form of a BEKK filter: the same covariances, with the parameters of the linear recursion.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// let bekk = comove::models::Bekk::new().fit(&returns)?.filter();
    /// assert_eq!(bekk.to_vech()?.spec().to_string(), "vech:full");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn to_vech(&self) -> Result<Self> {
        let state = self.quadratic("a VECH form")?;
        if state.layout.asymmetric {
            return Err(Error::Spec("an asymmetric BEKK has no VECH form, as vech has no term for falls.".into()));
        }
        let mut vech = Vech::nesting(&state.layout);
        *vech.options_mut() = self.spec.options().clone();
        let state = State::new(state.in_layout(vech.plan(state.layout.n).shown));
        Ok(Self { spec: vech.into(), state, ..self.clone() })
    }

    /// The top Lyapunov exponent of a BEKK or VECH model: the mean log growth of the covariance per date, were there
    /// no intercept.
    ///
    /// If it is negative the model is strictly stationary, even with a persistence above 1. It is the mean of 50,000
    /// simulated dates, so its sampling error is about 0.005 times the standard deviation of one date's growth.
    pub fn lyapunov_exponent(&self, seed: u64) -> Result<f64> {
        const STEPS: usize = 50_000;
        /// The matrices tend to a lower rank, and this keeps them fit for a Cholesky factor.
        const LIFT: f64 = 1e-10;
        let state = self.quadratic(LYAPUNOV)?;
        let n = self.series().len();
        let recursion = Recursion { intercept: vec![0.0; linalg::triangle(n)], ..state.recursion().clone() };
        let mut history = state.history.clone();
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut growth = 0.0;
        for _ in 0..STEPS {
            let trace: f64 = (0..n).map(|i| history.states[0][packed(i, i)]).sum();
            if trace == 0.0 {
                return Ok(f64::NEG_INFINITY);
            }
            growth += trace.ln();
            history.rescale(trace.recip());
            let mut matrix = linalg::unpack(&history.states[0]);
            (0..n).for_each(|i| matrix[(i, i)] += LIFT);
            let factor = linalg::cholesky(matrix.as_ref()).ok_or_else(singular_covariance)?;
            history.observe(&recursion, &linalg::apply(&factor, &self.shocks(&mut rng)));
        }
        Ok(growth / STEPS as f64)
    }

    /// The volatility impulse response of Hafner and Herwartz (2006), for any model.
    ///
    /// For each of the `horizon` dates after the next, it is the covariance expected if the next date has these
    /// returns, less the covariance expected now.
    pub fn impulse_response(&self, returns: &[f64], horizon: usize) -> Result<Vec<Mat<f64>>> {
        let mut shocked = self.clone();
        shocked.update(returns)?;
        let mut response = shocked.forecast(horizon)?;
        let mut step = 0;
        self.each_step(horizon + 1, &mut |before| {
            // The shock itself falls on the first date of this forecast.
            if step > 0 {
                response[step - 1] -= before;
            }
            step += 1;
        })?;
        Ok(response)
    }
}

impl Fit {
    /// The [impulse response](Filter::impulse_response) to the returns in a row of the sample, counted from 0.
    pub fn impulse_response(&self, row: usize, horizon: usize) -> Result<Vec<Mat<f64>>> {
        let mut filter = self.initial_filter();
        let shock = self.returns.slice(row..row.saturating_add(1))?;
        filter.extend(&self.returns.slice(0..row)?)?;
        filter.impulse_response(&shock.matrix().row(0).iter().copied().collect::<Vec<_>>(), horizon)
    }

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
        let layout = self.end.quadratic("a test of spillover")?.layout;
        let series = self.returns.series();
        if layout.shape.span != Span::Full {
            return Err(Error::Spec(format!("{} has no spillovers to test. Use bekk or vech:full.", self.spec())));
        }
        let errors = self.errors()?;
        let parameters = self.parameters();
        let test = |(from, to): (usize, usize)| {
            let links = layout.links(from, to);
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
        let pairs = (0..layout.n).flat_map(|from| (0..layout.n).map(move |to| (from, to)));
        Ok(pairs.filter(|(from, to)| from != to).filter_map(test).collect())
    }
}
