//! A model's parameters and its state after some date, whatever its family.

use std::{
    any::Any,
    fmt::Debug,
    ops::{Deref, DerefMut},
    panic::{RefUnwindSafe, UnwindSafe},
};

use faer::Mat;
use serde::Serialize;

use crate::{Result, numeric::linalg};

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

    /// Takes the residuals of one date. After an error the state is as it was.
    fn update(&mut self, x: &[f64]) -> Result<()>;

    /// Takes one date after another.
    fn run(&mut self, x: &Mat<f64>) -> Result<()> {
        let mut row = vec![0.0; x.ncols()];
        (0..x.nrows()).try_for_each(|t| {
            row.iter_mut().enumerate().for_each(|(i, value)| *value = x[(t, i)]);
            self.update(&row)
        })
    }

    /// Shows the expected covariance of each of the next dates.
    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>));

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

    /// Matrices worth a look that are not parameters.
    fn details(&self, _series: &[String]) -> Vec<Detail> {
        Vec::new()
    }

    /// Says what is wrong, if using the state with `n` series could panic or give nonsense.
    fn check(&self, n: usize) -> Result<(), String>;
}

/// The failure of a check, unless `holds`.
pub(crate) fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

pub(crate) const WRONG_SIZE: &str = "its sizes do not match the number of series";

/// A labelled matrix that describes a model, such as a target or the variance that factors explain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detail {
    /// What it holds.
    pub name: &'static str,
    /// The labels of the rows.
    pub rows: Vec<String>,
    /// The labels of the columns.
    pub columns: Vec<String>,
    /// The numbers.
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
    fn duplicate(&self) -> State;
    fn equals(&self, other: &State) -> bool;
}

impl<T: Dynamics + Clone + PartialEq + Serialize> Stored for T {
    fn duplicate(&self) -> State {
        State::new(self.clone())
    }

    fn equals(&self, other: &State) -> bool {
        other.downcast() == Some(self)
    }
}

/// The state of any family.
#[derive(Debug)]
pub(crate) struct State(Box<dyn Dynamics>);

impl State {
    pub fn new(state: impl Dynamics) -> Self {
        Self(Box::new(state))
    }

    pub fn downcast<T: Dynamics>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }
}

impl Deref for State {
    type Target = dyn Dynamics;

    fn deref(&self) -> &dyn Dynamics {
        &*self.0
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut dyn Dynamics {
        &mut *self.0
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.equals(other)
    }
}
