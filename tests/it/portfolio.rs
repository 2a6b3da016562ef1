//! Weights, hedges and value at risk.

use approx::assert_relative_eq;
use comove::{
    Error, Returns,
    faer::{Mat, mat},
    portfolio::*,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{GARCH_MARGINS, dataset, fit, given, row};

/// A covariance with three factors, whose volatilities spread over this many powers of ten.
fn random_covariance(n: usize, powers: f64, rng: &mut ChaCha8Rng) -> Mat<f64> {
    let loadings = Mat::from_fn(n, 3, |_, _| rng.random_range(-0.5..1.5));
    let own: Vec<f64> = (0..n).map(|_| rng.random_range(0.05..2.0)).collect();
    let units: Vec<f64> = (0..n).map(|_| 10f64.powf(powers * (rng.random::<f64>() - 0.6))).collect();
    let common = |i: usize, j: usize| (0..3).map(|k| loadings[(i, k)] * loadings[(j, k)]).sum::<f64>();
    Mat::from_fn(n, n, |i, j| (common(i, j) + if i == j { own[i] } else { 0.0 }) * (units[i] * units[j]))
}

/// The weights are feasible, and moving wealth from one series to another never lowers the variance.
fn assert_optimal(h: &Mat<f64>, weights: &[f64], bounds: &[(f64, f64)]) {
    let gross: f64 = weights.iter().map(|w| w.abs()).sum();
    assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-12 * gross, "{weights:?}");
    let size: f64 = weights.iter().enumerate().map(|(i, w)| w.abs() * h[(i, i)].sqrt()).sum();
    let mut cheapest_to_buy = f64::INFINITY;
    let mut dearest_to_sell = f64::NEG_INFINITY;
    for (i, (&w, &(low, high))) in weights.iter().zip(bounds).enumerate() {
        assert!(low <= w && w <= high);
        let slope: f64 = weights.iter().enumerate().map(|(j, w)| h[(j, i)] * w).sum();
        let slack = 1e-10 * size * h[(i, i)].sqrt();
        if w < high {
            cheapest_to_buy = cheapest_to_buy.min(slope + slack);
        }
        if w > low {
            dearest_to_sell = dearest_to_sell.max(slope - slack);
        }
    }
    assert!(cheapest_to_buy >= dearest_to_sell, "{cheapest_to_buy} < {dearest_to_sell} for {weights:?} in {bounds:?}");
}

#[test]
fn bounded_weights_meet_the_optimality_conditions_in_any_units() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut solved = 0;
    for case in 0..3000 {
        let n = rng.random_range(1..25);
        let h = random_covariance(n, [0.0, 1.0, 10.0][case % 3], &mut rng);
        let share = 1.0 / n as f64;
        let lows = [0.0, 0.0, -share, 0.5 * share, share, f64::NEG_INFINITY];
        let highs = [share, 2.0 * share, 2.0 * share, 0.5_f64.max(share), 1.0, f64::INFINITY];
        let mut bounds: Vec<_> =
            (0..n).map(|_| (lows[rng.random_range(0..6)], highs[rng.random_range(0..6)])).collect();
        if case % 2 == 0 {
            bounds = vec![bounds[0]; n];
        }
        let limits = bounds.iter().enumerate().fold(Bounds::new(), |all, (i, b)| all.series(i, b.0, b.1));
        let weights = bounded_minimum_variance(&h, &limits).unwrap().weights;
        assert_optimal(&h, &weights, &bounds);
        solved += usize::from(weights != minimum_variance(&h).unwrap().weights);
    }
    assert!(solved > 2000, "the bounds bound in only {solved} cases");
}

#[test]
fn a_thousand_series_get_optimal_bounded_weights() {
    let h = random_covariance(1000, 0.5, &mut ChaCha8Rng::seed_from_u64(2));
    let best = bounded_minimum_variance(&h, &Bounds::long_only().max_weight(0.004)).unwrap();
    assert_optimal(&h, &best.weights, &[(0.0, 0.004); 1000]);
}

/// The values are from SLSQP in scipy 1.17.1, for AA and T.
#[test]
fn bounded_weights_of_the_dow_agree_with_an_outside_solver() {
    let x = dataset("dow_jones_30");
    let x = x.matrix();
    let h = Mat::from_fn(30, 30, |i, j| x.col(i).iter().zip(x.col(j).iter()).map(|(a, b)| a * b).sum::<f64>() / 2528.0);
    for (bounds, variance, weights) in [
        (Bounds::long_only(), 0.7182282803756282, [0.029092026, 0.059192152]),
        (Bounds::long_only().max_weight(0.05), 0.7853419835336949, [0.05, 0.05]),
        (Bounds::new().min_weight(-0.005).max_weight(0.1), 0.7286248279939571, [0.038488258, 0.063687418]),
    ] {
        let best = bounded_minimum_variance(&h, &bounds).unwrap();
        assert_relative_eq!(best.variance, variance, epsilon = 1e-12);
        assert_relative_eq!([best.weights[0], best.weights[2]][..], weights[..], epsilon = 1e-8);
    }
}

