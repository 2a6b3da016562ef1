//! The settings of a backtest.

use std::fmt;

use crate::{
    Progress,
    builder::{options, setters},
    data::{Names, Scale, Year},
    portfolio::{
        HedgeRequest, WeightRequest,
        hedge::HedgeOptions,
        weights::{Constraints, WeightOptions},
    },
    walk_forward::{Schedule, Supplier},
};

options! {
    pub struct BacktestSettings {
        /// Trade after every so many dates, and let the weights drift in between [default: 1]
        [value_name = "N"] rebalance: Option<usize>,
        /// Choose the positions for this many dates [default: those until the next rebalancing]
        [value_name = "H"] horizon: Option<usize>,
        /// Charge each trade this many basis points of its size
        [value_name = "BPS", allow_negative_numbers = true] cost: Option<f64>,
        /// Test a hedge of this series, in place of weights
        [value_name = "NAME", conflicts_with = "Constraints"] hold: Option<String>,
        /// The series to hedge with [default: all the others]
        [value_name = "NAME,...", requires = "hold"] with: Vec<Names>,
        /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
        [] scale: Option<Scale>,
        ..schedule: Schedule,
        ..constraints: Constraints,
    }
}

impl BacktestSettings {
    /// The options that these settings describe.
    pub fn options<'a>(&self) -> BacktestOptions<'a> {
        let Self { rebalance, horizon, cost, hold, with, scale, schedule, constraints } = self.clone();
        let aim = match hold {
            Some(_) => Aim::Hedge(HedgeOptions { hold, with, horizon, ..HedgeOptions::default() }),
            None => Aim::Weights(WeightOptions { constraints, horizon, ..WeightOptions::default() }),
        };
        BacktestOptions {
            aim,
            schedule,
            rebalance: rebalance.unwrap_or(1),
            cost,
            scale,
            year: None,
            supplier: None,
            progress: &|_| (),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Aim {
    Weights(WeightOptions),
    Hedge(HedgeOptions),
}

/// The settings of [`backtest`](super::backtest).
#[derive(Clone)]
pub struct BacktestOptions<'a> {
    pub(super) aim: Aim,
    pub(super) schedule: Schedule,
    pub(super) rebalance: usize,
    pub(super) cost: Option<f64>,
    pub(super) scale: Option<Scale>,
    pub(super) year: Option<Year>,
    pub(super) supplier: Option<Supplier<'a>>,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync),
}

impl Default for BacktestOptions<'_> {
    fn default() -> Self {
        BacktestSettings::default().options()
    }
}

impl<'a> BacktestOptions<'a> {
    /// Minimum-variance weights, rebalanced before every date at no cost, with the fits of a default comparison.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Tests these weights. Their horizon is by default the time between rebalancings, and their current weights
        /// are where the test starts. The cost enters their choice only if they have a risk aversion.
        weights(request: WeightRequest) => aim = Aim::Weights(request.options);
        /// Tests this hedge, on a position as large as the wealth. Its horizon has the same default.
        hedge(request: HedgeRequest) => aim = Aim::Hedge(request.options);
        /// Tests on this many last dates, at least 10. The default is a third.
        test(dates: usize) => schedule.test = Some(dates);
        /// Refits after every so many test dates. The default is a fifth of the test period, and at least 21.
        refit(dates: usize) => schedule.refit = Some(dates);
        /// Fits on a rolling window, as long as the period before the test.
        rolling() => schedule.rolling = true;
        /// Fits on a rolling window of this many dates.
        window(dates: usize) => schedule.window = Some(dates);
        /// Trades after every so many dates. In between, the weights drift with the prices.
        rebalance(dates: usize) => rebalance = dates;
        /// Charges each trade this many basis points of its size.
        cost(basis_points: f64) => cost = Some(basis_points);
        /// What returns that were taken as given mean in money. They cannot be compounded without it.
        scale(scale: Scale) => scale = Some(scale);
        /// Adds volatilities and returns per year.
        annualise(year: Year) => year = Some(year);
        /// Reports the dates done to a callback.
        progress(progress: &'a (dyn Fn(Progress) + Sync)) => progress = progress;
        /// Takes each fit that [`planned_fits`](super::planned_fits) lists from a callback, in place of making it.
        #[doc(hidden)]
        fits(supplier: Supplier<'a>) => supplier = Some(supplier);
    }
}

impl fmt::Debug for BacktestOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("BacktestOptions");
        fields.field("aim", &self.aim).field("schedule", &self.schedule).field("rebalance", &self.rebalance);
        fields.field("cost", &self.cost).field("scale", &self.scale).finish_non_exhaustive()
    }
}
