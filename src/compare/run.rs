//! All models through the test period, side by side.

use std::{
    cell::Cell,
    ops::Range,
    sync::atomic::{AtomicUsize, Ordering},
};

use super::{
    CompareOptions, Comparison, Score, Unscored, diebold_mariano,
    scoring::{self, TestSet},
    significance::confidence_p_values,
};
use crate::{
    Error, Message, MessageKind, Progress, Result, Returns, Spec,
    data::checks,
    message::texts,
    numeric::threads,
    portfolio::holdings::{Book, Listed},
    walk_forward::{MIN_TEST, Plan, Refits, Walk},
};

/// With fewer test dates, the tests between models reject too often and the ranking is mostly luck.
const FEW_TEST_DATES: usize = 100;

/// The rows of each fit of a model, and last the whole sample.
fn samples(spec: &Spec, plan: &Plan) -> Vec<Range<usize>> {
    plan.samples(spec).into_iter().chain(std::iter::once(0..plan.test.end)).collect()
}

/// The fits that [`compare`] will ask for: each model, and the rows that it is fitted to.
#[doc(hidden)]
pub fn planned_fits(returns: &Returns, options: &CompareOptions) -> Result<Vec<(Spec, Range<usize>)>> {
    let returns = &returns.as_known_then(options.takes_gaps());
    let plan = options.plan(returns)?;
    let (models, _) = options.choose(returns, &plan)?;
    Ok(models.iter().flat_map(|spec| samples(spec, &plan).into_iter().map(|rows| (spec.clone(), rows))).collect())
}

/// Compares models out of sample. It fails only if the settings or the data are at fault, or no model can be scored.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// use comove::compare::{CompareOptions, compare};
///
/// let comparison = compare(&returns, &CompareOptions::new().models(["ewma".parse()?, "multiscale".parse()?]))?;
/// assert_eq!(comparison.scores[0].spec.to_string(), "multiscale");
/// # Ok::<(), comove::Error>(())
/// ```
pub fn compare(returns: &Returns, options: &CompareOptions) -> Result<Comparison> {
    let returns = &returns.as_known_then(options.takes_gaps());
    let plan = options.plan(returns)?;
    checks::each_series_varies(returns)?;
    let (models, left_out) = options.choose(returns, &plan)?;
    let given =
        Listed::of(&options.weights)?.map(|weights| Book::of_listed_weights(weights, returns.series())).transpose()?;
    let test_set = TestSet::new(returns, &plan, options.horizon, given.as_ref().map(|book| book.sizes.clone()));
    if test_set.rows.len() < MIN_TEST {
        let problem = format!("only {} of the test periods have a return. Test on more dates.", test_set.rows.len());
        return Err(Error::TooFewDates(problem));
    }
    let mut names: Vec<String> = models.iter().map(Spec::to_string).collect();
    for outside in &options.outside {
        if names.contains(&outside.name) {
            return Err(Error::Argument(format!(
                "two of the models and ‹forecasts› are called {}. Rename one.",
                outside.name
            )));
        }
        names.push(outside.name.clone());
        outside.check(returns, &test_set.rows)?;
    }
    let of_outside = options
        .outside
        .iter()
        .map(|outside| (scoring::outside(outside, returns, &plan, &test_set, options), Spec::outside(&outside.name)));
    let mut scores = Vec::new();
    let mut failures = Vec::new();
    for (outcome, spec) in
        score_all(&models, returns, &plan, &test_set, options).into_iter().zip(models).chain(of_outside)
    {
        match outcome {
            Ok(score) => scores.push(score),
            Err(error) => failures.push(Unscored { spec, reason: error.to_string() }),
        }
    }
    if scores.is_empty() {
        let mut all = [failures, left_out].concat();
        all.dedup_by(|a, b| a.reason == b.reason);
        let reasons: Vec<String> = all.iter().map(|model| format!("{}: {}", model.spec, model.reason)).collect();
        return Err(Error::data(format!("no model could be scored. {}", reasons.join(" "))));
    }
    rank(&mut scores, options)?;
    let mut notices = warnings(&scores, test_set.rows.len(), options.horizon);
    notices.extend(given.into_iter().flat_map(|book| book.warnings));
    if options.horizon > 1 && !options.outside.is_empty() {
        let warning =
            format!("outside forecasts are of one date, so each is multiplied by {} for the horizon.", options.horizon);
        notices.push(Message::new(MessageKind::Approximation, warning));
    }
    Ok(Comparison {
        warnings: texts(&notices),
        notices,
        horizon: options.horizon,
        scored_rows: test_set.rows,
        historical: options.historical,
        year: options.year,
        scores,
        failures,
        left_out,
        unit: returns.unit(),
        dates: returns.dates().map(|dates| dates[plan.test.clone()].into()),
        test_rows: plan.test,
        refit: plan.refit,
        window: plan.window,
        level: options.level,
        confidence: options.confidence,
    })
}

