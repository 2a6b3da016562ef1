//! One model taken through the test period.

use std::time::{Duration, Instant};

use super::{
    Bias, Biases, CompareOptions, OutsideForecasts, Score, coverage,
    coverage::shortfall_test,
    outside::at_row,
    roster::roster,
    tail::{Past, Tail},
};
use crate::{
    Error, Filter, Fit, Forecast, Result, Returns, Spec,
    data::checks::MIN_DATES,
    numeric::{
        gaps::Measure,
        inference::statistics::{mean, variance},
        linalg::{self, dot},
        simd::density::Density,
    },
    portfolio::weights::least_variance,
    walk_forward::{Account, Market, Plan, Refits, Walk},
};

/// What all models are held against.
pub(super) struct TestSet {
    market: Market,
    roster: Vec<Vec<usize>>,
    horizon: usize,
    /// The weights of the user.
    given: Option<Vec<f64>>,
    /// The first row of each period that is scored. A period on which no series is seen is not.
    pub rows: Vec<usize>,
}

impl TestSet {
    pub fn new(returns: &Returns, plan: &Plan, horizon: usize, given: Option<Vec<f64>>) -> Self {
        let mut test_set =
            Self { market: Market::linear(returns), roster: roster(returns, plan), horizon, given, rows: Vec::new() };
        let starts = (plan.test.start..=plan.test.end - horizon).step_by(horizon);
        test_set.rows = starts.filter(|&t| !test_set.period(t).seen.is_empty()).collect();
        test_set
    }

    fn period(&self, t: usize) -> Period {
        let all = self.market.earnings.over(t..t + self.horizon);
        let seen: Vec<usize> = self.roster[t].iter().copied().filter(|&i| !all[i].is_nan()).collect();
        let mut returns = vec![f64::NAN; all.len()];
        seen.iter().for_each(|&i| returns[i] = all[i]);
        Period { seen, returns }
    }
}

/// The series that are scored over some dates, and their summed returns, with NaN for all others.
struct Period {
    seen: Vec<usize>,
    returns: Vec<f64>,
}

impl Period {
    /// The standardised return of equal weights in the series that are both seen and forecast.
    fn equal_weight_shock(&self, forecast: &Forecast) -> Option<f64> {
        forecast.standardised(&vec![1.0; self.returns.len()], &self.returns)
    }
}

/// The score, without the tests against other models.
pub(super) fn run(walk: &Walk, test_set: &TestSet, options: &CompareOptions) -> Result<Score> {
    let clock = Instant::now();
    let first = walk.first_fit()?;
    let has_student_tails = test_set.horizon == 1 && !first.filter().is_normal();
    let mut record = Record::new(walk.returns.dimension());
    if options.historical {
        record.tail = Tail::Past(past_shocks(&first, walk.plan.sample(walk.plan.test.start).start, test_set)?);
    }
    let refits =
        walk.run(first, &mut |t, filter| record.add(t, &|| filter.predict(test_set.horizon), Some(filter), test_set))?;
    let fit = walk.fit(0..walk.returns.observations()).ok();
    Ok(Score {
        has_student_tails,
        bic: fit.as_ref().and_then(|fit| fit.log_likelihood_if_cheap().and_then(|_| fit.bic().ok())),
        fit,
        time: clock.elapsed(),
        ..record.into_score(walk.spec.clone(), &refits, test_set, options)?
    })
}

/// The same for forecasts that were made elsewhere.
pub(super) fn outside(
    forecasts: &OutsideForecasts,
    returns: &Returns,
    plan: &Plan,
    test_set: &TestSet,
    options: &CompareOptions,
) -> Result<Score> {
    let clock = Instant::now();
    let mut record = Record::new(returns.dimension());
    if options.historical {
        let mut past = Past::default();
        for t in (MIN_DATES..plan.test.start).filter(|&t| forecasts.has(t)) {
            remember(&mut past, t, &|| forecasts.forecast(returns, t, test_set.horizon), test_set)?;
        }
        record.tail = Tail::Past(past);
    }
    for t in plan.test.clone() {
        let predict = || forecasts.forecast(returns, t, test_set.horizon);
        record.add(t, &predict, None, test_set).map_err(|error| at_row(error, returns, t))?;
    }
    let refits = Refits { tried: 0, failed: 0, converged: true };
    Ok(Score {
        time: clock.elapsed(),
        ..record.into_score(Spec::outside(&forecasts.name), &refits, test_set, options)?
    })
}

