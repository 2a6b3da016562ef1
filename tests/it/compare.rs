//! Comparison out of sample.

use std::sync::Mutex;

use approx::assert_relative_eq;
use comove::{Progress, Returns, compare::*, faer::Mat, portfolio};

use crate::common::{GARCH_MARGINS, dataset, fit, given, row};

fn options<'a>(models: &[&str]) -> CompareOptions<'a> {
    CompareOptions::new().models(models.iter().map(|model| model.parse().unwrap()))
}

fn score<'a>(comparison: &'a Comparison, model: &str) -> &'a Score {
    comparison.scores.iter().find(|score| score.spec.to_string() == model).expect(model)
}

fn indices(dates: usize) -> Returns {
    dataset("eu_stock_markets").slice(0..dates).unwrap()
}

#[test]
fn on_dcc_data_dcc_is_in_the_confidence_set_and_ccc_is_not() {
    let truth = given("dcc", 4, 0.4, &[&GARCH_MARGINS[..], &[("a", 0.04), ("b", 0.94)]].concat());
    for seed in 0..3 {
        let comparison = compare(&truth.simulate(3000, seed).unwrap(), &options(&["ccc", "ewma", "dcc"])).unwrap();
        assert_eq!((comparison.test_rows.clone(), comparison.refit), (2000..3000, 200));
        assert!(score(&comparison, "dcc").in_confidence_set && !score(&comparison, "ccc").in_confidence_set);
        assert!(score(&comparison, "ccc").diebold_mariano.as_ref().unwrap().rejected());
        assert!(comparison.conclusion().starts_with("dcc predicted the last 1000 dates best."));
    }
}

#[test]
fn changing_a_date_changes_no_earlier_forecast() {
    let returns = indices(400).select(&["DAX", "FTSE"]).unwrap();
    for (changed, options) in [(399, CompareOptions::new()), (360, options(&["dcc:mean=var", "ma"]).rolling())] {
        let other = Mat::from_fn(400, 2, |t, i| returns.column(i)[t] + if t == changed { 3.0 } else { 0.0 });
        let options = options.test(80).refit(40);
        let before = compare(&returns, &options).unwrap();
        let after = compare(&Returns::from_matrix(other.as_ref()).unwrap(), &options).unwrap();
        assert!(before.failures.is_empty() && before.left_out.is_empty());
        for old in &before.scores {
            let new = score(&after, &old.spec.to_string());
            let k = changed - 320;
            assert_eq!(old.log_scores[..k], new.log_scores[..k], "{}", old.spec);
            assert_ne!(old.log_scores[k], new.log_scores[k]);
        }
    }
}

#[test]
fn the_measures_match_those_made_from_the_filter() {
    let returns = indices(900);
    let test = indices(900).slice(600..900).unwrap();
    let comparison = compare(&returns, &options(&["dcc:dist=t"]).window(500).refit(1000).level(0.95)).unwrap();
    let score = &comparison.scores[0];
    let mut filter = fit("dcc:dist=t", &returns.slice(100..600).unwrap()).filter();
    let path = portfolio::weight_path(&filter, &test, &|f| portfolio::minimum_variance(&f.covariance())).unwrap();
    assert_relative_eq!(score.min_variance_volatility, path.variance.sqrt(), max_relative = 1e-10);
    assert_relative_eq!(score.turnover, path.turnover, max_relative = 1e-10);
    let hedged = |i: usize| portfolio::hedge_path(&filter, &test, i, &[1, 2, 3].map(|k| (i + k) % 4)).unwrap();
    let effectiveness = (0..4).map(|i| hedged(i).effectiveness()).sum::<f64>() / 4.0;
    assert_relative_eq!(score.hedge_effectiveness.unwrap(), effectiveness, max_relative = 1e-10);
    let mut breaches = 0;
    let mut frobenius = 0.0;
    for t in 0..300 {
        let x = row(&test, t);
        let mean = filter.mean();
        assert_eq!(score.log_scores[t], filter.log_density(&x).unwrap());
        let risk = portfolio::value_at_risk(&filter, &[1.0; 4], &portfolio::RiskOptions::new().level(0.95)).unwrap();
        breaches += usize::from(-x.iter().sum::<f64>() > risk.value_at_risk);
        let products = Mat::from_fn(4, 4, |i, j| (x[i] - mean[i]) * (x[j] - mean[j]));
        frobenius += (products - filter.covariance()).squared_norm_l2() / 300.0;
        filter.update(&x).unwrap();
    }
    assert_relative_eq!(score.frobenius_loss, frobenius, max_relative = 1e-10);
    assert_relative_eq!(score.bic.unwrap(), fit("dcc:dist=t", &returns).bic().unwrap(), epsilon = 0.05);
    assert_eq!((score.coverage.breaches, score.refits), (breaches, 0));
}

