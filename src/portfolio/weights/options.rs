//! The options of weights. Each is a flag of the command line, a keyword in Python, and a method of the request.

use crate::{
    builder::{options, setters},
    data::{Scale, Year},
    portfolio::holdings::{Holdings, Limits, Listed},
};

options! {
    // Those that weights and backtests share.
    pub struct Constraints {
        /// Allow no short positions
        [conflicts_with = "min_weight"] long_only: bool,
        /// The lowest weight of any series
        [value_name = "W", allow_hyphen_values = true, value_parser = crate::read::lists::share] min_weight: Option<f64>,
        /// The highest weight of any series, as 0.4 or 40%
        [value_name = "W", allow_hyphen_values = true, value_parser = crate::read::lists::share] max_weight: Option<f64>,
        /// Limits on series and on groups, in the columns name,min,max,members
        [value_name = "CSV"] limits: Option<Listed<Limits>>,
        /// The expected return over the horizon, in the unit of the returns
        [value_name = "R", allow_negative_numbers = true] target_return: Option<f64>,
        /// The least such return
        [value_name = "R", allow_negative_numbers = true] min_return: Option<f64>,
        /// Add a riskless asset with this return over the horizon, in the unit of the returns
        [value_name = "R", allow_negative_numbers = true] risk_free: Option<f64>,
        /// Give every series the same share of the risk, as far as the constraints allow
        [conflicts_with_all = ["target_return", "min_return", "risk_free", "max_sharpe", "max_tracking_error"]]
        risk_parity: bool,
        /// The shares of wealth that are held now, or a CSV file of them
        [value_name = "NAME=W,...|CSV"] current: Option<Listed<Holdings>>,
        /// The most that purchases and sales may add up to, as a share of wealth
        [value_name = "X", allow_hyphen_values = true, value_parser = crate::read::lists::share] max_turnover: Option<f64>,
        /// Minimise A/2 x variance - expected return, per year and as shares of wealth, + cost x turnover [default: 1; in a backtest, costs are only charged]
        [value_name = "A", allow_negative_numbers = true] risk_aversion: Option<f64>,
        /// Your own expected returns over the horizon, in the unit of the returns, or a file of them
        [value_name = "NAME=R,...|CSV"] expected_returns: Option<Listed<Holdings>>,
        /// Maximise the expected return beyond the risk-free rate, over the volatility
        [conflicts_with = "risk_aversion"] max_sharpe: bool,
        /// The most that long and short weights may add up to in size
        [value_name = "X", allow_hyphen_values = true, value_parser = crate::read::lists::share] max_gross: Option<f64>,
        /// Minimise the tracking error against this series, which is then not held, or against a list of weights
        [value_name = "NAME|NAME=W,...|CSV"] benchmark: Option<Listed<Holdings>>,
        /// Only limit the tracking error over the horizon, in the unit of the returns
        [value_name = "X", allow_negative_numbers = true] max_tracking_error: Option<f64>,
    }
}

impl Constraints {
    /// The files that they may name.
    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> Vec<&std::path::Path> {
        let lists = [&self.current, &self.expected_returns, &self.benchmark].map(Listed::file);
        lists.into_iter().chain([Listed::file(&self.limits)]).flatten().collect()
    }
}

options! {
    pub struct WeightOptions {
        /// Hold the weights for this many dates [default: 1]
        [value_name = "H"] horizon: Option<usize>,
        /// The cost of a trade in basis points of its size, which is weighed against the variance
        [value_name = "BPS", allow_negative_numbers = true] cost: Option<f64>,
        /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
        [] scale: Option<Scale>,
        ..constraints: Constraints,
    }
}

/// Which weights to find: by default those with the least variance that sum to 1. The constraints combine freely.
///
/// With the feature `solver`, constraints that clash are named.
///
/// ```
/// use comove::{models::Dcc, portfolio::{Holdings, WeightRequest}};
///
/// let filter = Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// let plan = WeightRequest::new().long_only().current(Holdings::named([("GBP", 1.0)])).run(&filter)?;
/// assert!(plan.trades.unwrap().iter().sum::<f64>().abs() < 1e-12);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct WeightRequest {
    pub(crate) options: WeightOptions,
    pub(crate) year: Option<Year>,
}

impl WeightRequest {
    /// The least variance over the next date.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The number of dates for which the weights are held.
        horizon(dates: usize) => options.horizon = Some(dates);
        /// Allows no short positions, and no borrowing at the risk-free rate.
        long_only() => options.constraints.long_only = true;
        /// The lowest weight of any active series.
        min_weight(weight: f64) => options.constraints.min_weight = Some(weight);
        /// The highest weight of any series.
        max_weight(weight: f64) => options.constraints.max_weight = Some(weight);
        /// Limits on single series and on groups, which hold beside those bounds.
        limits(limits: Limits) => options.constraints.limits = Some(limits.into());
        /// Gives the same share of the variance to every series that no constraint binds.
        risk_parity() => options.constraints.risk_parity = true;
        /// Fixes the expected return over the horizon, in the unit of the returns.
        target_return(target: f64) => options.constraints.target_return = Some(target);
        /// The least such return.
        min_return(floor: f64) => options.constraints.min_return = Some(floor);
        /// Adds a riskless asset with this return over the horizon, which holds what the weights leave of 1.
        risk_free(rate: f64) => options.constraints.risk_free = Some(rate);
        /// The shares of wealth that are held now.
        current(weights: Holdings) => options.constraints.current = Some(weights.into());
        /// The most that purchases and sales may add up to, as a share of wealth.
        max_turnover(turnover: f64) => options.constraints.max_turnover = Some(turnover);
        /// The cost of a trade, in basis points of its size. The weights then minimise
        /// `risk_aversion / 2 * variance per year + cost * turnover`, with all as shares of wealth.
        cost(basis_points: f64) => options.cost = Some(basis_points);
        /// How much the variance weighs against the cost, and against expected returns of your own. With those the
        /// weights minimise `risk_aversion / 2 * variance - expected return`, with both as shares of wealth.
        risk_aversion(aversion: f64) => options.constraints.risk_aversion = Some(aversion);
        /// Your own expected returns over the horizon, in the unit of the returns, in place of the model's.
        expected_returns(returns: Holdings) => options.constraints.expected_returns = Some(returns.into());
        /// Maximises the Sharpe ratio of weights that sum to 1. The risk-free rate is then only its threshold.
        max_sharpe() => options.constraints.max_sharpe = true;
        /// The most that long and short weights may add up to in size.
        max_gross(exposure: f64) => options.constraints.max_gross = Some(exposure);
        /// Measures the variance against these weights, which makes it the square of the tracking error.
        benchmark(weights: Holdings) => options.constraints.benchmark = Some(weights.into());
        /// The same against a series, of which none is held.
        benchmark_series(name: &str) => options.constraints.benchmark = Some(Listed::of_text(name.into()));
        /// Only limits the tracking error over the horizon. With expected returns of your own and no other aim, the
        /// weights then earn the most; else they have the least variance.
        max_tracking_error(limit: f64) => options.constraints.max_tracking_error = Some(limit);
        /// What returns that were taken as given mean in money. A cost and a risk aversion need it.
        scale(scale: Scale) => options.scale = Some(scale);
        /// Adds the volatility per year.
        annualise(year: Year) => year = Some(year);
    }
}
