//! What the forecaster promises beyond the laws of every model.

use comove::{
    Filter, Returns,
    data::Date,
    faer::{Mat, Side},
    portfolio,
};

use crate::common::{dataset, distance, fit, row};

/// The mean log density from row `first` on.
fn log_score(model: &str, returns: &Returns, first: usize) -> f64 {
    let mut filter = fit(model, &returns.slice(0..first).unwrap()).filter();
    let mut sum = 0.0;
    let later = returns.slice(first..returns.observations()).unwrap();
    filter.walk(&later, |_, filter, x| filter.log_density(x).map(|density| sum += density)).unwrap();
    sum / later.observations() as f64
}

fn with_column(returns: &Returns, value: impl Fn(usize) -> f64) -> Returns {
    let n = returns.dimension();
    let values =
        Mat::from_fn(returns.observations(), n + 1, |t, i| if i < n { returns.column(i)[t] } else { value(t) });
    Returns::from_matrix(values.as_ref()).unwrap()
}

#[test]
fn it_forecasts_thirty_stocks_better_than_dcc() {
    let returns = dataset("dow_jones_30");
    assert!(log_score("multiscale", &returns, 1800) > log_score("dcc:mean=zero", &returns, 1800) + 0.3);
}

#[test]
fn an_index_beside_its_members_is_hedged_by_them() {
    let all = dataset("dow_jones_30");
    let members = all.select(&all.series()[..12]).unwrap();
    let noise = |t: usize| 0.02 * all.column(29)[(t + 1000) % all.observations()];
    let returns = with_column(&members, |t| row(&members, t).iter().sum::<f64>() / 12.0 + noise(t));
    assert!(log_score("multiscale", &returns, 1800) > log_score("dcc:mean=zero", &returns, 1800));
    let hedge =
        portfolio::hedge(&fit("multiscale", &returns).filter().covariance(), 12, &Vec::from_iter(0..12)).unwrap();
    assert!(hedge.effectiveness() > 0.995 && hedge.ratios.iter().all(|ratio| (ratio - 1.0 / 12.0).abs() < 0.02));
}

#[test]
fn copies_still_series_and_more_series_than_dates_give_a_definite_matrix() {
    let all = dataset("dow_jones_30");
    let wide = Mat::from_fn(40, 90, |t, i| all.column(i % 30)[t + 100 * (i / 30)]);
    let two = all.select(&all.series()[..2]).unwrap();
    let copy = with_column(&two, |t| -2.0 * two.column(0)[t]);
    let still = with_column(&two, |t| if t < 100 { all.column(5)[t] } else { 0.0 });
    let twins = with_column(&all.select(&all.series()[..1]).unwrap(), |t| all.column(0)[t]);
    for returns in [Returns::from_matrix(wide.as_ref()).unwrap(), copy, still, twins] {
        let fitted = fit("multiscale", &returns);
        assert!(fitted.covariances().unwrap().iter().all(|h| h.llt(Side::Lower).is_ok()));
        assert!(portfolio::minimum_variance(&fitted.filter().covariance()).is_ok());
        assert_eq!(Filter::from_json(&fitted.filter().to_json()).unwrap(), fitted.filter());
    }
}

#[test]
fn a_longer_fit_equals_a_shorter_one_and_its_updates() {
    let returns = crate::gaps::holed(&dataset("dow_jones_30"), |t, i| (t + 3 * i) % 50 == 0 || t < 40 * i);
    let mut resumed = fit("multiscale", &returns.slice(0..590).unwrap()).filter();
    resumed.extend(&returns.slice(590..returns.observations()).unwrap()).unwrap();
    // A series with a few returns in the short sample is a newcomer in both.
    assert_eq!(resumed.covariance(), fit("multiscale", &returns).filter().covariance());
}

#[test]
fn gaps_do_not_pull_correlations_to_zero() {
    let all = dataset("dow_jones_30");
    let holed = crate::gaps::holed(&all, |t, i| (t * 7 + i * 11) % 10 < 2);
    let [whole, holed] = [&all, &holed].map(|returns| fit("multiscale", returns).filter().correlation().sum() - 30.0);
    assert!((0.9..1.1).contains(&(holed / whole)), "{holed} against {whole}");
}

#[test]
fn the_dates_set_the_time_scales_unless_the_option_does() {
    let undated = dataset("eu_stock_markets").slice(0..120).unwrap();
    let months = (0..120).map(|m| format!("{}-{:02}-28", 2000 + m / 12, 1 + m % 12).parse::<Date>().unwrap());
    let monthly = undated.clone().with_dates(months).unwrap();
    let next = |model: &str, returns: &Returns| fit(model, returns).filter().covariance();
    assert_eq!(next("multiscale", &monthly), next("multiscale:spacing=21", &undated));
    assert_eq!(next("multiscale:spacing=1", &monthly), next("multiscale", &undated));
    assert!(distance(&next("multiscale", &monthly), &next("multiscale", &undated)) > 0.01);
}

#[test]
fn a_forecast_is_close_to_the_mean_of_simulated_paths() {
    let filter = fit("multiscale", &dataset("eu_stock_markets")).filter();
    let mut sum = Mat::<f64>::zeros(4, 4);
    for seed in 0..4000 {
        let path = filter.simulate(10, seed).unwrap();
        sum += path.matrix().transpose() * path.matrix() / 4000.0;
    }
    let gap = distance(&filter.horizon_covariance(10).unwrap(), &sum);
    assert!(gap < 0.1, "{gap}");
}

#[test]
fn a_long_simulation_keeps_its_variances_and_correlations() {
    let returns = dataset("eu_stock_markets");
    let path = fit("multiscale", &returns).filter().simulate(20_000, 1).unwrap().slice(15_000..20_000).unwrap();
    let [real, simulated] = [&returns, &path].map(|x| x.matrix().transpose() * x.matrix() / x.observations() as f64);
    assert!(distance(&real, &simulated) < 0.6, "{simulated:?}");
    assert!(simulated[(0, 1)] > 0.6 * (simulated[(0, 0)] * simulated[(1, 1)]).sqrt());
}

#[test]
fn two_series_find_their_market_when_their_correlation_turns_negative() {
    let all = dataset("eu_stock_markets");
    let turned = |t: usize| if t < 900 { 1.0 } else { -1.0 } * all.column(2)[t];
    let filter = fit("multiscale", &with_column(&all.select(&["DAX"]).unwrap(), turned)).filter();
    let loadings = &filter.details()[0].values;
    assert!(loadings[(0, 0)] * loadings[(1, 0)] < -0.6 && filter.correlation()[(0, 1)] < -0.5);
}