/// Makes the forecast of the period that starts on a row.
type Predict<'a> = &'a dyn Fn() -> Result<Forecast>;

/// The equal-weight portfolio's shocks in a fit's sample, which starts at row `first`. The earliest are left out, as
/// they tell of the start values.
fn past_shocks(fit: &Fit, first: usize, test_set: &TestSet) -> Result<Past> {
    let mut past = Past::default();
    let skipped = MIN_DATES.min(fit.returns().observations() / 4);
    fit.initial_filter().walk(fit.returns(), |row, filter, _| {
        if row < skipped {
            Ok(())
        } else {
            remember(&mut past, first + row, &|| filter.predict(test_set.horizon), test_set)
        }
    })?;
    Ok(past)
}

/// Every row starts a period here: overlap does no harm to a quantile.
fn remember(past: &mut Past, t: usize, predict: Predict, test_set: &TestSet) -> Result<()> {
    if t + test_set.horizon <= test_set.roster.len() {
        let shock = test_set.period(t).equal_weight_shock(&predict()?);
        shock.into_iter().for_each(|shock| past.add(t + test_set.horizon, shock));
    }
    Ok(())
}

fn singular() -> Error {
    Error::Singular("the predicted covariance is singular.".into())
}

/// What the forecasts so far have led to.
struct Record {
    log_scores: Vec<f64>,
    /// The sums over the periods.
    normal_log_score: f64,
    frobenius: f64,
    /// The return of the minimum-variance portfolio in each period, and its books.
    portfolio: Vec<f64>,
    account: Account,
    /// The returns of each series, alone and hedged with all others.
    unhedged: Vec<Vec<f64>>,
    hedged: Vec<Vec<f64>>,
    tail: Tail,
    /// Of a return of equal weights below the one that came.
    probabilities: Vec<f64>,
    /// The standardised returns of equal weights, the minimum-variance portfolio and the weights of the user.
    standardised: [Vec<f64>; 3],
}

impl Record {
    fn new(n: usize) -> Self {
        Self {
            log_scores: Vec::new(),
            normal_log_score: 0.0,
            frobenius: 0.0,
            portfolio: Vec::new(),
            account: Account::new(n, None),
            unhedged: vec![Vec::new(); n],
            hedged: vec![Vec::new(); n],
            tail: Tail::Assumed(None),
            probabilities: Vec::new(),
            standardised: Default::default(),
        }
    }

    /// `filter` is the model that predicts, if it is one of ours.
    fn add(&mut self, t: usize, predict: Predict, filter: Option<&Filter>, test_set: &TestSet) -> Result<()> {
        let weights =
            test_set.rows.binary_search(&t).ok().map(|_| self.score(t, &predict()?, filter, test_set)).transpose()?;
        // The portfolio also earns on dates that are not scored, such as one on which all prices come back.
        let first = test_set.rows[0];
        let last = test_set.rows[test_set.rows.len() - 1];
        if (first..last + test_set.horizon).contains(&t) {
            let period = (t - first) / test_set.horizon;
            self.portfolio.resize(period + 1, 0.0);
            self.portfolio[period] += self.account.hold(t, weights.as_deref(), &test_set.market);
        }
        if let Tail::Past(past) = &mut self.tail { remember(past, t, predict, test_set) } else { Ok(()) }
    }

