//! Risk in money, hedges in contracts, and weights from where one stands.

use approx::assert_relative_eq;
use comove::{Filter, datasets::exchange_rates, faer::mat, portfolio::*};

use crate::common::{dataset, fit, given};

const Z_99: f64 = 2.326_347_874_040_841;

/// A covariance that never moves, in percent.
fn steady() -> Filter {
    let start = mat![[25.0, 9.0], [9.0, 16.0]];
    Filter::from_parameters(comove::models::Ewma::new(), ["A", "B"], [("lambda", 1.0 - 1e-12)], start.as_ref()).unwrap()
}

fn in_money(filter: &Filter, amounts: [f64; 2], scale: Scale, horizon: usize) -> Assessment {
    let request = RiskRequest::new().positions(Holdings::in_order(amounts)).scale(scale);
    request.options(RiskOptions::new().horizon(horizon)).run(filter, None).unwrap()
}

#[test]
fn one_position_has_the_risk_of_the_lognormal_law() {
    use statrs::distribution::{ContinuousCDF, Normal};
    let short = in_money(&steady(), [-1e6, 0.0], Scale::LogPercent, 1).risk;
    assert_relative_eq!(short.value_at_risk, 1e6 * (0.05 * Z_99).exp_m1(), max_relative = 1e-9);
    let tail_mean = 0.00125_f64.exp() * Normal::standard().cdf(0.05 - Z_99) / 0.01;
    assert_relative_eq!(short.expected_shortfall, 1e6 * (tail_mean - 1.0), max_relative = 1e-4);
    assert_relative_eq!(short.mean, -1e6 * 0.00125_f64.exp_m1(), max_relative = 2e-3);
    assert_relative_eq!(
        in_money(&steady(), [1e6, 0.0], Scale::Percent, 1).risk.value_at_risk,
        5e4 * Z_99,
        max_relative = 1e-9
    );
}

#[test]
fn simulated_money_matches_closed_forms_and_no_long_loses_more_than_itself() {
    let pair = in_money(&steady(), [1e6, -5e5], Scale::Percent, 1);
    assert_relative_eq!(pair.risk.value_at_risk, 1e4 * 20.0_f64.sqrt() * Z_99, max_relative = 0.01);
    assert_relative_eq!(pair.components.iter().sum::<f64>(), pair.risk.value_at_risk, max_relative = 1e-12);
    let long = in_money(&steady(), [1e6, 0.0], Scale::LogPercent, 100).risk;
    assert_relative_eq!(long.value_at_risk, -1e6 * (-0.5 * Z_99).exp_m1(), max_relative = 0.01);
    // Read as fractions, these returns are 500% a date.
    for (scale, horizon) in [(Scale::Fraction, 1), (Scale::Fraction, 3), (Scale::Log, 1), (Scale::Log, 3)] {
        let risk = in_money(&steady(), [1e6, 0.0], scale, horizon).risk;
        assert!(risk.value_at_risk <= 1e6 && risk.expected_shortfall <= 1e6 * (1.0 + 1e-12), "{risk:?}");
    }
}

#[test]
fn money_needs_a_scale_and_heavy_tails_get_a_warning() {
    let returns = dataset("eu_stock_markets");
    let normal = fit("dcc", &returns);
    let request = RiskRequest::new().positions(Holdings::named([("DAX", 1e6)]));
    assert!(request.run(&normal.filter(), None).unwrap_err().to_string().contains("‹scale"));
    let request = request.scale(Scale::Percent);
    assert!(request.run(&normal.filter(), Some(&normal)).unwrap().warnings[0].contains("Use ‹historical›"));
    let past = request.historical().run(&normal.filter(), Some(&normal)).unwrap();
    let linear = historical_value_at_risk(&normal, &[1.0, 0.0, 0.0, 0.0], &RiskOptions::new()).unwrap();
    assert_relative_eq!(past.risk.value_at_risk, 1e4 * linear.value_at_risk, max_relative = 1e-10);
    assert!(past.warnings.is_empty());
}

#[test]
fn contracts_are_whole_and_leave_the_risk_that_they_imply() {
    let request =
        HedgeRequest::new("A").position(1e6).contract_sizes(Holdings::named([("B", 50.0)])).scale(Scale::Percent);
    assert!(request.run(&steady()).unwrap_err().to_string().contains("‹prices"));
    let order = request.prices(Holdings::named([("B", 4000.0)])).run(&steady()).unwrap().order.unwrap();
    assert_relative_eq!(order.amounts[0], 562_500.0, max_relative = 1e-12);
    assert_eq!(order.contracts, Some(vec![3]));
    assert_relative_eq!(
        order.volatility.unwrap(),
        1e4 * (25.0 - 18.0 * 0.6 + 16.0 * 0.36_f64).sqrt(),
        max_relative = 1e-12
    );
}

