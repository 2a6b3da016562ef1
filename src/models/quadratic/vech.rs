use faer::Mat;

use super::{
    estimate::Plan,
    layout::Layout,
    shape::{Shape, Span},
};
use crate::{
    Result,
    models::{
        State,
        family::{Estimate, Family, Job, Size},
        options::{Options, builder, check_lags},
    },
    words::{Word, Words},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Scalar,
    Vector,
    Diagonal,
    Full,
}

/// The VECH model of Bollerslev, Engle and Wooldridge (1988). By default it is diagonal:
///
/// ```text
/// H(t) = W + A o x(t-1) x(t-1)' + B o H(t-1)
/// ```
///
/// `o` multiplies element by element, and `W`, `A` and `B` are positive semidefinite.
///
/// ```
/// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
/// let fit = comove::models::Vech::new().fit(&returns)?;
/// assert!(fit.parameter("B.HUF.PLN").unwrap() > 0.8);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Vech {
    form: Form,
    targeted: bool,
    p: usize,
    q: usize,
    options: Options,
}

builder!(Vech);

impl Vech {
    /// The diagonal VECH(1,1).
    pub fn new() -> Self {
        Self { form: Form::Diagonal, targeted: false, p: 1, q: 1, options: Options::default() }
    }

    /// Makes `A` and `B` numbers.
    pub fn scalar(self) -> Self {
        Self { form: Form::Scalar, ..self }
    }

    /// Makes `A = a a'` and `B = b b'`, for vectors `a` and `b`.
    pub fn vector(self) -> Self {
        Self { form: Form::Vector, ..self }
    }

    /// Lets every element of `H` follow every other.
    ///
    /// Nothing then keeps `H` positive definite. The estimate is the local optimum reached from the full BEKK, with a
    /// floor on the eigenvalues of every `H`, and later returns that break the floor are an error.
    pub fn full(self) -> Self {
        Self { form: Form::Full, ..self }
    }

    /// Sets `W` so that the long-run covariance is the sample's.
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

    /// The smallest VECH, other than the vector form, that nests a layout.
    pub(super) fn nesting(layout: &Layout) -> Self {
        let form = [Form::Scalar, Form::Diagonal, Form::Full][layout.shape.span as usize];
        Self { form, targeted: layout.intercept.is_none(), p: layout.p, q: layout.q, ..Self::new() }
    }

    pub(super) fn plan(&self, n: usize) -> Plan {
        let (factored, free) = (Shape::squared(Span::Diagonal, n), Shape::linear(Span::Diagonal));
        let (intercept, searched, shown) = match self.form {
            Form::Scalar => (factored, Shape::squared(Span::Scalar, 1), Shape::linear(Span::Scalar)),
            Form::Vector => (factored, Shape::squared(Span::Diagonal, 1), Shape::squared(Span::Diagonal, 1)),
            Form::Diagonal => (factored, factored, free),
            Form::Full => (free, Shape::linear(Span::Full), Shape::linear(Span::Full)),
        };
        let layout = |intercept: Shape, shape: Shape| Layout {
            n,
            intercept: (!self.targeted).then_some(intercept),
            shape,
            p: self.p,
            q: self.q,
            asymmetric: false,
        };
        Plan {
            searched: layout(intercept, searched),
            shown: layout(free, shown),
            wide: false,
            composite: false,
            shrunk: false,
        }
    }
}

impl Family for Vech {
    fn keys(&self) -> &'static [&'static str] {
        &["scalar", "vector", "diagonal", "full", "targeted", "p", "q"]
    }

    fn forms(&self) -> &'static [&'static str] {
        &self.keys()[..4]
    }

    fn set(&mut self, word: Word) -> Result<()> {
        match word.key {
            "scalar" => self.form = word.flag().map(|_| Form::Scalar)?,
            "vector" => self.form = word.flag().map(|_| Form::Vector)?,
            "diagonal" => self.form = word.flag().map(|_| Form::Diagonal)?,
            "full" => self.form = word.flag().map(|_| Form::Full)?,
            "targeted" => self.targeted = word.flag()?,
            "p" => self.p = word.count()?,
            _ => self.q = word.count()?,
        }
        Ok(())
    }

    fn words(&self) -> Words {
        let words = Words::default().flag(self.keys()[self.form as usize], self.form != Form::Diagonal);
        words.flag("targeted", self.targeted).count("p", self.p, 1).count("q", self.q, 1)
    }

    fn check(&self, _: Option<usize>) -> Result<()> {
        check_lags(self.p, self.q)
    }

    fn size(&self, series: &[String]) -> Size {
        self.plan(series.len()).size()
    }

    fn simpler(&self) -> &'static [&'static str] {
        &["vech", "vech:vector", "vech:vector,targeted", "vech:scalar,targeted"]
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        self.plan(job.sample.dimension()).estimate(job)
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        Ok(self.plan(series.len()).blank(start))
    }
}
