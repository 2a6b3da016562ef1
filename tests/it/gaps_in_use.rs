//! Portfolios, comparisons, tests and reports on panels with gaps.

use approx::assert_relative_eq;
use comove::{
    Spec,
    compare::{CompareOptions, Zone, compare, coverage, planned_fits},
    diagnostics::{DiagnoseOptions, diagnose},
    faer::Mat,
    portfolio::*,
};

use crate::{
    common::{GARCH_MARGINS, dataset, fit, given, row},
    gaps::{holed, ragged},
};

fn options<'a>(models: &[&str]) -> CompareOptions<'a> {
    CompareOptions::new().models(models.iter().map(|model| model.parse().unwrap()))
}

#[test]
fn an_inactive_series_gets_no_weight_and_cannot_be_held() {
    let fitted = fit("dcc", &ragged());
    let filter = fitted.filter();
    let active = [0, 2, 3];
    let h = filter.covariance();
    let block = Mat::from_fn(3, 3, |a, b| h[(active[a], active[b])]);
    let bounded = |h: &Mat<f64>| bounded_minimum_variance(h, &Bounds::new().min_weight(0.2));
    for rule in [minimum_variance, risk_parity, bounded] {
        let mut expected = rule(&block).unwrap().weights;
        expected.insert(1, 0.0);
        assert_eq!(rule(&h).unwrap().weights, expected);
    }
    assert_eq!(WeightRequest::new().target_return(0.5).horizon(5).run(&filter).unwrap().risk_contributions[1], 0.0);
    assert_eq!(hedge(&h, 0, &[1, 3]).unwrap().ratios, [0.0, hedge(&block, 0, &[2]).unwrap().ratios[0]]);
    for (history, horizon) in [(None, 1), (None, 3), (Some(&fitted), 1), (Some(&fitted), 3)] {
        let options = RiskOptions::new().horizon(horizon).paths(2000);
        let assess = |weights: &[f64]| match history {
            Some(fit) => historical_value_at_risk(fit, weights, &options),
            None => value_at_risk(&filter, weights, &options),
        };
        let risk = assess(&[0.5, 0.0, 0.25, 0.25]).unwrap();
        assert!((2.0..3.2).contains(&((risk.value_at_risk + risk.mean) / risk.volatility)), "{risk:?}");
        let error = assess(&[0.25; 4]).unwrap_err().to_string();
        assert!(error.starts_with("SMI is held, but is inactive"), "{error}");
    }
}

#[test]
fn gaps_do_not_thin_the_tail_of_a_historical_simulation() {
    let whole = dataset("eu_stock_markets");
    let late = holed(&whole, |t, i| i == 0 && t < 1400);
    let [whole, late] = [whole, late].map(|returns| {
        let risk = historical_value_at_risk(&fit("dcc", &returns), &[0.25; 4], &RiskOptions::new()).unwrap();
        risk.expected_shortfall / risk.volatility
    });
    assert_relative_eq!(whole, late, max_relative = 0.08);
}

#[test]
fn paths_hold_only_what_is_there() {
    let fitted = fit("multiscale", &ragged());
    let path = WeightRequest::new().long_only().path(&fitted).unwrap();
    assert!(path.variance.is_finite() && path.weights[(100, 0)] == 0.0 && path.weights[(1800, 1)] == 0.0);
    let hedged = hedge_path(&fitted.initial_filter(), fitted.returns(), 0, &[1, 2]).unwrap();
    assert!(hedged.returns[100].is_nan() && hedged.ratios[(1800, 0)] == 0.0 && hedged.effectiveness() > 0.4);
}

#[test]
fn models_are_compared_on_the_same_series_and_those_without_gaps_are_left_out() {
    let returns = holed(&ragged(), |t, i| i == 3 && t < 1300);
    let comparison = compare(&returns, &CompareOptions::new().historical()).unwrap();
    assert_eq!((comparison.scores.len(), comparison.failures.len(), comparison.left_out.len()), (4, 0, 6));
    assert!(comparison.left_out.iter().all(|model| model.reason.contains("cannot be fitted on gaps")));
    assert!(!comparison.to_string().contains("NaN"));
    // The newcomer is on trial at row 1305, and the skipped refits would have changed nothing.
    let score = comparison.scores.iter().find(|score| score.spec.to_string() == "multiscale").unwrap();
    for t in [1305, 1700] {
        let expected = fit("multiscale", &returns.slice(0..t).unwrap()).filter().log_density(&row(&returns, t));
        assert_relative_eq!(score.log_scores[t - comparison.test_rows.start], expected.unwrap(), max_relative = 1e-12);
    }
    assert!(compare(&returns, &options(&["ewma", "multiscale"]).window(200).horizon(5)).unwrap().failures.is_empty());
}

