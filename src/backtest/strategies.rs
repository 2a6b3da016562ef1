//! The strategies of a backtest, and how each chooses its positions.

use std::{borrow::Cow, ops::Range};

use super::{ActiveRecord, BacktestOptions, Strategy, options::Aim, predictions::Predictions, sample::SampleEstimate};
use crate::{
    Error, Filter, Forecast, Message, MessageKind, Result, Returns, Spec,
    compare::diebold_mariano,
    data::{BASIS_POINT, Scale, Year, checks},
    diagnostics::Test,
    numeric::inference::statistics::centred,
    portfolio::{
        benchmark::Benchmark,
        hedge::hedged_position,
        weights::{Choice, Problem, WeightOptions},
    },
    walk_forward::{Account, Earnings, Market, Plan},
};

/// How a covariance becomes positions.
enum Task {
    Weights(Box<Problem>),
    Hedge { hold: usize, with: Vec<usize> },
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
    /// The benchmark of the weights, which pays no costs.
    Benchmark,
}

/// A strategy on its way through the test period.
struct Running {
    name: String,
    source: Source,
    account: Account,
    /// Of its weights, and of those less the benchmark's.
    predictions: [Predictions; 2],
    /// The rebalancings that went beyond the limit on turnover.
    forced: usize,
    /// Those that found no weights, and the first one's reason.
    stuck: usize,
    obstacle: Option<Error>,
    has_chosen: bool,
}

/// All strategies, and what they share.
pub(super) struct Strategies<'a> {
    returns: &'a Returns,
    task: Task,
    horizon: usize,
    pub basis_points: f64,
    pub market: Market,
    running: Vec<Running>,
    estimate: Option<SampleEstimate>,
    /// The first warning of each kind that a rebalancing had of the forecast.
    caveats: Vec<Message>,
    options: &'a BacktestOptions<'a>,
}

