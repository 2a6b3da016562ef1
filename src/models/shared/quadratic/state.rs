//! The state of a BEKK or VECH model. It runs on series divided by their scale, where matrices are well conditioned.

use std::sync::OnceLock;

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use super::{
    layout::Layout,
    likelihood::Likelihood,
    stationarity,
    structure::{Span, Structure},
};
use crate::{
    Error, Result,
    family::{Detail, Dynamics, Flow, State, Visit, WRONG_SIZE, check_lags, complete, require, singular_covariance},
    numeric::{
        gaps::Unseen,
        linalg::{self, packed, triangle},
        recursion::{Recursion, expected_falls, outer, outer_of_falls},
    },
    volatility::reverts,
};

/// The recursion that the parameters give, made when it is first needed.
#[derive(Clone, Debug, Default)]
struct Compiled(OnceLock<Recursion>);

impl PartialEq for Compiled {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct QuadraticState {
    pub(crate) layout: Layout,
    pub(crate) parameters: Vec<f64>,
    scale: Vec<f64>,
    /// The packed matrix at the first date, which is also the target of a targeted model.
    start: Vec<f64>,
    /// The least eigenvalue that a full VECH allows.
    pub(crate) floor: Option<f64>,
    pub(crate) history: History,
    #[serde(skip)]
    compiled: Compiled,
}

/// Packed matrices, the latest first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct History {
    news: Vec<Vec<f64>>,
    falls: Vec<Vec<f64>>,
    /// The first is the covariance of the next date.
    pub states: Vec<Vec<f64>>,
}

impl History {
    /// Moves one date on. `news` and `falls` write that date's products, given its covariance.
    fn advance(
        &mut self,
        recursion: &Recursion,
        news: impl Fn(&[f64], &mut [f64]),
        falls: impl Fn(&[f64], &mut [f64]),
    ) {
        self.news.rotate_right(1);
        news(&self.states[0], &mut self.news[0]);
        if !self.falls.is_empty() {
            self.falls.rotate_right(1);
            falls(&self.states[0], &mut self.falls[0]);
        }
        let mut next = recursion.intercept.clone();
        let inputs = self.news.iter().chain(&self.falls).chain(&self.states);
        recursion.operators().zip(inputs).for_each(|(operator, input)| operator.add_to(&mut next, input));
        self.states.rotate_right(1);
        self.states[0] = next;
    }

    pub fn observe(&mut self, recursion: &Recursion, x: &[f64]) {
        self.advance(recursion, |_, out| outer(x, out), |_, out| outer_of_falls(x, out));
    }

    pub fn rescale(&mut self, by: f64) {
        self.news.iter_mut().chain(&mut self.falls).chain(&mut self.states).flatten().for_each(|x| *x *= by);
    }
}

impl QuadraticState {
    pub(crate) fn new(layout: Layout, parameters: Vec<f64>, start: Vec<f64>, scale: Vec<f64>) -> Self {
        let falls = if layout.asymmetric { vec![expected_falls(&start); layout.p] } else { Vec::new() };
        let history =
            History { news: vec![start.clone(); layout.p], falls, states: vec![start.clone(); layout.q.max(1)] };
        Self { layout, parameters, scale, start, floor: None, history, compiled: Compiled::default() }
    }

    pub(crate) fn recursion(&self) -> &Recursion {
        self.compiled.0.get_or_init(|| self.layout.recursion(&self.parameters, &self.start))
    }

    fn log_growth(&self, dates: usize, shocks: &mut dyn FnMut() -> Vec<f64>) -> Result<f64> {
        /// The matrices tend to a lower rank, and this keeps them fit for a Cholesky factor.
        const LIFT: f64 = 1e-10;
        let n = self.layout.n;
        let recursion = Recursion { intercept: vec![0.0; triangle(n)], ..self.recursion().clone() };
        let mut history = self.history.clone();
        let mut growth = 0.0;
        for _ in 0..dates {
            let trace: f64 = (0..n).map(|i| history.states[0][packed(i, i)]).sum();
            if trace == 0.0 {
                return Ok(f64::NEG_INFINITY);
            }
            growth += trace.ln();
            history.rescale(trace.recip());
            let mut matrix = linalg::unpack(&history.states[0]);
            (0..n).for_each(|i| matrix[(i, i)] += LIFT);
            let factor = linalg::cholesky(matrix.as_ref()).ok_or_else(singular_covariance)?;
            history.observe(&recursion, &linalg::apply(&factor, &shocks()));
        }
        Ok(growth / dates as f64)
    }

