//! The strategies of a backtest, and how each chooses its positions.

use std::ops::Range;

use super::{
    BacktestOptions, Strategy,
    account::{Account, Market},
    options::Aim,
    sample::Moments,
};
use crate::{
    Error, Filter, Result, Returns, Spec,
    compare::{diebold_mariano, schedule::Plan},
    data::{Spacing, Year, checks},
    diagnostics::Test,
    numeric::inference::statistics::centred,
    portfolio::{BASIS_POINT, Choice, Earnings, Mandate, Scale, hedged_position, means, return_covariance},
};

/// How a covariance becomes positions.
enum Task {
    /// With the rule in words.
    Weights(String, Mandate),
    Hedge {
        hold: usize,
        with: Vec<usize>,
    },
}

/// Where a strategy gets its positions.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Model,
    /// The covariance of the rows of the latest fit, or for a hedge of the first.
    Sample,
    /// Equal weights, or hedges that together are as large as the position.
    Equal,
    Unhedged,
}

struct Trader {
    source: Source,
    account: Account,
    /// The rebalancings that went beyond the limit on turnover.
    forced: usize,
    /// Those that found no weights, and the first one's reason.
    stuck: usize,
    obstacle: Option<Error>,
    has_chosen: bool,
}

/// All strategies, and what they share.
pub(super) struct Desk<'a> {
    returns: &'a Returns,
    task: Task,
    horizon: usize,
    pub basis_points: f64,
    pub market: Market,
    traders: Vec<Trader>,
    moments: Option<Moments>,
    options: &'a BacktestOptions<'a>,
}

impl<'a> Desk<'a> {
    /// Checks all settings before any fit.
    pub fn new(returns: &'a Returns, model: &Spec, options: &'a BacktestOptions<'a>) -> Result<(Plan, Self)> {
        let plan = options.schedule.plan(returns)?;
        let series = returns.series();
        let name = model.to_string();
        if options.rebalance == 0 {
            return Err(Error::Argument(
                "rebalancings cannot be 0 dates apart. Use 1 to trade before every date.".into(),
            ));
        }
        model.admit_gaps(returns)?;
        let (horizon, said, own_cost) = match &options.aim {
            Aim::Weights(request) => (request.horizon, request.scale, request.cost),
            Aim::Hedge(request) => (request.horizon, request.scale, None),
        };
        let horizon = horizon.unwrap_or(options.rebalance.min(plan.test.len()));
        checks::horizon(horizon)?;
        let scale = Scale::required(returns.unit(), options.scale.or(said))?;
        let basis_points = options.cost.or(own_cost).unwrap_or(0.0);
        if !(0.0..1.0 / BASIS_POINT).contains(&basis_points) {
            return Err(Error::Argument(format!(
                "the cost is {basis_points}. Give basis points from 0 to below 10000, such as 5."
            )));
        }
        if basis_points > 0.0 {
            scale.check_cost()?;
        }
        let (task, start, rate, names) = match &options.aim {
            Aim::Weights(request) => {
                let mut request = request.clone().horizon(horizon).scale(scale);
                request.cost = request.risk_aversion.and(options.cost.or(own_cost));
                let mandate =
                    request.mandate(series, returns.unit(), Year::assumed(Spacing::of(returns.dates())).dates)?;
                let start = request.held(series)?;
                let names = vec![
                    (Source::Model, name.as_str()),
                    (Source::Equal, "equal weights"),
                    (Source::Sample, "sample covariance"),
                ];
                let rate = request.terms.risk_free.unwrap_or(0.0);
                (Task::Weights(request.in_words(), mandate), start, rate, names)
            }
            Aim::Hedge(request) => {
                let (hold, with) = request.legs(series)?;
                let benchmarks =
                    [(Source::Unhedged, "no hedge"), (Source::Equal, "one-to-one"), (Source::Sample, "least squares")];
                (Task::Hedge { hold, with }, None, 0.0, [&[(Source::Model, name.as_str())], &benchmarks[..]].concat())
            }
        };
        let trader = |(source, name): (Source, &str)| {
            let account = Account::new(name, series.len(), start.clone());
            Trader { source, account, forced: 0, stuck: 0, obstacle: None, has_chosen: false }
        };
        let interest = scale.gain_of_growth(scale.growth(rate) / horizon as f64);
        let market = Market { earnings: Earnings::new(returns), scale, cost: basis_points * BASIS_POINT, interest };
        let traders = names.into_iter().map(trader).collect();
        Ok((plan, Self { returns, task, horizon, basis_points, market, traders, moments: None, options }))
    }

    /// Takes every account through row `t`, and gives the model's weights at its start. `sample` is given to rebalance.
    pub fn step(&mut self, t: usize, filter: &Filter, sample: Option<Range<usize>>) -> Result<Vec<f64>> {
        let is_outdated =
            |old: &Moments, rows: &Range<usize>| matches!(self.task, Task::Weights(..)) && old.rows != *rows;
        if let Some(rows) = sample.clone().filter(|rows| self.moments.as_ref().is_none_or(|old| is_outdated(old, rows)))
        {
            self.moments = Some(Moments::new(self.returns, rows));
        }
        let active = filter.active();
        let mut held = Vec::new();
        for k in 0..self.traders.len() {
            let choice = sample.as_ref().map(|_| self.choose(&self.traders[k], filter, &active)).transpose()?;
            let trader = &mut self.traders[k];
            let target = choice.and_then(|choice| trader.note(choice));
            let turnover = trader.account.trade(t, target.as_deref(), &active, &self.market);
            if trader.source == Source::Model {
                held.clone_from(&trader.account.weights);
            }
            trader.account.earn(t, turnover, &self.market);
        }
        Ok(held)
    }

