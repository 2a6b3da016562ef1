//! What is particular to BEKK and VECH.

use approx::assert_relative_eq;
use comove::{
    Filter,
    faer::{Mat, mat},
};

use crate::common::{distance, fit, given, z_scores};

/// The first series spills over into the second, and not the other way.
#[rustfmt::skip]
fn full_bekk() -> Filter {
    given("bekk", 2, 0.4, &[
        ("C.s1.s1", 0.25), ("C.s2.s1", 0.08), ("C.s2.s2", 0.25),
        ("A.s1.s1", 0.3), ("A.s1.s2", 0.12), ("A.s2.s1", 0.0), ("A.s2.s2", 0.25),
        ("B.s1.s1", 0.92), ("B.s1.s2", -0.04), ("B.s2.s1", 0.0), ("B.s2.s2", 0.93),
    ])
}

#[rustfmt::skip]
fn diagonal_vech() -> Filter {
    given("vech", 2, 0.4, &[
        ("W.s1.s1", 0.06), ("W.s2.s1", 0.03), ("W.s2.s2", 0.05),
        ("A.s1.s1", 0.12), ("A.s2.s1", 0.06), ("A.s2.s2", 0.09),
        ("B.s1.s1", 0.82), ("B.s2.s1", 0.78), ("B.s2.s2", 0.86),
    ])
}

#[test]
fn the_recursion_is_the_one_in_the_equation() {
    let mut filter = full_bekk();
    let c = mat![[0.25, 0.0], [0.08, 0.25]];
    let a = mat![[0.3, 0.12], [0.0, 0.25]];
    let b = mat![[0.92, -0.04], [0.0, 0.93]];
    let x = mat![[1.5], [-0.7]];
    let h = filter.covariance();
    filter.update(&[1.5, -0.7]).unwrap();
    let expected = &c * c.transpose() + a.transpose() * &x * x.transpose() * &a + b.transpose() * h * &b;
    assert!(distance(&filter.covariance(), &expected) < 1e-14);
    assert_relative_eq!(filter.persistence().unwrap(), 0.3 * 0.3 + 0.92 * 0.92, max_relative = 1e-9);
}

#[test]
fn the_vech_form_of_a_bekk_gives_the_same_covariances() {
    let mut bekk = full_bekk();
    let returns = full_bekk().simulate(50, 1).unwrap();
    let mut vech = Filter::from_json(&bekk.to_vech().unwrap().to_json()).unwrap();
    for filter in [&mut bekk, &mut vech] {
        filter.extend(&returns).unwrap();
    }
    assert!(distance(&bekk.covariance(), &vech.covariance()) < 1e-13);
}

#[test]
fn intervals_cover_the_truth_about_as_often_as_they_say() {
    for truth in [full_bekk(), diagonal_vech()] {
        let scores = |seed| z_scores(&truth, &fit(&truth.spec().to_string(), &truth.simulate(8000, seed).unwrap()));
        let scores: Vec<f64> = (0..100).flat_map(scores).map(|(_, z)| z).collect();
        let covered = scores.iter().filter(|z| z.abs() < 1.96).count() as f64 / scores.len() as f64;
        println!("{}: {covered:.3} of {} intervals cover the truth", truth.spec(), scores.len());
        assert!((0.91..0.985).contains(&covered), "{covered}");
    }
}

#[test]
fn forecasts_match_the_mean_of_simulated_paths() {
    let asymmetric = given("bekk:scalar,asymmetric,targeted", 2, 0.4, &[("a", 0.2), ("g", 0.3), ("b", 0.9)]);
    for mut filter in [full_bekk(), diagonal_vech(), asymmetric] {
        filter.update(&[3.0, -2.0]).unwrap();
        let mut sum = Mat::zeros(2, 2);
        for seed in 0..10_000 {
            let mut path = filter.clone();
            path.extend(&filter.simulate(9, seed).unwrap()).unwrap();
            sum += path.covariance();
        }
        assert!(distance(&filter.forecast(10).unwrap()[9], &(sum / 10_000.0)) < 0.015);
    }
}

