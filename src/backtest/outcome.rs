//! What a backtest returns.

use std::ops::Range;

use faer::Mat;

use crate::{
    Message,
    data::{Date, Scale, Unit, Year},
    diagnostics::Test,
    walk_forward::Bias,
};

/// The outcome of [`backtest`](super::backtest). Printing it gives the conclusion and a table. Serialised, it has the
/// figures without the paths.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Backtest {
    /// The model's first. For weights, equal weights, the sample covariance and their benchmark follow. For a hedge they are no hedge,
    /// one-to-one, and the least-squares ratios of the dates before the test.
    pub strategies: Vec<Strategy>,
    /// What was held, in words.
    pub rule: String,
    /// The names of the series.
    pub series: Vec<String>,
    /// The model's shares of wealth at the start of each test date, after its trades, one row per date.
    pub weights: Mat<f64>,
    /// The series that were inactive on the last date.
    pub inactive: Vec<String>,
    /// What the returns and volatilities are measured in.
    pub unit: Unit,
    /// How they compound.
    pub scale: Scale,
    /// The rows of the test period.
    pub test_rows: Range<usize>,
    /// The dates of those rows, if known.
    pub dates: Option<Vec<Date>>,
    /// The number of dates between fits.
    pub refit: usize,
    /// The length of the rolling window. An expanding window has none.
    pub window: Option<usize>,
    /// The number of dates between rebalancings.
    pub rebalance: usize,
    /// The cost of a trade, in basis points of its size.
    pub cost: f64,
    /// The year of the annual figures.
    pub year: Option<Year>,
    /// Whether every forecast came from a fit that converged.
    pub converged: bool,
    /// What to know before trusting the result.
    pub warnings: Vec<String>,
    /// The same as data.
    pub notices: Vec<Message>,
}

/// How one strategy did, after costs.
///
/// For differences of levels nothing compounds: wealth is the sum of the returns, and it and the drawdowns are in their unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strategy {
    /// The model, or the name of the benchmark.
    pub name: String,
    /// The standard deviation of the returns, per date.
    pub volatility: f64,
    /// Their mean, per date.
    pub mean_return: f64,
    /// The volatility per year, if that was asked for.
    pub annual_volatility: Option<f64>,
    /// The mean return times the dates in a year.
    pub annual_return: Option<f64>,
    /// What a wealth of 1 gained over the whole test.
    pub total_return: f64,
    /// Purchases and sales as a share of wealth, on average per change of date.
    pub turnover: f64,
    /// The deepest fall from an earlier peak, as a share of that peak.
    pub max_drawdown: f64,
    /// Whether its variance differs from the model's, which itself has no test. The statistic is positive if it is higher.
    pub volatility_test: Option<Test>,
    /// The volatility per date that the model predicted for it: the root of the mean of the variances.
    pub predicted_volatility: f64,
    /// Whether the volatility that the model predicted for it on each date is the one that followed.
    pub bias: Bias,
    /// How it did against the benchmark of the weights, if they have one.
    pub active: Option<ActiveRecord>,
    /// The return on each test date. It is NaN once all wealth is lost.
    pub returns: Vec<f64>,
    /// The wealth after each, from 1 at the start.
    pub wealth: Vec<f64>,
    /// The fall from the highest wealth so far, after each.
    pub drawdowns: Vec<f64>,
}

/// How a strategy did against a benchmark, per date and in the unit of the returns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ActiveRecord {
    /// The standard deviation of its returns less the benchmark's.
    pub tracking_error: f64,
    /// The same per year, if that was asked for.
    pub annual_tracking_error: Option<f64>,
    /// The tracking error that the model predicted.
    pub predicted_tracking_error: f64,
    /// The bias statistic of that prediction.
    pub tracking_bias: Bias,
    /// The slope of its returns on the benchmark's.
    pub beta: f64,
    /// Its weights less the benchmark's, on average over the dates.
    pub active_weights: Vec<f64>,
}