impl<'a> Strategies<'a> {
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
                let cost = request.constraints.risk_aversion.and(options.cost.or(own_cost));
                let request = WeightOptions { horizon: Some(horizon), scale: Some(scale), cost, ..request.clone() };
                // The year is counted before the test, so that later dates change no decision.
                let year = Year::of(&returns.slice(0..plan.test.start)?);
                let problem = request.problem(series, returns.unit(), year.dates)?;
                let start = request.constraints.held(series)?;
                let mut names = vec![
                    (Source::Model, name.as_str()),
                    (Source::Equal, "equal weights"),
                    (Source::Sample, "sample covariance"),
                ];
                names.extend(problem.benchmark.as_ref().map(|_| (Source::Benchmark, "benchmark")));
                let rate = problem.risk_free.unwrap_or(0.0);
                (Task::Weights(problem.into()), start, rate, names)
            }
            Aim::Hedge(request) => {
                let (hold, with) = request.legs(series)?;
                let benchmarks =
                    [(Source::Unhedged, "no hedge"), (Source::Equal, "one-to-one"), (Source::Sample, "least squares")];
                (Task::Hedge { hold, with }, None, 0.0, [&[(Source::Model, name.as_str())], &benchmarks[..]].concat())
            }
        };
        let strategy = |(source, name): (Source, &str)| {
            let account = Account::new(series.len(), start.clone().filter(|_| source != Source::Benchmark));
            Running {
                name: name.to_owned(),
                source,
                account,
                predictions: Default::default(),
                forced: 0,
                stuck: 0,
                obstacle: None,
                has_chosen: false,
            }
        };
        let interest = scale.gain_of_growth(scale.growth(rate) / horizon as f64);
        let market = Market { earnings: Earnings::new(returns), scale, cost: basis_points * BASIS_POINT, interest };
        let running = names.into_iter().map(strategy).collect();
        Ok((
            plan,
            Self {
                returns,
                task,
                horizon,
                basis_points,
                market,
                running,
                estimate: None,
                caveats: Vec::new(),
                options,
            },
        ))
    }

    /// Takes every account through row `t`, and gives the model's weights at its start. `sample` is given to rebalance.
    pub fn step(&mut self, t: usize, filter: &Filter, sample: Option<Range<usize>>) -> Result<Vec<f64>> {
        let is_outdated =
            |old: &SampleEstimate, rows: &Range<usize>| matches!(self.task, Task::Weights(..)) && old.rows != *rows;
        if let Some(rows) =
            sample.clone().filter(|rows| self.estimate.as_ref().is_none_or(|old| is_outdated(old, rows)))
        {
            self.estimate = Some(SampleEstimate::new(self.returns, rows));
        }
        let active = filter.active();
        let next = filter.predict(1)?;
        let longer = sample.as_ref().filter(|_| self.horizon > 1).map(|_| filter.predict(self.horizon)).transpose()?;
        if sample.is_some() {
            self.note_caveats(longer.as_ref().unwrap_or(&next));
        }
        let mut turnovers = Vec::new();
        for k in 0..self.running.len() {
            let choice =
                sample.as_ref().map(|_| self.choose(&self.running[k], longer.as_ref().unwrap_or(&next))).transpose()?;
            let strategy = &mut self.running[k];
            let target = choice.and_then(|choice| strategy.note(choice));
            let turnover =
                strategy.account.trade(t, target.as_deref(), &|i| active.binary_search(&i).is_ok(), &self.market);
            turnovers.push(if strategy.source == Source::Benchmark { 0.0 } else { turnover });
        }
        let held = self.running[0].account.weights.clone();
        let benchmark = self
            .running
            .last()
            .filter(|last| last.source == Source::Benchmark)
            .map(|last| last.account.weights.clone());
        let returns: Vec<f64> = self.returns.matrix().row(t).iter().copied().collect();
        for (Running { account, predictions: [own, against], .. }, turnover) in self.running.iter_mut().zip(turnovers) {
            own.add(&next, &account.weights, &returns)?;
            if let Some(benchmark) = &benchmark {
                against.add(
                    &next,
                    &Vec::from_iter(account.weights.iter().zip(benchmark).map(|(own, other)| own - other)),
                    &returns,
                )?;
            }
            account.earn(t, turnover, &self.market);
        }
        Ok(held)
    }

    fn note_caveats(&mut self, forecast: &Forecast) {
        let of_benchmark = self.benchmark().and_then(|benchmark| benchmark.inactive_warning(forecast));
        for warning in forecast.warnings().iter().cloned().chain(of_benchmark) {
            if self.caveats.iter().all(|known| known.kind != warning.kind) {
                self.caveats.push(warning);
            }
        }
    }

    fn benchmark(&self) -> Option<&Benchmark> {
        if let Task::Weights(problem) = &self.task { problem.benchmark.as_ref() } else { None }
    }

    /// `of_model` is the model's forecast over the horizon.
    fn choose(&self, strategy: &Running, of_model: &Forecast) -> Result<Choice> {
        let n = self.returns.dimension();
        let active = of_model.active();
        let forecast = match (strategy.source, &self.estimate, self.benchmark()) {
            (Source::Model, ..) => Ok(Cow::Borrowed(of_model)),
            (Source::Sample, Some(estimate), _) => {
                estimate.forecast(self.returns, active, self.horizon).map(Cow::Owned)
            }
            (Source::Benchmark, _, Some(benchmark)) => {
                return Ok(benchmark.among(active).map_or_else(Choice::Stuck, Choice::Within));
            }
            _ => return Ok(Choice::Within(self.fixed(strategy.source, active))),
        };
        let choice = forecast.and_then(|forecast| match &self.task {
            Task::Weights(problem) => {
                problem.rebalance(&forecast, strategy.account.is_open.then_some(&strategy.account.weights))
            }
            Task::Hedge { hold, with } => {
                hedged_position(&forecast.covariance, *hold, with).map(|position| match position {
                    Some(position) => Choice::Within(position.weights),
                    None if active.contains(hold) => Choice::Within(self.fixed(Source::Unhedged, active)),
                    None => Choice::Within(vec![0.0; n]),
                })
            }
        });
        // A benchmark that fails, as with more series than dates, must not take the model with it.
        choice.or_else(|error| if strategy.source == Source::Sample { Ok(Choice::Stuck(error)) } else { Err(error) })
    }

    /// The positions that need no estimate.
    fn fixed(&self, source: Source, active: &[usize]) -> Vec<f64> {
        let mut weights = vec![0.0; self.returns.dimension()];
        match &self.task {
            Task::Weights(..) => {
                let unheld = self.benchmark().and_then(|benchmark| benchmark.series);
                let held: Vec<usize> = active.iter().copied().filter(|&i| Some(i) != unheld).collect();
                held.iter().for_each(|&i| weights[i] = 1.0 / held.len() as f64);
            }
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
            Task::Weights(problem) => problem.rule.clone(),
            Task::Hedge { hold, with } if with.len() == 1 => {
                format!("{} hedged with {}", series[*hold], series[with[0]])
            }
            Task::Hedge { hold, with } => format!("{} hedged with {} series", series[*hold], with.len()),
        }
    }

    pub fn close(self) -> Result<(Vec<Strategy>, Vec<Message>)> {
        let mut strategies: Vec<Strategy> = Vec::new();
        let mut warnings = if let Task::Weights(problem) = &self.task { problem.warnings.clone() } else { Vec::new() };
        warnings.extend_from_slice(&self.caveats);
        let year = self.options.year;
        let scale = self.market.scale;
        let benchmark = self.running.last().filter(|last| last.source == Source::Benchmark);
        let benchmark: Option<Vec<f64>> =
            benchmark.map(|last| last.account.gains.iter().map(|&gain| scale.return_of(gain)).collect());
        for Running { name, source, account, predictions: [own, against], forced, stuck, obstacle, has_chosen } in
            self.running
        {
            match obstacle {
                Some(error) if !has_chosen && source == Source::Model => return Err(error),
                Some(error) if !has_chosen => {
                    warnings.push(Message::new(error.message().kind, format!("{name} is left out: {error}")));
                    continue;
                }
                Some(error) => warnings.push(Message::new(
                    MessageKind::Infeasible,
                    format!(
                        "{name}: {stuck} rebalancings found no weights and kept those held, the first because {error}"
                    ),
                )),
                None => {}
            }
            warnings.extend((forced > 0).then(|| {
                Message::new(MessageKind::Infeasible, format!(
                    "{name}: {forced} rebalancings went beyond the limit on turnover, to meet the other constraints."
                ))
            }));
            let when = |t: usize| self.returns.dates().map_or(format!("row {}", t + 1), |dates| dates[t].to_string());
            warnings.extend(account.ruin.map(|t| {
                Message::new(
                    MessageKind::Holdings,
                    format!(
                        "{name} lost all its wealth at {}. Its volatility and mean are those before then.",
                        when(t)
                    ),
                )
            }));
            let strategy = Strategy::of(name, &account, &own, scale, year);
            let active =
                benchmark.as_ref().map(|benchmark| ActiveRecord::of(&strategy.returns, benchmark, &against, year));
            let volatility_test = strategies.first().and_then(|model| variance_test(&strategy, model));
            strategies.push(Strategy { volatility_test, active, ..strategy });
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
            Message::new(MessageKind::Inactive, format!(
                "on {idle} of the {dates} test dates nothing was held or moved, which lowers every volatility. Test on \
                 the dates when the series were there, with ‹start› or ‹end›."
            ))
        }));
        Ok((strategies, warnings))
    }
}

impl Running {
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
