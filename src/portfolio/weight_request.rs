//! What to hold, and what to trade to get there.

use std::cell::RefCell;

use super::{
    Holdings, Limits, Portfolio, Scale, WeightPath,
    assessment::MOST_LEVERAGE,
    horizon::{dominance, means, return_covariance},
    mandate::{Choice, Mandate, Terms},
    risk_contributions,
    scale::BASIS_POINT,
    weight_path,
};
use crate::{
    Error, Filter, Fit, Result,
    builder::setters,
    data::{Unit, Year},
    fit::check_forecast,
    text::number,
};

/// Current weights that miss a sum of 1 by more than this are more than rounded.
const ROUNDED: f64 = 0.01;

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
    pub(crate) terms: Terms,
    pub(crate) horizon: Option<usize>,
    limits: Limits,
    current: Option<Holdings>,
    pub(crate) cost: Option<f64>,
    pub(crate) risk_aversion: Option<f64>,
    pub(crate) scale: Option<Scale>,
    year: Option<Year>,
}

/// What [`WeightRequest::run`] found. Vectors follow the order of the series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WeightPlan {
    /// The aim and the constraints, in words.
    pub rule: String,
    /// The share of wealth in each series.
    pub weights: Vec<f64>,
    /// The share in the riskless asset, if there is one. It is negative if money is borrowed.
    pub cash: Option<f64>,
    /// The variance over the horizon, in the square of the unit.
    pub variance: f64,
    /// The expected return over the horizon, before costs.
    pub expected_return: f64,
    /// What the returns are measured in.
    pub unit: Unit,
    /// Each series' share of the variance.
    pub risk_contributions: Vec<f64>,
    /// The new weights less the current ones, if those were given.
    pub trades: Option<Vec<f64>>,
    /// The sum of the sizes of the trades: purchases and sales both count.
    pub turnover: Option<f64>,
    /// What the trades cost, as a share of wealth.
    pub cost: Option<f64>,
    /// The year of the annual volatility.
    pub year: Option<Year>,
    /// The volatility per year, if that was asked for.
    pub annual_volatility: Option<f64>,
    /// What to know before trading.
    pub warnings: Vec<String>,
}

fn refuse<T>(problem: impl Into<String>) -> Result<T> {
    Err(Error::Argument(problem.into()))
}

