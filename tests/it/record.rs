//! What a filter does with its record of past dates, and with series that come and go.

use comove::{
    Filter, Returns,
    faer::Mat,
    portfolio::{RiskRequest, Scale, StressRequest},
};

use crate::{
    common::{dataset, distance, fit, row, without_record},
    nightly::Vendor,
};

pub fn historical(filter: &Filter) -> f64 {
    RiskRequest::new().historical().run(filter, None).unwrap().risk.value_at_risk
}

fn reloaded(filter: &Filter) -> Filter {
    Filter::from_json(&filter.to_json()).unwrap()
}

fn block(matrix: &Mat<f64>, picks: &[usize]) -> Mat<f64> {
    Mat::from_fn(picks.len(), picks.len(), |a, b| matrix[(picks[a], picks[b])])
}

#[test]
fn a_saved_model_gives_the_historical_risk_and_the_replays_of_its_fit() {
    let returns = Vendor::new(4, 500).scaled(2, 300..303, f64::NAN).returns(0..500);
    for model in ["multiscale", "dcc", "ewma"] {
        let fit = fit(model, &returns);
        let saved = reloaded(&fit.filter());
        let of_fit = RiskRequest::new().historical().run(&saved, Some(&fit)).unwrap().risk.value_at_risk;
        approx::assert_relative_eq!(historical(&saved), of_fit, max_relative = 1e-10);
        let replay = StressRequest::replay("2016-02-01..2016-04-01");
        assert_eq!(replay.run(&saved, None).unwrap().gain, replay.run(&saved, Some(&fit)).unwrap().gain);
    }
}

#[test]
fn the_record_is_the_last_thousand_dates_however_they_came() {
    let returns = dataset("ecb_exchange_rates").select(&["PLN", "HUF"]).unwrap();
    let whole = fit("multiscale", &returns).filter();
    let mut stepped = fit("multiscale", &returns.slice(0..100).unwrap()).filter();
    (100..returns.observations()).for_each(|t| stepped.update(&row(&returns, t)).unwrap());
    assert_eq!(stepped.to_json(), whole.to_json());
    assert_eq!(reloaded(&stepped).recorded_dates(), 1000);
    let error = StressRequest::replay("10..20").scale(Scale::LogPercent).run(&whole, None).unwrap_err();
    assert!(error.to_string().contains("keeps only its last"));
}

#[test]
fn a_file_of_an_earlier_format_says_that_it_has_no_record() {
    let filter = Filter::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/saved/format-2/multiscale.json")).unwrap();
    let risk = RiskRequest::new().historical().run(&filter, None).unwrap_err();
    let stress = StressRequest::replay("1..2").scale(Scale::LogPercent).run(&filter, None).unwrap_err();
    assert!([risk, stress].iter().all(|error| error.to_string().contains("format 1 or 2")));
    let mut filter = filter;
    filter.extend(&Returns::from_rows(&[[0.5, -0.25, 0.125]]).unwrap()).unwrap();
    let error = RiskRequest::new().historical().run(&filter, None).unwrap_err();
    assert!(error.to_string().contains("has kept only 1"));
}