    fn choose(&self, trader: &Trader, filter: &Filter, active: &[usize]) -> Result<Choice> {
        let n = self.returns.dimension();
        let horizon = self.horizon;
        let (covariance, means) = match (trader.source, &self.moments) {
            (Source::Model, _) => (return_covariance(filter, horizon)?, means(filter, horizon)?),
            (Source::Sample, Some(moments)) => (moments.covariance(active, horizon), moments.means(horizon)),
            _ => return Ok(Choice::Within(self.fixed(trader.source, active))),
        };
        let choice = match &self.task {
            Task::Weights(_, mandate) => {
                mandate.rebalance(&covariance, &means, trader.account.is_open.then_some(&trader.account.weights))
            }
            Task::Hedge { hold, with } => hedged_position(&covariance, *hold, with).map(|position| match position {
                Some(position) => Choice::Within(position.weights),
                None if active.contains(hold) => Choice::Within(self.fixed(Source::Unhedged, active)),
                None => Choice::Within(vec![0.0; n]),
            }),
        };
        // A benchmark that fails, as with more series than dates, must not take the model with it.
        choice.or_else(|error| if trader.source == Source::Sample { Ok(Choice::Stuck(error)) } else { Err(error) })
    }

    /// The positions that need no estimate.
    fn fixed(&self, source: Source, active: &[usize]) -> Vec<f64> {
        let mut weights = vec![0.0; self.returns.dimension()];
        match &self.task {
            Task::Weights(..) => active.iter().for_each(|&i| weights[i] = 1.0 / active.len() as f64),
            Task::Hedge { hold, with } if active.contains(hold) => {
                let sold: Vec<usize> =
                    with.iter().copied().filter(|i| source == Source::Equal && active.contains(i)).collect();
                sold.iter().for_each(|&i| weights[i] = -1.0 / sold.len() as f64);
                weights[*hold] = 1.0;
            }
            Task::Hedge { .. } => {}
        }
        weights
    }

    pub fn in_words(&self) -> String {
        let series = self.returns.series();
        match &self.task {
            Task::Weights(rule, _) => rule.clone(),
            Task::Hedge { hold, with } if with.len() == 1 => {
                format!("{} hedged with {}", series[*hold], series[with[0]])
            }
            Task::Hedge { hold, with } => format!("{} hedged with {} series", series[*hold], with.len()),
        }
    }

    pub fn close(self) -> Result<(Vec<Strategy>, Vec<String>)> {
        let (mut strategies, mut warnings): (Vec<Strategy>, _) = (Vec::new(), Vec::new());
        for Trader { source, account, forced, stuck, obstacle, has_chosen } in self.traders {
            let name = account.name.clone();
            match obstacle {
                Some(error) if !has_chosen && source == Source::Model => return Err(error),
                Some(error) if !has_chosen => {
                    warnings.push(format!("{name} is left out: {error}"));
                    continue;
                }
                Some(error) => warnings.push(format!(
                    "{name}: {stuck} rebalancings found no weights and kept those held, the first because {error}"
                )),
                None => {}
            }
            warnings.extend((forced > 0).then(|| {
                format!(
                    "{name}: {forced} rebalancings went beyond the limit on turnover, to meet the other constraints."
                )
            }));
            let when = |t: usize| self.returns.dates().map_or(format!("row {}", t + 1), |dates| dates[t].to_string());
            warnings.extend(account.ruin.map(|t| {
                format!("{name} lost all its wealth at {}. Its volatility and mean are those before then.", when(t))
            }));
            let strategy = account.close(self.market.scale, self.options.year);
            let volatility_test = strategies.first().and_then(|model| variance_test(&strategy, model));
            strategies.push(Strategy { volatility_test, ..strategy });
        }
        if strategies[0].returns.iter().all(|&r| r == 0.0) {
            return Err(Error::Infeasible(
                "nothing was held on any test date, as the series were inactive. Test other dates.".into(),
            ));
        }
        /// Holidays and unchanged prices make fewer idle dates than one in this many.
        const RARE: usize = 10;
        let dates = strategies[0].returns.len();
        let idle = (0..dates).filter(|&t| strategies.iter().all(|strategy| strategy.returns[t] == 0.0)).count();
        warnings.extend((idle * RARE > dates).then(|| {
            format!(
                "on {idle} of the {dates} test dates nothing was held or moved, which lowers every volatility. Test on \
                 the dates when the series were there, with --start or --end."
            )
        }));
        Ok((strategies, warnings))
    }
}

impl Trader {
    /// The weights to trade towards, if any.
    fn note(&mut self, choice: Choice) -> Option<Vec<f64>> {
        self.forced += usize::from(matches!(choice, Choice::Forced(_)));
        match choice {
            Choice::Within(weights) | Choice::Forced(weights) => {
                self.has_chosen = true;
                Some(weights)
            }
            Choice::Stuck(error) => {
                self.stuck += 1;
                self.obstacle.get_or_insert(error);
                None
            }
        }
    }
}

/// Diebold and Mariano's test on the squared deviations of the returns. A ruined strategy has none.
fn variance_test(strategy: &Strategy, model: &Strategy) -> Option<Test> {
    let [own, models] = [strategy, model].map(|each| centred(&each.returns).iter().map(|r| r * r).collect::<Vec<_>>());
    diebold_mariano(&own, &models).ok()
}