    /// The parameters for series that are divided by another scale.
    pub(crate) fn parameters_for(&self, scale: &[f64]) -> Vec<f64> {
        let ratios: Vec<f64> = self.scale.iter().zip(scale).map(|(old, new)| old / new).collect();
        self.parameters.iter().zip(self.layout.units(&ratios)).map(|(x, unit)| x * unit).collect()
    }

    /// The least eigenvalue of the matrices predicted for `x`, which is already scaled.
    pub(crate) fn least_eigenvalue(&self, x: MatRef<'_, f64>) -> Option<f64> {
        let mut history = self.history.clone();
        let mut least = f64::INFINITY;
        for row in x.row_iter() {
            if !is_above(&history.states[0], least) {
                least = *linalg::eigen(linalg::unpack(&history.states[0]).as_ref())?.0.last()?;
            }
            history.observe(self.recursion(), &row.iter().copied().collect::<Vec<_>>());
        }
        Some(least)
    }

    fn unit(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.scale).map(|(x, scale)| x / scale).collect()
    }

    /// Takes the scaled residuals of one date.
    fn take(&mut self, x: &[f64], unseen: &Unseen) -> Result<()> {
        /// From here a variance could overflow on the next date.
        const HUGE: f64 = 1e200;
        self.recursion();
        let Some(recursion) = self.compiled.0.get() else { return Ok(()) };
        if (0..x.len()).any(|i| self.history.states[0][packed(i, i)] > HUGE) {
            return Err(Error::Singular("the model is explosive, and its covariance overflows. Fit it again.".into()));
        }
        let before = self.is_full_vech().then(|| self.history.clone());
        let expected = |mean: &[f64], unseen: &Unseen, out: &mut [f64]| {
            outer(mean, out);
            unseen.add_to(out, 1.0);
        };
        let falls = |_: &[f64], out: &mut [f64]| {
            let (mean, unseen) = unseen.falls(x);
            expected(&mean, &unseen, out);
        };
        self.history.advance(recursion, |_, out| expected(x, unseen, out), falls);
        match before {
            Some(before) if !is_above(&self.history.states[0], self.floor.unwrap_or(0.0)) => {
                self.history = before;
                Err(Error::data(
                    "these returns take the covariance of the full VECH below the floor on its eigenvalues. That model \
                     does not stay positive definite by itself: use bekk or vech:diagonal.",
                ))
            }
            _ => Ok(()),
        }
    }

    fn in_units(&self, matrix: &[f64]) -> Mat<f64> {
        linalg::scaled(linalg::unpack(matrix).as_ref(), &self.scale)
    }

    fn is_full_vech(&self) -> bool {
        self.layout.shape == Structure::linear(Span::Full)
    }
}

/// Whether every eigenvalue of a packed matrix exceeds `floor`.
fn is_above(matrix: &[f64], floor: f64) -> bool {
    let mut matrix = linalg::unpack(matrix);
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] -= floor);
    linalg::cholesky(matrix.as_ref()).is_some()
}

impl Dynamics for QuadraticState {
    fn of_series(&self, picks: &[usize]) -> Option<State> {
        let (layout, parameters) = self.layout.select(&self.parameters, picks)?;
        let each = |matrices: &[Vec<f64>]| matrices.iter().map(|m| linalg::select_packed(m, picks)).collect();
        let History { news, falls, states } = &self.history;
        let history = History { news: each(news), falls: each(falls), states: each(states) };
        let start = linalg::select_packed(&self.start, picks);
        Some(State::new(Self { history, ..Self::new(layout, parameters, start, linalg::pick(&self.scale, picks)) }))
    }

    fn covariance(&self) -> Mat<f64> {
        self.in_units(&self.history.states[0])
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        self.take(&self.unit(x), &Unseen::default())
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        let x = complete(&linalg::unpack(&self.history.states[0]), &self.unit(x))?;
        self.take(&x.values, &x.unseen)
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let mut history = self.history.clone();
        for _ in 0..horizon {
            visit(self.in_units(&history.states[0]));
            history.advance(
                self.recursion(),
                |h, out| out.copy_from_slice(h),
                |h, out| out.copy_from_slice(&expected_falls(h)),
            );
        }
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        self.persistence().filter(|&persistence| reverts(persistence))?;
        let targeted = self.layout.intercept.is_none().then(|| self.start.clone());
        Some(self.in_units(&targeted.or_else(|| stationarity::fixed_point(self.recursion(), &self.start))?))
    }

