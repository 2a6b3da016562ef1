//! Agreement with the best values known from other implementations.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use comove::{Returns, volatility::Garch};

use crate::common::{dataset, fit};

/// A fit has reached a log-likelihood if it is at most this far below it.
const REACHED: f64 = 0.05;

fn samples() -> [Returns; 5] {
    let indices = dataset("eu_stock_markets");
    let pair = indices.select(&["DAX", "FTSE"]).unwrap();
    [pair, indices, dataset("us_indices_and_oil"), dataset("ecb_exchange_rates"), dataset("dow_jones_30")]
}

#[track_caller]
fn reaches(model: &str, returns: &Returns, best: f64) -> comove::Fit {
    let fit = fit(model, returns);
    assert!(fit.converged() && fit.log_likelihood().unwrap() > best - REACHED, "{best} is not reached:\n{fit}");
    fit
}

fn reaches_all(model: &str, best: &[f64]) -> Vec<comove::Fit> {
    samples().iter().zip(best).map(|(returns, &best)| reaches(model, returns, best)).collect()
}

#[test]
fn garch_on_the_mark_against_the_pound() {
    let fit = Garch::new().fit(dataset("dem_gbp_returns").column(0)).unwrap();
    let values: Vec<f64> = fit.parameters().iter().map(|p| p.value).collect();
    assert_abs_diff_eq!(values[..], [0.010618, 0.151347, 0.808221], epsilon = 2e-5);
    assert_abs_diff_eq!(fit.log_likelihood(), -1107.318, epsilon = 1e-3);
}

#[test]
fn ccc_and_dcc_reach_the_best_known_likelihoods() {
    reaches_all("ccc", &[-4274.509, -8001.072, -21438.974, -11228.800, -143736.478]);
    let fits = reaches_all("dcc", &[-4258.328, -7944.139, -20972.934, -10803.805, -143591.551]);
    let weights = [[0.01808, 0.97425], [0.02731, 0.91513], [0.02644, 0.96838], [0.01226, 0.98323], [0.00317, 0.97760]];
    for (fit, weights) in fits.iter().zip(weights) {
        assert_abs_diff_eq!(["a", "b"].map(|name| fit.parameter(name).unwrap())[..], weights, epsilon = 3e-5);
    }
    assert!(fits[3].warnings()[0].starts_with("RON: the persistence is on its upper bound"));
    assert!(
        fits[3]
            .standard_errors()
            .unwrap()
            .iter()
            .all(|p| p.std_error.is_none() == ["RON.alpha", "RON.beta"].contains(&&*p.name))
    );
}

#[test]
fn dcc_on_the_four_indices_agrees_with_rmgarch() {
    let fit = fit("dcc", &dataset("eu_stock_markets"));
    let steps = fit.filter().forecast(10).unwrap();
    let expected = [
        ("DAX", [0.047560, 0.068452, 0.887573, 2.33206, 1.91582]),
        ("SMI", [0.124758, 0.126929, 0.730654, 2.34554, 1.24470]),
        ("CAC", [0.088165, 0.051532, 0.876098, 1.80004, 1.51415]),
        ("FTSE", [0.008488, 0.045019, 0.942502, 1.36958, 1.29590]),
    ];
    for (i, (name, expected)) in expected.into_iter().enumerate() {
        let [omega, alpha, beta] = ["omega", "alpha", "beta"].map(|p| fit.parameter(&format!("{name}.{p}")).unwrap());
        assert_relative_eq!(
            [omega, alpha, beta, steps[0][(i, i)], steps[9][(i, i)]][..],
            expected,
            max_relative = 2e-3
        );
    }
    assert_relative_eq!([steps[0][(0, 3)], steps[9][(0, 3)]][..], [1.3026, 1.0790], max_relative = 2e-3);
}

/// The values are from a NumPy sandwich over the stacked equations of the means, the margins, the target, `a` and `b`,
/// with numerical derivatives. The library takes the target's share of the influence to first order only.
#[test]
fn the_standard_errors_of_dcc_are_those_of_its_stacked_equations() {
    let errors = fit("dcc", &dataset("eu_stock_markets")).standard_errors().unwrap();
    for (name, expected) in [("a", 0.00708), ("b", 0.02709)] {
        let error = errors.iter().find(|p| p.name == name).unwrap().std_error.unwrap();
        assert_relative_eq!(error, expected, max_relative = 0.04);
    }
}

#[test]
fn asymmetric_and_student_dcc_are_within_one_point() {
    let indices = dataset("eu_stock_markets");
    // rmgarch has -7939.70, with another target for the falls.
    reaches("dcc:asymmetric", &indices, -7940.418);
    let student = reaches("dcc:dist=t", &indices, -7713.53);
    assert_abs_diff_eq!(student.parameter("nu").unwrap(), 8.005, epsilon = 0.05);
}

