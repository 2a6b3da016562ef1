//! Trading through past dates.

use approx::assert_relative_eq;
use comove::{
    Returns,
    backtest::{Backtest, BacktestOptions, backtest},
    compare::{CompareOptions, compare},
    data::{Gaps, Reader},
    datasets::exchange_rates,
    portfolio::{HedgeRequest, Scale},
};

use crate::common::dataset;

/// Prices from 100 of the four indices, after `change` has had its way with each. NaN is an empty cell.
fn prices(change: impl Fn(usize, usize, f64) -> f64) -> Returns {
    let returns = dataset("eu_stock_markets");
    let mut text = "A,B,C,D\n".to_owned();
    let mut now = [100.0; 4];
    for t in 0..600 {
        text += &(Vec::from_iter((0..4).map(|i| change(t, i, now[i]).to_string())).join(",") + "\n");
        (0..4).for_each(|i| now[i] *= (returns.column(i)[t] / 100.0).exp());
    }
    Reader::new().gaps(Gaps::Keep).read_bytes("prices", text.as_bytes()).unwrap().returns
}

fn run(returns: &Returns, model: &str, options: BacktestOptions) -> Backtest {
    backtest(returns, &model.parse().unwrap(), &options).unwrap()
}

#[test]
fn daily_rebalancing_at_no_cost_has_the_volatility_that_compare_finds() {
    let ragged = prices(|t, i, price| if (t * 7 + i * 13) % 41 == 5 || (i == 1 && t > 520) { f64::NAN } else { price });
    for (returns, model) in [(exchange_rates(), "dcc"), (ragged, "multiscale")] {
        let comparison = compare(&returns, &CompareOptions::new().models([model.parse().unwrap()])).unwrap();
        let volatility = run(&returns, model, BacktestOptions::new()).strategies[0].volatility;
        assert_relative_eq!(volatility, comparison.scores[0].min_variance_volatility, max_relative = 0.02);
    }
}

#[test]
fn changing_a_later_price_changes_no_earlier_weight() {
    let options = BacktestOptions::new().test(200).refit(50).rebalance(3).cost(10.0);
    let [before, after] =
        [1.0, 1.05].map(|jump| prices(|t, i, price| if t >= 500 && i == 2 { jump * price } else { price }));
    let [before, after] = [before, after].map(|returns| run(&returns, "dcc", options.clone()));
    // Price 500 ends return 499, which is test date 100.
    assert_eq!(before.weights.subrows(0, 101), after.weights.subrows(0, 101));
    assert_ne!(before.weights.row(101), after.weights.row(101));
    (0..3).for_each(|k| assert_eq!(before.strategies[k].wealth[..100], after.strategies[k].wealth[..100]));
}

#[test]
fn what_is_bought_and_held_ends_at_its_prices_whatever_the_gaps() {
    let whole = prices(|_, _, price| price);
    let growth = |i: usize, end: usize| (whole.column(i)[399..end].iter().sum::<f64>() / 100.0).exp();
    let held = |returns: &Returns| run(returns, "ewma", BacktestOptions::new().test(200).rebalance(1000));
    let wealth = |result: &Backtest| result.strategies[1].total_return + 1.0;
    let holiday = held(&prices(|t, i, price| if i == 0 && (450..455).contains(&t) { f64::NAN } else { price }));
    assert_relative_eq!(wealth(&holiday), (0..4).map(|i| growth(i, 599)).sum::<f64>() / 4.0, max_relative = 1e-10);
    // A series that ends is sold at its last price. One that comes back after its sale still brings its change.
    for (back, end) in [(600, 449), (480, 480)] {
        let result = held(&prices(|t, i, price| if i == 0 && (450..back).contains(&t) { f64::NAN } else { price }));
        let expected = (growth(0, end) + (1..4).map(|i| growth(i, 599)).sum::<f64>()) / 4.0;
        assert_relative_eq!(wealth(&result), expected, max_relative = 1e-10);
        assert_eq!(result.weights[(199, 0)], 0.0);
    }
}

#[test]
fn costs_take_their_share_of_the_turnover() {
    let [free, costly] =
        [0.0, 20.0].map(|cost| run(&exchange_rates(), "ewma", BacktestOptions::new().cost(cost)).strategies.remove(0));
    assert_relative_eq!(free.mean_return - costly.mean_return, 0.2 * costly.turnover, max_relative = 0.01);
    assert!(costly.max_drawdown > free.max_drawdown);
}

#[test]
fn a_hedge_stands_beside_its_three_benchmarks() {
    let returns = dataset("eu_stock_markets");
    let hedge = HedgeRequest::new("DAX").with(["CAC"]);
    let options = BacktestOptions::new().hedge(hedge).test(600);
    assert!(backtest(&returns, &"dcc".parse().unwrap(), &options).unwrap_err().to_string().contains("‹scale"));
    let result = run(&returns, "dcc", options.scale(Scale::Difference));
    let names: Vec<&str> = result.strategies.iter().map(|each| each.name.as_str()).collect();
    assert_eq!(names, ["dcc", "no hedge", "one-to-one", "least squares"]);
    let dax = returns.column(0);
    let cac = returns.column(2);
    let product = |a: &[f64], b: &[f64]| {
        let [a, b] = [&a[..1259], &b[..1259]];
        a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() - a.iter().sum::<f64>() * b.iter().sum::<f64>() / 1259.0
    };
    for (k, ratio) in [(1, 0.0), (2, 1.0), (3, product(dax, cac) / product(cac, cac))] {
        assert_relative_eq!(result.strategies[k].returns[599], dax[1858] - ratio * cac[1858], max_relative = 1e-10);
    }
    assert!(result.strategies[1].volatility_test.as_ref().is_some_and(|test| test.rejected() && test.statistic > 0.0));
}