    /// Scores the period that starts on row `t`, and gives its minimum-variance weights.
    fn score(
        &mut self,
        t: usize,
        forecast: &Forecast,
        filter: Option<&Filter>,
        test_set: &TestSet,
    ) -> Result<Vec<f64>> {
        let period = test_set.period(t);
        let residuals: Vec<f64> = period.returns.iter().zip(forecast.mean()).map(|(x, mean)| x - mean).collect();
        let seen = &period.seen;
        let covariance = forecast.covariance.select(seen).matrix;
        if covariance.nrows() < seen.len() {
            return Err(Error::data("a series that has a return has no forecast."));
        }
        let precision = linalg::inverse(covariance.as_ref()).filter(|p| p.is_all_finite()).ok_or_else(singular)?;
        let [x, e] = [&period.returns, &residuals].map(|all| seen.iter().map(|&i| all[i]).collect::<Vec<_>>());

        // A model's own distribution is that of one date.
        let filter = filter.filter(|_| test_set.horizon == 1);
        let degrees = filter.and_then(Filter::degrees_of_freedom);
        let normal = || {
            let Measure { dimension, log_determinant, distance } = Measure::of(&covariance, &e).ok_or_else(singular)?;
            Ok(-Density::new(dimension, None).at(log_determinant, distance).value)
        };
        let log_score = filter.map_or_else(normal, |filter| filter.log_density(&period.returns))?;
        self.log_scores.push(Some(log_score).filter(|score| score.is_finite()).ok_or_else(singular)?);
        self.normal_log_score += if filter.is_none_or(Filter::is_normal) { log_score } else { normal()? };
        let miss = |(i, j): (usize, usize)| (e[i] * e[j] - covariance[(i, j)]).powi(2) * if i == j { 1.0 } else { 2.0 };
        self.frobenius += linalg::lower(e.len()).map(miss).sum::<f64>();

        // Nobody knows beforehand which series will have a gap, so the portfolio is chosen among all that are there.
        let there = &test_set.roster[t];
        let chosen = if there == seen {
            let total = precision.sum();
            precision.col_iter().map(|column| column.sum() / total).collect()
        } else {
            let among = forecast.covariance.select(there);
            among.spread(&least_variance(&among)?)
        };
        let mut weights = vec![0.0; residuals.len()];
        there.iter().zip(chosen).for_each(|(&i, weight)| weights[i] = weight);

        let portfolios = [Some(&vec![1.0; weights.len()]), Some(&weights), test_set.given.as_ref()];
        for (path, portfolio) in self.standardised.iter_mut().zip(portfolios) {
            path.extend(portfolio.map(|weights| forecast.standardised(weights, &period.returns).unwrap_or(f64::NAN)));
        }

        // Row i of the inverse, scaled to 1 on the diagonal, is series i less its best hedge.
        for (a, &i) in seen.iter().enumerate().filter(|_| seen.len() > 1) {
            self.unhedged[i].push(x[a]);
            self.hedged[i].push(dot(precision.col_as_slice(a), &x) / precision[(a, a)]);
        }

        if let Tail::Assumed(law) = &mut self.tail {
            *law = degrees;
        }
        self.probabilities.push(match (&self.tail, filter.filter(|filter| !filter.is_elliptical())) {
            (Tail::Assumed(_), Some(filter)) => filter.probability_below(&residuals, t as u64)?,
            _ => self.tail.probability(t, period.equal_weight_shock(forecast).ok_or_else(singular)?)?,
        });
        Ok(weights)
    }

    /// The figures that need no fit.
    fn into_score(self, spec: Spec, refits: &Refits, test_set: &TestSet, options: &CompareOptions) -> Result<Score> {
        let breaches: Vec<bool> = self.probabilities.iter().map(|&p| p < 1.0 - options.level).collect();
        let periods = test_set.rows.len() as f64;
        let min_variance_volatility = variance(&self.portfolio).sqrt();
        let hedge_effectiveness = self.hedge_effectiveness();
        let [equal, min_variance, given] = self.standardised.map(Bias::new);
        Ok(Score {
            spec,
            log_score: mean(&self.log_scores),
            normal_log_score: self.normal_log_score / periods,
            has_student_tails: false,
            diebold_mariano: None,
            confidence_p_value: 1.0,
            in_confidence_set: true,
            frobenius_loss: self.frobenius / periods,
            min_variance_volatility,
            annual_volatility: options.year.map(|year| year.volatility(min_variance_volatility, test_set.horizon)),
            turnover: self.account.retargeted / (self.portfolio.len() - 1) as f64,
            hedge_effectiveness,
            bias: Biases { equal, min_variance, given: test_set.given.as_ref().map(|_| given) },
            coverage: coverage(&breaches, options.level)?,
            shortfall: shortfall_test(&self.probabilities, options.level),
            log_scores: self.log_scores,
            bic: None,
            fit: None,
            refits: refits.tried,
            failed_refits: refits.failed,
            converged: refits.converged,
            time: Duration::ZERO,
        })
    }

    /// A series that was seen on only a few of the periods has no variance worth the name, and does not count.
    fn hedge_effectiveness(&self) -> Option<f64> {
        let counts = |alone: &[f64]| alone.len() >= MIN_DATES.min(self.log_scores.len() / 2) && variance(alone) > 0.0;
        let pairs = self.unhedged.iter().zip(&self.hedged).filter(|(alone, _)| counts(alone));
        let removed: Vec<f64> = pairs.map(|(alone, hedged)| 1.0 - variance(hedged) / variance(alone)).collect();
        (!removed.is_empty()).then(|| mean(&removed))
    }
}
