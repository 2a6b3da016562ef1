//! Joint means, chosen margins, and tests of restrictions.

use approx::assert_relative_eq;
use comove::{Filter, FitOptions, Spec, portfolio::return_covariance};

use crate::common::{GARCH_MARGINS, dataset, fit, given, z_scores};

fn sp500() -> comove::Returns {
    dataset("us_indices_and_oil").select(&["SP500"]).unwrap()
}

#[test]
fn the_interval_of_an_egarch_intercept_allows_for_the_mean_under_leverage() {
    let truth = given(
        "ccc:margins=egarch",
        1,
        0.0,
        &[("*.omega", 0.0), ("*.alpha", 0.15), ("*.gamma", -0.15), ("*.beta", 0.97)],
    );
    for model in ["ccc:margins=egarch", "ccc:margins=egarch,mean-fit=joint"] {
        let covers =
            |seed: &u64| z_scores(&truth, &fit(model, &truth.simulate(2500, *seed).unwrap()))[0].1.abs() < 1.96;
        let covered = (0..100).filter(covers).count();
        assert!(covered >= 90, "{model}: {covered}");
    }
}

#[test]
fn one_series_has_the_same_errors_alone_as_under_ccc() {
    let returns = sp500();
    let alone = comove::volatility::Garch::gjr().fit(returns.column(0)).unwrap().standard_errors().unwrap();
    let joined = fit("ccc:margins=gjr", &returns).standard_errors().unwrap();
    assert_relative_eq!(alone[0].std_error.unwrap(), joined[0].std_error.unwrap(), max_relative = 0.01);
}

#[test]
fn a_larger_joint_mean_never_fits_worse() {
    let returns = dataset("ecb_exchange_rates").select(&["RON"]).unwrap();
    for margin in ["margins=gjr,margin-dist=t", "margins=egarch", "margins=garch"] {
        let of =
            |mean: &str| fit(&format!("ccc:{margin},mean={mean},mean-fit=joint"), &returns).log_likelihood().unwrap();
        let likelihoods = ["zero", "constant", "ar", "ar,mean-p=2", "arma,mean-p=2"].map(of);
        assert!(likelihoods.windows(2).all(|pair| pair[1] > pair[0] - 1e-3), "{margin}: {likelihoods:?}");
    }
}

#[test]
fn a_joint_fit_has_the_mean_of_arch_and_the_likelihood_of_its_own_filter() {
    let returns = sp500();
    let fitted = fit("ccc:margin-dist=t,mean-fit=joint", &returns);
    assert_relative_eq!(fitted.parameter("SP500.mean").unwrap(), 0.065, epsilon = 0.001);
    let fitted = fit("ccc:margins=egarch,margin-dist=t,mean=arma,mean-fit=joint", &returns);
    let mut sum = 0.0;
    fitted.initial_filter().walk(&returns, |_, filter, x| filter.log_density(x).map(|density| sum += density)).unwrap();
    assert_relative_eq!(sum, fitted.log_likelihood().unwrap(), max_relative = 1e-9);
}

