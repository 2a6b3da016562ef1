//! How much can be lost, and why.

use std::sync::Arc;

use super::{
    Assessment, Change, RiskRequest,
    assessment::{curvature_warning, money_warning, precision_warning},
    attribution::{by_factor, by_group, factor_positions},
    breaches::tail_warning,
    change, historical,
    measure::{Valuation, of_weights},
    money,
    outcomes::Measured,
    systemic,
};
use crate::{
    Error, Filter, Fit, Forecast, Message, MessageKind, Result,
    data::{Names, Scale, Unit, index_of},
    message::{distinct, texts},
    portfolio::{
        Stress, Tracking,
        benchmark::Benchmark,
        history::{History, past_returns},
        holdings::{Book, Listed},
        stress::Tester,
    },
};

impl RiskRequest {
    /// Refuses what no model of these series could give, so that no fit is wasted. `dates` is the length of the sample.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert!(comove::portfolio::RiskRequest::new().given("USD").check(returns.series(), returns.unit(), None).is_err());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn check(&self, series: &[String], unit: Unit, dates: Option<usize>) -> Result<()> {
        let settings = &self.settings;
        if settings.held_then.is_some() && settings.since.is_none() && self.earlier.is_none() {
            return Err(Error::Argument("‹held_then› needs the model of that time. Give it with ‹since›.".into()));
        }
        let book = self.book(series, unit, &Vec::from_iter(0..series.len()))?;
        factor_positions(&Names::all(&settings.factors), series)?;
        settings.given.iter().try_for_each(|name| index_of(series, name).map(drop))?;
        Listed::of(&settings.groups)?;
        settings.shock.iter().try_for_each(|shock| shock.get()?.given(series, "shocks").map(drop))?;
        settings.measure().check(series.len(), &book.sizes, dates.filter(|_| settings.historical))
    }

    /// By default it has equal weights in the active series, other than a benchmark.
    fn book(&self, series: &[String], unit: Unit, active: &[usize]) -> Result<Book> {
        let settings = &self.settings;
        let benchmark = Benchmark::of(&settings.benchmark, series)?.and_then(|benchmark| benchmark.series);
        let equal: Vec<usize> = active.iter().copied().filter(|&i| Some(i) != benchmark).collect();
        Book::of([&settings.positions, &settings.weights], series, (unit, settings.scale), &equal)
    }

    /// Measures the risk after the filter's last date. `fit` is the fit that ended in that filter, if there is one. It
    /// supplies the past returns in place of the filter's [record](Filter::recorded_dates), or else a warning if its
    /// residuals contradict the model's distribution.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let assessment = comove::portfolio::RiskRequest::new().historical().run(&filter, Some(&fit))?;
    /// println!("the value at risk is {} in {}", assessment.risk.value_at_risk, assessment.unit);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn run(&self, filter: &Filter, fit: Option<&Fit>) -> Result<Assessment> {
        let settings = &self.settings;
        let series = filter.series();
        self.check(series, filter.unit(), fit.map(|fit| fit.returns().observations()))?;
        if fit.is_some_and(|fit| fit.returns().series() != series) {
            return Err(Error::Argument("the fit has other series than the filter. Give the filter's own fit.".into()));
        }
        let book = self.book(series, filter.unit(), &filter.active())?;
        let options = &settings.measure();
        let forecast = &filter.predict(options.horizon)?;
        let covariance = &forecast.covariance;
        let contributions = covariance.spread(&covariance.contributions(&forecast.held(&book.sizes)?));
        let mut notices = [&book.warnings, forecast.warnings()].concat();
        let Measured { risk, marginal } = self.measure(filter, fit, forecast, &book, &mut notices)?;
        let tracking = self.tracking(forecast, &book, &mut notices)?;
        let groups = Listed::of(&settings.groups)?
            .map(|groups| by_group(groups, series, &book, &contributions, tracking.as_ref()));
        let groups = groups.transpose()?.map(|found| noted(found, &mut notices));
        let valuation = Valuation { weights: &book.sizes, scale: book.scale };
        let systemic = settings
            .given
            .as_ref()
            .map(|name| systemic::given(index_of(series, name)?, filter, forecast, valuation, options));
        let systemic = systemic.transpose()?.map(|found| noted(found, &mut notices));
        if settings.historical && systemic.is_some() {
            let warning = "CoVaR and the marginal shortfall follow the model's distribution, even with ‹historical›.";
            notices.push(Message::new(MessageKind::Model, warning));
        }
        let change = self.change(filter, forecast, &book)?.map(|found| noted(found, &mut notices));
        let stresses = self.stresses(filter, forecast, fit, &book)?;
        notices.extend(stresses.iter().flat_map(|stress| stress.notices.clone()));
        let notices = distinct(notices);
        Ok(Assessment {
            method: match forecast.degrees_of_freedom() {
                _ if settings.historical => "filtered historical simulation",
                _ if !forecast.is_elliptical() => "simulation of the margins and their copula",
                Some(_) => "Student-t",
                None => "normal",
            },
            level: options.level,
            horizon: options.horizon,
            risk,
            unit: book.risk_unit(filter.unit()),
            components: contributions.iter().map(|share| share * risk.value_at_risk).collect(),
            contributions,
            marginal_value_at_risk: marginal,
            factors: Names::given(&settings.factors).map(|names| by_factor(&names, forecast, &book)).transpose()?,
            tracking,
            groups,
            change,
            systemic,
            stresses,
            cash: book.cash,
            held: book.held(),
            holdings: book.sizes.clone(),
            is_money: book.scale.is_some(),
            book,
            scale: Scale::known(filter.unit(), settings.scale)?,
            year: self.year,
            annual_volatility: self.year.map(|year| year.volatility(risk.volatility, options.horizon)),
            warnings: texts(&notices),
            notices,
        })
    }

    /// The value at risk and the shortfall.
    fn measure(
        &self,
        filter: &Filter,
        fit: Option<&Fit>,
        forecast: &Forecast,
        book: &Book,
        notices: &mut Vec<Message>,
    ) -> Result<Measured> {
        let options = &self.settings.measure();
        let sizes = &book.sizes;
        let history = self.settings.historical.then(|| History::behind(filter, fit)).transpose()?;
        notices.extend(history.as_ref().and_then(History::warning));
        let (measured, is_approximate) = match (&history, book.scale) {
            (Some(history), scale) => {
                (historical::measure(filter, forecast, history, Valuation { weights: sizes, scale }, options)?, false)
            }
            (None, Some(scale)) => money::at_risk(filter, forecast, sizes, scale, options)?,
            (None, None) => {
                let measured = of_weights(filter, forecast, sizes, options)?;
                let is_approximate = options.horizon > 1 && measured.risk.paths == 0;
                (measured, is_approximate)
            }
        };
        let risk = &measured.risk;
        let precision = precision_warning(risk, is_approximate);
        let of_figures = match book.scale {
            Some(scale) => [
                scale.units_warning(),
                money::short_warning(filter, sizes, scale).filter(|_| history.is_none()),
                precision,
            ],
            None => [
                money_warning(filter.unit(), book.gross(), risk),
                precision,
                curvature_warning(filter.unit(), book.gross(), risk),
            ],
        };
        notices.extend(of_figures.into_iter().flatten());
        if history.is_some() && risk.paths > 0 && options.paths.is_none() {
            let warning = "the past holds too few periods of this length, so paths were drawn from its single dates. That \
                           does not correct a model that misjudges this portfolio. Use a longer sample, or a shorter ‹horizon›.";
            notices.push(Message::new(MessageKind::Approximation, warning));
        }
        if let Some(fit) = fit.filter(|_| history.is_none()) {
            notices.extend(tail_warning(fit, sizes, options.level)?);
        }
        Ok(measured)
    }

    fn tracking(&self, forecast: &Forecast, book: &Book, notices: &mut Vec<Message>) -> Result<Option<Tracking>> {
        let Some(benchmark) = Benchmark::of(&self.settings.benchmark, forecast.series())? else { return Ok(None) };
        let problem = "a benchmark is held against the portfolio's wealth, and these positions add up to little or none. \
                       Add a position called cash, or give ‹weights›.";
        let wealth = book.wealth().ok_or_else(|| Error::Argument(problem.into()))?;
        let weights: Vec<f64> = book.sizes.iter().map(|size| size / wealth).collect();
        notices.extend(benchmark.warnings.iter().cloned().chain(benchmark.inactive_warning(forecast)));
        benchmark.tracking(forecast, &weights, wealth * book.slope(), self.year).map(Some)
    }

    fn change(&self, filter: &Filter, forecast: &Forecast, book: &Book) -> Result<Option<(Change, Vec<Message>)>> {
        let earlier = match (&self.earlier, &self.settings.since) {
            (Some(filter), _) => filter.clone(),
            (None, Some(path)) => Arc::new(Filter::load(path)?),
            (None, None) => return Ok(None),
        };
        let of_models = change::check_models(&earlier, filter)?;
        let (change, of_holdings) = change::since(&earlier, Listed::of(&self.settings.held_then)?, forecast, book)?;
        Ok(Some((change, [of_models, of_holdings].concat())))
    }

    fn stresses(&self, filter: &Filter, forecast: &Forecast, fit: Option<&Fit>, book: &Book) -> Result<Vec<Stress>> {
        let settings = &self.settings;
        let tester = || Scale::required(forecast.unit(), settings.scale).map(|scale| Tester { forecast, book, scale });
        let shocks = settings.shock.iter().map(|shock| tester()?.shock(shock.get()?));
        let replays = settings.replay.iter().map(|period| tester()?.replay(period, &past_returns(filter, fit)?));
        shocks.chain(replays).collect()
    }
}

/// A result, with its warnings added to the others.
fn noted<T>((result, warnings): (T, impl IntoIterator<Item = Message>), notices: &mut Vec<Message>) -> T {
    notices.extend(warnings);
    result
}
