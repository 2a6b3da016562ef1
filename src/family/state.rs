//! A model's parameters and its state after some date, whatever its family.

use std::{
    any::Any,
    fmt::Debug,
    ops::{Deref, DerefMut},
    panic::{RefUnwindSafe, UnwindSafe},
    sync::Arc,
};

use faer::Mat;
use serde::Serialize;

use super::{
    Conditioning, Flow, LdlPath, backfill::Backfill, caveats::Caveats, presence::Presence, serial::SerialCorrelation,
    singular_covariance,
};
use crate::{
    Result,
    data::Reopening,
    numeric::{
        gaps::{self, Completed, Measure},
        interrupt, linalg,
        simd::density::Density,
    },
    volatility::Margin,
};

/// The name of a parameter.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Name<'a> {
    /// `a`
    Plain(&'a str),
    /// `DAX.alpha`, from the series and the symbol.
    Of(&'a str, &'a str),
    /// `A.DAX.SMI`, from the symbol, the row and the column.
    Cell(&'a str, &'a str, &'a str),
}

impl Name<'_> {
    pub fn text(self) -> String {
        match self {
            Self::Plain(symbol) => symbol.to_owned(),
            Self::Of(series, symbol) => [series, symbol].join("."),
            Self::Cell(symbol, row, column) => [symbol, row, column].join("."),
        }
    }
}

pub(crate) type Visit<'a> = &'a mut dyn FnMut(Name, &mut f64);

/// Parameters and a state: the law of the next residuals, in the units of the data.
pub(crate) trait Dynamics: Stored {
    fn covariance(&self) -> Mat<f64>;

    fn variances(&self) -> Vec<f64> {
        self.covariance().diagonal().column_vector().iter().copied().collect()
    }

    /// The variances, or an approximation that is much cheaper. It serves to judge the size of a return.
    fn rough_variances(&self) -> Vec<f64> {
        self.variances()
    }

    /// The covariance of some series, in this order.
    fn covariance_of(&self, picks: &[usize]) -> Mat<f64> {
        linalg::select(self.covariance().as_ref(), picks)
    }

    /// The covariance of each series with a portfolio. A model of many series gives it without building the matrix.
    fn multiply(&self, weights: &[f64]) -> Vec<f64> {
        linalg::apply(&self.covariance(), weights)
    }

    /// Takes the residuals of one date. After an error the state is as it was.
    fn update(&mut self, x: &[f64]) -> Result<()>;

    /// The same where some are NaN. Each unseen square and product counts as its conditional expectation.
    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()>;

    /// Adds an average series after the others, if the model can. [`Self::restart`] follows before it is seen.
    fn admit(&mut self, _margin: &Margin) -> Option<()> {
        None
    }

    /// Sets the variance of a series that was not known so far.
    fn restart(&mut self, _series: usize, _variance: f64) {}

    /// Starts such a series from its history, in place of [`Self::restart`].
    fn backfill(&mut self, _series: usize, _history: Backfill) {}

    /// After each date with gaps, lets the model stop paying for the series that are [gone](Presence::is_gone).
    fn set_aside(&mut self, _presence: &Presence) {}

    fn is_set_aside(&self, _series: usize) -> bool {
        false
    }

    /// Takes back a series that was set aside, as it has a price again.
    fn recall(&mut self, _series: usize) {}

    /// The model of the series at these positions, unless they depend on the others.
    fn of_series(&self, _picks: &[usize]) -> Option<State> {
        None
    }

    /// Takes the regressors of the variance on the coming dates, one row each. The last holds for all later dates.
    fn expect_regressors(&mut self, _rows: &[Vec<f64>]) {}

    /// Whether the residuals are normal or Student-t. If not, they are such a vector with each element mapped to its margin.
    fn is_elliptical(&self) -> bool {
        true
    }

    /// The degrees of freedom of that vector, if they are the state's own.
    fn copula_degrees(&self) -> Option<f64> {
        None
    }

    /// Turns an elliptical vector with the state's covariance into residuals. NaN stays NaN.
    fn to_margins(&self, _x: &mut [f64]) {}

    /// Undoes [`Self::to_margins`], and returns the log of the Jacobian.
    fn to_copula(&self, _x: &mut [f64]) -> f64 {
        0.0
    }

    /// From now on the residuals are its own draws, from which a model that learns as it goes must not learn.
    fn begin_simulation(&mut self) {}

    /// Takes one date after another, without gaps.
    fn run(&mut self, x: &Mat<f64>) -> Result<()> {
        let mut row = vec![0.0; x.ncols()];
        (0..x.nrows()).try_for_each(|t| {
            interrupt::checkpoint();
            row.iter_mut().enumerate().for_each(|(i, value)| *value = x[(t, i)]);
            self.update(&row)
        })
    }