#[test]
fn infeasible_bounds_say_why() {
    let h = Mat::identity(3, 3);
    for (bounds, reason) in [
        (Bounds::new().max_weight(0.3), "highest weights allowed for the 3 series sum to 0.9."),
        (Bounds::new().min_weight(0.4), "lowest weights allowed for the 3 series sum to 1.2."),
        (Bounds::long_only().series(1, 0.5, 0.2), "at index 1 is at least 0.5 and at most 0.2"),
    ] {
        let error = bounded_minimum_variance(&h, &bounds).unwrap_err();
        assert!(matches!(&error, Error::Infeasible(text) if text.contains(reason)), "{error}");
    }
}

#[test]
fn risk_parity_and_target_returns_hold_in_any_units() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for case in 0..200 {
        let n = rng.random_range(2..40);
        let h = random_covariance(n, [0.0, 10.0][case % 2], &mut rng);
        let parity = risk_parity(&h).unwrap();
        assert!(parity.weights.iter().all(|&w| w > 0.0));
        for share in risk_contributions(&h, &parity.weights).unwrap() {
            assert_relative_eq!(share, 1.0 / n as f64, epsilon = 1e-10);
        }
        let means: Vec<f64> = (0..n).map(|i| h[(i, i)].sqrt() * rng.random_range(-0.1..0.1)).collect();
        let earned = |weights: &[f64]| weights.iter().zip(&means).map(|(w, m)| w * m).sum::<f64>();
        let best = target_return(&h, &means, earned(&parity.weights)).unwrap();
        assert_relative_eq!(earned(&best.weights), earned(&parity.weights), max_relative = 1e-8);
        assert_relative_eq!(best.weights.iter().sum::<f64>(), 1.0, epsilon = 1e-8);
        assert!(best.variance <= parity.variance * (1.0 + 1e-8));
    }
    let best = target_return(&Mat::identity(3, 3), &[0.0, 1.0, 2.0], 2.0).unwrap();
    assert_relative_eq!(best.weights[..], [-1.0 / 6.0, 1.0 / 3.0, 5.0 / 6.0][..], epsilon = 1e-14);
}

#[test]
fn the_four_indices_get_the_best_known_weights_and_hedge() {
    let h = fit("dcc", &dataset("eu_stock_markets")).filter().covariance();
    let best = minimum_variance(&h).unwrap();
    let hedged = hedge(&h, 0, &[1, 2, 3]).unwrap();
    assert_relative_eq!(best.weights[..], [-0.1708, 0.1208, 0.3056, 0.7444][..], epsilon = 2e-4);
    assert_relative_eq!(hedged.ratios[..], [0.3994, 0.4197, 0.2587][..], epsilon = 2e-4);
    assert_relative_eq!([best.variance, hedged.variance][..], [1.2855, 0.5857][..], epsilon = 2e-4);
    let units = [1e4, 1e-6, 1.0, 1e4];
    let rescaled = hedge(&Mat::from_fn(4, 4, |i, j| h[(i, j)] * units[i] * units[j]), 0, &[1, 2, 3]).unwrap();
    assert_relative_eq!(rescaled.ratios[0], hedged.ratios[0] * 1e10, max_relative = 1e-12);
    assert_relative_eq!(rescaled.effectiveness(), hedged.effectiveness(), max_relative = 1e-12);
}

#[test]
fn paths_hold_on_each_date_what_was_chosen_before_it() {
    let returns = comove::datasets::exchange_rates().slice(0..700).unwrap();
    let mut filter = fit("dcc", &returns.slice(0..500).unwrap()).filter();
    let weights = weight_path(&filter, &returns, &|filter| minimum_variance(&filter.covariance())).unwrap();
    let hedges = hedge_path(&filter, &returns, 0, &[5, 1]).unwrap();
    assert_eq!(weights.dates.as_deref(), Some(&returns.dates().unwrap()[500..]));
    for t in 0..200 {
        let h = filter.covariance();
        let x = row(&returns, 500 + t);
        let ratios = hedge(&h, 0, &[5, 1]).unwrap().ratios;
        assert_eq!(weights.weights[(t, 2)], minimum_variance(&h).unwrap().weights[2]);
        assert_eq!(hedges.ratios[(t, 0)], ratios[0]);
        assert_relative_eq!(hedges.returns[t], x[0] - ratios[0] * x[5] - ratios[1] * x[1], epsilon = 1e-12);
        filter.update(&x).unwrap();
    }
    let mean = weights.returns.iter().sum::<f64>() / 200.0;
    let variance = weights.returns.iter().map(|r| (r - mean).powi(2)).sum::<f64>() / 200.0;
    assert_relative_eq!(weights.variance, variance, max_relative = 1e-12);
}

