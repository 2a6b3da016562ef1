//! The risk that is predicted is the risk that follows: for optimised portfolios, over horizons, and after breaks.

use comove::{
    Filter, Returns,
    faer::Mat,
    portfolio::{WeightRequest, minimum_variance, return_covariance},
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::{
    common::{dataset, distance, fit, row},
    gaps::holed,
};

fn noise(dates: usize, n: usize, seed: u64) -> Mat<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Mat::from_fn(dates, n, |_, _| rng.sample(StandardNormal))
}

fn table(dates: usize, n: usize, value: impl Fn(usize, usize) -> f64) -> Returns {
    Returns::from_matrix(Mat::from_fn(dates, n, value).as_ref()).unwrap()
}

/// Stocks whose betas and volatilities differ.
fn stocks(dates: usize, n: usize) -> Returns {
    let e = noise(dates, n + 1, 1);
    table(dates, n, |t, i| (0.6 + 0.1 * (i % 9) as f64) * e[(t, n)] + (1.0 + 0.2 * (i % 7) as f64) * e[(t, i)])
}

/// The members, followed by the mean of each of `count` equal groups.
fn with_indices(members: &Returns, count: usize) -> Returns {
    let n = members.dimension();
    let size = n / count;
    let index =
        |t: usize, k: usize| (k * size..(k + 1) * size).map(|i| members.column(i)[t]).sum::<f64>() / size as f64;
    table(members.observations(), n + count, |t, i| if i < n { members.column(i)[t] } else { index(t, i - n) })
}

/// The tracking error of each group against its index, as a share of the index's volatility.
fn tracking_errors(filter: &Filter, count: usize) -> Vec<f64> {
    let forecast = filter.predict(1).unwrap();
    let n = filter.series().len() - count;
    let size = n / count;
    let error = |k: usize| {
        let mut active = vec![0.0; n + count];
        active[k * size..][..size].fill(1.0 / size as f64);
        active[n + k] = -1.0;
        forecast.variance(&active).unwrap().sqrt() / forecast.volatilities()[n + k]
    };
    (0..count).map(error).collect()
}

/// The odd series close early, and get three quarters of a date's news on the next.
fn time_zones(dates: usize, n: usize) -> Returns {
    let e = noise(dates + 1, n + 1, 2);
    let news = |t: usize, i: usize| if i % 2 == 1 { 0.25 * e[(t + 1, n)] + 0.75 * e[(t, n)] } else { e[(t + 1, n)] };
    table(dates, n, |t, i| news(t, i) + 0.5 * e[(t, i)])
}

#[test]
fn the_minimum_variance_portfolio_of_many_series_has_the_risk_that_is_predicted() {
    let dates = 900;
    let returns = stocks(dates, 200);
    let mut filter = fit("multiscale", &returns.slice(0..300).unwrap()).filter();
    let (mut realised, mut predicted) = (0.0, 0.0);
    for t in 300..dates {
        if t % 20 == 0 {
            let least = minimum_variance(&filter.covariance()).unwrap();
            let beta: f64 = least.weights.iter().enumerate().map(|(i, w)| w * (0.6 + 0.1 * (i % 9) as f64)).sum();
            let own = least.weights.iter().enumerate().map(|(i, w)| (w * (1.0 + 0.2 * (i % 7) as f64)).powi(2));
            realised += beta * beta + own.sum::<f64>();
            predicted += least.variance;
        }
        filter.update(&row(&returns, t)).unwrap();
    }
    let bias = (realised / predicted).sqrt();
    assert!((0.9..1.1).contains(&bias), "{bias}");
}

#[test]
fn the_minimum_variance_portfolio_of_the_dow_has_the_risk_that_is_predicted() {
    let returns = dataset("dow_jones_30");
    let mut filter = fit("multiscale", &returns.slice(0..500).unwrap()).filter();
    let mut squares = 0.0;
    for t in 500..returns.observations() {
        let least = minimum_variance(&filter.covariance()).unwrap();
        let x = row(&returns, t);
        let earned: f64 = least.weights.iter().zip(&x).map(|(w, x)| w * x).sum();
        squares += (earned * earned / least.variance).min(16.0);
        filter.update(&x).unwrap();
    }
    let bias = (squares / (returns.observations() - 500) as f64).sqrt();
    assert!((0.95..1.05).contains(&bias), "{bias}");
}

#[test]
fn a_sum_of_dates_has_the_news_that_reaches_a_market_a_date_later() {
    // Over 21 dates the covariance is 0.25 x 21 + 0.75 x 20, and the leader's variance 1.25 x 21.
    let truth = 20.25 / 26.25;
    for n in [2, 20, 120] {
        let holidays = holed(&time_zones(2000, n), |t, i| (t + 17 * (i % 2)) % 50 == 20);
        let filter = fit("multiscale", &holidays).filter();
        let sum = return_covariance(&filter, 21).unwrap();
        let ratio = (0..n / 2).map(|k| sum[(2 * k + 1, 2 * k)] / sum[(2 * k, 2 * k)]).sum::<f64>() / (n / 2) as f64;
        assert!((ratio - truth).abs() < 0.15, "{n} series: {ratio}");
        assert!(filter.predict(21).unwrap().warnings().is_empty());
        assert!(minimum_variance(&sum).is_ok());
    }
}

