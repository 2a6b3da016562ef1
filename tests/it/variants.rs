//! The DCC family, heavy tails, the autoregressive mean and many assets.

use approx::assert_relative_eq;
use comove::{Filter, Returns, models::Dcc, volatility::Garch};

use crate::common::{GARCH_MARGINS, dataset, fit, given, z_scores};

fn dcc(model: &str, n: usize, weights: &[(&str, f64)]) -> Filter {
    given(model, n, 0.4, &[&GARCH_MARGINS[..], weights].concat())
}

#[test]
fn simulation_recovers_the_parameters_of_each_variant() {
    let a = ("a", 0.04);
    let b = ("b", 0.9);
    let var = [a, b, ("s1.mean", 0.1), ("var.s1.s2", 0.3), ("var.s3.s3", -0.2)];
    for truth in [
        dcc("dcc:asymmetric", 3, &[("a", 0.02), ("g", 0.05), b]),
        dcc("dcc:corrected", 3, &[("a", 0.08), b]),
        dcc("dcc:tse-tsui", 3, &[a, b]),
        dcc("dcc:p=2", 3, &[a, ("a2", 0.03), b]),
        dcc("dcc:dist=t", 3, &[a, b, ("nu", 7.0)]),
        dcc("dcc:likelihood=composite,dist=t", 5, &[a, b, ("nu", 7.0)]),
        dcc("dcc:mean=var", 3, &var),
    ] {
        let fit = fit(&truth.spec().to_string(), &truth.simulate(12_000, 1).unwrap());
        let scores = z_scores(&truth, &fit);
        assert_eq!(scores.len(), truth.parameters().len());
        assert!(scores.iter().all(|(_, z)| z.abs() < 3.5), "{}: {scores:?}", truth.spec());
    }
}

#[test]
fn two_step_intervals_cover_the_truth_about_as_often_as_they_say() {
    let truth = dcc("dcc", 3, &[("a", 0.05), ("b", 0.9)]);
    let scores = (0..150).flat_map(|seed| z_scores(&truth, &fit("dcc", &truth.simulate(3000, seed).unwrap())));
    let scores: Vec<f64> = scores.filter(|(name, _)| name.len() == 1).map(|(_, z)| z).collect();
    let covered = scores.iter().filter(|z| z.abs() < 1.96).count() as f64 / scores.len() as f64;
    println!("dcc: {covered:.3} of {} intervals cover the truth", scores.len());
    assert!((0.91..0.985).contains(&covered), "{covered}");
}

#[test]
fn short_paths_recover_the_weights_of_integrated_models() {
    for truth in
        [dcc("dcc:integrated", 3, &[("a", 0.02), ("b", 0.98)]), given("ewma:lambda=fit", 3, 0.4, &[("lambda", 0.97)])]
    {
        let fit = fit(&truth.spec().to_string(), &truth.simulate(1000, 2).unwrap());
        let name = if fit.parameter("a").is_some() { "a" } else { "lambda" };
        let value = truth.parameters().into_iter().find(|p| p.name == name).unwrap().value;
        assert!((fit.parameter(name).unwrap() - value).abs() < 0.012, "{fit}");
    }
}

#[test]
fn a_model_with_no_long_run_collapses_with_an_error() {
    let error = given("ewma", 4, 0.4, &[("lambda", 0.94)]).simulate(100_000, 1).unwrap_err();
    assert!(error.to_string().contains("collapsed"), "{error}");
}

#[test]
fn the_autoregressive_mean_carries_through_updates_and_forecasts() {
    let mut filter =
        dcc("dcc:mean=var", 2, &[("a", 0.04), ("b", 0.9), ("s1.mean", 0.1), ("var.s1.s2", 0.5), ("var.s2.s2", 0.2)]);
    filter.update(&[1.0, 2.0]).unwrap();
    assert_relative_eq!(filter.mean()[..], [1.1, 0.4]);
    assert_relative_eq!(filter.mean_forecast(2).unwrap()[(1, 0)], 0.3, epsilon = 1e-15);
}

#[test]
fn each_series_can_have_its_own_margin_and_keeps_it_when_saved() {
    let filter = Dcc::new().margin_for("SMI", Garch::gjr()).fit(&dataset("eu_stock_markets")).unwrap().filter();
    let gammas: Vec<_> =
        filter.parameters().into_iter().map(|p| p.name).filter(|name| name.ends_with("gamma")).collect();
    assert_eq!(gammas, ["SMI.gamma"]);
    assert_eq!(Filter::from_json(&filter.to_json()).unwrap(), filter);
}

#[test]
fn above_two_hundred_series_dcc_goes_composite_and_allows_more_series_than_dates() {
    let returns = dcc("dcc", 210, &[("a", 0.03), ("b", 0.9)]).simulate(180, 1).unwrap();
    let fit = fit("dcc", &returns);
    assert!(fit.warnings().iter().any(|warning| warning.contains("composite likelihood and a shrunk target")));
    assert!(!fit.has_log_likelihood() && format!("{fit:#}").lines().count() < 150);
    assert!(fit.log_likelihood().unwrap().is_finite() && fit.has_log_likelihood());
    assert!("dcc:target=sample".parse::<comove::Spec>().unwrap().fit(&returns).is_err());
}

#[test]
fn one_thread_and_two_give_identical_fits_of_thirty_series() {
    let returns: Returns = dataset("dow_jones_30");
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| ["dcc", "gogarch"].map(|model| fit(model, &returns).filter()))
    };
    assert_eq!(on(1), on(2));
}