/// The quantiles and tail means are from scipy.
#[test]
fn value_at_risk_has_the_tails_of_the_normal_and_the_student_t() {
    for (model, extra, quantile, shortfall) in [
        ("ccc", None, 2.3263478740408408, 2.665214220345808),
        ("ccc:dist=t", Some(("nu", 5.0)), 2.606463569384279, 3.4488367600480156),
    ] {
        let parameters = [&GARCH_MARGINS[..], &[("s1.mean", 0.2), ("rho.s2.s1", 0.5)], extra.as_slice()].concat();
        let risk = value_at_risk(&given(model, 2, 0.5, &parameters), &[2.0, -2.0], &RiskOptions::new());
        assert_relative_eq!(risk.as_ref().unwrap().value_at_risk, 2.0 * quantile - 0.4, epsilon = 1e-8);
        assert_relative_eq!(risk.unwrap().expected_shortfall, 2.0 * shortfall - 0.4, epsilon = 1e-8);
    }
}

#[test]
fn historical_simulation_of_normal_data_agrees_with_the_model_under_an_autoregression() {
    let mean = [("var.s1.s1", 0.4), ("var.s1.s2", 0.5), ("s2.mean", 0.1), ("a", 0.02), ("b", 0.95)];
    let truth = given("dcc:mean=var", 2, 0.3, &[&GARCH_MARGINS[..], &mean].concat());
    let fit = fit("dcc:mean=var", &truth.simulate(10_000, 1).unwrap());
    for horizon in [1, 5] {
        let options = RiskOptions::new().level(0.95).horizon(horizon).paths(20_000);
        let exact = value_at_risk(&fit.filter(), &[1.0, 0.2], &options).unwrap();
        let simulated = historical_value_at_risk(&fit, &[1.0, 0.2], &options).unwrap();
        assert_relative_eq!(simulated.volatility, exact.volatility, max_relative = 0.02);
        assert_relative_eq!(simulated.value_at_risk, exact.value_at_risk, epsilon = 0.06 * exact.volatility);
        assert_relative_eq!(simulated.expected_shortfall, exact.expected_shortfall, epsilon = 0.1 * exact.volatility);
        let single = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert_eq!(single.install(|| historical_value_at_risk(&fit, &[1.0, 0.2], &options)).unwrap(), simulated);
    }
}

#[test]
fn bad_arguments_are_refused_with_their_cause() {
    let h = mat![[1.0, 0.5], [0.5, 2.0]];
    let fit = fit("ewma", &dataset("eu_stock_markets"));
    let filter = fit.filter();
    let w = [0.25; 4];
    let options = RiskOptions::new();
    let one_date = Returns::from_rows(&[w]).unwrap();
    for (error, cause) in [
        (minimum_variance(&mat![[1.0, 1.0], [1.0, 1.0]]).err(), "singular"),
        (minimum_variance(&mat![[1.0, 0.2], [0.3, 1.0]]).err(), "rows 1 and 2"),
        (risk_parity(&mat![[1.0, 0.0], [0.0, f64::NAN]]).err(), "row 2 is NaN"),
        (minimum_variance(&Mat::new()).err(), "0 rows"),
        (target_return(&h, &[0.1, 0.1], 0.2).err(), "every series has the expected return 0.1"),
        (risk_contributions(&h, &[0.0, 0.0]).err(), "all zero"),
        (bounded_minimum_variance(&h, &Bounds::new().max_weight(f64::NAN)).err(), "not a number"),
        (bounded_minimum_variance(&h, &Bounds::new().series(2, 0.0, 1.0)).err(), "index 2"),
        (hedge(&h, 0, &[0]).err(), "among its hedges"),
        (hedge(&h, 0, &[1, 1]).err(), "twice"),
        (hedge(&h, 2, &[1]).err(), "index 2"),
        (hedge_path(&filter, &one_date, 0, &[1]).err(), "at least 2 dates"),
        (value_at_risk(&filter, &w, &options.level(99.0)).err(), "the level is 99"),
        (value_at_risk(&filter, &w[1..], &options).err(), "3 weights were given for 4"),
        (value_at_risk(&filter, &[1e200; 4], &options).err(), "beyond the range"),
        (historical_value_at_risk(&fit, &w, &options.level(0.9999)).err(), "1859 dates leave none"),
        (historical_value_at_risk(&fit, &w, &options.horizon(2).paths(usize::MAX)).err(), "limit"),
    ] {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(cause)), "{cause}: {error:?}");
    }
}