#[test]
fn simulated_sums_have_the_covariance_of_the_sum() {
    const PATHS: u64 = 2500;
    let filter = fit("multiscale", &time_zones(1500, 8)).filter();
    let sums = (0..PATHS).map(|seed| filter.simulate(6, seed).unwrap());
    let sums: Vec<Vec<f64>> = sums.map(|path| (0..8).map(|i| path.column(i).iter().sum()).collect()).collect();
    let simulated = Mat::from_fn(8, 8, |i, j| sums.iter().map(|x| x[i] * x[j]).sum::<f64>() / PATHS as f64);
    assert!(distance(&return_covariance(&filter, 6).unwrap(), &simulated) < 0.1);
    assert!(distance(&filter.horizon_covariance(6).unwrap(), &simulated) > 0.4);
}

#[test]
fn other_models_warn_of_a_series_that_follows_another_once_a_horizon_is_asked_for() {
    let warnings = |model: &str, returns: &Returns, horizon: usize| {
        let saved = Filter::from_json(&fit(model, returns).filter().to_json()).unwrap();
        saved.predict(horizon).unwrap().warnings().to_vec()
    };
    let lagged = time_zones(1000, 2);
    for model in ["ccc", "ewma", "ccc:mean=ar", "multiscale:mean=ar"] {
        assert!(warnings(model, &lagged, 21)[0].text.starts_with("s2 follows s1"), "{model}");
        assert!(warnings(model, &lagged, 1).is_empty());
    }
    assert!(warnings("ccc:mean=var", &lagged, 21).is_empty());
    assert!(warnings("ewma", &dataset("dow_jones_30"), 21).is_empty());
}

#[test]
fn the_warning_of_a_lag_outlasts_any_one_series() {
    for ended in 0..4 {
        let returns = holed(&time_zones(1000, 4), |t, i| i == ended && t > 950);
        let forecast = fit("ccc", &returns).filter().predict(21).unwrap();
        assert!(forecast.warnings().iter().any(|warning| warning.text.contains(" follows ")), "{ended}");
    }
}

#[test]
fn weights_warn_where_a_classic_model_has_few_dates_for_its_series() {
    let warns = |model: &str, returns: &Returns| {
        let saved = Filter::from_json(&fit(model, returns).filter().to_json()).unwrap();
        format!("{:?}", WeightRequest::new().run(&saved).unwrap()).contains("likely to be too low")
    };
    let short = stocks(100, 20);
    assert!(warns("ccc", &short) && !warns("multiscale", &short));
    let long = stocks(500, 20);
    assert!(warns("ewma", &long) && !warns("ma:window=400", &long));
}

#[test]
fn exact_indices_beside_their_members_have_no_tracking_error() {
    for (dates, n, count) in [(570, 520, 1), (400, 100, 10)] {
        let filter = fit("multiscale", &with_indices(&stocks(dates, n), count)).filter();
        let errors = tracking_errors(&filter, count);
        assert!(errors.iter().all(|&error| error < 0.005), "{errors:?}");
        assert!(filter.warnings().is_empty());
    }
}

#[test]
fn an_index_that_the_dates_cannot_yet_match_with_its_members_is_named() {
    let members = stocks(100, 120);
    assert!(fit("multiscale", &members).warnings().iter().all(|warning| !warning.contains("nearly a mix")));
    let warnings = fit("multiscale", &with_indices(&members, 1)).filter().warnings();
    assert!(warnings[0].contains("members: s121."), "{warnings:?}");
}

#[test]
fn an_index_that_parts_from_its_members_is_seen_within_days() {
    let returns = with_indices(&stocks(305, 10), 1);
    let mut filter = fit("multiscale", &returns.slice(0..300).unwrap()).filter();
    for t in 300..305 {
        let mut x = row(&returns, t);
        x[10] += if t % 2 == 0 { 0.5 } else { -0.5 };
        filter.update(&x).unwrap();
    }
    assert!(tracking_errors(&filter, 1)[0] > 0.2);
}