impl WeightRequest {
    /// The least variance over the next date.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The number of dates for which the weights are held.
        horizon(dates: usize) => horizon = Some(dates);
        /// Allows no short positions, and no borrowing at the risk-free rate.
        long_only() => terms.long_only = true;
        /// The lowest weight of any active series.
        min_weight(weight: f64) => terms.min_weight = Some(weight);
        /// The highest weight of any series.
        max_weight(weight: f64) => terms.max_weight = Some(weight);
        /// Limits on single series and on groups, which hold beside those bounds.
        limits(limits: Limits) => limits = limits;
        /// Gives every series the same share of the variance. That leaves no freedom for constraints.
        risk_parity() => terms.risk_parity = true;
        /// Fixes the expected return over the horizon, in the unit of the returns.
        target_return(target: f64) => terms.target_return = Some(target);
        /// The least such return.
        min_return(floor: f64) => terms.min_return = Some(floor);
        /// Adds a riskless asset with this return over the horizon, which holds what the weights leave of 1.
        risk_free(rate: f64) => terms.risk_free = Some(rate);
        /// The shares of wealth that are held now.
        current(weights: Holdings) => current = Some(weights);
        /// The most that purchases and sales may add up to, as a share of wealth.
        max_turnover(turnover: f64) => terms.max_turnover = Some(turnover);
        /// The cost of a trade, in basis points of its size. The weights then minimise
        /// `risk_aversion / 2 * variance per year + cost * turnover`, with all as shares of wealth.
        cost(basis_points: f64) => cost = Some(basis_points);
        /// How much the variance weighs against the cost. The default is 1, and a higher one trades more.
        risk_aversion(aversion: f64) => risk_aversion = Some(aversion);
        /// What returns that were taken as given mean in money. A cost needs it.
        scale(scale: Scale) => scale = Some(scale);
        /// Adds the volatility per year.
        annualise(year: Year) => year = Some(year);
    }

    /// Refuses what no model of these series could give, so that no fit is wasted.
    pub fn check(&self, series: &[String], unit: Unit) -> Result<()> {
        if self.current.is_none() && (self.cost.is_some() || self.terms.max_turnover.is_some()) {
            return refuse(
                "a cost or a limit on turnover needs the weights that are held now. Give them with --current.",
            );
        }
        self.mandate(series, unit, 1.0).and(self.held(series).map(drop))
    }

    fn check_numbers(&self) -> Result<()> {
        let Terms { target_return, min_return, risk_free, max_turnover, min_weight, max_weight, .. } = self.terms;
        let signed = [("target return", target_return), ("least return", min_return), ("risk-free rate", risk_free)];
        if let Some((name, Some(x))) = signed.into_iter().find(|(_, x)| x.is_some_and(|x| !x.is_finite())) {
            return refuse(format!("the {name} is {x}. Give a finite number."));
        }
        let sizes = [("limit on turnover", max_turnover), ("cost", self.cost), ("risk aversion", self.risk_aversion)];
        if let Some((name, Some(x))) = sizes.into_iter().find(|(_, x)| x.is_some_and(|x| !(x >= 0.0 && x.is_finite())))
        {
            return refuse(format!("the {name} is {x}. Give a finite number that is not negative."));
        }
        if self.risk_aversion.is_some_and(|aversion| aversion == 0.0 || self.cost.is_none()) {
            return refuse(
                "the risk aversion weighs the variance against a cost. Give --cost, and an aversion above 0.",
            );
        }
        if [min_weight, max_weight].into_iter().flatten().any(f64::is_nan) {
            return refuse("a bound on the weights is not a number.");
        }
        if risk_free.is_some() && target_return.or(min_return).is_none() {
            return refuse(
                "with a riskless asset, the least variance is to hold nothing else. Add --min-return or --target-return.",
            );
        }
        let only_parity = Terms { risk_parity: true, long_only: self.terms.long_only, ..Terms::default() };
        if self.terms.risk_parity && (self.terms != only_parity || self.limits != Limits::new() || self.cost.is_some())
        {
            return refuse(
                "risk parity fixes every weight, so it takes no constraints or costs. Leave out one or the other.",
            );
        }
        Ok(())
    }

    /// The request with its names looked up, for a year of so many dates.
    pub(crate) fn mandate(&self, series: &[String], unit: Unit, dates_per_year: f64) -> Result<Mandate> {
        let n = series.len();
        let horizon = self.horizon.unwrap_or(1);
        check_forecast(horizon, n)?;
        self.check_numbers()?;
        Scale::known(unit, self.scale)?;
        if let Some(bounds) = self.terms.bounds().filter(|_| self.terms.risk_free.is_none()) {
            bounds.resolve(n, &Vec::from_iter(0..n))?;
        }
        let limits =
            self.limits.0.iter().map(|limit| Ok((limit.clone(), limit.resolve(series)?))).collect::<Result<_>>()?;
        let mut penalty = self.cost.unwrap_or(0.0) * BASIS_POINT;
        if penalty > 0.0 {
            let slope = Scale::required(unit, self.scale)?.check_cost()?.slope();
            penalty /= self.risk_aversion.unwrap_or(1.0) * slope * slope * dates_per_year / horizon as f64;
        }
        Ok(Mandate { terms: self.terms, limits, penalty })
    }

    /// The current weights.
    pub(crate) fn held(&self, series: &[String]) -> Result<Option<Vec<f64>>> {
        let Some(current) = &self.current else { return Ok(None) };
        let weights = current.resolve(series, "current weights")?;
        let gross: f64 = weights.iter().map(|weight| weight.abs()).sum();
        if gross > MOST_LEVERAGE || current.origin.currency.is_some() {
            return refuse(format!(
                "the current weights add up to {} in size, and look like money or percentages. Give shares of wealth, \
                 such as 0.25 or 25%.",
                number(gross, 4)
            ));
        }
        Ok(Some(weights))
    }

    /// The aim and the constraints, in words.
    pub(crate) fn in_words(&self) -> String {
        let terms = &self.terms;
        let numbers = [
            ("return", terms.target_return),
            ("return from", terms.min_return),
            ("risk-free rate", terms.risk_free),
            ("weights from", terms.lowest()),
            ("weights up to", terms.max_weight),
            ("turnover up to", terms.max_turnover),
        ];
        let mut words = vec!["minimum variance".to_owned()];
        words.extend(numbers.iter().filter_map(|(what, limit)| Some(format!("{what} {}", (*limit)?))));
        words.extend((self.limits != Limits::new()).then(|| "within the limits".to_owned()));
        let half = self.risk_aversion.unwrap_or(1.0) / 2.0;
        words.extend(self.cost.map(|cost| {
            format!("with {cost} basis points of each trade weighed against {half} times a year's variance")
        }));
        if terms.risk_parity { "risk parity".to_owned() } else { words.join(", ") }
    }

    /// The weights to hold after the filter's last date. An inactive series gets 0, and is sold if it is held.
    pub fn run(&self, filter: &Filter) -> Result<WeightPlan> {
        let series = filter.series();
        let horizon = self.horizon.unwrap_or(1);
        self.check(series, filter.unit())?;
        let mandate = self.mandate(series, filter.unit(), filter.year().dates)?;
        let current = self.held(series)?;
        let covariance = return_covariance(filter, horizon)?;
        let means = means(filter, horizon)?;
        let portfolio = mandate.choose(&covariance, &means, current.as_deref())?;
        let mut warnings = current.as_ref().map_or_else(Vec::new, |current| self.warnings_of_current(filter, current));
        let only_target = Terms { target_return: self.terms.target_return, ..Terms::default() };
        if let Some(target) =
            self.terms.target_return.filter(|_| self.terms == only_target && self.limits == Limits::new())
        {
            warnings.extend(dominance(&covariance, &means, target, &portfolio)?);
        }
        if self.terms.risk_free.is_some() && means.iter().all(|&mean| mean == 0.0) {
            warnings
                .push("this model expects a return of 0 from every series. Add mean=constant to estimate them.".into());
        }
        let Portfolio { weights, variance } = portfolio;
        let cash = self.terms.risk_free.map(|_| 1.0 - weights.iter().sum::<f64>());
        let trades: Option<Vec<f64>> =
            current.map(|current| weights.iter().zip(current).map(|(new, old)| new - old).collect());
        let turnover = trades.as_ref().map(|trades| trades.iter().map(|trade| trade.abs()).sum());
        let earned: f64 = means.iter().zip(&weights).map(|(mean, weight)| mean * weight).sum();
        Ok(WeightPlan {
            rule: self.in_words(),
            expected_return: earned + cash.unwrap_or(0.0) * self.terms.risk_free.unwrap_or(0.0),
            risk_contributions: if variance > 0.0 {
                risk_contributions(&covariance, &weights)?
            } else {
                vec![0.0; series.len()]
            },
            cost: self.cost.zip(turnover).map(|(cost, turnover): (f64, f64)| cost * BASIS_POINT * turnover),
            annual_volatility: self.year.map(|year| year.volatility(variance.sqrt(), horizon)),
            year: self.year,
            unit: filter.unit(),
            weights,
            cash,
            variance,
            trades,
            turnover,
            warnings,
        })
    }

    fn warnings_of_current(&self, filter: &Filter, current: &[f64]) -> Vec<String> {
        let inactive = filter.inactive();
        let sum = current.iter().sum::<f64>();
        let held = filter
            .series()
            .iter()
            .zip(current)
            .filter(|(name, weight)| **weight != 0.0 && inactive.contains(&name.as_str()));
        let mut warnings: Vec<String> =
            held.map(|(name, _)| format!("{name} is inactive, so all of it is sold.")).collect();
        if self.terms.risk_free.is_none() && (sum - 1.0).abs() > ROUNDED {
            warnings.push(format!(
                "the current weights sum to {}. The rest counts as cash, and the trades bring the sum to 1.",
                number(sum, 4)
            ));
        }
        warnings
    }

    /// The weights chosen before each date of the fit's sample. Each date trades from the weights of the one before.
    pub fn path(&self, fit: &Fit) -> Result<WeightPath> {
        let start = fit.initial_filter();
        let horizon = self.horizon.unwrap_or(1);
        let mandate = self.mandate(start.series(), start.unit(), start.year().dates)?;
        let latest = RefCell::new(None);
        weight_path(&start, fit.returns(), &|filter| {
            let before: Option<Vec<f64>> = latest.take();
            let chosen = match mandate.rebalance(
                &return_covariance(filter, horizon)?,
                &means(filter, horizon)?,
                before.as_deref(),
            )? {
                Choice::Within(weights) | Choice::Forced(weights) => weights,
                Choice::Stuck(error) => return Err(error),
            };
            latest.replace(Some(chosen.clone()));
            // Whatever the horizon of the weights, each row is one date, and so is its predicted variance.
            Portfolio::new(&filter.covariance(), &chosen)
        })
    }
}
