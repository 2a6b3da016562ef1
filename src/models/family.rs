//! What a family of models supplies. Everything else is written once, against these two traits.

use std::sync::Arc;

use faer::Mat;

use super::{Detail, Progress, State, options::Options, sample::Sample};
use crate::{
    Convergence, Error, Result,
    numeric::{inference::sandwich::Influence, linalg},
    words::{Word, Words},
};

/// A family with its options chosen.
pub(crate) trait Family: Configured {
    /// The keys of its text form.
    fn keys(&self) -> &'static [&'static str];

    /// Those of its keys that exclude each other.
    fn forms(&self) -> &'static [&'static str] {
        &[]
    }

    /// Takes a word with one of those keys.
    fn set(&mut self, word: Word) -> Result<()>;

    /// The words that differ from the defaults.
    fn words(&self) -> Words;

    /// Refuses options that do not go together, or do not suit `n` series.
    fn check(&self, _n: Option<usize>) -> Result<()> {
        Ok(())
    }

    fn size(&self, series: &[String]) -> Size;

    /// Simpler models to suggest when this one is too large, largest first.
    fn simpler(&self) -> &'static [&'static str] {
        &["dcc", "ewma"]
    }

    /// Whether it can be fitted to `n` series with a singular sample covariance.
    fn shrinks(&self, _n: usize) -> bool {
        false
    }

    fn estimate(&self, job: &Job) -> Result<Estimate>;

    /// A state that starts at the given covariance, with parameters still to be set through its slots.
    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State>;
}

/// Access to the options that all families share. `builder!` implements it.
pub(crate) trait Configured {
    fn options(&self) -> &Options;
    fn options_mut(&mut self) -> &mut Options;
}

/// How many numbers a fit takes from the data, apart from the mean and the degrees of freedom.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub searched: usize,
    /// The most that are searched at once.
    pub joint: usize,
    /// Those that are sample moments.
    pub moments: usize,
}

/// One fit to be made.
pub(crate) struct Job<'a> {
    pub sample: Arc<Sample>,
    /// Whether to estimate degrees of freedom. A family that leaves them out has them fitted afterwards.
    pub student: bool,
    /// The state and degrees of freedom of an earlier fit of the same model to the same series.
    pub warm: Option<(&'a State, Option<f64>)>,
    pub progress: &'a (dyn Fn(Progress) + Sync),
}

impl Job<'_> {
    pub fn report(&self, stage: &'static str, done: usize, total: usize) {
        (self.progress)(Progress { stage, done, total });
    }
}

/// The outcome of a job.
pub(crate) struct Estimate {
    /// The state at the first date.
    pub state: State,
    pub degrees: Option<f64>,
    /// If the search gave it for free.
    pub log_likelihood: Option<f64>,
    pub convergence: Convergence,
    pub warnings: Vec<String>,
    /// Called only when standard errors are asked for.
    pub inference: Arc<dyn Fn() -> Option<Inference> + Send + Sync>,
}

impl Estimate {
    /// For a model with nothing to search for.
    pub fn given(state: State) -> Self {
        let copy = state.clone();
        let inference = Arc::new(move || {
            let state = copy.clone();
            Some(Inference::new(Influence::default(), move |_| Some(state.clone())))
        });
        let convergence = Convergence::NO_SEARCH;
        Self { state, degrees: None, log_likelihood: None, convergence, warnings: Vec::new(), inference }
    }
}

type StateAt = Box<dyn Fn(&[f64]) -> Option<State> + Sync>;

/// The sampling error of the estimates, and how the state at the first date depends on them.
pub(crate) struct Inference {
    /// If the family estimated degrees of freedom, their inverse is the last estimate.
    pub influence: Influence,
    pub state: StateAt,
}

impl Inference {
    pub fn new(influence: Influence, state: impl Fn(&[f64]) -> Option<State> + Sync + 'static) -> Self {
        Self { influence, state: Box::new(state) }
    }
}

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
pub(crate) trait Dynamics {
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

pub(crate) fn undefined_likelihood() -> Error {
    Error::Singular(
        "the likelihood is not finite at any starting point. Check the series for extreme values, or leave out those \
         that move almost as one."
            .into(),
    )
}