#[test]
fn a_horizon_scores_sums_that_do_not_overlap() {
    let returns = dataset("eu_stock_markets").select(&["DAX"]).unwrap();
    let comparison = compare(&returns, &options(&["ccc"]).test(103).refit(500).horizon(5)).unwrap();
    assert_eq!(comparison.scored_rows, Vec::from_iter((1756..1856).step_by(5)));
    let filter = fit("ccc", &returns.slice(0..1756).unwrap()).filter();
    let variance = filter.horizon_covariance(5).unwrap()[(0, 0)];
    let miss = returns.column(0)[1756..1761].iter().sum::<f64>() - 5.0 * filter.mean()[0];
    let expected = -0.5 * ((std::f64::consts::TAU * variance).ln() + miss * miss / variance);
    assert_relative_eq!(comparison.scores[0].log_scores[0], expected, max_relative = 1e-12);
}

#[test]
fn past_quantiles_pass_the_tests_that_a_wrong_law_fails() {
    let truth = given("ccc:dist=t", 2, 0.4, &[&GARCH_MARGINS[..], &[("nu", 4.5), ("rho.s2.s1", 0.4)]].concat());
    let returns = truth.simulate(12_000, 1).unwrap();
    let score = |options: CompareOptions| compare(&returns, &options.test(9000)).unwrap().scores.remove(0);
    let normal = score(options(&["ccc"]));
    assert!(normal.coverage.kupiec.rejected() && normal.shortfall.verdict == "the shortfall is understated");
    for right in [score(options(&["ccc"]).historical()), score(options(&["ccc:dist=t"]))] {
        assert!(!right.coverage.kupiec.rejected() && !right.shortfall.rejected(), "{:?}", right.shortfall);
    }
    let zone = |count| coverage(&Vec::from_iter((0..250).map(|t| t < count)), 0.99).unwrap().traffic_light;
    assert_eq!([4, 5, 9, 10].map(zone), [Zone::Green, Zone::Yellow, Zone::Yellow, Zone::Red]);
}

#[test]
fn a_comparison_asks_for_the_planned_fits_and_no_others() {
    let returns = ragged();
    let options = options(&["ccc", "multiscale"]);
    let asked = std::sync::Mutex::new(Vec::new());
    let supply = |spec: &Spec, rows: std::ops::Range<usize>| {
        asked.lock().unwrap().push((spec.clone(), rows.clone()));
        spec.fit(&returns.slice(rows)?)
    };
    let own = compare(&returns, &options).unwrap();
    let supplied = compare(&returns, &options.clone().fits(&supply));
    assert_eq!(own.scores[1].log_scores, supplied.unwrap().scores[1].log_scores);
    let planned = planned_fits(&returns, &options).unwrap();
    let asked = asked.into_inner().unwrap();
    assert!(planned.len() == 8 && asked.len() == 8 && planned.iter().all(|fit| asked.contains(fit)));
}

#[test]
fn a_diagnosis_and_its_report_take_gaps_and_a_series_never_seen() {
    let fitted = fit("dcc", &holed(&ragged(), |_, i| i == 3));
    let diagnosis = diagnose(&fitted, &DiagnoseOptions::new().replicates(19)).unwrap();
    assert!(diagnosis.tests.iter().all(|test| test.statistic.is_finite() && test.p_value.is_finite()));
    assert!(diagnosis.notes[0].contains("of the 4 series") && !diagnosis.to_string().contains("NaN"));
    #[cfg(feature = "report")]
    for page in [
        comove::report::of_diagnosis(&fitted, &diagnosis, &Default::default()),
        comove::report::of_fit(&fitted, &Default::default()),
    ] {
        let page = page.unwrap().to_string();
        assert!(page.contains("When each series was there") && !page.contains("NaN"));
    }
}
