//! Tests on residuals, and the two-sample test.

use approx::assert_relative_eq;
use comove::{Returns, diagnostics::*, faer::Mat};

use crate::common::{GARCH_MARGINS, dataset, fit, given};

fn demeaned_indices() -> Mat<f64> {
    let returns = dataset("eu_stock_markets");
    let means = [0, 1, 2, 3].map(|i| returns.column(i).iter().sum::<f64>() / 1859.0);
    Mat::from_fn(1859, 4, |t, i| returns.column(i)[t] - means[i])
}

fn dcc_sample(model: &str, extra: &[(&str, f64)], dates: usize) -> Returns {
    let parameters = [&GARCH_MARGINS[..], &[("a", 0.06), ("b", 0.92)], extra].concat();
    given(model, 3, 0.4, &parameters).simulate(dates, 5).unwrap()
}

fn p_value(diagnosis: &Diagnosis, name: &str) -> f64 {
    diagnosis.tests.iter().find(|test| test.name == name).expect(name).p_value
}

/// The values are from the R package cramer 0.9-4.
#[test]
fn the_two_sample_statistic_matches_r() {
    let x = demeaned_indices();
    let options = TwoSampleOptions::new();
    let short = two_sample(x.subrows(0, 50), x.subrows(50, 60), &options).unwrap();
    assert_relative_eq!(short.statistic, 2.09183018136, epsilon = 1e-9);
    for resampling in [Resampling::Permutation, Resampling::Bootstrap] {
        let long = two_sample(x.subrows(0, 929), x.subrows(929, 930), &options.resampling(resampling)).unwrap();
        assert_relative_eq!(long.statistic, 2.96150989187, epsilon = 1e-9);
        assert_relative_eq!(long.critical_value, 2.3, epsilon = 0.2);
        assert!(long.p_value < 0.05);
    }
}

#[test]
fn two_samples_give_the_same_outcome_on_any_number_of_threads_and_in_any_unit() {
    let x = demeaned_indices();
    let options = TwoSampleOptions::new().replicates(1500).seed(4);
    let run = |x: &Mat<f64>, threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| two_sample(x.subrows(0, 300), x.subrows(300, 400), &options).unwrap())
    };
    assert_eq!(run(&x, 1), run(&x, 3));
    assert_eq!(run(&x, 1).p_value, run(&Mat::from_fn(700, 4, |t, i| 1e-9 * x[(t, i)]), 1).p_value);
}

#[test]
fn identical_or_constant_samples_do_not_differ() {
    for x in [demeaned_indices().subrows(0, 40).to_owned(), Mat::ones(40, 2)] {
        let outcome = two_sample(x.as_ref(), x.as_ref(), &TwoSampleOptions::new()).unwrap();
        assert!(outcome.statistic < 1e-12 && outcome.p_value == 1.0, "{outcome:?}");
    }
}

/// The values are from statsmodels 0.15.0, on the DAX and on all four indices.
#[test]
fn the_classical_tests_match_statsmodels_in_any_unit() {
    for unit in [1.0, 1e-40, 1e40] {
        let x = demeaned_indices() * comove::faer::Scale(unit);
        let dax = x.col_as_slice(0);
        for (test, statistic, p_value) in [
            (ljung_box(dax, 10), 6.365577240777245, 0.7836710894012119),
            (jarque_bera(dax), 3149.6413048454024, 0.0),
            (arch_lm(dax, 10), 75.35371432917482, 4.0601521172460685e-12),
            (multivariate_ljung_box(x.as_ref(), 10), 257.8533813739395, 1.4890366973002917e-6),
        ] {
            let test = test.unwrap();
            assert_relative_eq!(test.statistic, statistic, max_relative = 1e-10);
            assert_relative_eq!(test.p_value, p_value, max_relative = 1e-8, epsilon = 0.0);
        }
        let description = describe(dax).unwrap();
        assert_relative_eq!(description.skewness, -0.5540533145238525, max_relative = 1e-10);
        assert_relative_eq!(description.kurtosis, 9.279689018320086, max_relative = 1e-10);
    }
}

#[test]
fn the_true_model_passes_and_constant_correlation_is_caught() {
    let returns = dcc_sample("dcc", &[], 2000);
    let options = DiagnoseOptions::new().replicates(99);
    let [right, wrong] = ["dcc", "ccc"].map(|model| diagnose(&fit(model, &returns), &options).unwrap());
    assert!(right.tests[right.data_tests..].iter().all(|test| test.p_value > 0.002), "{right}");
    assert!(p_value(&right, "Constant correlation") < 1e-4, "{right}");
    assert!(p_value(&wrong, "ARCH-LM, all cross products") < 1e-4, "{wrong}");
    assert!(right.notes.is_empty() && right.to_string().contains("s1 x s3"));
}

#[test]
fn heavy_tails_fail_a_normal_model_and_pass_a_student_t() {
    let returns = dcc_sample("dcc:dist=t", &[("nu", 4.0)], 800);
    let options = DiagnoseOptions::new().replicates(99).refits(19);
    let [normal, student] = ["dcc", "dcc:dist=t"].map(|model| diagnose(&fit(model, &returns), &options).unwrap());
    for name in ["Baringhaus-Franz", "Baringhaus-Franz, refitted"] {
        assert!(p_value(&normal, name) <= 0.05 && p_value(&student, name) > 0.05, "{normal}{student}");
    }
}

