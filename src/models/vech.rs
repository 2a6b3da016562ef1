//! VECH: a linear recursion on the elements of the covariance.

use faer::Mat;

use super::shared::quadratic::{
    QuadraticState,
    estimate::Plan,
    layout::Layout,
    structure::{Span, Structure},
};
use crate::{
    Error, Result,
    family::{Estimate, Family, Job, Offer, Size, State, check_lags, model},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum VechForm {
    Scalar,
    Vector,
    Diagonal,
    Full,
}

model! {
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
    pub struct Vech as "vech", state QuadraticState as "quadratic" {
        form form: VechForm {
            "diagonal" => VechForm::Diagonal,
            /// Makes `A` and `B` numbers.
            "scalar" scalar => VechForm::Scalar,
            /// Makes `A = a a'` and `B = b b'`, for vectors `a` and `b`.
            "vector" vector => VechForm::Vector,
            /// Lets every element of `H` follow every other.
            ///
            /// Nothing then keeps `H` positive definite. The estimate is the local optimum reached from the full BEKK,
            /// with a floor on the eigenvalues of every `H`, and later returns that break the floor are an error.
            "full" full => VechForm::Full,
        };
        /// Sets `W` so that the long-run covariance is the sample's.
        flag targeted;
        /// The number of lagged products of returns.
        value p: usize = 1;
        /// The number of lagged covariances.
        value q: usize = 1;
        choice search: bool {
            "near" => false,
            /// Tries ten times as many starts for the diagonal or the vector form, and does so for any number of series.
            "wide" wide_search => true,
        };
    }
}

impl Vech {
    /// The smallest VECH, other than the vector form, that nests a layout.
    pub(super) fn nesting(layout: &Layout) -> Self {
        let form = [VechForm::Scalar, VechForm::Diagonal, VechForm::Full][layout.shape.span as usize];
        Self { form, targeted: layout.intercept.is_none(), p: layout.p, q: layout.q, ..Self::new() }
    }

    fn plan(&self, n: usize) -> Plan {
        let factored = Structure::squared(Span::Diagonal, n);
        let free = Structure::linear(Span::Diagonal);
        let (intercept, searched, shown) = match self.form {
            VechForm::Scalar => (factored, Structure::squared(Span::Scalar, 1), Structure::linear(Span::Scalar)),
            VechForm::Vector => {
                (factored, Structure::squared(Span::Diagonal, 1), Structure::squared(Span::Diagonal, 1))
            }
            VechForm::Diagonal => (factored, factored, free),
            VechForm::Full => (free, Structure::linear(Span::Full), Structure::linear(Span::Full)),
        };
        let layout = |intercept: Structure, shape: Structure| Layout {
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
            wide: self.search,
            composite: false,
            shrunk: false,
        }
    }
}

impl Family for Vech {
    fn check(&self, _: Option<usize>) -> Result<()> {
        if self.search && matches!(self.form, VechForm::Scalar | VechForm::Full) {
            return Err(Error::Spec("search=wide is for the diagonal and the vector VECH. Leave it out.".into()));
        }
        check_lags(self.p, self.q)
    }

    fn size(&self, series: &[String]) -> Size {
        self.plan(series.len()).size()
    }

    fn simpler(&self) -> &'static [&'static str] {
        &["vech", "vech:vector", "vech:vector,targeted", "vech:scalar,targeted"]
    }

    fn offers(&self, analysis: Offer) -> bool {
        analysis == Offer::LyapunovExponent || (analysis == Offer::SpilloverTests && self.form == VechForm::Full)
    }

    fn vech_form(&self) -> Option<Result<Box<dyn Family>>> {
        Some(Ok(Box::new(Self::nesting(&self.plan(1).shown))))
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        self.plan(job.sample.dimension()).estimate(job)
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        Ok(self.plan(series.len()).blank(start))
    }
}