#[test]
fn the_table_of_pairs_summarises_the_path_of_each() {
    let fitted = fit("dcc", &exchange_rates().slice(0..600).unwrap());
    let pairs = hedge_pairs(&fitted).unwrap();
    let path = hedge_path(&fitted.initial_filter(), fitted.returns(), 0, &[1]).unwrap();
    assert_relative_eq!(pairs[0].mean_ratio, path.ratios.sum() / 600.0, max_relative = 1e-10);
    assert_relative_eq!(pairs[0].effectiveness, path.effectiveness(), max_relative = 1e-10);
    assert_relative_eq!(pairs[0].weight + pairs[5].weight, 1.0, max_relative = 1e-10);
}

#[test]
fn beside_a_riskless_asset_the_weights_follow_the_excess_returns() {
    let filter = given("ewma", 2, 0.0, &[("lambda", 0.9), ("s1.mean", 0.3), ("s2.mean", 0.2)]);
    let plan = WeightRequest::new().risk_free(0.1).min_return(0.15).run(&filter).unwrap();
    assert_relative_eq!(plan.weights[..], [0.2, 0.1], max_relative = 1e-12);
    assert_relative_eq!(plan.cash.unwrap(), 0.7, max_relative = 1e-12);
    assert_relative_eq!(plan.expected_return, 0.15, max_relative = 1e-12);
    assert_eq!(WeightRequest::new().risk_free(0.1).min_return(0.0).run(&filter).unwrap().cash, Some(1.0));
}

#[cfg(feature = "solver")]
mod solver {
    use super::*;

    #[test]
    fn the_solver_agrees_with_the_exact_methods() {
        let filter = fit("ccc", &dataset("dow_jones_30")).filter();
        let idle = WeightRequest::new().current(Holdings::in_order([1.0 / 30.0; 30])).max_turnover(100.0);
        let rules: [fn(WeightRequest) -> WeightRequest; 3] =
            [|r| r.long_only().max_weight(0.1), |r| r.target_return(0.12), |r| r.risk_free(0.01).min_return(0.1)];
        for rule in rules {
            let exact = rule(WeightRequest::new()).run(&filter).unwrap();
            let solved = rule(idle.clone()).run(&filter).unwrap();
            assert_relative_eq!(exact.weights[..], solved.weights[..], epsilon = 1e-6);
        }
    }

    #[test]
    fn a_cost_stops_the_trade_where_the_variance_no_longer_pays_for_it() {
        let request = WeightRequest::new().current(Holdings::named([("A", 1.0)])).scale(Scale::Percent);
        // With x in B, half the variance has the slope 23 x - 16, and a unit of x takes two trades.
        let plan = request.clone().cost(500.0).run(&steady()).unwrap();
        assert_relative_eq!(plan.weights[1], (16.0 - 2.0 * 500.0 / 252.0) / 23.0, epsilon = 1e-7);
        assert_eq!(request.clone().cost(2100.0).run(&steady()).unwrap().trades, Some(vec![0.0, 0.0]));
        assert_relative_eq!(request.max_turnover(0.3).run(&steady()).unwrap().weights[1], 0.15, epsilon = 1e-7);
    }

    #[test]
    fn constraints_that_clash_are_named_and_no_others() {
        let filter = fit("ewma", &dataset("eu_stock_markets")).filter();
        let limits = Limits::new().series("SMI", 0.0, 0.9).group("euro", ["DAX", "CAC"], 0.5, 1.0);
        let request = WeightRequest::new().max_weight(0.95).limits(limits).current(Holdings::named([("FTSE", 1.0)]));
        let error = request.clone().max_turnover(0.4).run(&filter).unwrap_err().to_string();
        assert!(error.contains("euro holds") && error.contains("‹max_turnover") && !error.contains("SMI"), "{error}");
        let weights = request.max_turnover(1.0).run(&filter).unwrap().weights;
        assert_relative_eq!(weights[0] + weights[2], 0.5, epsilon = 1e-7);
    }
}

#[test]
fn under_fat_tails_money_has_first_order_moments_and_a_short_is_warned_of() {
    use comove::portfolio::{Holdings, RiskOptions, RiskRequest, return_covariance};

    let returns = comove::datasets::exchange_rates().select(&["HUF", "GBP"]).unwrap();
    let filter = crate::common::fit("dcc:dist=t", &returns).filter();
    let request = RiskRequest::new().positions(Holdings::named([("HUF", -1e6)]));
    let found = request.options(RiskOptions::new().horizon(5).paths(2000)).run(&filter, None).unwrap();
    let expected = 1e4 * return_covariance(&filter, 5).unwrap()[(0, 0)].sqrt();
    approx::assert_relative_eq!(found.risk.volatility, expected, max_relative = 1e-12);
    assert!(found.warnings.iter().any(|warning| warning.contains("no finite expected shortfall")));
}

#[test]
fn a_saved_model_keeps_the_year_of_its_dates() {
    let day = |d: usize| format!("2021-01-{:02}", 1 + d).parse().unwrap();
    let returns =
        crate::common::dataset("eu_stock_markets").slice(0..31).unwrap().with_dates((0..31).map(day)).unwrap();
    let saved = crate::common::fit("multiscale", &returns).filter().to_json();
    assert_eq!(comove::Filter::from_json(&saved).unwrap().year().dates, 365.0);
}