#[test]
fn one_series_gets_only_the_tests_of_one_series() {
    let returns = dataset("dem_gbp_returns").slice(0..500).unwrap();
    let diagnosis = diagnose(&fit("ewma", &returns), &DiagnoseOptions::new()).unwrap();
    assert_eq!((diagnosis.tests.len(), diagnosis.notes.len()), (7, 0), "{diagnosis}");
}

#[test]
fn model_quantiles_are_symmetric_with_unit_variance() {
    let quantiles = model_quantiles(&given("ewma:dist=t", 2, 0.0, &[("lambda", 0.9), ("nu", 10.0)]), 5001);
    assert_relative_eq!(quantiles[3], -quantiles[4997], max_relative = 1e-9);
    assert_relative_eq!(quantiles.iter().map(|q| q * q).sum::<f64>() / 5001.0, 1.0, epsilon = 0.005);
    assert!(quantiles.is_sorted());
}

#[test]
fn bad_samples_and_settings_are_refused_with_their_cause() {
    let x = demeaned_indices();
    let options = TwoSampleOptions::new();
    let few = x.subrows(0, 30);
    let twins = Mat::from_fn(100, 2, |t, _| x[(t, 0)]);
    let holed = Mat::from_fn(5, 4, |t, i| if (t, i) == (2, 1) { f64::NAN } else { 0.0 });
    for (error, cause) in [
        (two_sample(few, x.subcols(0, 3), &options).err(), "4 and 3 columns"),
        (two_sample(few, x.subrows(0, 1), &options).err(), "at least 2 rows"),
        (two_sample(few, holed.as_ref(), &options).err(), "the second sample, row 3, column 2"),
        (two_sample(few, few, &options.replicates(0)).err(), "at least 19"),
        (two_sample(few, few, &options.replicates(usize::MAX)).err(), "limit of 1000000"),
        (ljung_box(&[0.1; 50], 5).err(), "constant"),
        (ljung_box(x.col_as_slice(0), 0).err(), "0 lags"),
        (arch_lm(&x.col_as_slice(0)[..20], 10).err(), "need 22 dates"),
        (describe(&[]).err(), "at least 2 values"),
        (constant_correlation(twins.as_ref(), 5).err(), "move as one"),
        (constant_correlation(x.subcols(0, 1), 5).err(), "at least 2 series"),
    ] {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(cause)), "{cause}: {error:?}");
    }
}

fn p_value_of(diagnosis: &Diagnosis, name: &str, series: &str) -> f64 {
    diagnosis.tests.iter().find(|test| test.name == name && test.series.as_deref() == Some(series)).expect(name).p_value
}

#[test]
fn a_test_that_names_a_series_sees_that_series_alone() {
    let diagnosis =
        diagnose(&fit("dcc", &dataset("eu_stock_markets")), &DiagnoseOptions::new().replicates(19)).unwrap();
    for (name, series, expected) in [
        ("Ljung-Box, residuals", "SMI", 0.118),
        ("Ljung-Box, residuals", "CAC", 0.098),
        ("Ljung-Box, squares", "CAC", 0.876),
    ] {
        assert_relative_eq!(p_value_of(&diagnosis, name, series), expected, epsilon = 1e-3);
    }
}

#[test]
fn the_joint_test_of_squares_keeps_its_size_under_heavy_tails_and_has_power() {
    let truth = given("dcc:dist=t", 10, 0.4, &[&GARCH_MARGINS[..], &[("a", 0.0), ("b", 0.0), ("nu", 5.0)]].concat());
    let rejections = |model: &str, runs: u64| {
        let options = DiagnoseOptions::new().replicates(19);
        let diagnosis = |seed| diagnose(&fit(model, &truth.simulate(500, seed).unwrap()), &options).unwrap();
        (0..runs).filter(|&seed| p_value(&diagnosis(seed), "Multivariate Ljung-Box, squares") <= 0.05).count()
    };
    // A size of 5% gives more than 7 of 60 once in a hundred times.
    assert!(rejections("ccc:dist=t", 60) <= 7);
    assert!(rejections("ccc:margins=arch,dist=t", 5) >= 3);
}

#[test]
fn only_the_replicates_of_the_distribution_test_depend_on_the_seed() {
    let fit = fit("dcc:dist=t", &dataset("eu_stock_markets").slice(0..700).unwrap());
    let [first, second] = [0, 1].map(|seed| {
        let mut tests = diagnose(&fit, &DiagnoseOptions::new().replicates(199).seed(seed)).unwrap().tests;
        tests.pop().unwrap()
    });
    assert_eq!((first.name, first.statistic), ("Baringhaus-Franz", second.statistic));
    // Three standard errors of the difference, at their largest.
    assert!((first.p_value - second.p_value).abs() < 0.15, "{first:?} {second:?}");
}

#[test]
fn the_regression_on_all_products_finds_what_own_lags_miss() {
    let returns = dataset("ecb_exchange_rates").select(&["PLN", "HUF"]).unwrap();
    let diagnosis = diagnose(&fit("dcc", &returns), &DiagnoseOptions::new().lags(5).replicates(19)).unwrap();
    // The same regression in numpy gives 5.5092e-8.
    assert_relative_eq!(
        p_value_of(&diagnosis, "ARCH-LM, squares on all products", "PLN"),
        5.5092e-8,
        max_relative = 1e-3
    );
    assert!(p_value_of(&diagnosis, "ARCH-LM, squares", "PLN") > 0.05);
}