    /// Shows the expected covariance of each of the next dates.
    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>));

    /// The same for some series, in this order.
    fn forecast_of(&self, picks: &[usize], horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        self.forecast(horizon, &mut |step| visit(linalg::select(step.as_ref(), picks)));
    }

    /// The correlation between dates, if the model has any, for a `covariance` that is zero for inactive series.
    fn serial_correlation(&self, _covariance: &Mat<f64>) -> Option<SerialCorrelation> {
        None
    }

    /// The series that look like indices of the others, while the dates are too few to find their weights.
    fn possible_indices(&self) -> Vec<usize> {
        Vec::new()
    }

    /// Whether the model has found the mix of the others that a series is.
    fn has_matched(&self, _series: usize) -> bool {
        false
    }

    /// The equally weighted dates that would give as much noise, if the covariance is a plain average of recent dates.
    fn effective_dates(&self) -> Option<f64> {
        None
    }

    /// The earliest format of a saved file that holds it.
    fn format(&self) -> u32 {
        1
    }

    fn long_run(&self) -> Option<Mat<f64>>;

    /// The rate at which the slowest shock dies out.
    fn persistence(&self) -> Option<f64>;

    /// Turns uncorrelated shocks of unit variance into the next residuals, unless the covariance is singular.
    fn draw(&self, shocks: &[f64]) -> Option<Vec<f64>> {
        Some(linalg::apply(&linalg::sound_cholesky(self.covariance().as_ref())?, shocks))
    }

    /// Shows each parameter to a visitor that may change it. [`Self::settle`] and [`Self::check`] follow a change.
    fn slots(&mut self, series: &[String], visit: Visit);

    /// Brings what is derived from the parameters in line with them.
    fn settle(&mut self) {}

    /// What to print after the symbol of a matrix of parameters: ` - ` and how to read it.
    fn legend(&self, _symbol: &str) -> &'static str {
        ""
    }

    /// Which way the elements of a matrix of parameters run, if they carry one series' past to another.
    fn flow(&self, _symbol: &str) -> Option<Flow> {
        None
    }

    /// Matrices worth a look that are not parameters.
    fn details(&self, _series: &[String]) -> Vec<Detail> {
        Vec::new()
    }

    /// The same parameters and state for the family's [VECH form](super::Family::vech_form).
    fn in_vech_form(&self) -> Option<State> {
        None
    }

    /// The mean log growth of the covariance without its intercept, over this many dates of drawn shocks.
    fn lyapunov_exponent(&self, _dates: usize, _shocks: &mut dyn FnMut() -> Vec<f64>) -> Option<Result<f64>> {
        None
    }

    /// The positions of the parameters through which the past of one series moves the variance of another.
    fn spillover_parameters(&self, _from: usize, _to: usize) -> Vec<usize> {
        Vec::new()
    }

    /// From the state at the first date, that of the best fit in which those parameters are zero. Both `unit`, the
    /// residuals, and the state that comes back are scaled to unit variance.
    fn without_spillover(&self, _unit: &Mat<f64>, _degrees: Option<f64>, _links: &[usize]) -> Option<State> {
        None
    }

    /// The path of its regression coefficients through the residuals `x`, without predicted covariances.
    fn moving_coefficients(&self, _x: &Mat<f64>, _conditioning: Conditioning) -> Option<LdlPath> {
        None
    }

    /// Says what is wrong, if using the state with `n` series could panic or give nonsense.
    fn check(&self, n: usize) -> Result<(), String>;
}

/// The residuals of a date with their gaps filled, given the covariance that was predicted for it.
pub(crate) fn complete(covariance: &Mat<f64>, x: &[f64]) -> Result<Completed> {
    Completed::under(covariance, x).ok_or_else(singular_covariance)
}

/// A labelled matrix that describes a model, such as a target or the variance that factors explain.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Detail {
    /// What it holds.
    pub name: &'static str,
    /// The labels of the rows.
    pub rows: Vec<String>,
    /// The labels of the columns.
    pub columns: Vec<String>,
    /// The numbers.
    #[serde(serialize_with = "crate::serialize::rows")]
    pub values: Mat<f64>,
}

impl Detail {
    pub(crate) fn column(name: &'static str, rows: Vec<String>, label: &str, values: &[f64]) -> Self {
        Self { name, rows, columns: vec![label.to_owned()], values: Mat::from_fn(values.len(), 1, |i, _| values[i]) }
    }

    pub(crate) fn square(name: &'static str, series: &[String], values: Mat<f64>) -> Self {
        Self { name, rows: series.into(), columns: series.into(), values }
    }
}

/// What a state gets from its derives.
pub(crate) trait Stored:
    Any + Debug + erased_serde::Serialize + Send + Sync + UnwindSafe + RefUnwindSafe
{
    fn duplicate(&self) -> Arc<dyn Dynamics>;
    fn equals(&self, other: &State) -> bool;
}

impl<T: Dynamics + Clone + PartialEq + Serialize> Stored for T {
    fn duplicate(&self) -> Arc<dyn Dynamics> {
        Arc::new(self.clone())
    }

    fn equals(&self, other: &State) -> bool {
        other.downcast() == Some(self)
    }
}

/// The state of any family, and which series are there. Clones share their numbers until one of them changes.
#[derive(Clone, Debug)]
pub(crate) struct State {
    dynamics: Arc<dyn Dynamics>,
    pub presence: Presence,
    pub caveats: Caveats,
}

