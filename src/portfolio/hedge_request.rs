//! What to sell against a position: ratios, amounts and whole contracts.

use faer::Mat;

use super::{
    Hedge, HedgePath, Holdings, Scale,
    covariance::{check_held, exposures},
    hedge, hedge_path,
    hedging::check_positions,
    ratio_unit, return_covariance,
};
use crate::{
    Error, Filter, Fit, Result,
    builder::setters,
    data::{Unit, Year, checks, index_of},
    numeric::linalg::dot,
    text::number,
};

/// Above this, whole numbers are no longer exact in an `f64`.
const MOST_CONTRACTS: f64 = 1e15;

/// Which series to hedge, with which, and at what size.
///
/// ```
/// use comove::{models::Dcc, portfolio::{HedgeRequest, Holdings}};
///
/// let filter = Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// let request = HedgeRequest::new("PLN").position(5e6).contract_sizes(Holdings::named([("HUF", 100.0)]));
/// let order = request.prices(Holdings::named([("HUF", 300.0)])).run(&filter)?.order.unwrap();
/// assert_eq!(order.contracts.unwrap()[0], (order.amounts[0] / 30_000.0).round() as i64);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct HedgeRequest {
    hold: String,
    with: Option<Vec<String>>,
    pub(crate) horizon: Option<usize>,
    position: Option<f64>,
    contract_sizes: Option<Holdings>,
    prices: Option<Holdings>,
    pub(crate) scale: Option<Scale>,
    year: Option<Year>,
}

/// What [`HedgeRequest::run`] found. Vectors follow the order of `with`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HedgePlan {
    /// The series that is held.
    pub hold: String,
    /// Its hedges.
    pub with: Vec<String>,
    /// The ratios, and the variances over the horizon.
    pub hedge: Hedge,
    /// What the ratios are measured in.
    pub ratio_unit: &'static str,
    /// What to sell, if a position was given.
    pub order: Option<HedgeOrder>,
    /// The year of the annual volatilities.
    pub year: Option<Year>,
    /// The volatility of the hedged position per year, in the unit of the returns, if that was asked for.
    pub annual_volatility: Option<f64>,
    /// The same without the hedge.
    pub annual_unhedged_volatility: Option<f64>,
    /// What to know before trading.
    pub warnings: Vec<String>,
}

/// A hedge at the size of a position. What is negative is bought.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HedgeOrder {
    /// The amount held.
    pub position: f64,
    /// The amount of each hedge to sell, in the currency of the position.
    pub amounts: Vec<f64>,
    /// The nearest whole numbers of contracts, if their sizes were given.
    pub contracts: Option<Vec<i64>>,
    /// What one contract of each is worth: its size times the last price.
    pub contract_values: Option<Vec<f64>>,
    /// The standard deviation of the money gained over the horizon, to first order, with the whole contracts if there
    /// are any. It is `None` if the scale of the returns is not known.
    pub volatility: Option<f64>,
    /// The same without the hedge.
    pub unhedged_volatility: Option<f64>,
    /// The share of the variance that the order removes.
    pub effectiveness: f64,
}

impl HedgeRequest {
    /// Hedges the series of this name over the next date.
    pub fn new(hold: impl Into<String>) -> Self {
        let hold = hold.into();
        Self {
            hold,
            with: None,
            horizon: None,
            position: None,
            contract_sizes: None,
            prices: None,
            scale: None,
            year: None,
        }
    }

    setters! {
        /// The series to hedge with. By default they are those with a contract size, or else all the others.
        with(names: impl IntoIterator<Item = impl Into<String>>) => with = Some(names.into_iter().map(Into::into).collect());
        /// The number of dates for which the hedge is kept.
        horizon(dates: usize) => horizon = Some(dates);
        /// The amount of money held, negative if short. For differences of levels it is the number of units.
        position(amount: f64) => position = Some(amount);
        /// The units of each hedge in one contract, such as 50 for a future on 50 times an index.
        contract_sizes(sizes: Holdings) => contract_sizes = Some(sizes);
        /// Prices of the hedges in the currency of the position, in place of the last ones that were read.
        prices(prices: Holdings) => prices = Some(prices);
        /// What returns that were taken as given mean in money. The risk that is left in money needs it.
        scale(scale: Scale) => scale = Some(scale);
        /// Adds the volatilities per year.
        annualise(year: Year) => year = Some(year);
    }

