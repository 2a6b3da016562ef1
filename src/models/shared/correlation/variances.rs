//! The state of the variances under CCC and DCC.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::spillover::SpilloverState;
use crate::{
    family::{
        Visit, WRONG_SIZE,
        margins::{margin_slots, standardize, standardize_by},
        require,
    },
    volatility::{margin::MarginState, univariate::Law},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Variances {
    Separate(Vec<MarginState>),
    Spillover(SpilloverState),
}

impl Variances {
    pub fn next(&self) -> Vec<f64> {
        match self {
            Self::Separate(margins) => margins.iter().map(MarginState::variance).collect(),
            Self::Spillover(state) => state.variances.clone(),
        }
    }

    /// A gap counts as the square that its own margin expected.
    pub fn update(&mut self, x: &[f64]) {
        match self {
            Self::Separate(margins) => margins.iter_mut().zip(x).for_each(|(margin, &x)| margin.update(x)),
            Self::Spillover(state) => {
                let square = |(x, h): (&f64, f64)| if x.is_nan() { h } else { x * x };
                state.advance(x.iter().zip(state.variances.clone()).map(square));
            }
        }
    }

    /// The margins, if each series has its own.
    pub fn separate(&mut self) -> Option<&mut Vec<MarginState>> {
        if let Self::Separate(margins) = self { Some(margins) } else { None }
    }

    /// Takes the regressors of the coming dates, one row each.
    pub fn expect_regressors(&mut self, rows: &[Vec<f64>]) {
        self.separate().into_iter().flatten().for_each(|margin| margin.expect_regressors(rows));
    }

    /// The distribution of a series' shocks.
    pub fn law(&self, series: usize) -> Law {
        if let Self::Separate(margins) = self { margins[series].law() } else { Law::default() }
    }

    pub fn are_normal(&self) -> bool {
        !matches!(self, Self::Separate(margins) if margins.iter().any(|margin| !margin.law().is_normal()))
    }

    /// The standardised residuals and the sum of the log standard deviations. It leaves the state after the last date.
    pub fn standardize(&mut self, x: &Mat<f64>) -> (Mat<f64>, f64) {
        match self {
            Self::Separate(margins) => standardize(x, margins),
            Self::Spillover(state) => standardize_by(x, state.run(x)),
        }
    }

    /// The path of each series.
    pub fn forecast(&self, horizon: usize) -> Vec<Vec<f64>> {
        match self {
            Self::Separate(margins) => margins.iter().map(|margin| margin.forecast(horizon)).collect(),
            Self::Spillover(state) => state.forecast(horizon),
        }
    }

    pub fn long_run(&self) -> Option<Vec<f64>> {
        match self {
            Self::Separate(margins) => margins.iter().map(|margin| margin.long_run()).collect(),
            Self::Spillover(state) => state.long_run(),
        }
    }

    /// One for each series, or one for all.
    pub fn persistence(&self) -> Vec<f64> {
        match self {
            Self::Separate(margins) => margins.iter().map(|margin| margin.persistence()).collect(),
            Self::Spillover(state) => Vec::from_iter(state.persistence()),
        }
    }

    pub fn slots(&mut self, series: &[String], visit: Visit) {
        match self {
            Self::Separate(margins) => margin_slots(margins, series, visit),
            Self::Spillover(state) => state.slots(series, visit),
        }
    }

    pub fn check(&self, n: usize) -> Result<(), String> {
        match self {
            Self::Separate(margins) => {
                require(margins.len() == n, WRONG_SIZE)?;
                margins.iter().try_for_each(|margin| margin.check())
            }
            Self::Spillover(state) => state.check(n),
        }
    }
}
