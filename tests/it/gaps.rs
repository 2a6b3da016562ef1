//! Models on panels with holidays, late listings and series that end.

use approx::assert_relative_eq;
use comove::{
    Filter, Returns, Spec,
    faer::{Mat, Side, mat},
};
use rand::{Rng, SeedableRng};

use crate::{
    common::{GARCH_MARGINS, dataset, distance, fit, given, row},
    conformance::MODELS,
};

const GAP: f64 = f64::NAN;

pub fn holed(returns: &Returns, mut is_gap: impl FnMut(usize, usize) -> bool) -> Returns {
    let value = |t, i| if is_gap(t, i) { GAP } else { returns.column(i)[t] };
    let values = Mat::from_fn(returns.observations(), returns.dimension(), value);
    Returns::with_gaps(values.as_ref()).unwrap().with_names(returns.series()).unwrap()
}

/// The indices with holidays, of which the first is listed late and the second ends early.
pub fn ragged() -> Returns {
    let is_gap = |t, i| (t * 7 + i * 13) % 41 == 0 || (i == 0 && t < 400) || (i == 1 && t >= 1500);
    holed(&dataset("eu_stock_markets"), is_gap)
}

#[test]
fn dcc_on_gaps_recovers_its_parameters_and_the_last_covariance() {
    let truth = given("dcc", 12, 0.4, &[&GARCH_MARGINS[..], &[("a", 0.02), ("b", 0.96)]].concat());
    let whole = truth.simulate(3000, 5).unwrap();
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let fitted = fit("dcc", &holed(&whole, |t, i| rng.random_bool(0.03) || (i % 3 == 0 && t < 500 + 150 * i)));
    assert!(fitted.converged(), "{fitted}");
    assert_relative_eq!(fitted.parameter("a").unwrap(), 0.02, epsilon = 0.004);
    assert_relative_eq!(fitted.parameter("b").unwrap(), 0.96, epsilon = 0.01);
    let complete = fit("dcc", &whole).filter().covariance();
    assert!((fitted.filter().covariance() - &complete).norm_l2() < 0.12 * complete.norm_l2());
}

#[test]
fn the_likelihood_is_that_of_the_series_seen_on_each_date() {
    let returns = ragged();
    for model in [
        "multiscale",
        "ewma",
        "ewma:lambda=fit,dist=t",
        "ccc:margins=gjr,dist=t",
        "ccc:estimator=sw-rpem",
        "dcc",
        "dcc:asymmetric,dist=t",
        "dcc:tse-tsui",
        "dcc:margins=egarch,margin-dist=skew-t",
        "ccc:margins=aparch",
        "ccc:margins=cgarch,margin-dist=t",
        "dcc:likelihood=composite,margins=sv",
    ] {
        let fitted = fit(model, &returns);
        let mut sum = 0.0;
        assert!(fitted.converged(), "{fitted}");
        let mut filter = fitted.initial_filter();
        filter.walk(&returns, |_, filter, x| filter.log_density(x).map(|density| sum += density)).unwrap();
        assert_relative_eq!(fitted.log_likelihood().unwrap(), sum, max_relative = 1e-10);
        assert_eq!(filter.inactive(), ["SMI"]);
        assert_eq!(Filter::from_json(&filter.to_json()).unwrap(), fitted.filter(), "{model}");
        let path = fitted.volatilities().unwrap();
        assert!(path[(399, 0)].is_nan() && path[(420, 0)] > 0.0 && path[(1505, 1)] > 0.0 && path[(1512, 1)].is_nan());
    }
}

#[test]
fn standard_errors_on_gaps_are_a_little_above_those_on_all_dates() {
    let truth = given("dcc", 2, 0.5, &[&GARCH_MARGINS[..], &[("a", 0.05), ("b", 0.9)]].concat());
    let whole = truth.simulate(3000, 2).unwrap();
    let holed = holed(&whole, |t, i| (t + 5 * i) % 20 == 0);
    for (model, names) in [("dcc", ["a", "s2.alpha"]), ("ccc", ["rho.s2.s1", "s1.mean"])] {
        let [all, some] = [&whole, &holed].map(|returns| fit(model, returns).standard_errors().unwrap());
        for (all, some) in all.iter().zip(some).filter(|(p, _)| names.contains(&p.name.as_str())) {
            let ratio = some.std_error.unwrap() / all.std_error.unwrap();
            assert!((0.85..1.35).contains(&ratio), "{model}, {}: {ratio}", all.name);
        }
    }
}