#[test]
fn a_peg_that_breaks_is_seen_within_days_and_a_wrong_price_is_no_break() {
    for n in [3, 12] {
        let free = stocks(605, n);
        let volatility_after = |moves: [f64; 5]| {
            let pegged = |t: usize| if t < 600 { 0.017 * free.column(0)[t] } else { moves[t - 600] };
            let returns = table(605, n, |t, i| if i == 0 { pegged(t) } else { free.column(i)[t] });
            fit("multiscale", &returns).filter().volatilities()[0]
        };
        let broken = volatility_after([2.0, -2.0, 2.0, -2.0, 2.0]);
        assert!((1.0..3.0).contains(&broken), "{broken}");
        let mistyped = volatility_after([0.01, 2.0, -2.0, 0.02, -0.01]);
        assert!(mistyped < 0.06, "{mistyped}");
    }
}

#[test]
fn a_wrong_price_among_the_first_returns_is_soon_forgotten() {
    let clean = stocks(400, 3);
    for first in [0, 100] {
        let error =
            |t: usize, i: usize| 460.0 * f64::from(i == 0) * (f64::from(t == first + 3) - f64::from(t == first + 4));
        let wrong = table(400, 3, |t, i| clean.column(i)[t] + error(t, i));
        let volatility =
            |returns| fit("multiscale", &holed(returns, |t, i| i == 0 && t < first)).filter().volatilities()[0];
        approx::assert_relative_eq!(volatility(&wrong), volatility(&clean), max_relative = 0.1);
    }
}

#[cfg(feature = "files")]
#[test]
fn a_crash_across_a_gap_counts_and_is_named() {
    use comove::{
        Doubts,
        data::{Gaps, Reader},
    };
    let text = std::fs::read_to_string(crate::common::dataset_path("eu_stock_markets")).unwrap();
    let lines: Vec<&str> = text.lines().take(601).collect();
    let old = lines.join("\n") + "\n";
    let (price, others) = lines[600].split_once(',').unwrap();
    let price: f64 = price.parse().unwrap();
    let others: Vec<f64> = others.split(',').map(|cell| cell.parse().unwrap()).collect();
    let line = |first: String, by: f64| format!("{first},{},{},{}\n", by * others[0], by * others[1], by * others[2]);
    let later = |between: String, share: f64| line(between, 1.001) + &line((share * price).to_string(), 1.003);
    let reader = Reader::new().gaps(Gaps::Keep);
    let read = |reader: &Reader, text: String| reader.read_bytes("prices.csv", text.as_bytes()).unwrap().returns;
    for model in ["multiscale", "ewma", "dcc"] {
        let start = fit(model, &read(&reader, old.clone())).filter();
        let after = |rows: String| {
            let mut filter = start.clone();
            let new = read(&Reader::new().resume(start.cursor()), format!("{}\n{rows}", lines[0]));
            let warnings = filter.extend_checked(&new, Doubts::Refuse).unwrap().warnings;
            (filter.volatilities()[0], warnings.iter().any(|warning| warning.contains("standard deviation")))
        };
        let (across, is_named) = after(later(String::new(), 0.59));
        let (direct, _) = after(later((1.001 * price).to_string(), 0.59));
        let (calm, is_calm_named) = after(later(String::new(), 0.99));
        approx::assert_relative_eq!(across, direct, max_relative = 0.05);
        assert!(is_named && !is_calm_named && across > 1.15 * calm, "{model}: {across}, {calm}");
        if model == "multiscale" {
            let whole = read(&reader, old.clone() + &later(String::new(), 0.59));
            assert_eq!(fit(model, &whole).filter().volatilities()[0], across);
        }
    }
}

#[test]
fn many_series_with_gaps_resume_bit_for_bit_from_a_saved_file() {
    let returns = holed(&with_indices(&time_zones(260, 60), 2), |t, i| (t + 7 * i) % 97 == 0 || (i == 5 && t > 150));
    let mut filter = fit("multiscale", &returns.slice(0..100).unwrap()).filter();
    for first in (100..260).step_by(32) {
        filter = Filter::from_json(&filter.to_json()).unwrap();
        filter.extend(&returns.slice(first..first + 32).unwrap()).unwrap();
    }
    let [resumed, unbroken] = [filter, fit("multiscale", &returns).filter()];
    let text = |filter: &Filter| format!("{:?}", return_covariance(filter, 5).unwrap());
    assert_eq!(text(&resumed), text(&unbroken));
}

#[test]
fn the_simulated_value_at_risk_of_a_sum_has_its_lagged_covariances() {
    let filter = fit("multiscale", &time_zones(2000, 4)).filter();
    let options = comove::portfolio::RiskOptions::new().level(0.9).horizon(10).paths(8000);
    let risk = comove::portfolio::value_at_risk(&filter, &[0.25; 4], &options).unwrap();
    let without_lags = filter.horizon_covariance(10).unwrap().sum().sqrt() / 4.0;
    assert!(risk.volatility > 1.15 * without_lags);
    // The normal quantile is 1.28, and moving volatilities lower it a little at this level.
    assert!((1.2..1.32).contains(&(risk.value_at_risk / risk.volatility)), "{risk:?}");
}
