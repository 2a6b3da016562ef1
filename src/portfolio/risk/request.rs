//! How much can be lost.

use super::{
    Assessment, RiskOptions,
    assessment::{Held, curvature_warning, money_warning, precision_warning},
    breaches::tail_warning,
    measure::{Book, historical, of_weights},
    money,
};
use crate::{
    Error, Filter, Fit, Result,
    builder::{options, setters},
    data::{Scale, Unit, Year},
    message::texts,
    portfolio::holdings::{Holdings, Listed, MOST_LEVERAGE},
};

options! {
    pub struct RiskSettings {
        /// Amounts of money, negative if short, or a CSV file of them. The risk is then in their currency
        [value_name = "NAME=AMOUNT,...|CSV", conflicts_with = "weights"] positions: Option<Listed<Holdings>>,
        /// The probability that the loss stays below the value at risk [default: 0.99]
        [value_name = "P"] level: Option<f64>,
        /// The number of dates over which returns add up [default: 1]
        [value_name = "H"] horizon: Option<usize>,
        /// Use filtered historical simulation in place of the model's distribution
        [conflicts_with = "from"] historical: bool,
        /// The paths simulated over more than one date, for several positions, or under a copula [default: enough for an error of 0.25%]
        [value_name = "N"] paths: Option<usize>,
        /// The seed of those paths [default: 0]
        [value_name = "S"] seed: Option<u64>,
        /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
        [] scale: Option<Scale>,
        @weights: Option<Listed<Holdings>>,
    }
}

impl RiskSettings {
    fn measure(&self) -> RiskOptions {
        let default = RiskOptions::new();
        RiskOptions {
            level: self.level.unwrap_or(default.level),
            horizon: self.horizon.unwrap_or(default.horizon),
            paths: self.paths,
            seed: self.seed.unwrap_or(default.seed),
        }
    }
}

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
    pub(crate) settings: RiskSettings,
    pub(crate) year: Option<Year>,
}

impl RiskRequest {
    /// Equal weights, at the 99% level, over the next date.
    pub fn new() -> Self {
        Self::default()
    }

    /// Shares of wealth, which need not sum to 1. The risk is a fall in the weighted sum of the returns.
    pub fn weights(mut self, weights: Holdings) -> Self {
        self.settings.positions = None;
        self.settings.weights = Some(weights.into());
        self
    }

    /// The level, the horizon and the paths.
    pub fn options(mut self, options: RiskOptions) -> Self {
        let RiskOptions { level, horizon, paths, seed } = options;
        self.settings =
            RiskSettings { level: Some(level), horizon: Some(horizon), paths, seed: Some(seed), ..self.settings };
        self
    }

    setters! {
        /// Amounts of money, negative if short. Each is revalued exactly, and the risk is in their currency.
        positions(amounts: Holdings) => settings.positions = Some(amounts.into());
        /// Takes the shocks from the fit's standardised residuals, in place of the model's distribution.
        historical() => settings.historical = true;
        /// What returns that were taken as given mean in money. Positions need it.
        scale(scale: Scale) => settings.scale = Some(scale);
        /// Adds the volatility per year.
        annualise(year: Year) => year = Some(year);
    }

    /// Refuses what no model of these series could give, so that no fit is wasted. `dates` is the length of the sample.
    pub fn check(&self, series: &[String], unit: Unit, dates: Option<usize>) -> Result<()> {
        if self.settings.historical && dates.is_none() {
            return Err(Error::Argument(
                "a historical simulation needs the sample. Use a fit, not a saved model.".into(),
            ));
        }
        self.money_scale(unit)?;
        let holdings = self.holdings(series, &Vec::from_iter(0..series.len()))?;
        if holdings.iter().all(|&size| size == 0.0) {
            return Err(Error::Argument("the weights or amounts are all zero, so there is no risk.".into()));
        }
        self.settings.measure().check(series.len(), &holdings, dates.filter(|_| self.settings.historical))
    }

    fn money_scale(&self, unit: Unit) -> Result<Option<Scale>> {
        match self.settings.positions {
            Some(_) => Scale::required(unit, self.settings.scale).map(Some),
            None => Scale::known(unit, self.settings.scale).map(|_| None),
        }
    }

    fn holdings(&self, series: &[String], active: &[usize]) -> Result<Vec<f64>> {
        match (Listed::of(&self.settings.positions)?, Listed::of(&self.settings.weights)?) {
            (Some(amounts), _) if amounts.origin.has_percentages => Err(Error::Argument(
                "positions are amounts of money, and these have percent signs. Give them as ‹weights›.".into(),
            )),
            (Some(amounts), _) => amounts.resolve(series, "positions"),
            (None, Some(weights)) => weights.resolve(series, "weights"),
            (None, None) => {
                let mut weights = vec![0.0; series.len()];
                active.iter().for_each(|&i| weights[i] = 1.0 / active.len() as f64);
                Ok(weights)
            }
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
        let options = &self.settings.measure();
        let forecast = &filter.predict(options.horizon)?;
        let covariance = &forecast.covariance;
        let contributions = covariance.spread(&covariance.contributions(&forecast.held(&holdings)?));
        let scale = self.money_scale(filter.unit())?;
        let history = fit.filter(|_| self.settings.historical);
        let (risk, is_approximate) = match (history, scale) {
            (Some(fit), _) => (historical(filter, fit, Book { weights: &holdings, scale }, options)?, false),
            (None, Some(scale)) => money::at_risk(filter, forecast, &holdings, scale, options)?,
            (None, None) => of_weights(filter, forecast, &holdings, options)
                .map(|risk| (risk, options.horizon > 1 && risk.paths == 0))?,
        };
        let gross: f64 = holdings.iter().map(|size| size.abs()).sum();
        let mut notices = forecast.warnings().to_vec();
        let precision = precision_warning(&risk, is_approximate);
        let of_figures = match scale {
            Some(scale) => [
                scale.units_warning(),
                money::short_warning(filter, &holdings, scale).filter(|_| history.is_none()),
                precision,
            ],
            None => {
                [money_warning(filter.unit(), gross, &risk), precision, curvature_warning(filter.unit(), gross, &risk)]
            }
        };
        notices.extend(of_figures.into_iter().flatten());
        if let Some(fit) = fit.filter(|_| history.is_none()) {
            notices.extend(tail_warning(fit, &holdings, options.level)?);
        }
        Ok(Assessment {
            method: match forecast.degrees_of_freedom() {
                _ if history.is_some() => "filtered historical simulation",
                _ if !forecast.is_elliptical() => "simulation of the margins and their copula",
                Some(_) => "Student-t",
                None => "normal",
            },
            level: options.level,
            horizon: options.horizon,
            risk,
            unit: self.unit(filter.unit(), gross)?,
            components: contributions.iter().map(|share| share * risk.value_at_risk).collect(),
            contributions,
            held: if scale.is_some() { Held::Positions(holdings.clone()) } else { Held::Weights(holdings.clone()) },
            holdings,
            is_money: scale.is_some(),
            year: self.year,
            annual_volatility: self.year.map(|year| year.volatility(risk.volatility, options.horizon)),
            warnings: texts(&notices),
            notices,
        })
    }

    /// What the risk of holdings of this total size is measured in.
    fn unit(&self, of_returns: Unit, gross: f64) -> Result<String> {
        Ok(match Listed::of(&self.settings.positions)? {
            Some(amounts) => amounts.origin.currency.as_deref().unwrap_or("the currency of the positions").to_owned(),
            None if gross > MOST_LEVERAGE => format!("weights x {of_returns}"),
            None => of_returns.to_string(),
        })
    }
}