#[test]
fn a_missing_shock_counts_as_its_conditional_expectation() {
    let start = mat![[1.0, 0.6], [0.6, 2.0]];
    let mut filter =
        Filter::from_parameters("ewma".parse::<Spec>().unwrap(), ["A", "B"], [("lambda", 0.9)], start.as_ref())
            .unwrap();
    let density = filter.log_density(&[2.0, GAP]).unwrap();
    assert_relative_eq!(density, -0.5 * (std::f64::consts::TAU.ln() + 4.0), epsilon = 1e-14);
    filter.update(&[2.0, GAP]).unwrap();
    // B is expected at 1.2, with a variance of 1.64 about that.
    let expected = mat![[0.9 + 0.4, 0.54 + 0.24], [0.54 + 0.24, 1.8 + 0.1 * (1.44 + 1.64)]];
    assert!(distance(&filter.covariance(), &expected) < 1e-12);
}

#[test]
fn every_model_updates_through_gaps_and_no_absent_series_looks_riskless() {
    let all = dataset("eu_stock_markets").select(&["DAX", "FTSE"]).unwrap();
    // A full VECH refuses these dates even without gaps.
    for model in MODELS.iter().filter(|&&model| model != "vech:full") {
        let start = fit(model, &all.slice(0..500).unwrap()).filter();
        let mut whole = start.clone();
        let mut holed = start;
        for t in 500..700 {
            let mut x = row(&all, t);
            whole.update(&x).unwrap();
            x[0] = if t < 690 { GAP } else { x[0] };
            x[1] = if t % 9 == 0 { GAP } else { x[1] };
            holed.update(&x).unwrap_or_else(|error| panic!("{model}: {error}"));
            assert_eq!(holed.inactive().len(), usize::from((510..690).contains(&t)), "{model} at {t}");
            assert_eq!(holed.covariance()[(0, 1)].is_nan(), !holed.inactive().is_empty());
        }
        let ratio = holed.volatilities()[0] / whole.volatilities()[0];
        let correlation = holed.correlation()[(0, 1)];
        // A model may find little correlation on these dates even without gaps.
        let least = f64::min(0.15, whole.correlation()[(0, 1)] - 0.1);
        assert!((0.6..2.2).contains(&ratio) && correlation > least, "{model}: {ratio}, {correlation}");
        assert!(holed.covariance().llt(Side::Lower).is_ok());
        assert_eq!(Filter::from_json(&holed.to_json()).unwrap(), holed, "{model}");
    }
}

#[test]
fn a_model_that_cannot_be_fitted_on_gaps_names_the_way_out() {
    for (model, advice) in [
        ("bekk", "multiscale"),
        ("dcc:corrected", "Leave out corrected"),
        ("ccc:mean=var", "mean=var"),
        ("ccc:mean=ar", "mean=ar"),
        ("dcc:copula=t", "copula=t"),
    ] {
        let message = model.parse::<Spec>().unwrap().fit(&ragged()).unwrap_err().to_string();
        assert!(message.contains(advice) && message.contains("DAX") && message.contains("‹gaps=drop›"), "{message}");
    }
}

#[test]
fn a_new_listing_is_inactive_for_ten_returns_and_then_finds_its_own_scale() {
    let all = dataset("eu_stock_markets");
    let scaled =
        |t: usize| row(&all, t).into_iter().zip([1.0, 1.0, 1.0, 50.0]).map(|(x, by)| x * by).collect::<Vec<_>>();
    for model in ["multiscale", "ewma", "ccc", "dcc:asymmetric", "dcc:margins=sv", "dcc:margins=egarch,margin-dist=t"] {
        let mut admitted = fit(model, &all.select(&["DAX", "SMI", "CAC"]).unwrap().slice(0..1200).unwrap()).filter();
        admitted.admit("FTSE").unwrap();
        let unseen = fit(model, &holed(&all, |_, i| i == 3).slice(0..1200).unwrap()).filter();
        let mut known = fit(model, &all.slice(0..1200).unwrap()).filter();
        known.extend(&all.slice(1200..1500).unwrap()).unwrap();
        for mut filter in [admitted, unseen] {
            for t in 1200..1500 {
                assert!(t >= 1210 || filter.inactive() == ["FTSE"]);
                filter = Filter::from_json(&filter.to_json()).unwrap();
                filter.update(&scaled(t)).unwrap();
            }
            let says_unfitted = filter.warnings().iter().any(|warning| warning.contains("not fitted"));
            assert_eq!(says_unfitted, model.contains("cc"), "{model}");
            let ratio = filter.volatilities()[3] / known.volatilities()[3] / 50.0;
            assert!((0.7..1.4).contains(&ratio) && filter.correlation()[(3, 0)] > 0.4, "{model}: {ratio}");
        }
    }
    assert!(fit("bekk:scalar", &all).filter().admit("NEW").unwrap_err().to_string().contains("Fit it again"));
}

#[test]
fn a_saved_model_still_names_a_series_that_is_away() {
    let returns = holed(&dataset("eu_stock_markets"), |t, i| i == 2 && t > 1854);
    let loaded = Filter::from_json(&fit("multiscale", &returns).filter().to_json()).unwrap();
    assert!(loaded.inactive().is_empty() && loaded.warnings()[0].contains("CAC"));
}
