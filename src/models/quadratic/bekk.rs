use faer::Mat;

use super::{
    estimate::Plan,
    layout::Layout,
    shape::{Shape, Span},
};
use crate::{
    Error, Result,
    models::{
        Likelihood, State, Target,
        family::{Estimate, Family, Job, Size},
        options::{Options, builder, check_lags},
    },
    words::{Word, Words},
};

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
#[derive(Clone, Debug, PartialEq)]
pub struct Bekk {
    span: Span,
    asymmetric: bool,
    targeted: bool,
    p: usize,
    q: usize,
    k: usize,
    wide: bool,
    composite: bool,
    shrunk: bool,
    options: Options,
}

builder!(Bekk);

const SEARCHES: [(&str, bool); 2] = [("near", false), ("wide", true)];
const LIKELIHOODS: [(&str, bool); 2] = [("full", false), ("composite", true)];
const TARGETS: [(&str, bool); 2] = [("sample", false), ("shrunk", true)];

impl Bekk {
    /// The full BEKK(1,1,1).
    pub fn new() -> Self {
        let [asymmetric, targeted, wide, composite, shrunk] = [false; 5];
        Self {
            span: Span::Full,
            asymmetric,
            targeted,
            p: 1,
            q: 1,
            k: 1,
            wide,
            composite,
            shrunk,
            options: Options::default(),
        }
    }

    /// Makes `A` and `B` numbers.
    pub fn scalar(self) -> Self {
        Self { span: Span::Scalar, ..self }
    }

    /// Makes `A` and `B` diagonal.
    pub fn diagonal(self) -> Self {
        Self { span: Span::Diagonal, ..self }
    }

    /// Adds `G' n n' G`, where `n = min(x, 0)`.
    pub fn asymmetric(self) -> Self {
        Self { asymmetric: true, ..self }
    }

    /// Sets `C` so that the long-run covariance is the sample's. The model is then stationary.
    pub fn targeted(self) -> Self {
        Self { targeted: true, ..self }
    }

    /// The number of lagged products of returns.
    pub fn p(self, p: usize) -> Self {
        Self { p, ..self }
    }

    /// The number of lagged covariances.
    pub fn q(self, q: usize) -> Self {
        Self { q, ..self }
    }

    /// The number of terms for each lag.
    pub fn k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// Also starts a full model far from the diagonal one, with `A` reflected along each axis and principal component.
    pub fn wide_search(self) -> Self {
        Self { wide: true, ..self }
    }

    /// What the search of a scalar model maximises. A composite likelihood implies targeting.
    pub fn likelihood(self, likelihood: Likelihood) -> Self {
        let composite = likelihood == Likelihood::Composite;
        Self { composite, targeted: self.targeted || composite, ..self }
    }

    /// How the target of a scalar model is estimated. It implies targeting.
    pub fn target(self, target: Target) -> Self {
        Self { shrunk: target == Target::Shrunk, targeted: true, ..self }
    }

    fn plan(&self, n: usize) -> Plan {
        let Self { p, q, asymmetric, wide, composite, shrunk, .. } = *self;
        let intercept = (!self.targeted).then_some(Shape::squared(Span::Diagonal, n));
        let layout = Layout { n, intercept, shape: Shape::squared(self.span, self.k), p, q, asymmetric };
        Plan { searched: layout, shown: layout, wide, composite, shrunk }
    }
}

impl Family for Bekk {
    fn keys(&self) -> &'static [&'static str] {
        &["scalar", "diagonal", "full", "asymmetric", "targeted", "p", "q", "k", "search", "likelihood", "target"]
    }

    fn forms(&self) -> &'static [&'static str] {
        &self.keys()[..3]
    }

    fn set(&mut self, word: Word) -> Result<()> {
        match word.key {
            "scalar" => self.span = word.flag().map(|_| Span::Scalar)?,
            "diagonal" => self.span = word.flag().map(|_| Span::Diagonal)?,
            "full" => self.span = word.flag().map(|_| Span::Full)?,
            "asymmetric" => self.asymmetric = word.flag()?,
            "targeted" => self.targeted = word.flag()?,
            "p" => self.p = word.count()?,
            "q" => self.q = word.count()?,
            "k" => self.k = word.count()?,
            "search" => self.wide = word.choice(&SEARCHES)?,
            "likelihood" => self.composite = word.choice(&LIKELIHOODS)?,
            _ => (self.shrunk, self.targeted) = (word.choice(&TARGETS)?, true),
        }
        self.targeted |= self.composite;
        Ok(())
    }

    fn words(&self) -> Words {
        let words =
            Words::default().flag("scalar", self.span == Span::Scalar).flag("diagonal", self.span == Span::Diagonal);
        let words = words
            .flag("asymmetric", self.asymmetric)
            .flag("targeted", self.targeted && !self.composite && !self.shrunk);
        let words = words
            .count("p", self.p, 1)
            .count("q", self.q, 1)
            .count("k", self.k, 1)
            .choice("search", self.wide, &SEARCHES);
        words.choice("likelihood", self.composite, &LIKELIHOODS).choice("target", self.shrunk, &TARGETS)
    }

    fn check(&self, n: Option<usize>) -> Result<()> {
        /// Further terms add next to nothing, and each makes the search harder.
        const MAX_TERMS: usize = 10;
        check_lags(self.p, self.q)?;
        let most = Shape::squared(self.span, 1).length(n.unwrap_or(MAX_TERMS)).min(MAX_TERMS);
        let problem = match self.span {
            _ if !(1..=most).contains(&self.k) => {
                format!("k must be from 1 to {most} here, not {}: further terms repeat the others.", self.k)
            }
            Span::Scalar | Span::Diagonal if self.wide => "search=wide is for the full BEKK. Leave it out.".into(),
            Span::Diagonal | Span::Full if self.composite || self.shrunk => {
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
        self.shrunk
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        self.plan(job.sample.dimension()).estimate(job)
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        Ok(self.plan(series.len()).blank(start))
    }
}