/// The quantiles are from scipy.
#[test]
fn any_degrees_of_freedom_give_their_quantile() {
    for (nu, quantile) in [
        (2.001, 6.959823309046703),
        (1999.0, 2.328214776106972),
        (2001.0, 2.3282129087069885),
        (1e8, 2.3263479113315837),
        (1e300, 2.3263478740408408),
    ] {
        let filter = given("ewma:dist=t", 1, 0.0, &[("lambda", 0.9), ("nu", nu)]);
        let risk = value_at_risk(&filter, &[1.0], &RiskOptions::new()).unwrap();
        assert_relative_eq!(risk.value_at_risk, quantile * f64::sqrt(1.0 - 2.0 / nu), max_relative = 1e-9);
        assert!(risk.expected_shortfall > risk.value_at_risk);
    }
}

#[test]
fn simulated_risk_is_right_within_its_stated_error() {
    let constant = [("*.omega", 1.0), ("*.alpha", 0.0), ("*.beta", 0.0), ("rho.s2.s1", 0.5)];
    let filter = given("ccc", 2, 0.5, &constant);
    let run =
        |seed| value_at_risk(&filter, &[1.0, -1.0], &RiskOptions::new().horizon(4).paths(4000).seed(seed)).unwrap();
    let risks: Vec<Risk> = (0..40).map(run).collect();
    let spread = |miss: fn(&Risk) -> f64| (risks.iter().map(|risk| miss(risk).powi(2)).sum::<f64>() / 40.0).sqrt();
    assert_relative_eq!(spread(|r| (r.value_at_risk - 2.0 * 2.326348) / r.value_at_risk_error), 1.0, epsilon = 0.35);
    assert_relative_eq!(
        spread(|r| (r.expected_shortfall - 2.0 * 2.665214) / r.expected_shortfall_error),
        1.0,
        epsilon = 0.35
    );
}

/// The values are from 300,000 plain paths of the same model in numpy.
#[test]
fn risk_over_several_dates_is_that_of_the_models_own_paths() {
    let filter = fit("bekk:diagonal,asymmetric", &dataset("eu_stock_markets")).filter();
    let risk = value_at_risk(&filter, &[0.25; 4], &RiskOptions::new().horizon(20)).unwrap();
    assert_relative_eq!(risk.value_at_risk, 12.15, max_relative = 0.01);
    assert_relative_eq!(risk.expected_shortfall, 14.77, max_relative = 0.01);
    assert!(risk.paths > 0 && risk.value_at_risk_error <= 0.0025 * risk.value_at_risk);
}

#[test]
fn historical_risk_over_several_dates_hardly_depends_on_the_seed() {
    let fit = fit("ccc", &dataset("eu_stock_markets").select(&["DAX", "FTSE"]).unwrap());
    let run = |seed| historical_value_at_risk(&fit, &[0.5; 2], &RiskOptions::new().horizon(3).seed(seed)).unwrap();
    (1..3).for_each(|seed| assert_relative_eq!(run(0).value_at_risk, run(seed).value_at_risk, max_relative = 0.01));
}

#[test]
fn weights_and_risk_give_a_portfolio_one_volatility_under_an_autoregression() {
    let filter = fit("dcc:mean=var", &dataset("eu_stock_markets")).filter();
    let best = WeightRequest::new().horizon(20).run(&filter).unwrap();
    let risk = value_at_risk(&filter, &best.weights, &RiskOptions::new().horizon(20).paths(100)).unwrap();
    assert_relative_eq!(best.variance.sqrt(), risk.volatility, max_relative = 1e-12);
    // With x(t) = x(t-1) / 2 + e(t), three dates sum to 1.75 e(1) + 1.5 e(2) + e(3).
    let single = given("ewma:mean=var", 1, 0.0, &[("lambda", 0.9), ("var.s1.s1", 0.5)]);
    assert_relative_eq!(return_covariance(&single, 3).unwrap()[(0, 0)], 1.75 * 1.75 + 1.5 * 1.5 + 1.0, epsilon = 1e-12);
}

#[test]
fn a_target_below_the_least_variance_portfolios_return_is_kept_with_a_warning() {
    let filter = fit("dcc", &dataset("eu_stock_markets")).filter();
    let [low, high] = [0.01, 0.08].map(|target| WeightRequest::new().target_return(target).run(&filter).unwrap());
    assert_relative_eq!(low.variance, 2.12, epsilon = 0.01);
    assert!(low.warnings[0].contains("dominated") && high.warnings.is_empty());
}

#[test]
fn a_simulation_holds_two_numbers_for_each_path() {
    let fit = fit("ewma", &dataset("dem_gbp_returns"));
    let single = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let options = RiskOptions::new().horizon(2).paths(300_000);
    let simulate = || assert!(historical_value_at_risk(&fit, &[1.0], &options).is_ok());
    assert!(single.install(|| allocation_counter::measure(simulate)).bytes_max < 24 * 300_000);
}
