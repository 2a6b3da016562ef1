//! The options of risk. Each is a flag of the command line, a keyword in Python, and a method of the request.

use std::{path::PathBuf, sync::Arc};

use super::RiskOptions;
use crate::{
    Filter,
    builder::{options, setters},
    data::{Names, Scale, Year},
    portfolio::holdings::{Groups, Holdings, Listed},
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
        [] historical: bool,
        /// The paths simulated over more than one date, or under a copula [default: enough for an error of 0.25%]
        [value_name = "N"] paths: Option<usize>,
        /// The seed of those paths [default: 0]
        [value_name = "S"] seed: Option<u64>,
        /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
        [] scale: Option<Scale>,
        /// Add the tracking error, beta and active weights against this series, or against a list of weights
        [value_name = "NAME|NAME=W,...|CSV"] benchmark: Option<Listed<Holdings>>,
        /// Add the risk by group, from a file with a name and its group in each row
        [value_name = "FILE"] groups: Option<Listed<Groups>>,
        /// Add the risk by factor: these series explain the portfolio, and the rest is specific
        [value_name = "NAME,..."] factors: Vec<Names>,
        /// Split the change in volatility since this saved model into positions, volatilities and correlations
        [value_name = "MODEL"] since: Option<PathBuf>,
        /// What was held then, as weights or as money like what is held now [default: the same]
        [value_name = "NAME=X,...|CSV", requires = "since"] held_then: Option<Listed<Holdings>>,
        /// Add CoVaR and the marginal expected shortfall, for this series in distress
        [value_name = "NAME"] given: Option<String>,
        /// Add a stress test in which these series move so. Repeat it for each test
        [value_name = "NAME=-10%,..."] shock: Vec<Listed<Holdings>>,
        /// Add a stress test with the moves between two dates. Repeat it for each test
        [value_name = "START..END"] replay: Vec<String>,
        @weights: Option<Listed<Holdings>>,
    }
}

impl RiskSettings {
    /// The files that they may name.
    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> Vec<&std::path::Path> {
        let lists = [&self.positions, &self.weights, &self.benchmark, &self.held_then].map(Listed::file);
        lists.into_iter().chain([Listed::file(&self.groups), self.since.as_deref()]).flatten().collect()
    }

    pub(super) fn measure(&self) -> RiskOptions {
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
    /// The earlier model, unless the settings name its file.
    pub(crate) earlier: Option<Arc<Filter>>,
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
        /// Takes the portfolio's own past standardised returns, in place of the model's distribution.
        historical() => settings.historical = true;
        /// Adds the tracking error, beta and active weights against these weights.
        benchmark(weights: Holdings) => settings.benchmark = Some(weights.into());
        /// The same against a series.
        benchmark_series(name: &str) => settings.benchmark = Some(Listed::of_text(name.into()));
        /// Adds the risk by group.
        groups(groups: Groups) => settings.groups = Some(groups.into());
        /// Adds the risk by factor. These series explain the portfolio, and the rest is specific.
        factors(names: impl IntoIterator<Item = impl Into<String>>) => settings.factors = Names::once(names);
        /// Splits the change in volatility since an earlier model.
        since(earlier: Filter) => earlier = Some(Arc::new(earlier));
        /// What was held then, as weights or as money like what is held now. By default it is the same.
        held_then(holdings: Holdings) => settings.held_then = Some(holdings.into());
        /// Adds CoVaR and the marginal expected shortfall, for this series in distress.
        given(name: &str) => settings.given = Some(name.into());
        /// Adds a stress test for each of these shocks. See [`StressRequest::shock`](crate::portfolio::StressRequest::shock).
        shocks(shocks: impl IntoIterator<Item = Holdings>) => settings.shock = shocks.into_iter().map(Into::into).collect();
        /// Adds a stress test for each of these periods. See [`StressRequest::replay`](crate::portfolio::StressRequest::replay).
        replays(periods: impl IntoIterator<Item = impl Into<String>>) => settings.replay = periods.into_iter().map(Into::into).collect();
        /// What returns that were taken as given mean in money. Positions need it.
        scale(scale: Scale) => settings.scale = Some(scale);
        /// Adds the volatility per year.
        annualise(year: Year) => year = Some(year);
    }
}