    /// The index of the held series, and those of its hedges.
    pub(crate) fn legs(&self, series: &[String]) -> Result<(usize, Vec<usize>)> {
        let hold = index_of(series, &self.hold)?;
        let sizes = self.sizes(series)?;
        let with: Vec<usize> = match &self.with {
            Some(names) => names.iter().map(|name| index_of(series, name)).collect::<Result<_>>()?,
            None => (0..series.len())
                .filter(|&i| i != hold && sizes.as_ref().is_none_or(|sizes| sizes[i].is_some()))
                .collect(),
        };
        if let Some(k) = (0..with.len()).find(|&k| with[k] == hold || with[..k].contains(&with[k])) {
            return Err(Error::Argument(format!(
                "{} is named twice in --hold and --with. Name it once.",
                series[with[k]]
            )));
        }
        check_positions(series.len(), hold, &with)?;
        match with.iter().find(|&&i| sizes.as_ref().is_some_and(|sizes| sizes[i].is_none())) {
            Some(&i) => Err(Error::Argument(format!(
                "{} has no --contract-size. Give one for every hedge, and 1 for single shares.",
                series[i]
            ))),
            None => Ok((hold, with)),
        }
    }

    fn sizes(&self, series: &[String]) -> Result<Option<Vec<Option<f64>>>> {
        self.contract_sizes.as_ref().map(|sizes| positive(sizes, series, "contract sizes")).transpose()
    }

