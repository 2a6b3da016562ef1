//! New rows, judged against a model's forecast and calendar.

use comove::{Doubts, Filter, Returns, faer::Mat};

use crate::common::{dataset, fit};

/// The warnings, or the error. A refusal must leave the filter alone, and give way when insisted on.
fn judge(filter: &Filter, returns: &Returns) -> Result<Vec<String>, String> {
    let mut moved = filter.clone();
    let outcome = moved.extend_checked(returns, Doubts::Refuse);
    if outcome.is_err() {
        assert_eq!(&moved, filter);
        assert!(!moved.extend_checked(returns, Doubts::Warn).unwrap().warnings.is_empty());
    }
    let mut plain = filter.clone();
    plain.extend(returns).unwrap();
    assert_eq!(moved, plain);
    outcome.map(|update| update.warnings).map_err(|error| error.to_string())
}

#[test]
fn prices_and_other_units_are_refused_and_gaps_are_skipped() {
    let returns = dataset("ecb_exchange_rates");
    let filter = fit("dcc", &returns.slice(0..3000).unwrap()).filter();
    let rows = |value: &dyn Fn(usize, usize) -> f64| Returns::with_gaps(Mat::from_fn(5, 6, value).as_ref()).unwrap();
    let scaled =
        |factor: f64| rows(&|t, i| if t == i + 1 && i < 3 { f64::NAN } else { factor * returns.column(i)[3000 + t] });
    assert_eq!(judge(&filter, &scaled(1.0)), Ok(Vec::new()));
    for wrong in [scaled(100.0), scaled(0.01), rows(&|t, _| 1600.0 + t as f64), rows(&|t, _| 1.1 + 0.001 * t as f64)] {
        assert!(judge(&filter, &wrong).unwrap_err().contains("‹force"));
    }
}

#[test]
fn no_real_stretch_and_no_crash_is_refused() {
    for name in ["ecb_exchange_rates", "eu_stock_markets", "us_indices_and_oil", "dow_jones_30", "dem_gbp_returns"] {
        let returns = dataset(name);
        let mut filter = fit("ccc", &returns).initial_filter();
        let rows = |t: usize, count: usize| Returns::from_matrix(returns.matrix().subrows(t, count)).unwrap();
        for t in 0..returns.observations() - 4 {
            filter.clone().extend_checked(&rows(t, 4), Doubts::Refuse).expect(name);
            filter.extend_checked(&rows(t, 1), Doubts::Refuse).expect(name);
        }
    }
    let filter = fit("dcc", &dataset("eu_stock_markets").slice(0..1400).unwrap()).filter();
    for crash in [[-22.8; 4], [0.1, -150.0, 0.3, 0.2]] {
        assert_eq!(judge(&filter, &Returns::from_rows(&[crash]).unwrap()).unwrap().len(), 1);
    }
}

#[test]
fn a_date_far_ahead_is_refused_even_by_a_file_that_does_not_know_its_spacing() {
    let filter = fit("ewma", &comove::datasets::exchange_rates()).filter();
    let older = Filter::from_json(&filter.to_json().replace("\"trading_days_per_row\":1.0,", "")).unwrap();
    let on = |date: &str| Returns::from_rows(&[[0.2; 6]]).unwrap().with_dates([date.parse().unwrap()]).unwrap();
    assert_ne!(filter, older);
    for filter in [&filter, &older] {
        assert_eq!(judge(filter, &on("2013-10-16")), Ok(Vec::new()));
        assert!(judge(filter, &on("2014-10-15")).unwrap_err().contains("365 days after"));
        assert!(judge(filter, &on("2081-10-16")).is_err());
    }
    assert_eq!(judge(&filter, &on("2013-11-22")).unwrap().len(), 1);
}
