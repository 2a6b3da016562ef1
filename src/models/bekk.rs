//! BEKK: a quadratic form in past returns and covariances.

use faer::Mat;

use super::{
    shared::quadratic::{
        QuadraticState,
        estimate::Plan,
        layout::Layout,
        structure::{Span, Structure},
    },
    vech::Vech,
};
use crate::{
    Error, Result,
    family::{Estimate, Family, Job, Likelihood, Offer, Size, State, Target, check_lags, model},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Search {
    Near,
    Wide,
}

model! {
    /// The BEKK model of Engle and Kroner (1995), which is positive definite by construction.
    ///
    /// ```text
    /// H(t) = C C' + A' x(t-1) x(t-1)' A + B' H(t-1) B
    /// ```
    ///
    /// So `A.DAX.SMI` carries a shock from the DAX to the variance of the SMI. The first diagonal element of `A`, of `B`
    /// and of each column of `C` is positive.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates();
    /// let fit = comove::models::Bekk::new().diagonal().targeted().fit(&returns)?;
    /// assert!(fit.filter().persistence().unwrap() < 1.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct Bekk as "bekk", state QuadraticState as "quadratic" {
        form span: Span {
            "full" => Span::Full,
            /// Makes `A` and `B` diagonal.
            "diagonal" diagonal => Span::Diagonal,
            /// Makes `A` and `B` numbers.
            "scalar" scalar => Span::Scalar,
        };
        /// Adds `G' n n' G`, where `n = min(x, 0)`.
        flag asymmetric;
        /// Sets `C` so that the long-run covariance is the sample's. The model is then stationary.
        flag targeted;
        /// The number of lagged products of returns.
        value p: usize = 1;
        /// The number of lagged covariances.
        value q: usize = 1;
        /// The number of terms for each lag.
        value k: usize = 1;
        choice search: Search {
            "near" => Search::Near,
            /// Tries ten times as many starts, and does so for any number of series.
            "wide" wide_search => Search::Wide,
        };
        /// What the search of a scalar model maximises. A composite likelihood implies targeting.
        value likelihood: Likelihood = Likelihood::Full;
        /// How the target of a scalar model is estimated. It implies targeting.
        optional target: Target { "auto" => None };
    }
}

impl Bekk {
    fn is_composite(&self) -> bool {
        self.likelihood == Likelihood::Composite
    }

    fn plan(&self, n: usize) -> Plan {
        let Self { p, q, asymmetric, .. } = *self;
        let intercept = (!self.targeted).then_some(Structure::squared(Span::Diagonal, n));
        let layout = Layout { n, intercept, shape: Structure::squared(self.span, self.k), p, q, asymmetric };
        Plan {
            searched: layout,
            shown: layout,
            wide: self.search == Search::Wide,
            composite: self.is_composite(),
            shrunk: self.shrinks(n),
        }
    }
}

impl Family for Bekk {
    fn imply(&mut self) {
        self.targeted |= self.is_composite() || self.target.is_some();
        // The sample's is the usual target, so `targeted` says all of it.
        self.target.take_if(|target| *target == Target::Sample);
    }

    fn check(&self, n: Option<usize>) -> Result<()> {
        /// Further terms add next to nothing, and each makes the search harder.
        const MAX_TERMS: usize = 10;
        check_lags(self.p, self.q)?;
        let most = Structure::squared(self.span, 1).length(n.unwrap_or(MAX_TERMS)).min(MAX_TERMS);
        let problem = match self.span {
            _ if !(1..=most).contains(&self.k) => {
                format!("k must be from 1 to {most} here, not {}: further terms repeat the others.", self.k)
            }
            Span::Scalar if self.search == Search::Wide => {
                "search=wide is for a diagonal or full BEKK. Leave it out.".into()
            }
            Span::Diagonal | Span::Full if self.is_composite() || self.target.is_some() => {
                "the composite likelihood and the shrunk target are for the scalar BEKK. Add scalar.".into()
            }
            _ => return Ok(()),
        };
        Err(Error::Spec(problem))
    }

    fn size(&self, series: &[String]) -> Size {
        self.plan(series.len()).size()
    }

    fn simpler(&self) -> &'static [&'static str] {
        &["bekk:diagonal", "bekk:diagonal,targeted", "bekk:scalar,targeted"]
    }

    fn shrinks(&self, _: usize) -> bool {
        self.target == Some(Target::Shrunk)
    }

    fn offers(&self, analysis: Offer) -> bool {
        analysis == Offer::LyapunovExponent || (analysis == Offer::SpilloverTests && self.span == Span::Full)
    }

    fn vech_form(&self) -> Option<Result<Box<dyn Family>>> {
        if self.asymmetric {
            let problem = "an asymmetric BEKK has no VECH form, as vech has no term for falls.";
            return Some(Err(Error::Spec(problem.into())));
        }
        Some(Ok(Box::new(Vech::nesting(&self.plan(1).shown))))
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        self.plan(job.sample.dimension()).estimate(job)
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        Ok(self.plan(series.len()).blank(start))
    }
}
