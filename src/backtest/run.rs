//! A model and its benchmarks through the test period, side by side.

use std::ops::Range;

use faer::Mat;

use super::{Backtest, BacktestOptions, strategies::Strategies};
use crate::{Message, Progress, Result, Returns, Spec, message::texts, walk_forward::Walk};

/// The fits that [`backtest`] will ask for: the model, and the rows that it is fitted to.
#[doc(hidden)]
pub fn planned_fits(returns: &Returns, model: &Spec, options: &BacktestOptions) -> Result<Vec<(Spec, Range<usize>)>> {
    let returns = &returns.as_known_then(model.takes_gaps());
    let (plan, _) = Strategies::new(returns, model, options)?;
    Ok(plan.samples(model).into_iter().map(|rows| (model.clone(), rows)).collect())
}

/// Holds what the model says on each date of a test period, from earlier dates only, beside simple benchmarks.
///
/// The fits are those of [`compare`](crate::compare::compare). A series is sold at its last price once it is inactive.
/// While one has no price, orders for it wait, and the change across the gap goes to what was held when it began.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// use comove::backtest::{BacktestOptions, backtest};
///
/// let result = backtest(&returns, &"multiscale".parse()?, &BacktestOptions::new().rebalance(21).cost(10.0))?;
/// assert!(result.strategies[0].volatility < result.strategies[1].volatility, "it is calmer than equal weights");
/// # Ok::<(), comove::Error>(())
/// ```
pub fn backtest(returns: &Returns, model: &Spec, options: &BacktestOptions) -> Result<Backtest> {
    let returns = &returns.as_known_then(model.takes_gaps());
    let (plan, mut strategies) = Strategies::new(returns, model, options)?;
    let walk = Walk { spec: model, returns, plan: &plan, supplier: options.supplier, fitted: &|| () };
    let dates = plan.test.len();
    let mut inactive = Vec::new();
    let mut weights = Mat::zeros(dates, returns.dimension());
    (options.progress)(Progress { stage: "dates", done: 0, total: dates });
    let refits = walk.run(walk.first_fit()?, &mut |t, filter| {
        let done = t - plan.test.start;
        let held = strategies.step(t, filter, done.is_multiple_of(options.rebalance).then(|| plan.sample_behind(t)))?;
        held.into_iter().enumerate().for_each(|(i, weight)| weights[(done, i)] = weight);
        if done + 1 == dates {
            inactive = filter.inactive().into_iter().map(String::from).collect();
        }
        (options.progress)(Progress { stage: "dates", done: done + 1, total: dates });
        Ok(())
    })?;
    let scale = strategies.market.scale;
    let rule = strategies.in_words();
    let cost = strategies.basis_points;
    let (strategies, notes) = strategies.close()?;
    let notices: Vec<Message> = refits.warnings(model).chain(notes).collect();
    Ok(Backtest {
        strategies,
        rule,
        series: returns.series().into(),
        weights,
        inactive,
        unit: returns.unit(),
        scale,
        dates: returns.dates().map(|dates| dates[plan.test.clone()].into()),
        test_rows: plan.test,
        refit: plan.refit,
        window: plan.window,
        rebalance: options.rebalance,
        cost,
        year: options.year,
        converged: refits.converged,
        warnings: texts(&notices),
        notices,
    })
}