#[test]
fn an_arma_mean_follows_its_equation_and_sums_its_shocks() {
    let mean = [("s1.mean", 0.1), ("s1.ar", 0.5), ("s1.ma", 0.3), ("s1.ma2", -0.2)];
    let mut filter = given("ccc:mean=arma,mean-q=2", 1, 0.0, &[&GARCH_MARGINS[..], &mean].concat());
    // The variance starts at its long run of 1, so only the responses to each shock count.
    let responses = [1.0_f64, 1.0 + 0.8, 1.0 + 0.8 + 0.2, 1.0 + 0.8 + 0.2 + 0.1];
    assert_relative_eq!(
        return_covariance(&filter, 4).unwrap()[(0, 0)],
        responses.iter().map(|r| r * r).sum::<f64>(),
        max_relative = 1e-12
    );
    filter.update(&[1.1]).unwrap();
    let means = filter.mean_forecast(3).unwrap();
    assert_relative_eq!(means.col_as_slice(0), &[0.95, 0.375, 0.2875][..], max_relative = 1e-12);
    assert_eq!(Filter::from_json(&filter.to_json()).unwrap(), filter);
    assert!(filter.to_json().contains(r#""format":3"#));
}

#[test]
fn the_best_margin_has_the_lowest_bic_and_is_saved_and_chosen_again() {
    let returns = sp500().slice(0..1500).unwrap();
    let best = fit("ccc:margins=best", &returns);
    let laws = ["normal", "t", "skew-t"];
    let all = ["garch", "gjr", "egarch", "aparch", "cgarch"].into_iter().flat_map(|e| laws.map(|law| (e, law)));
    let scored =
        all.map(|(e, law)| (fit(&format!("ccc:margins={e},margin-dist={law}"), &returns).bic().unwrap(), e, law));
    let (bic, equation, law) = scored.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let loaded = Filter::from_json(&best.filter().to_json()).unwrap();
    assert_eq!((loaded.chosen_margins()[0].equation, loaded.chosen_margins()[0].distribution), (equation, law));
    assert_relative_eq!(best.bic().unwrap(), bic, max_relative = 1e-12);
    let later =
        loaded.spec().fit_with(&sp500().slice(3000..4000).unwrap(), &FitOptions::new().warm_start(&loaded)).unwrap();
    assert_eq!(later.filter().chosen_margins(), fit("ccc:margins=best", later.returns()).filter().chosen_margins());
}

#[test]
fn means_and_choices_that_a_model_cannot_have_are_refused() {
    for model in [
        "bekk:mean-fit=joint",
        "dcc:spillover,mean-fit=joint",
        "ccc:margins=sv,mean-fit=joint",
        "ogarch:margins=best",
        "ccc:margins=best,margin-dist=t",
        "ccc:mean-q=2",
    ] {
        assert!(model.parse::<Spec>().is_err(), "{model}");
    }
}

#[test]
fn a_persistence_on_its_bound_leaves_no_long_run() {
    let returns = dataset("ecb_exchange_rates").select(&["RON"]).unwrap();
    for model in ["ccc", "ccc:margins=aparch", "ccc:margins=gjr,margin-dist=t", "ogarch"] {
        assert!(fit(model, &returns).filter().long_run().is_none(), "{model}");
    }
}

#[test]
fn each_link_says_which_way_it_runs() {
    let returns = dataset("us_indices_and_oil").select(&["SP500", "WTI"]).unwrap().slice(0..1500).unwrap();
    let parameters = fit("bekk:mean=var", &returns).standard_errors().unwrap();
    let source =
        |name: &str| parameters.iter().find(|p| p.name == name).unwrap().direction.as_ref().map(|d| d.from.as_str());
    assert_eq!(
        ["A.SP500.WTI", "var.SP500.WTI", "A.WTI.WTI", "C.WTI.SP500"].map(source),
        [Some("SP500"), Some("WTI"), None, None]
    );
    let latex = comove::export::parameters_latex(&parameters);
    assert!(
        latex.lines().any(|line| line.starts_with("var.SP500.WTI") && line.contains(r"WTI $\to$ SP500")),
        "{latex}"
    );
}

#[test]
fn a_wald_test_is_the_quadratic_form_in_the_exported_covariance() {
    let returns = dataset("eu_stock_markets").select(&["DAX", "SMI"]).unwrap().with_names(["A-1", "A-1,B"]).unwrap();
    let fitted = fit("dcc", &returns);
    let v = fitted.parameter_covariance().unwrap();
    let p = fitted.parameters();
    let distance = p[2].value - 2.0 * p[5].value + 0.5;
    let test = fitted.wald("A-1.beta + 5e-1 = 2*A-1,B.beta").unwrap();
    assert_relative_eq!(
        test.statistic.unwrap(),
        distance.powi(2) / (v[(2, 2)] - 4.0 * v[(2, 5)] + 4.0 * v[(5, 5)]),
        max_relative = 1e-10
    );
    let is_doubted = |text: &str| !fitted.wald(text).unwrap().notices.is_empty();
    assert_eq!(["a=0", "a+b=1", "A-1.beta=A-1,B.beta", "a=0.02,b=0.9"].map(is_doubted), [true, true, false, false]);
    for text in ["", "a", "a=", "a=0,", "a=a", "a=0,a=1", "c=0", "a=0=1", "a*b=0"] {
        assert!(fitted.wald(text).is_err(), "{text}");
    }
}

#[test]
fn a_likelihood_ratio_says_when_it_is_not_chi_squared() {
    let returns = sp500().slice(0..1500).unwrap();
    for (large, small, doubt) in [
        ("margins=gjr,margin-dist=t", "margin-dist=t", ""),
        ("margin-dist=t,mean=ar,mean-fit=joint", "margin-dist=t,mean-fit=joint", ""),
        ("margin-dist=t,mean=ar", "margin-dist=t", "least squares"),
        ("margin-dist=t", "", "on a bound"),
        ("margins=egarch", "", "no p-value"),
    ] {
        let [large, small] = [large, small].map(|words| fit(&format!("ccc:{words}"), &returns));
        let test = small.likelihood_ratio(&large).unwrap();
        assert_eq!(test.statistic, Some(2.0 * (large.log_likelihood().unwrap() - small.log_likelihood().unwrap())));
        assert_eq!((test.degrees_of_freedom, test.p_value.is_none()), (1, doubt == "no p-value"));
        assert!(
            test.notices.first().map_or(doubt.is_empty(), |first| !doubt.is_empty() && first.text.contains(doubt)),
            "{test:?}"
        );
    }
}

#[test]
fn granger_and_spillover_tests_find_the_direction_of_a_link() {
    let own =
        [("*.omega", 0.04), ("alpha.s1.s1", 0.07), ("alpha.s2.s2", 0.05), ("beta.s1.s1", 0.89), ("beta.s2.s2", 0.85)];
    let links = [
        ("alpha.s2.s1", 0.06),
        ("alpha.s1.s2", 0.0),
        ("beta.s1.s2", 0.0),
        ("beta.s2.s1", 0.0),
        ("rho.s2.s1", 0.4),
        ("var.s2.s1", 0.15),
    ];
    let truth = given("ccc:spillover,mean=var", 2, 0.4, &[&own[..], &links].concat());
    let fitted = fit("dcc:spillover,mean=var", &truth.simulate(4000, 1).unwrap());
    for tests in [fitted.spillovers().unwrap(), fitted.granger_causality().unwrap()] {
        assert!(tests[0].from == "s1" && tests[0].p_value < 1e-4 && tests[1].p_value > 0.01, "{tests:?}");
    }
}

#[test]
fn the_sign_bias_test_sees_the_leverage_that_garch_misses() {
    let z = comove::volatility::Garch::new().fit(sp500().column(0)).unwrap().standardized_residuals();
    assert!(comove::diagnostics::sign_bias(&z).unwrap().p_value < 1e-3);
}
