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
        [value_name = "W", allow_negative_numbers = true] min_weight: Option<f64>,
        /// The highest weight of any series
        [value_name = "W", allow_negative_numbers = true] max_weight: Option<f64>,
        /// Limits on series and on groups, in the columns name,min,max,members
        [value_name = "CSV"] limits: Option<Listed<Limits>>,
        /// The expected return over the horizon, in the unit of the returns
        [value_name = "R", allow_negative_numbers = true] target_return: Option<f64>,
        /// The least such return
        [value_name = "R", allow_negative_numbers = true] min_return: Option<f64>,
        /// Add a riskless asset with this return over the horizon, in the unit of the returns
        [value_name = "R", allow_negative_numbers = true] risk_free: Option<f64>,
        /// Give every series the same share of the risk
        [conflicts_with_all = ["min_weight", "max_weight", "target_return", "min_return", "risk_free", "limits", "max_turnover"]]
        risk_parity: bool,
        /// The shares of wealth that are held now, or a CSV file of them
        [value_name = "NAME=W,...|CSV"] current: Option<Listed<Holdings>>,
        /// The most that purchases and sales may add up to, as a share of wealth
        [value_name = "X", allow_negative_numbers = true] max_turnover: Option<f64>,
        /// Minimise A/2 x the variance per year + cost x turnover [default: 1; in a backtest, costs are only charged]
        [value_name = "A", requires = "cost", allow_negative_numbers = true] risk_aversion: Option<f64>,
    }
}

impl Constraints {
    /// The files that they may name.
    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> Vec<&std::path::Path> {
        [Listed::file(&self.limits), Listed::file(&self.current)].into_iter().flatten().collect()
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
/// Costs, limits on turnover, [`Limits`], a floor on the return, and a target beside bounds need the feature `solver`.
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
        /// Gives every series the same share of the variance. That leaves no freedom for constraints.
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
        /// How much the variance weighs against the cost. The default is 1, and a higher one trades more.
        risk_aversion(aversion: f64) => options.constraints.risk_aversion = Some(aversion);
        /// What returns that were taken as given mean in money. A cost needs it.
        scale(scale: Scale) => options.scale = Some(scale);
        /// Adds the volatility per year.
        annualise(year: Year) => year = Some(year);
    }
}