#[test]
fn a_model_that_fails_is_a_row_and_threads_change_nothing() {
    let seen = Mutex::new(Vec::new());
    let note = |progress: Progress| seen.lock().unwrap().push((progress.done, progress.total));
    let options = options(&["ma:window=2", "dcc", "ewma", "dcc"]).progress(&note);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut comparison = pool.install(|| compare(&indices(600), &options)).unwrap();
        comparison.scores.iter_mut().for_each(|score| score.time = std::time::Duration::ZERO);
        comparison
    });
    assert_eq!((one.scores.len(), one.failures.len()), (2, 1));
    assert!(one.to_string().contains("Failed: ma:window=2: "), "{one}");
    assert_eq!(one.to_string(), three.to_string());
    assert_eq!(one.scores[0].log_scores, three.scores[0].log_scores);
    assert_eq!(seen.lock().unwrap().iter().max(), Some(&(18, 18)));
}

#[test]
fn a_failed_refit_keeps_the_earlier_parameters() {
    // The second series stands still through the whole window of the refit.
    let x = indices(260);
    let x = Mat::from_fn(260, 2, |t, i| if i == 1 && (100..200).contains(&t) { 0.0 } else { x.column(i)[t] });
    let returns = Returns::from_matrix(x.as_ref()).unwrap();
    let options = options(&["ccc"]).test(160).rolling();
    let [refitted, never] = [100, 160].map(|refit| compare(&returns, &options.clone().refit(refit)).unwrap());
    assert_eq!((refitted.scores[0].refits, refitted.scores[0].failed_refits), (1, 1));
    assert_eq!(refitted.scores[0].log_scores, never.scores[0].log_scores);
    assert!(refitted.warnings.iter().any(|warning| warning.contains("1 of 1 refits failed")));
}

#[test]
fn default_models_that_do_not_suit_the_data_are_named_with_the_reason() {
    let comparison = compare(&dataset("dow_jones_30").slice(0..150).unwrap(), &CompareOptions::new()).unwrap();
    let vech = comparison.left_out.iter().find(|model| model.spec.to_string() == "vech").unwrap();
    assert!(vech.reason.contains("more than 100 dates can carry"), "{comparison}");
    assert_eq!(comparison.scores.len() + comparison.failures.len() + comparison.left_out.len(), 10);
}

#[test]
fn coverage_tells_a_wrong_rate_from_runs() {
    let record = |breach: fn(usize) -> bool| coverage(&(0..1000).map(breach).collect::<Vec<_>>(), 0.99).unwrap();
    let even = record(|t| t % 100 == 50);
    let run = record(|t| (500..510).contains(&t));
    let none = record(|_| false);
    assert!(!even.christoffersen.rejected() && !run.kupiec.rejected() && run.christoffersen.rejected());
    assert_relative_eq!(none.kupiec.statistic, -2000.0 * 0.99_f64.ln(), max_relative = 1e-12);
    assert_eq!(none.kupiec.verdict, "too few breaches");
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    for (options, cause) in [
        (options(&[]).test(5), "at least 10"),
        (options(&[]).test(usize::MAX), "leaves 0 to fit on"),
        (options(&[]).refit(0), "0 dates apart"),
        (options(&[]).window(201), "from 30 to 200"),
        (options(&[]).confidence(95.0), "the confidence is 95"),
        (options(&["ma:window=2"]), "no model could be scored. ma:window=2: "),
    ] {
        let error = compare(&indices(300), &options).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn every_refit_is_the_model_that_fit_gives() {
    let returns = indices(1859);
    let model = "bekk:diagonal";
    let comparison = compare(&returns, &options(&[model])).unwrap();
    for t in comparison.test_rows.clone().step_by(comparison.refit) {
        let expected = fit(model, &returns.slice(0..t).unwrap()).filter().log_density(&row(&returns, t)).unwrap();
        assert_eq!(comparison.scores[0].log_scores[t - comparison.test_rows.start], expected);
    }
    assert_relative_eq!(comparison.scores[0].log_score, -4.4315, epsilon = 1e-3);
}

#[test]
fn the_conclusion_says_when_tails_decide_and_when_the_value_at_risk_fails() {
    let conclusion = |models: &[&str]| compare(&indices(1859), &options(models)).unwrap().conclusion();
    let mixed = conclusion(&["ccc", "ccc:dist=t"]);
    let normal = conclusion(&["ccc", "dcc"]);
    assert!(mixed.contains("Tails (dist), not covariances"), "{mixed}");
    assert!(normal.contains("fails the test of its 99% value at risk") && !normal.contains("Tails"), "{normal}");
}
