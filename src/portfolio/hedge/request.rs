//! What to sell against a position: ratios, amounts and whole contracts.

use super::{
    HedgeOrder, HedgePath, HedgePlan, hedge_path, ratio_unit,
    ratios::{check_positions, hedge_of},
};
use crate::{
    Error, Filter, Fit, Message, MessageKind, Result,
    builder::{options, setters},
    data::{Names, Purpose, Scale, Unit, Year, checks, index_of},
    message::{distinct, texts},
    portfolio::holdings::{Book, Holdings, Listed, MOST_LEVERAGE},
};

options! {
    #[cfg_attr(feature = "cli", command(group = clap::ArgGroup::new("held").args(["hold", "positions"])))]
    #[cfg_attr(feature = "cli", command(group = clap::ArgGroup::new("sized").args(["position", "positions"])))]
    pub struct HedgeOptions {
        /// The series that is held
        [value_name = "NAME", required_unless_present_any = ["pairs", "positions"]] hold: Option<String>,
        /// Hedge a whole book: amounts of money, negative if short, or a file of them
        [value_name = "NAME=AMOUNT,...|CSV", conflicts_with_all = ["hold", "position"]] positions: Option<Listed<Holdings>>,
        /// The series to hedge with [default: those with a contract size, or else all the others]
        [value_name = "NAME,...", requires = "held"] with: Vec<Names>,
        /// The amount of money held, negative if short. Adds the amounts to sell
        [value_name = "AMOUNT", allow_hyphen_values = true, value_parser = crate::read::lists::amount, requires = "hold"]
        position: Option<f64>,
        /// The units in one contract of each hedge, or a CSV file of them. Adds the whole contracts to sell
        [value_name = "NAME=SIZE,...", requires = "sized"] contract_size: Option<Listed<Holdings>>,
        /// Count the contracts at these prices, in place of the last ones
        [value_name = "NAME=PRICE,...", requires = "contract_size"] prices: Option<Listed<Holdings>>,
        /// Keep the hedge for this many dates [default: 1]
        [value_name = "H"] horizon: Option<usize>,
        /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
        [] scale: Option<Scale>,
    }
}

/// What is hedged, and with which series.
struct Subject {
    name: String,
    /// Of all series, per 1 of the position.
    weights: Vec<f64>,
    position: Option<f64>,
    with: Vec<usize>,
    /// What to know of the list that it came from.
    warnings: Vec<Message>,
}

impl HedgeOptions {
    /// The index of the held series, and those of its hedges.
    pub(crate) fn legs(&self, series: &[String]) -> Result<(usize, Vec<usize>)> {
        let problem = "this takes the hedge of one series. Name it with ‹hold›.";
        let hold = index_of(series, self.hold.as_deref().ok_or_else(|| Error::Argument(problem.into()))?)?;
        let with = self.hedges(series, Some(hold))?;
        check_positions(series.len(), hold, &with).map(|()| (hold, with))
    }

    /// The hedges of a series, or else of a book.
    fn hedges(&self, series: &[String], hold: Option<usize>) -> Result<Vec<usize>> {
        let sizes = self.sizes(series)?;
        let with: Vec<usize> = match Names::given(&self.with) {
            Some(names) => names.iter().map(|name| index_of(series, name)).collect::<Result<_>>()?,
            None if hold.is_none() && sizes.is_none() => {
                return Err(Error::Argument("a book needs the series to hedge it with. Name them in ‹with›.".into()));
            }
            None => (0..series.len())
                .filter(|&i| Some(i) != hold && sizes.as_ref().is_none_or(|sizes| sizes[i].is_some()))
                .collect(),
        };
        if let Some(k) = (0..with.len()).find(|&k| Some(with[k]) == hold || with[..k].contains(&with[k])) {
            return Err(Error::Argument(format!(
                "{} is named twice in ‹hold› and ‹with›. Name it once.",
                series[with[k]]
            )));
        }
        match with.iter().find(|&&i| sizes.as_ref().is_some_and(|sizes| sizes[i].is_none())) {
            Some(&i) => Err(Error::Argument(format!(
                "{} has no ‹contract_size›. Give one for every hedge, and 1 for single shares.",
                series[i]
            ))),
            None => Ok(with),
        }
    }