#[test]
fn factor_models_reach_the_best_known_likelihoods() {
    reaches_all("ogarch", &[-4272.926, -8002.424, -21776.614, -12268.701]);
    reaches_all("ogarch:correlation", &[-4272.993, -8007.670, -21586.616, -12432.755]);
    reaches_all("gogarch", &[-4266.900, -7919.482, -21019.989, -11226.296]);
    reaches("gogarch:method=ica", &dataset("eu_stock_markets"), -7925.61);
}

#[test]
fn bekk_reaches_the_best_known_likelihoods_and_vech_nests_it() {
    let scalar = reaches_all("bekk:scalar", &[-4265.222, -7969.430, -21013.030, -11133.881]);
    let diagonal = reaches_all("bekk:diagonal", &[-4263.180, -7955.625, -20999.453, -11076.399]);
    let full = reaches_all("bekk", &[-4259.887, -7911.697, -20971.132, -10930.619]);
    let value = |fit: &comove::Fit| fit.log_likelihood().unwrap();
    for ((scalar, diagonal), full) in scalar.iter().zip(&diagonal).zip(&full) {
        assert!(value(scalar) < value(diagonal) && value(diagonal) < value(full));
        reaches("vech", full.returns(), value(diagonal) + 1.0);
    }
    // The exchange rates have 903 parameters in a full VECH, which takes too long for a test.
    for full in &full[..3] {
        let vech = fit("vech:full", full.returns());
        let is_on_floor = vech.warnings().iter().any(|warning| warning.contains("floor"));
        assert!(value(&vech) > value(full) + 1.0 && vech.converged() != is_on_floor, "{vech}");
    }
    assert!(full[3].filter().persistence().unwrap() > 1.0 && full[3].filter().long_run().is_none());
    assert!(full[3].warnings().iter().any(|warning| warning.contains("no long-run covariance")));
}

#[test]
fn the_wide_search_and_targeted_forms_reach_theirs() {
    let indices = dataset("eu_stock_markets");
    assert!(reaches("bekk:search=wide", &indices, -7911.697).convergence().optima > 1);
    reaches("bekk:scalar,targeted", &indices, -7971.606);
    reaches("bekk:diagonal,targeted", &indices, -7958.053);
}

#[test]
fn ldl_reaches_the_trial_values() {
    reaches("ldl", &dataset("eu_stock_markets"), -7957.7);
    reaches("ldl:filter=kalman", &dataset("eu_stock_markets"), -7956.4);
}

/// The `arch` package gives 0.0382.
#[test]
fn a_margin_has_one_standard_error_in_every_model() {
    let errors = ["ccc", "dcc"].map(|model| {
        let parameters = fit(model, &dataset("eu_stock_markets")).standard_errors().unwrap();
        parameters.iter().find(|parameter| parameter.name == "DAX.beta").unwrap().std_error.unwrap()
    });
    assert!((errors[0] - 0.0382).abs() < 1e-4 && (errors[1] - errors[0]).abs() < 1e-9, "{errors:?}");
}

#[test]
fn criteria_count_every_moment_that_stays_in_the_model() {
    let count = |model: &str| fit(model, &dataset("eu_stock_markets").slice(0..300).unwrap()).parameter_count();
    assert_eq!(count("dcc:asymmetric"), count("dcc") + 1 + 10);
    assert_eq!(count("ogarch:correlation"), count("ogarch") + 4);
}

/// The value is that of the slow search in `examples/robustness`.
#[test]
fn dcc_looks_beyond_the_peak_next_to_its_start() {
    let rates = dataset("ecb_exchange_rates").select(&["PLN", "HUF", "RON"]).unwrap().slice(0..1000).unwrap();
    // A second peak, at a memory of 0.975, is 0.86 lower.
    assert_abs_diff_eq!(reaches("dcc", &rates, -2203.725).parameter("b").unwrap(), 0.901, epsilon = 1e-3);
}

#[test]
fn gogarch_sets_out_from_the_same_starts_in_any_order_of_the_series() {
    let rates = dataset("ecb_exchange_rates");
    let first = reaches("gogarch", &rates, -11217.497);
    for order in [["GBP", "SEK", "PLN", "CZK", "HUF", "RON"], ["RON", "HUF", "CZK", "SEK", "PLN", "GBP"]] {
        let other = fit("gogarch", &rates.select(&order).unwrap());
        assert_abs_diff_eq!(other.log_likelihood().unwrap(), first.log_likelihood().unwrap(), epsilon = 1e-3);
        let [own, expected] = [other.convergence(), first.convergence()].map(|search| (search.optima, search.hits));
        assert_eq!(own, expected);
    }
}