#[test]
fn the_series_that_stay_keep_their_forecasts_when_one_is_dropped() {
    let returns = dataset("eu_stock_markets").slice(1200..1700).unwrap();
    let later = returns.slice(400..500).unwrap();
    let models =
        ["ewma:mean=arma", "ma", "ccc:margins=best", "dcc:asymmetric,p=2", "bekk:diagonal", "bekk:scalar", "vech"];
    for model in models {
        let mut whole = fit(model, &returns.slice(0..400).unwrap()).filter();
        let mut fewer = whole.clone();
        fewer.drop_series(&["SMI"]).unwrap();
        fewer = reloaded(&fewer);
        assert!(!fewer.to_json().replace(r#""dropped":["SMI"]"#, "").contains("SMI"), "{model}");
        whole.extend(&later).unwrap();
        fewer.extend(&later).unwrap();
        assert!(distance(&fewer.covariance(), &block(&whole.covariance(), &[0, 2, 3])) < 1e-10, "{model}");
        assert_eq!(fewer.mean()[1], whole.mean()[2]);
        assert!(fewer.drop_series(&["SMI"]).is_ok() && fewer.drop_series(&["SNI"]).is_err());
    }
    for model in ["ogarch", "ewma:mean=var", "ccc:spillover"] {
        assert!(fit(model, &returns).filter().drop_series(&["SMI"]).unwrap_err().to_string().contains("‹exclude›"));
    }
}

#[test]
fn a_selection_of_any_model_forecasts_as_the_whole_does() {
    let returns = dataset("dow_jones_30").slice(0..400).unwrap();
    let returns = returns.select(&returns.series()[..9]).unwrap();
    for model in ["multiscale", "dcc", "ogarch", "ldl"] {
        let whole = fit(model, &returns).filter();
        let names = [4, 1, 7].map(|i| whole.series()[i].clone());
        let mut part = reloaded(&whole.select(&names).unwrap());
        let expected = block(&whole.predict(5).unwrap().covariance(), &[4, 1, 7]);
        assert!(distance(&part.predict(5).unwrap().covariance(), &expected) < 1e-12, "{model}");
        let held = comove::portfolio::Holdings::named(names.iter().map(|name| (name.as_str(), 1.0 / 3.0)));
        let of_whole = RiskRequest::new().weights(held).historical().run(&whole, None).unwrap().risk.value_at_risk;
        approx::assert_relative_eq!(historical(&part), of_whole, max_relative = 1e-10);
        assert!(part.simulate(3, 0).is_ok() && part.update(&[0.0; 3]).is_err());
    }
}

/// The largest difference from a fit of all series, after the last two were admitted with their history.
fn admitted_less_refit(model: &str, returns: &Returns, has_record: bool) -> f64 {
    let known = returns.select(&returns.series()[..returns.dimension() - 2]).unwrap();
    let mut filter = fit(model, &known).filter();
    if !has_record {
        filter = Filter::from_json(&without_record(&filter.to_json())).unwrap();
    }
    assert_eq!(filter.admit_new(returns).unwrap().len(), 2);
    assert!(filter.inactive().is_empty() && filter.warnings().iter().all(|warning| !warning.contains("not fitted")));
    let covariance = reloaded(&filter).covariance();
    assert!(covariance.llt(comove::faer::Side::Lower).is_ok());
    distance(&covariance, &fit(model, returns).filter().covariance())
}

#[test]
fn a_series_that_is_admitted_with_its_history_is_forecast_as_by_a_refit() {
    let returns = Vendor::new(10, 1300).returns(0..1300);
    for (model, most) in [("multiscale", 0.03), ("ewma", 0.03), ("ccc", 0.05), ("dcc:asymmetric", 0.05)] {
        let found = admitted_less_refit(model, &returns, true);
        assert!(found < most, "{model}: {found}");
    }
    let without = admitted_less_refit("multiscale", &returns, false);
    let large = admitted_less_refit("multiscale", &Vendor::new(503, 120).returns(0..120), true);
    assert!(without < 0.15 && large < 0.25, "{without} {large}");
}

#[test]
fn an_index_that_begins_after_its_members_is_named() {
    let mut vendor = Vendor::new(12, 700);
    let index = (0..700).map(|t| (vendor.0.iter().map(|prices| prices[t].ln()).sum::<f64>() / 12.0).exp()).collect();
    vendor.0.push(index);
    let late = vendor.scaled(12, 0..600, f64::NAN).scaled(3, 0..600, f64::NAN);
    let warnings = reloaded(&fit("multiscale", &late.returns(0..700)).filter()).warnings();
    assert!(warnings.len() == 1 && warnings[0].contains("began after them: S12."), "{warnings:?}");
    assert!(fit("multiscale", &vendor.returns(0..700)).filter().warnings().is_empty());
}

#[test]
fn the_variances_and_products_of_many_series_are_those_of_the_whole_matrix() {
    let mut vendor = Vendor::new(70, 200);
    let index = (0..200).map(|t| (vendor.0[0][t] * vendor.0[1][t]).sqrt()).collect();
    vendor.0.push(index);
    let fit = fit("multiscale", &vendor.returns(0..200));
    let filter = fit.filter();
    let covariance = filter.covariance();
    let diagonal = Vec::from_iter((0..71).map(|i| covariance[(i, i)].sqrt()));
    approx::assert_relative_eq!(filter.volatilities()[..], diagonal[..], max_relative = 1e-10);
    let mut losses = Vec::new();
    let volatility = |filter: &Filter| filter.covariance().sum().sqrt() / 71.0;
    let loss = |filter: &Filter, x: &[f64]| -x.iter().sum::<f64>() / 71.0 / volatility(filter);
    fit.initial_filter()
        .walk(fit.returns(), |t, filter, x| {
            losses.extend((t >= 30).then(|| loss(filter, x)));
            Ok(())
        })
        .unwrap();
    losses.sort_by(|a, b| b.total_cmp(a));
    // Among 169 dates, the tail beyond 99% is the worst one and a part of the next.
    let shortfall = (losses[0] + 0.69 * losses[1]) / 1.69 * volatility(&filter);
    let found = RiskRequest::new().historical().run(&filter, None).unwrap().risk.expected_shortfall;
    approx::assert_relative_eq!(found, shortfall, max_relative = 1e-9);
}

#[test]
fn series_that_have_ended_take_no_room_and_can_come_back() {
    let live = Vendor::new(60, 300);
    let mut vendor = Vendor::new(150, 300);
    vendor.0[..60].clone_from_slice(&live.0);
    (60..120).for_each(|i| vendor = vendor.scaled(i, 100..if i == 60 { 260 } else { 300 }, f64::NAN));
    (121..150).for_each(|i| vendor = vendor.scaled(i, 0..50, f64::NAN).scaled(i, 100..300, f64::NAN));
    vendor = vendor.scaled(120, 0..215, f64::NAN);
    let mut filter = reloaded(&fit("multiscale", &vendor.returns(0..220)).filter());
    let alone = fit("multiscale", &live.returns(0..220)).filter();
    let size = |filter: &Filter| without_record(&filter.to_json()).len();
    assert!(10 * size(&filter) < 12 * size(&alone) && filter.inactive().len() == 90);
    let of_live = |filter: &Filter| block(&filter.predict(5).unwrap().covariance(), &Vec::from_iter(0..60));
    assert!(distance(&of_live(&filter), &of_live(&alone)) < 0.15);
    assert!(filter.simulate(3, 0).is_ok() && historical(&filter) > 0.0);

    vendor.send(220..261, &mut filter);
    assert!(filter.volatilities()[60] > 0.0 && filter.correlation()[(60, 0)] > 0.2);
    vendor.send(259..300, &mut filter);
    let refit = fit("multiscale", &vendor.returns(0..300)).filter();
    let active = filter.predict(1).unwrap().active().to_vec();
    assert_eq!(active.len(), 62);
    assert_eq!(block(&filter.covariance(), &active), block(&refit.covariance(), &active));
    let before = of_live(&filter);
    filter.drop_series(&["S70", "S140"]).unwrap();
    assert_eq!(of_live(&reloaded(&filter)), before);
}
