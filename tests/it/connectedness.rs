//! Connectedness, beside cases that can be worked out by other means.

use approx::assert_relative_eq;
use comove::{Returns, analysis::ConnectednessRequest, models::Ccc};

use crate::common::{dataset, fit};

#[test]
fn each_rolling_window_is_the_table_of_its_own_dates_even_after_an_outlier() {
    let returns = dataset("eu_stock_markets").slice(0..200).unwrap();
    let mut columns: Vec<Vec<f64>> = (0..4).map(|i| returns.column(i).into()).collect();
    columns[1][20] = 1e4;
    let returns = Returns::from_columns(&columns).unwrap();
    let path = ConnectednessRequest::new().lags(2).window(60).run(&returns).unwrap().path.unwrap();
    assert_eq!((path.first_row, path.total.len()), (59, 141));
    for first in [0, 31, 32, 77, 140] {
        let alone = ConnectednessRequest::new().lags(2).run(&returns.slice(first..first + 60).unwrap()).unwrap();
        assert_relative_eq!(path.net[first][..], alone.net[..], epsilon = 1e-6);
    }
}

#[test]
fn under_constant_correlations_a_share_of_variance_goes_with_their_fourth_power() {
    let returns = dataset("eu_stock_markets").select(&["DAX", "SMI"]).unwrap().slice(0..500).unwrap();
    let power = fit("ccc", &returns).parameter("rho.SMI.DAX").unwrap().powi(4);
    let found = ConnectednessRequest::new().model(Ccc::new()).run(&returns).unwrap();
    assert_relative_eq!(found.total, 100.0 * power / (1.0 + power), max_relative = 1e-9);
}

#[test]
fn the_order_and_units_of_the_series_change_no_index() {
    let returns = dataset("eu_stock_markets").slice(0..400).unwrap();
    let other = |i: usize| returns.column(3 - i).iter().map(|x| 5.0 + x * 100f64.powi(i as i32)).collect::<Vec<_>>();
    let others = Returns::from_columns(&[0, 1, 2, 3].map(other)).unwrap();
    for request in [ConnectednessRequest::new(), ConnectednessRequest::new().time_varying()] {
        assert_relative_eq!(
            request.run(&returns).unwrap().net[0],
            request.run(&others).unwrap().net[3],
            epsilon = 1e-8
        );
    }
}

#[test]
fn requests_that_cannot_be_met_are_refused() {
    let returns = dataset("eu_stock_markets").slice(0..100).unwrap();
    let new = ConnectednessRequest::new;
    for request in [
        new().lags(0),
        new().lags(usize::MAX),
        new().horizon(0),
        new().window(20),
        new().window(101),
        new().window(50).time_varying(),
        new().decay(0.96),
        new().time_varying().forgetting(f64::NAN),
        new().time_varying().prior(0),
    ] {
        assert!(request.run(&returns).is_err(), "{request:?}");
    }
    assert!(new().run(&Returns::from_columns(&[returns.column(0); 2]).unwrap()).is_err());
}
