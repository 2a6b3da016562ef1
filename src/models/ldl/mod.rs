//! The LDL state-space model of Hendrych (2015): each series is regressed on those before it.
//!
//! ```text
//! x_i(t) = b_i(t)' (x_1 .. x_(i-1))(t) + e_i(t)
//! ```
//!
//! The coefficients `b` move, and the residuals `e` are uncorrelated GARCH series, so `H = L D L'`. The first series
//! is a plain margin. Each later one is its own filtering problem, in [`equation`].

mod backward;
mod equation;
mod estimate;
mod likelihood;
mod one_pass;
mod path;
mod per_lane;
mod state;
mod walk;

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use faer::Mat;

use crate::{
    Error, Result,
    family::{Estimate, Family, Inference, Job, Offer, Size, State, model, undefined_likelihood},
    numeric::threads,
};
use estimate::{EquationFit, least_squares};
use likelihood::EquationLayout;
use state::LdlState;
use state::Regression;

model! {
    /// The LDL state-space model (Hendrych, 2015): each series is regressed on those before it, with coefficients that
    /// move and a GARCH(1,1) residual.
    ///
    /// Results depend on the order of the series, so put the most basic first. The first series is a plain margin.
    /// [`Fit::ldl_path`](crate::Fit::ldl_path) gives the coefficients over time.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF", "CZK"])?;
    /// let fit = comove::models::Ldl::new().fit(&returns)?;
    /// assert!(fit.parameter("M.HUF.PLN").unwrap() > 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct Ldl as "ldl" with margins, state LdlState as "ldl" {
        choice filter: bool {
            "ekf" => false,
            /// Uses the plain Kalman filter, in which the prediction error drives the residual variance.
            "kalman" kalman => true,
        };
        choice states: bool {
            "walk" => false,
            /// Makes the coefficients revert to a mean: `b(t+1) = mu + phi (b(t) - mu) + w(t)`, with a diagonal `phi`.
            "ar" autoregressive => true,
        };
        choice phi: bool { "diagonal" => false, "full" => true };
        choice m: bool {
            "diagonal" => false,
            /// Lets the steps `w` of one series' coefficients be correlated: their covariance `M` is a full matrix.
            "full" correlated_steps => true,
        };
    }
}

impl Ldl {
    /// Makes the coefficients revert to a mean, with a full matrix `phi`.
    pub fn full_transition(self) -> Self {
        Self { phi: true, ..self.autoregressive() }
    }

    fn form(&self) -> EquationLayout {
        EquationLayout { extended: !self.filter, reverting: self.states, full_steps: self.m, full_phi: self.phi }
    }
}

impl Family for Ldl {
    fn check(&self, n: Option<usize>) -> Result<()> {
        // The time of a fit grows with the fourth power of the series, and with the fifth for full matrices.
        let most = if self.form().full_phi || self.form().full_steps { 20 } else { 100 };
        match n {
            _ if self.form().full_phi && !self.form().reverting => {
                Err(Error::Spec("a random walk has no phi. Add states=ar.".into()))
            }
            Some(n) if n > most => Err(Error::Limit(format!(
                "this ldl model is limited to {most} series, not {n}. Pick fewer, or use dcc."
            ))),
            _ => Ok(()),
        }
    }

    fn size(&self, series: &[String]) -> Size {
        let n = series.len();
        let first = self.options.margins.size(&series[..1]);
        let moments = if self.form().reverting { 0 } else { n * (n - 1) / 2 };
        Size {
            searched: first + (1..n).map(|k| self.form().size(k)).sum::<usize>(),
            joint: self.form().size(n - 1),
            moments,
        }
    }

    fn simpler(&self) -> &'static [&'static str] {
        &["ldl", "dcc"]
    }

    fn offers(&self, analysis: Offer) -> bool {
        analysis == Offer::MovingCoefficients
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let sample = job.sample.clone();
        let n = job.sample.dimension();
        let unit = job.sample.unit();
        let earlier = job.earlier::<LdlState>();
        let first = self.options.margins.estimate(
            &sample.x,
            &sample.series[..1],
            earlier.map(|e| std::slice::from_ref(&e.first)),
        )?;
        let done = AtomicUsize::new(0);
        // The longest equations go first, so that no thread is left with one at the end.
        let fits = threads::map(n - 1, 3_000 * sample.dates(), |i| {
            let k = n - 1 - i;
            let fit = EquationFit::new(
                self.form(),
                &unit,
                sample.correlation(),
                k,
                earlier.map(|e| (&e.regressions[k - 1], &sample.scale()[..])),
            );
            job.report("equations", done.fetch_add(1, Ordering::Relaxed) + 1, n - 1);
            fit
        });
        let fits: Vec<EquationFit> = fits.into_iter().rev().collect::<Option<_>>().ok_or_else(undefined_likelihood)?;
        let mut warnings = first.warnings(&sample.series);
        warnings.extend(
            fits.iter().zip(&sample.series[1..]).filter_map(|(fit, name)| Some(format!("{name}: {}", fit.warning()?))),
        );
        let convergence = fits.iter().fold(first.convergence(), |all, fit| all.and(fit.solution.convergence));
        let x: Vec<f64> =
            first.coordinates().into_iter().chain(fits.iter().flat_map(|fit| fit.solution.x.clone())).collect();
        let parts = Arc::new((first, fits, sample));
        let shared = parts.clone();
        let state = move |x: &[f64]| {
            let (first, fits, sample) = &*shared;
            let mut at = first.coordinates().len();
            let next = |fit: &EquationFit| {
                at += fit.solution.x.len();
                fit.state_at(&x[at - fit.solution.x.len()..at], sample.scale())
            };
            State::new(LdlState { regressions: fits.iter().map(next).collect(), first: first.states_at(x).remove(0) })
        };
        Ok(Estimate {
            state: state(&x),
            degrees: None,
            log_likelihood: None,
            convergence,
            warnings,
            inference: Arc::new(move |sample, mut influence| {
                let (first, fits, _) = &*parts;
                let state = state.clone();
                first.push_influence(&mut influence, 0..0, |_, _| Some(sample.x.col_as_slice(0).into()))?;
                let unit = sample.unit();
                fits.iter().try_for_each(|fit| fit.push_influence(&mut influence, &unit))?;
                Some(Inference::new(influence, move |x| Some(state(x))))
            }),
        })
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        let regression = |k: usize| {
            Some(Regression {
                equation: self.form().equation(k, &vec![0.0; self.form().size(k)]),
                belief: least_squares(start, k)?,
            })
        };
        let regressions = (1..series.len()).map(regression).collect::<Option<_>>().ok_or_else(undefined_likelihood)?;
        Ok(State::new(LdlState {
            first: self.options.margins.blank(&series[..1], [start[(0, 0)]])?.remove(0),
            regressions,
        }))
    }
}