    fn persistence(&self) -> Option<f64> {
        stationarity::spectral_radius(self.recursion(), &self.start)
    }

    fn slots(&mut self, series: &[String], visit: Visit) {
        let mut slots = self.parameters.iter_mut().zip(self.layout.units(&self.scale));
        self.layout.each_name(series, |name| {
            let Some((parameter, unit)) = slots.next() else { return };
            let mut value = *parameter * unit;
            visit(name, &mut value);
            *parameter = value / unit;
        });
    }

    fn settle(&mut self) {
        self.compiled = Compiled::default();
    }

    fn legend(&self, symbol: &str) -> &'static str {
        match (symbol.chars().next(), self.layout.shape) {
            (Some('A' | 'B'), _) if self.is_full_vech() => " - from the column's past to the row's covariance",
            (Some('A'), Structure { span: Span::Full, .. }) => " - from the row's shock to the column's variance",
            (Some('G'), Structure { span: Span::Full, .. }) => " - from the row's fall to the column's variance",
            (Some('B'), Structure { span: Span::Full, .. }) => " - from the row's variance to the column's variance",
            _ => "",
        }
    }

    fn flow(&self, symbol: &str) -> Option<Flow> {
        let has_links = self.layout.shape.span == Span::Full && symbol.starts_with(['A', 'G', 'B']);
        has_links.then_some(if self.is_full_vech() { Flow::ColumnToRow } else { Flow::RowToColumn })
    }

    fn details(&self, series: &[String]) -> Vec<Detail> {
        Vec::from_iter(self.long_run().map(|matrix| Detail::square("long-run covariance", series, matrix)))
    }

    fn in_vech_form(&self) -> Option<State> {
        let intercept = self.layout.intercept.map(|_| Structure::linear(Span::Diagonal));
        let layout = Layout { intercept, shape: Structure::linear(self.layout.shape.span), ..self.layout };
        let parameters = layout.embed(&self.layout, &self.parameters, 0.0);
        Some(State::new(Self { layout, parameters, compiled: Compiled::default(), ..self.clone() }))
    }

    fn lyapunov_exponent(&self, dates: usize, shocks: &mut dyn FnMut() -> Vec<f64>) -> Option<Result<f64>> {
        Some(self.log_growth(dates, shocks))
    }

    fn spillover_parameters(&self, from: usize, to: usize) -> Vec<usize> {
        self.layout.links(from, to)
    }

    fn without_spillover(&self, unit: &Mat<f64>, degrees: Option<f64>, links: &[usize]) -> Option<State> {
        let mut likelihood = Likelihood::new(self.layout, unit, self.start.clone(), degrees.is_some());
        likelihood.path.floor = self.floor;
        let parameters = likelihood.restricted(&self.parameters, degrees, links)?;
        Some(State::new(Self {
            floor: self.floor,
            ..Self::new(self.layout, parameters, self.start.clone(), vec![1.0; self.layout.n])
        }))
    }

    fn check(&self, n: usize) -> Result<(), String> {
        let Layout { p, q, asymmetric, shape, intercept, .. } = self.layout;
        let History { news, falls, states } = &self.history;
        check_lags(p, q).map_err(|e| e.to_string())?;
        let fits = |shape: Structure| shape.terms.is_none_or(|terms| (1..=shape.length(n)).contains(&terms));
        require(
            self.layout.n == n && fits(shape) && intercept.is_none_or(|c| fits(c) && c.span == Span::Diagonal),
            WRONG_SIZE,
        )?;
        let lags = [news.len(), falls.len(), states.len()] == [p, if asymmetric { p } else { 0 }, q.max(1)];
        let mut matrices = news.iter().chain(falls).chain(states).chain([&self.start]);
        let sizes = self.parameters.len() == self.layout.size() && self.scale.len() == n;
        require(lags && sizes && matrices.clone().all(|m| m.len() == triangle(n)), WRONG_SIZE)?;
        let positive = self.scale.iter().all(|&s| s > 0.0) && is_above(&self.start, 0.0);
        require(positive && matrices.all(|m| linalg::is_semidefinite(m)), "a covariance is not positive definite")?;
        let weights_are_safe = shape.terms.is_some()
            || self.is_full_vech()
            || self.recursion().operators().all(|op| linalg::is_semidefinite(&op.values()));
        let intercept_is_safe = self.is_full_vech() || linalg::is_semidefinite(&self.recursion().intercept);
        require(weights_are_safe && intercept_is_safe, "the intercept and the weights must be positive semidefinite")
    }
}