    /// Refuses what no model of these series could give, so that no fit is wasted.
    pub fn check(&self, series: &[String], unit: Unit) -> Result<()> {
        checks::horizon(self.horizon.unwrap_or(1))?;
        Scale::known(unit, self.scale)?;
        self.legs(series)?;
        let problem = match self.position {
            Some(amount) if !amount.is_normal() => format!("the position is {amount}. Give the amount that is held."),
            None if self.contract_sizes.is_some() => {
                "contracts need the amount that is held. Add --position.".to_owned()
            }
            _ if self.prices.is_some() && self.contract_sizes.is_none() => {
                "prices only serve to count contracts. Add --contract-size.".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::Argument(problem))
    }

    /// The hedge after the filter's last date. An inactive hedge gets the ratio 0.
    pub fn run(&self, filter: &Filter) -> Result<HedgePlan> {
        let series = filter.series();
        let horizon = self.horizon.unwrap_or(1);
        self.check(series, filter.unit())?;
        let (hold, with) = self.legs(series)?;
        check_held(filter, &Vec::from_iter((0..series.len()).map(|i| f64::from(i == hold))))?;
        let covariance = return_covariance(filter, horizon)?;
        let scale = Scale::known(filter.unit(), self.scale)?;
        let hedge = hedge(&covariance, hold, &with)?;
        let named = self.with.iter().flatten().filter(|name| filter.inactive().contains(&name.as_str()));
        let mut warnings: Vec<String> =
            named.map(|name| format!("{name} is inactive, so none of it is sold.")).collect();
        let values = self.contract_values(filter, &with, scale)?;
        let order = self
            .position
            .map(|position| HedgeOrder::new(position, &hedge, values, (&covariance, hold, &with), scale))
            .transpose()?;
        if let Some(order) = &order {
            warnings.extend(scale.map_or(
                Some("the returns were taken as given. Add --scale for the risk in money.".into()),
                Scale::units_warning,
            ));
            warnings.extend(order.rounding_warning(&hedge));
        }
        let per_year = |variance: f64| self.year.map(|year| year.volatility(variance.sqrt(), horizon));
        Ok(HedgePlan {
            hold: self.hold.clone(),
            with: with.iter().map(|&i| series[i].clone()).collect(),
            ratio_unit: ratio_unit(filter.unit()),
            year: self.year,
            annual_volatility: per_year(hedge.variance),
            annual_unhedged_volatility: per_year(hedge.unhedged_variance),
            hedge,
            order,
            warnings,
        })
    }

    /// The amount of each hedge in one contract.
    fn contract_values(&self, filter: &Filter, with: &[usize], scale: Option<Scale>) -> Result<Option<Vec<f64>>> {
        let Some(sizes) = self.sizes(filter.series())? else { return Ok(None) };
        let given = self.prices.as_ref().map(|prices| positive(prices, filter.series(), "prices")).transpose()?;
        let value = |&i: &usize| {
            let price = given.as_ref().and_then(|prices| prices[i]).or(filter.cursor().last_price(i));
            let price = if scale == Some(Scale::Difference) { Some(1.0) } else { price };
            let unpriced = || {
                Error::Argument(format!(
                    "the last price of {} is not known, so its contracts cannot be counted. Give it with --prices.",
                    filter.series()[i]
                ))
            };
            price.zip(sizes[i]).map(|(price, size)| price * size).ok_or_else(unpriced)
        };
        with.iter().map(value).collect::<Result<_>>().map(Some)
    }

    /// The ratios chosen before each date of the fit's sample, each for one date.
    pub fn path(&self, fit: &Fit) -> Result<HedgePath> {
        let (hold, with) = self.legs(fit.returns().series())?;
        hedge_path(&fit.initial_filter(), fit.returns(), hold, &with)
    }
}

fn positive(values: &Holdings, series: &[String], what: &str) -> Result<Vec<Option<f64>>> {
    let values = values.given(series, what)?;
    match values.iter().position(|value| value.is_some_and(|value| value <= 0.0)) {
        Some(i) => Err(Error::Argument(format!("{what} must be above 0, and that of {} is not.", series[i]))),
        None => Ok(values),
    }
}

impl HedgeOrder {
    fn new(
        position: f64,
        hedge: &Hedge,
        contract_values: Option<Vec<f64>>,
        (covariance, hold, with): (&Mat<f64>, usize, &[usize]),
        scale: Option<Scale>,
    ) -> Result<Self> {
        let amounts: Vec<f64> = hedge.ratios.iter().map(|ratio| ratio * position + 0.0).collect();
        let counts: Option<Vec<f64>> = contract_values
            .as_ref()
            .map(|values| amounts.iter().zip(values).map(|(amount, value)| (amount / value).round()).collect());
        if !amounts.iter().all(|amount| amount.is_finite())
            || !counts.iter().flatten().all(|count| count.abs() < MOST_CONTRACTS)
        {
            return Err(Error::Limit(
                "the position is too large to count its contracts. Check it and their sizes.".into(),
            ));
        }
        let mut weights = vec![0.0; covariance.nrows()];
        weights[hold] = 1.0;
        for (k, &i) in with.iter().enumerate() {
            let sold = counts
                .as_ref()
                .zip(contract_values.as_ref())
                .map_or(amounts[k], |(counts, values)| counts[k] * values[k]);
            weights[i] = -sold / position;
        }
        let variance = dot(&weights, &exposures(covariance, &weights)).max(0.0);
        let in_money = |variance: f64| scale.map(|scale| position.abs() * scale.slope() * variance.sqrt());
        Ok(Self {
            position,
            amounts,
            contracts: counts.map(|counts| counts.into_iter().map(|count| count as i64).collect()),
            contract_values,
            volatility: in_money(variance),
            unhedged_volatility: in_money(hedge.unhedged_variance),
            effectiveness: 1.0 - variance / hedge.unhedged_variance,
        })
    }

    fn rounding_warning(&self, exact: &Hedge) -> Option<String> {
        /// Rounding that forgoes this share of the variance is worth a smaller contract.
        const NOTABLE: f64 = 0.05;
        let [whole, best] = [self.effectiveness, exact.effectiveness()].map(|share| number(100.0 * share, 3));
        (exact.effectiveness() - self.effectiveness > NOTABLE).then(|| {
            format!("whole contracts remove {whole}% of the variance, where the exact amounts remove {best}%. Use smaller contracts.")
        })
    }
}
