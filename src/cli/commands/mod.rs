//! One module per command. Each holds its flags, its call of the library, and its tables.

mod analysis;
mod backtest;
mod compare;
mod connectedness;
mod describe;
mod diagnose;
mod fit;
mod forecast;
mod hedge;
mod risk;
mod simulate;
mod stress;
mod sv;
mod track;
mod two_sample;
mod update;
mod weights;

use clap::Subcommand;

// The commands take what they share from here.
use super::{
    annual::{Annual, PerYear},
    failure::{Failure, Outcome, unless_closed},
    input::{Data, announce, resumed},
    lists,
    output::{self, Both, Output},
    paths::{Paths, States},
    progress,
    source::{self, Model, Source, variance_in_words},
};

use crate::{
    builder::{apply, choice},
    export::records::{self, Warnings},
    message::of_kind,
    serialize::Rows,
    text::{money, percent},
};

// Only the command that runs has its flags built, which saves a good share of the time of a small fit. A doc comment
// on a struct of flags would replace the text that is given here.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Fit a model, and show its parameters and the next date's covariance
    Fit(fit::Arguments),
    /// Take a saved model through new dates, without refitting
    Update(update::Arguments),
    /// Forecast the covariance of the coming dates
    Forecast(forecast::Arguments),
    /// Find minimum-variance, mean-variance, tracking or risk-parity weights, and the trades to them
    Weights(weights::Arguments),
    /// Find the ratios, amounts or contracts that hedge a series or a whole book
    Hedge(hedge::Arguments),
    /// Measure a portfolio's value at risk and expected shortfall, and where its risk comes from
    Risk(Box<risk::Arguments>),
    /// Find what a portfolio gains under a shock, or if a past period comes again
    Stress(stress::Arguments),
    /// Simulate returns from a model, as CSV
    Simulate(simulate::Arguments),
    /// Show each series' moments, and tests of unit roots, normality and dependence
    Describe(describe::Arguments),
    /// Measure how shocks pass between series, after Diebold and Yilmaz
    Connectedness(connectedness::Arguments),
    /// Test a model's residuals for what it has missed
    Diagnose(diagnose::Arguments),
    /// Find which model predicts best out of sample
    Compare(compare::Arguments),
    /// Trade on a model's weights or hedges through past dates, beside simple benchmarks
    Backtest(backtest::Arguments),
    /// Test whether two samples come from one distribution
    TwoSample(two_sample::Arguments),
    /// Learn each series' variance line by line from a file or a feed, as CSV
    Track(track::Arguments),
    /// Fit stochastic volatility to each series
    Sv(sv::Arguments),
}

impl Command {
    pub fn run(&self, out: &mut Output) -> Outcome {
        match self {
            Self::Fit(command) => command.run(out),
            Self::Update(command) => command.run(out),
            Self::Forecast(command) => command.run(out),
            Self::Weights(command) => command.run(out),
            Self::Hedge(command) => command.run(out),
            Self::Risk(command) => command.run(out),
            Self::Stress(command) => command.run(out),
            Self::Simulate(command) => command.run(out),
            Self::Describe(command) => command.run(out),
            Self::Connectedness(command) => command.run(out),
            Self::Diagnose(command) => command.run(out),
            Self::Compare(command) => command.run(out),
            Self::Backtest(command) => command.run(out),
            Self::TwoSample(command) => command.run(out),
            Self::Track(command) => command.run(out),
            Self::Sv(command) => command.run(out),
        }
    }
}
