//! How much can be lost.

use super::{
    Assessment, Holdings, RiskOptions, Scale,
    assessment::{assess, precision_warning},
    breaches::tail_warning,
    covariance::check_held,
    money,
    risk::{Book, historical},
};
use crate::{
    Error, Filter, Fit, Result,
    builder::setters,
    data::{Unit, Year},
};

/// Whose risk to measure, and how. By default it is that of equal weights in the active series.
///
/// ```
/// use comove::{models::Dcc, portfolio::{Holdings, RiskOptions, RiskRequest}};
///
/// let fit = Dcc::new().fit(&comove::datasets::exchange_rates())?;
/// let request = RiskRequest::new().positions(Holdings::named([("PLN", 1e6), ("HUF", -5e5)]));
/// let found = request.options(RiskOptions::new().level(0.975)).historical().run(&fit.filter(), Some(&fit))?;
/// assert!(found.is_money && found.risk.value_at_risk > 1e3);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RiskRequest {
    held: Held,
    options: RiskOptions,
    historical: bool,
    scale: Option<Scale>,
    year: Option<Year>,
}

#[derive(Clone, Debug, Default, PartialEq)]
enum Held {
    #[default]
    Equally,
    Weights(Holdings),
    Money(Holdings),
}

impl RiskRequest {
    /// Equal weights, at the 99% level, over the next date.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Shares of wealth, which need not sum to 1. The risk is a fall in the weighted sum of the returns.
        weights(weights: Holdings) => held = Held::Weights(weights);
        /// Amounts of money, negative if short. Each is revalued exactly, and the risk is in their currency.
        positions(amounts: Holdings) => held = Held::Money(amounts);
        /// The level, the horizon and the paths.
        options(options: RiskOptions) => options = options;
        /// Takes the shocks from the fit's standardised residuals, in place of the model's distribution.
        historical() => historical = true;
        /// What returns that were taken as given mean in money. Positions need it.
        scale(scale: Scale) => scale = Some(scale);
        /// Adds the volatility per year.
        annualise(year: Year) => year = Some(year);
    }

    /// Refuses what no model of these series could give, so that no fit is wasted. `dates` is the length of the sample.
    pub fn check(&self, series: &[String], unit: Unit, dates: Option<usize>) -> Result<()> {
        if self.historical && dates.is_none() {
            return Err(Error::Argument(
                "a historical simulation needs the sample. Use a fit, not a saved model.".into(),
            ));
        }
        self.money_scale(unit)?;
        let holdings = self.holdings(series, &Vec::from_iter(0..series.len()))?;
        if holdings.iter().all(|&size| size == 0.0) {
            return Err(Error::Argument("the weights or amounts are all zero, so there is no risk.".into()));
        }
        self.options.check(series.len(), &holdings, dates.filter(|_| self.historical))
    }

    fn money_scale(&self, unit: Unit) -> Result<Option<Scale>> {
        match self.held {
            Held::Money(_) => Scale::required(unit, self.scale).map(Some),
            _ => Scale::known(unit, self.scale).map(|_| None),
        }
    }

    fn holdings(&self, series: &[String], active: &[usize]) -> Result<Vec<f64>> {
        match &self.held {
            Held::Equally => {
                Ok((0..series.len()).map(|i| f64::from(active.contains(&i)) / active.len().max(1) as f64).collect())
            }
            Held::Weights(weights) => weights.resolve(series, "weights"),
            Held::Money(amounts) if amounts.origin.has_percentages => Err(Error::Argument(
                "positions are amounts of money, and these have percent signs. Give them as --weights.".into(),
            )),
            Held::Money(amounts) => amounts.resolve(series, "positions"),
        }
    }

    /// Measures the risk after the filter's last date. `fit` is the fit that ended in that filter, if there is one. It
    /// supplies historical shocks, or else a warning if its residuals contradict the model's distribution.
    pub fn run(&self, filter: &Filter, fit: Option<&Fit>) -> Result<Assessment> {
        self.check(filter.series(), filter.unit(), fit.map(|fit| fit.returns().observations()))?;
        if fit.is_some_and(|fit| fit.returns().series() != filter.series()) {
            return Err(Error::Argument("the fit has other series than the filter. Give the filter's own fit.".into()));
        }
        let holdings = self.holdings(filter.series(), &filter.active())?;
        let history = fit.filter(|_| self.historical);
        let mut found = match self.money_scale(filter.unit())? {
            Some(scale) => self.in_money(filter, history, &holdings, scale)?,
            None => assess(filter, history, &holdings, &self.options)?,
        };
        if let Some(fit) = fit.filter(|_| !self.historical) {
            found.warnings.extend(tail_warning(fit, &holdings, self.options.level)?);
        }
        let annual_volatility = self.year.map(|year| year.volatility(found.risk.volatility, self.options.horizon));
        Ok(Assessment { year: self.year, annual_volatility, ..found })
    }

    fn in_money(&self, filter: &Filter, history: Option<&Fit>, amounts: &[f64], scale: Scale) -> Result<Assessment> {
        check_held(filter, amounts)?;
        let (risk, is_approximate) = match history {
            Some(fit) => {
                (historical(filter, fit, Book { weights: amounts, scale: Some(scale) }, &self.options)?, false)
            }
            None => money::at_risk(filter, amounts, scale, &self.options)?,
        };
        let short = money::short_warning(filter, amounts, scale).filter(|_| history.is_none());
        let currency = if let Held::Money(given) = &self.held { given.origin.currency.clone() } else { None };
        Ok(Assessment {
            unit: currency.unwrap_or_else(|| "the currency of the positions".to_owned()),
            is_money: true,
            warnings: scale
                .units_warning()
                .into_iter()
                .chain(short)
                .chain(precision_warning(&risk, is_approximate))
                .collect(),
            ..Assessment::new(filter, history.is_some(), risk, amounts, self.options.horizon)?
        })
    }
}
