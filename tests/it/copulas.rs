//! Series with their own distributions, and what joins them.

use approx::assert_relative_eq;
use comove::{
    Filter,
    compare::{CompareOptions, compare},
    diagnostics::{DiagnoseOptions, diagnose},
    portfolio::{RiskOptions, value_at_risk},
};
use statrs::distribution::{Continuous, ContinuousCDF, Normal, StudentsT};

use crate::common::{GARCH_MARGINS, assert_recovered, dataset, fit, given};

const SHAPES: [(&str, f64); 4] = [("s1.nu", 5.0), ("s1.skew", -0.3), ("s2.nu", 9.0), ("s2.skew", 0.1)];

fn pair(model: &str, more: &[(&str, f64)]) -> Filter {
    given(model, 2, 0.5, &[&GARCH_MARGINS[..], &SHAPES, more].concat())
}

fn constant() -> Filter {
    pair("ccc:margin-dist=skew-t,copula=t", &[("rho.s2.s1", 0.5), ("nu", 6.0)])
}

/// The density and the distribution function of Hansen's skewed t, by way of the plain t.
fn skewed(z: f64, nu: f64, skew: f64) -> (f64, f64) {
    let unit = StudentsT::new(0.0, (1.0 - 2.0 / nu).sqrt(), nu).unwrap();
    let a = 4.0 * skew * unit.pdf(0.0) * (nu - 2.0) / (nu - 1.0);
    let b = (1.0 + 3.0 * skew * skew - a * a).sqrt();
    let stretch = if b * z + a < 0.0 { 1.0 - skew } else { 1.0 + skew };
    let w = (b * z + a) / stretch;
    (b * unit.pdf(w), 0.5 * (1.0 - skew) + stretch * (unit.cdf(w) - 0.5))
}

#[test]
fn the_density_is_that_of_the_copula_times_those_of_the_margins() {
    let student = StudentsT::new(0.0, 1.0, 6.0).unwrap();
    let normal = Normal::standard();
    let form = |[u, v]: [f64; 2]| (u * u - u * v + v * v) / 0.75;
    let scale = std::f64::consts::TAU * 0.75f64.sqrt();
    for x in [[0.3, -0.8], [-4.0, -2.5], [2.0, 0.01]] {
        let margins = [skewed(x[0], 5.0, -0.3), skewed(x[1], 9.0, 0.1)];
        let [u, s] = [margins.map(|(_, p)| student.inverse_cdf(p)), margins.map(|(_, p)| normal.inverse_cdf(p))];
        let own = margins[0].0 * margins[1].0;
        let of_t = (1.0 + form(u) / 6.0).powi(-4) / (scale * student.pdf(u[0]) * student.pdf(u[1]));
        let of_normal = (-0.5 * form(s)).exp() / (scale * normal.pdf(s[0]) * normal.pdf(s[1]));
        assert_relative_eq!(constant().log_density(&x).unwrap(), (own * of_t).ln(), epsilon = 1e-6);
        let filter = pair("ccc:margin-dist=skew-t", &[("rho.s2.s1", 0.5)]);
        assert_relative_eq!(filter.log_density(&x).unwrap(), (own * of_normal).ln(), epsilon = 1e-6);
        assert_relative_eq!(constant().log_density(&[x[0], f64::NAN]).unwrap(), margins[0].0.ln(), epsilon = 1e-9);
    }
    let joint = 2.0 * StudentsT::new(0.0, 1.0, 7.0).unwrap().cdf(-(7.0f64 / 3.0).sqrt());
    assert_relative_eq!(constant().tail_dependence()[(0, 1)], joint, max_relative = 1e-10);
}

#[test]
fn a_t_copula_of_like_margins_is_the_multivariate_t() {
    let shared = [&GARCH_MARGINS[..], &[("a", 0.04), ("b", 0.9), ("nu", 6.0)]].concat();
    let mut copula = given("dcc:margin-dist=t,copula=t", 3, 0.4, &[&shared[..], &[("*.nu", 6.0)]].concat());
    let mut plain = given("dcc:dist=t", 3, 0.4, &shared);
    let returns = plain.simulate(200, 1).unwrap();
    assert!((copula.simulate(200, 1).unwrap().matrix() - returns.matrix()).norm_max() < 1e-6);
    copula.extend(&returns).and(plain.extend(&returns)).unwrap();
    let x = [1.0, -2.0, 0.3];
    assert_relative_eq!(copula.log_density(&x).unwrap(), plain.log_density(&x).unwrap(), epsilon = 1e-7);
}

#[test]
fn own_tails_and_then_a_t_copula_raise_the_likelihood_of_the_exchange_rates() {
    let returns = dataset("ecb_exchange_rates");
    let values = ["dcc", "dcc:margin-dist=t", "dcc:margin-dist=t,copula=t"]
        .map(|model| fit(model, &returns).log_likelihood().unwrap());
    assert!(values[0] + 1000.0 < values[1] && values[1] + 30.0 < values[2], "{values:?}");
}

#[test]
fn intervals_cover_the_parameters_of_each_copula() {
    assert_recovered(&constant(), 2500, 50);
    assert_recovered(&pair("dcc:margin-dist=skew-t", &[("a", 0.05), ("b", 0.9)]), 2500, 50);
    assert_recovered(&pair("dcc:margin-dist=skew-t,copula=t", &[("a", 0.05), ("b", 0.9), ("nu", 6.0)]), 2500, 50);
}

#[test]
fn the_value_at_risk_of_one_series_is_the_quantile_of_its_own_distribution() {
    for (weight, level) in [(1.0, 0.01), (-1.0, 0.99)] {
        let risk = value_at_risk(&constant(), &[weight, 0.0], &RiskOptions::new()).unwrap();
        assert_relative_eq!(skewed(-weight * risk.value_at_risk, 5.0, -0.3).1, level, epsilon = 3e-4);
    }
}

#[test]
fn diagnostics_and_backtests_hold_a_copula_to_its_own_law() {
    let shapes = [("*.nu", 4.0), ("*.skew", -0.5), ("rho.s2.s1", 0.5), ("nu", 6.0)];
    let truth = given("ccc:margin-dist=skew-t,copula=t", 2, 0.5, &[&GARCH_MARGINS[..], &shapes].concat());
    let returns = truth.simulate(3000, 3).unwrap();
    let p_value = |model: &str| {
        let diagnosis = diagnose(&fit(model, &returns), &DiagnoseOptions::new().replicates(99)).unwrap();
        diagnosis.tests.iter().find(|test| test.name == "Baringhaus-Franz").unwrap().p_value
    };
    assert!(p_value("ccc:margin-dist=skew-t,copula=t") > 0.05 && p_value("ccc:dist=t") < 0.05);
    let specs = [truth.spec().clone(), "ccc:dist=t".parse().unwrap()];
    let comparison =
        compare(&returns, &CompareOptions::new().models(specs).test(1000).refit(1000).level(0.95)).unwrap();
    let best = &comparison.scores[0];
    assert_eq!(&best.spec, truth.spec());
    assert!((36..=64).contains(&best.coverage.breaches), "{:?}", best.coverage);
}