#[test]
fn the_score_test_finds_the_direction_of_a_spillover() {
    let tests = fit("bekk", &full_bekk().simulate(8000, 3).unwrap()).spillovers().unwrap();
    assert_eq!((&*tests[0].from, &*tests[0].to, tests[0].degrees_of_freedom), ("s1", "s2", 2));
    assert!(tests[0].p_value < 1e-6 && tests[1].p_value > 0.01, "{tests:?}");
}

#[test]
fn an_impulse_response_starts_at_the_surprise_and_dies_out() {
    let fit = fit("bekk:scalar", &full_bekk().simulate(1000, 4).unwrap());
    let a = fit.parameter("a").unwrap().powi(2);
    let b = fit.parameter("b").unwrap().powi(2);
    let x = fit.residuals().subrows(500, 1);
    let response = fit.impulse_response(500, 6).unwrap();
    let expected = (x.transpose() * x - &fit.covariances().unwrap()[500]) * (a * (a + b).powi(5));
    assert!((&response[5] - expected).norm_max() < 1e-12);
    assert!(fit.impulse_response(1000, 6).is_err());
}

#[test]
fn the_lyapunov_exponent_of_one_series_is_that_of_garch() {
    // ARCH(1) has the exponent ln(alpha) + E ln z^2, and E ln z^2 = -1.27036.
    let arch = given("bekk:q=0", 1, 0.0, &[("C.s1.s1", 1.0), ("A.s1.s1", 2f64.sqrt())]);
    assert!((arch.lyapunov_exponent(1).unwrap() - (2f64.ln() - 1.27036)).abs() < 0.03);
    assert!(full_bekk().lyapunov_exponent(1).unwrap() < full_bekk().persistence().unwrap().ln());
}

#[test]
fn returns_that_break_a_full_vech_are_an_error_and_leave_it_unchanged() {
    let mut filter = given("vech:full,q=0", 1, 0.0, &[("W.s1.s1", 1.0), ("A.s1*s1.s1*s1", -0.1)]);
    let before = filter.clone();
    assert!(filter.update(&[4.0]).unwrap_err().to_string().contains("below the floor"));
    assert_eq!(filter, before);
}

#[test]
fn a_lag_with_no_weight_is_on_its_bound_and_has_no_standard_error() {
    let fit = fit("bekk:scalar,p=2,q=2", &crate::common::dataset("eu_stock_markets"));
    let dead = fit.standard_errors().unwrap().into_iter().find(|p| p.name == "a2").unwrap();
    assert_eq!((dead.value, dead.std_error), (0.0, None));
    assert!(fit.warnings().iter().any(|warning| warning.contains("A2 is zero")), "{fit}");
}

#[test]
fn the_order_of_the_columns_does_not_move_the_optimum() {
    let returns = crate::common::dataset("eu_stock_markets").slice(500..1200).unwrap();
    for model in ["bekk", "bekk:diagonal,k=2", "bekk:diagonal,asymmetric,targeted", "vech", "gogarch"] {
        let [first, second] = [["DAX", "SMI", "FTSE"], ["FTSE", "DAX", "SMI"]].map(|order| {
            let fitted = fit(model, &returns.select(&order).unwrap());
            let mut sum = 0.0;
            fitted.initial_filter().walk(fitted.returns(), |_, f, x| f.log_density(x).map(|d| sum += d)).unwrap();
            assert_relative_eq!(sum, fitted.log_likelihood().unwrap(), max_relative = 1e-10);
            sum
        });
        assert!((first - second).abs() < 0.01, "{model}: {first} and {second}");
    }
}

#[test]
fn a_fit_says_how_few_starts_reached_its_optimum() {
    let fitted = fit("bekk", &crate::common::dataset("eu_stock_markets").slice(0..1000).unwrap());
    let search = fitted.convergence();
    assert!(search.optima > 1 && (1..search.starts).contains(&search.hits), "{search}");
    assert!(fitted.to_string().contains(&format!("reached from {} of {} starts", search.hits, search.starts)));
}
