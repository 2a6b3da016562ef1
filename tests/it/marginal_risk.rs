//! The value at risk is smooth in the positions, and its marginal is its derivative.

use approx::assert_relative_eq;
use comove::{Filter, Fit, portfolio::*};

use crate::common::{dataset, fit};

fn assess(filter: &Filter, fit: Option<&Fit>, amounts: &[f64], options: RiskOptions) -> Assessment {
    let request = RiskRequest::new().positions(Holdings::in_order(amounts.iter().copied())).options(options);
    let request = if fit.is_some() { request.historical() } else { request };
    request.scale(Scale::LogPercent).run(filter, fit).unwrap()
}

/// The rise in the value at risk from 1e4 more of series `i`, over what the marginal says.
fn rise_over_marginal(filter: &Filter, fit: Option<&Fit>, amounts: &[f64], i: usize, options: RiskOptions) -> f64 {
    let before = assess(filter, fit, amounts, options);
    let mut more = amounts.to_vec();
    more[i] += 1e4;
    let rise = assess(filter, fit, &more, options).risk.value_at_risk - before.risk.value_at_risk;
    rise / (1e4 * before.marginal_value_at_risk[i])
}

#[test]
fn a_small_trade_moves_the_value_at_risk_by_its_marginal() {
    let dow = dataset("dow_jones_30").slice(1500..2500).unwrap();
    for model in ["ewma", "ewma:dist=t"] {
        let fitted = fit(model, &dow);
        let filter = &fitted.filter();
        for i in [0, 3, 17] {
            assert_relative_eq!(
                rise_over_marginal(filter, None, &[1e7; 30], i, RiskOptions::new()),
                1.0,
                epsilon = 2e-3
            );
        }
        assert_relative_eq!(
            rise_over_marginal(filter, Some(&fitted), &[1e7; 30], 3, RiskOptions::new()),
            1.0,
            epsilon = 0.01
        );
        let found = assess(filter, None, &[1e7; 30], RiskOptions::new());
        assert_relative_eq!(
            1e7 * found.marginal_value_at_risk.iter().sum::<f64>(),
            found.risk.value_at_risk,
            max_relative = 1e-12
        );
    }
}

#[test]
fn a_simulated_value_at_risk_is_smooth_too() {
    let filter = &fit("dcc", &dataset("eu_stock_markets")).filter();
    let ratio =
        rise_over_marginal(filter, None, &[1e7, 1e7, -5e6, 0.0], 3, RiskOptions::new().horizon(3).paths(40_000));
    assert_relative_eq!(ratio, 1.0, epsilon = 0.03);
}

#[test]
fn money_without_simulation_agrees_with_many_exactly_revalued_draws() {
    let returns = dataset("eu_stock_markets");
    let wild = comove::Returns::from_matrix((returns.matrix() * comove::faer::Scale(3.0)).as_ref()).unwrap();
    for model in ["ewma", "ewma:dist=t"] {
        let filter = &fit(model, &wild).filter();
        for amounts in [[1e6, 2e6, 5e5, 1e6], [1e6, -1e6, 5e5, -4e5], [-1e6, -2e6, 0.0, 0.0]] {
            let closed = assess(filter, None, &amounts, RiskOptions::new()).risk;
            let drawn = assess(filter, None, &amounts, RiskOptions::new().paths(400_000)).risk;
            assert_eq!(closed.paths, 0);
            assert_relative_eq!(closed.value_at_risk, drawn.value_at_risk, epsilon = 3.5 * drawn.value_at_risk_error);
            assert_relative_eq!(
                closed.expected_shortfall,
                drawn.expected_shortfall,
                epsilon = 3.5 * drawn.expected_shortfall_error
            );
        }
    }
}

#[test]
fn a_book_whose_risk_is_its_curvature_is_simulated() {
    let start = comove::faer::mat![[100.0, 199.99], [199.99, 400.0]];
    let filter =
        Filter::from_parameters(comove::models::Ewma::new(), ["A", "B"], [("lambda", 0.9)], start.as_ref()).unwrap();
    let found = assess(&filter, None, &[2e6, -1e6], RiskOptions::new()).risk;
    assert!(found.paths > 0 && found.value_at_risk > 10.0 * found.volatility, "{found:?}");
}