impl State {
    pub fn new(state: impl Dynamics) -> Self {
        Self { dynamics: Arc::new(state), presence: Presence::default(), caveats: Caveats::default() }
    }

    /// The state of the series at these positions, unless they depend on the others.
    pub fn select(&self, picks: &[usize]) -> Option<Self> {
        Some(self.on_series(picks, self.of_series(picks)?))
    }

    /// A state of the series at these positions, with what this one knows of their presence and their sample.
    pub fn on_series(&self, picks: &[usize], state: Self) -> Self {
        Self { presence: self.presence.select(picks), caveats: self.caveats.select(picks), ..state }
    }

    pub fn downcast<T: Dynamics>(&self) -> Option<&T> {
        (&*self.dynamics as &dyn Any).downcast_ref()
    }

    /// Takes the residuals of one date, with NaN for a gap. After an error the state is as it was.
    pub fn update(&mut self, x: &[f64]) -> Result<()> {
        interrupt::checkpoint();
        if self.presence.is_routine(x) {
            return self.deref_mut().update(x);
        }
        let shown = self.presence.shown(x);
        if gaps::has_gaps(&shown) {
            self.update_with_gaps(&shown)?
        } else {
            self.deref_mut().update(&shown)?
        }
        self.presence.record(x).into_iter().for_each(|(series, variance)| self.restart(series, variance));
        Self::unshared(&mut self.dynamics).set_aside(&self.presence);
        Ok(())
    }

    /// Records that a series has a price now.
    pub fn note_price(&mut self, series: usize) {
        self.presence.note_price(series, 0);
        if self.is_set_aside(series) {
            self.recall(series);
        }
    }

    fn unshared(dynamics: &mut Arc<dyn Dynamics>) -> &mut (dyn Dynamics + 'static) {
        if Arc::strong_count(dynamics) > 1 {
            *dynamics = dynamics.duplicate();
        }
        Arc::get_mut(dynamics).expect("no other state shares it")
    }

    /// The row with a return for each series whose price is back, and has moved too far for the length of its gap.
    ///
    /// An ordinary change across a gap belongs to no date, and is left out. A crash must count. The dates of the gap
    /// are taken to have had their usual variance, and the rest to have come on this one.
    pub fn with_jumps(&self, x: &[f64], reopenings: &[Reopening]) -> Vec<f64> {
        /// In standard deviations of the whole gap. Smaller changes are so common that to count them alone would be a bias.
        const JUMP: f64 = 4.0;
        let mut x = x.to_vec();
        let mut variances = None;
        for &Reopening { series, change, .. } in reopenings {
            let Some(change) = change.filter(|_| !self.presence.is_newcomer(series)) else { continue };
            let variance = variances.get_or_insert_with(|| self.rough_variances())[series];
            let missed = f64::from(self.presence.away(series));
            if change * change > JUMP * JUMP * (missed + 1.0) * variance {
                x[series] = (change * change - missed * variance).sqrt().copysign(change);
            }
        }
        x
    }

    /// An update on a date on which these series have a price again after a gap.
    pub fn update_across(&mut self, x: &[f64], reopenings: &[Reopening]) -> Result<()> {
        if reopenings.is_empty() {
            return self.update(x);
        }
        self.update(&self.with_jumps(x, reopenings))?;
        reopenings.iter().for_each(|reopening| self.note_price(reopening.series));
        Ok(())
    }

    /// Takes one date after another, with the prices that end a gap.
    pub fn run_across(&mut self, x: &Mat<f64>, reopenings: &[Reopening]) -> Result<()> {
        if reopenings.is_empty() {
            return self.run(x);
        }
        let mut rows = x.row_iter().zip(Reopening::by_row(reopenings, x.nrows()));
        rows.try_for_each(|(row, back)| self.update_across(&row.iter().copied().collect::<Vec<_>>(), &back))
    }

    pub fn run(&mut self, x: &Mat<f64>) -> Result<()> {
        if !self.presence.knows_gaps() && !gaps::matrix_has_gaps(x) {
            return self.deref_mut().run(x);
        }
        x.row_iter().try_for_each(|row| self.update(&row.iter().copied().collect::<Vec<_>>()))
    }

    /// How far out the next residuals lie. Newcomers have no covariance yet, and do not count.
    pub fn measure(&self, x: &[f64]) -> Result<Measure> {
        Measure::of(&self.covariance(), &self.presence.shown(x)).ok_or_else(singular_covariance)
    }

    /// The log density of the next residuals, if a copula joins them.
    pub fn log_density(&self, x: &[f64]) -> Result<f64> {
        let mut x = self.presence.shown(x).to_vec();
        let log_jacobian = self.to_copula(&mut x);
        let Measure { dimension, log_determinant, distance } = self.measure(&x)?;
        Ok(log_jacobian - Density::new(dimension, self.copula_degrees()).at(log_determinant, distance).value)
    }
}

impl Deref for State {
    type Target = dyn Dynamics;

    fn deref(&self) -> &dyn Dynamics {
        &*self.dynamics
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut dyn Dynamics {
        Self::unshared(&mut self.dynamics)
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.equals(other) && self.presence == other.presence && self.caveats == other.caveats
    }
}