    fn subject(&self, series: &[String], unit: Unit) -> Result<Subject> {
        let Some(amounts) = Listed::of(&self.positions)? else {
            let (hold, with) = self.legs(series)?;
            let weights = (0..series.len()).map(|i| f64::from(i == hold)).collect();
            return Ok(Subject {
                name: series[hold].clone(),
                weights,
                position: self.position,
                with,
                warnings: Vec::new(),
            });
        };
        if self.hold.is_some() || self.position.is_some() {
            return Err(Error::Argument(
                "‹positions› says what is held, and how much. Leave out ‹hold› and ‹position›.".into(),
            ));
        }
        let book = Book::of_positions(amounts, series, Scale::required(unit, self.scale)?)?;
        let net: f64 = book.sizes.iter().sum();
        let size = if net.abs() * MOST_LEVERAGE >= book.gross() { net } else { book.gross() };
        let weights = book.sizes.iter().map(|amount| amount / size).collect();
        Ok(Subject {
            name: "the book".into(),
            weights,
            position: Some(size),
            with: self.hedges(series, None)?,
            warnings: book.warnings,
        })
    }

    fn sizes(&self, series: &[String]) -> Result<Option<Vec<Option<f64>>>> {
        Listed::of(&self.contract_size)?.map(|sizes| positive(sizes, series, "contract sizes")).transpose()
    }
}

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
    pub(crate) options: HedgeOptions,
    pub(crate) year: Option<Year>,
}

impl HedgeRequest {
    /// Hedges the series of this name over the next date.
    pub fn new(hold: impl Into<String>) -> Self {
        Self { options: HedgeOptions { hold: Some(hold.into()), ..HedgeOptions::default() }, year: None }
    }