/// Each thread takes one model after another. Were every model a task of its own, a thread that waits inside one fit
/// would take up a whole other model, and count its time.
fn score_all(
    models: &[Spec],
    returns: &Returns,
    plan: &Plan,
    test_set: &TestSet,
    options: &CompareOptions,
) -> Vec<Result<Score>> {
    let taken = AtomicUsize::new(0);
    let done = AtomicUsize::new(0);
    let total = models.iter().map(|spec| samples(spec, plan).len()).sum();
    let advance = |fits: usize| {
        (options.progress)(Progress { stage: "fits", done: done.fetch_add(fits, Ordering::Relaxed) + fits, total });
    };
    advance(0);
    let run_next = || {
        // The slow models are last in the default list, and should start first.
        let k = models.len().checked_sub(taken.fetch_add(1, Ordering::Relaxed) + 1)?;
        let left = Cell::new(samples(&models[k], plan).len());
        let fitted = || {
            left.set(left.get() - 1);
            advance(1);
        };
        let walk = Walk { spec: &models[k], returns, plan, supplier: options.supplier, fitted: &fitted };
        let outcome = scoring::run(&walk, test_set, options);
        advance(left.get());
        Some((k, outcome))
    };
    let workers = rayon::current_num_threads().min(models.len());
    let batches = threads::map(workers, usize::MAX, |_| std::iter::from_fn(run_next).collect::<Vec<_>>());
    let mut outcomes: Vec<_> = batches.into_iter().flatten().collect();
    outcomes.sort_by_key(|(k, _)| *k);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

/// Sorts the scores, and tests them against each other.
fn rank(scores: &mut [Score], options: &CompareOptions) -> Result<()> {
    scores.sort_by(|a, b| b.log_score.total_cmp(&a.log_score));
    let paths: Vec<&[f64]> = scores.iter().map(|score| score.log_scores.as_slice()).collect();
    for (k, p_value) in confidence_p_values(&paths, options.seed).into_iter().enumerate() {
        (scores[k].confidence_p_value, scores[k].in_confidence_set) = (p_value, p_value > 1.0 - options.confidence);
        if k > 0 {
            scores[k].diebold_mariano = Some(diebold_mariano(&scores[0].log_scores, &scores[k].log_scores)?);
        }
    }
    Ok(())
}

fn warnings(scores: &[Score], periods: usize, horizon: usize) -> Vec<Message> {
    let mut warnings = Vec::new();
    if periods < FEW_TEST_DATES {
        let what = if horizon == 1 { "dates" } else { "periods" };
        let warning =
            format!("there are only {periods} test {what}; tests on fewer than {FEW_TEST_DATES} are unreliable.");
        warnings.push(Message::new(MessageKind::TooFewDates, warning));
    }
    for Score { spec, converged, refits, failed_refits, fit, .. } in scores {
        warnings.extend(Refits { tried: *refits, failed: *failed_refits, converged: *converged }.warnings(spec));
        let trouble = match fit {
            None if spec.family().label().is_some() => continue,
            None => "the fit to the whole sample failed, so it has no BIC",
            Some(fit) if !fit.converged() => "the fit to the whole sample, which gives its BIC, did not converge",
            Some(_) => continue,
        };
        warnings.push(Message::new(MessageKind::Convergence, format!("{spec}: {trouble}.")));
    }
    warnings
}