    /// Hedges a whole book of amounts of money. It needs [`with`](Self::with), or the sizes of contracts.
    ///
    /// ```
    /// use comove::{models::Dcc, portfolio::{HedgeRequest, Holdings, Scale}};
    ///
    /// let filter = Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// let request = HedgeRequest::of_positions(Holdings::named([("PLN", 3e6), ("RON", 1e6)])).with(["HUF", "SEK"]);
    /// let order = request.scale(Scale::LogPercent).run(&filter)?.order.unwrap();
    /// assert!(order.volatility < order.unhedged_volatility);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn of_positions(amounts: Holdings) -> Self {
        Self { options: HedgeOptions { positions: Some(amounts.into()), ..HedgeOptions::default() }, year: None }
    }

    setters! {
        /// The series to hedge with. By default they are those with a contract size, or else all the others.
        with(names: impl IntoIterator<Item = impl Into<String>>) => options.with = Names::once(names);
        /// The number of dates for which the hedge is kept.
        horizon(dates: usize) => options.horizon = Some(dates);
        /// The amount of money held, negative if short. For differences of levels it is the number of units.
        position(amount: f64) => options.position = Some(amount);
        /// The units of each hedge in one contract, such as 50 for a future on 50 times an index.
        contract_sizes(sizes: Holdings) => options.contract_size = Some(sizes.into());
        /// Prices of the hedges in the currency of the position, in place of the last ones that were read.
        prices(prices: Holdings) => options.prices = Some(prices.into());
        /// What returns that were taken as given mean in money. The risk that is left in money needs it.
        scale(scale: Scale) => options.scale = Some(scale);
        /// Adds the volatilities per year.
        annualise(year: Year) => year = Some(year);
    }

    /// Refuses what no model of these series could give, so that no fit is wasted.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert!(comove::portfolio::HedgeRequest::new("USD").check(returns.series(), returns.unit()).is_err());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn check(&self, series: &[String], unit: Unit) -> Result<()> {
        checks::horizon(self.options.horizon.unwrap_or(1))?;
        Scale::known(unit, self.options.scale)?;
        let problem = match self.options.subject(series, unit)?.position {
            Some(amount) if !amount.is_normal() => format!("the position is {amount}. Give the amount that is held."),
            None if self.options.contract_size.is_some() => {
                "contracts need the amount that is held. Add ‹position›.".to_owned()
            }
            _ if self.options.prices.is_some() && self.options.contract_size.is_none() => {
                "prices only serve to count contracts. Add ‹contract_size›.".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::Argument(problem))
    }

    /// The hedge after the filter's last date. An inactive hedge gets the ratio 0.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let plan = comove::portfolio::HedgeRequest::new("PLN").with(["HUF"]).run(&filter)?;
    /// assert!(plan.hedge.variance < plan.hedge.unhedged_variance);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn run(&self, filter: &Filter) -> Result<HedgePlan> {
        let series = filter.series();
        let horizon = self.options.horizon.unwrap_or(1);
        self.check(series, filter.unit())?;
        let Subject { name, weights, position, with, mut warnings } = self.options.subject(series, filter.unit())?;
        let forecast = filter.predict_residuals(horizon)?;
        let scale = Scale::known(filter.unit(), self.options.scale)?;
        let hedge = hedge_of(&forecast.covariance, &forecast.held(&weights)?, &with)?;
        for list in [&self.options.contract_size, &self.options.prices] {
            warnings.extend(Listed::warnings(list, Purpose::Other, series)?);
        }
        warnings.extend_from_slice(forecast.warnings());
        for name in Names::all(&self.options.with).iter().filter(|name| filter.inactive().contains(&name.as_str())) {
            warnings.push(Message::new(MessageKind::Inactive, format!("{name} is inactive, so none of it is sold.")));
        }
        let values = self.contract_values(filter, &with, scale)?;
        let order = position
            .map(|position| HedgeOrder::new(position, &hedge, values, (&forecast, &weights, &with), scale))
            .transpose()?;
        if let Some(order) = &order {
            warnings.extend(scale.map_or(
                Some(Message::new(
                    MessageKind::Unit,
                    "the returns were taken as given. Add ‹scale› for the risk in money.",
                )),
                Scale::units_warning,
            ));
            warnings.extend(order.rounding_warning(&hedge));
        }
        let warnings = distinct(warnings);
        let per_year = |variance: f64| self.year.map(|year| year.volatility(variance.sqrt(), horizon));
        Ok(HedgePlan {
            hold: name,
            horizon,
            with: with.iter().map(|&i| series[i].clone()).collect(),
            ratio_unit: ratio_unit(filter.unit()),
            year: self.year,
            annual_volatility: per_year(hedge.variance),
            annual_unhedged_volatility: per_year(hedge.unhedged_variance),
            hedge,
            order,
            warnings: texts(&warnings),
            notices: warnings,
        })
    }

    /// The amount of each hedge in one contract.
    fn contract_values(&self, filter: &Filter, with: &[usize], scale: Option<Scale>) -> Result<Option<Vec<f64>>> {
        let Some(sizes) = self.options.sizes(filter.series())? else { return Ok(None) };
        let given =
            Listed::of(&self.options.prices)?.map(|prices| positive(prices, filter.series(), "prices")).transpose()?;
        let value = |&i: &usize| {
            let price = given.as_ref().and_then(|prices| prices[i]).or(filter.cursor().last_price(i));
            let price = if scale == Some(Scale::Difference) { Some(1.0) } else { price };
            let unpriced = || {
                Error::Argument(format!(
                    "the last price of {} is not known, so its contracts cannot be counted. Give it with ‹prices›.",
                    filter.series()[i]
                ))
            };
            price.zip(sizes[i]).map(|(price, size)| price * size).ok_or_else(unpriced)
        };
        with.iter().map(value).collect::<Result<_>>().map(Some)
    }

    /// The ratios chosen before each date of the fit's sample, each for one date.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// let path = comove::portfolio::HedgeRequest::new("PLN").with(["HUF"]).path(&fit)?;
    /// assert!(path.effectiveness() > 0.3);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn path(&self, fit: &Fit) -> Result<HedgePath> {
        let (hold, with) = self.options.legs(fit.returns().series())?;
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
