//! Files that a release has saved open whole, and go on as they did then. The files in `tests/saved` never change.

use std::{collections::BTreeMap, fs};

use comove::{Filter, faer::Mat, volatility::recursive::Checkpoint};
use serde_json::Value;

use crate::common::distance;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/saved");
/// The returns that follow the saved date.
const LATER: [[f64; 3]; 3] = [[0.5, -0.25, 0.125], [-1.5, -1.0, 0.25], [0.0, 0.75, -0.5]];

fn read(name: &str) -> String {
    fs::read_to_string(format!("{FOLDER}/{name}.json")).unwrap()
}

/// Whether all that the old file says is in the new one, which may say more.
fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old.iter().all(|(key, value)| is_kept(value, &new[key])),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(a, b)| is_kept(a, b))
        }
        _ => old == new,
    }
}

#[track_caller]
fn assert_whole(name: &str, saved_again: &str) {
    assert!(
        is_kept(&serde_json::from_str(&read(name)).unwrap(), &serde_json::from_str(saved_again).unwrap()),
        "{name}"
    );
}

/// Opens each model of a format, and checks it whole and against its recorded covariance. Returns their families.
fn check_models(format: &str) -> Vec<String> {
    let expected = read(&format!("{format}/expected-covariances"));
    let mut families = Vec::new();
    for (name, covariance) in serde_json::from_str::<BTreeMap<String, [[f64; 3]; 3]>>(&expected).unwrap() {
        let name = format!("{format}/{name}");
        let mut filter = Filter::load(format!("{FOLDER}/{name}.json")).unwrap();
        assert_whole(&name, &filter.to_json());
        LATER.iter().for_each(|returns| filter.update(returns).unwrap());
        assert!(distance(&filter.covariance(), &Mat::from_fn(3, 3, |i, j| covariance[i][j])) < 1e-10, "{name}");
        families.push(filter.spec().to_string().split(':').next().unwrap().to_owned());
    }
    families.dedup();
    families
}

#[test]
fn every_saved_model_opens_and_gives_the_covariance_that_it_gave() {
    assert_eq!(check_models("format-1"), ["bekk", "ccc", "dcc", "ewma", "gogarch", "ldl", "ma", "ogarch", "vech"]);
    assert_eq!(check_models("format-2"), ["ccc", "dcc", "ma", "multiscale"]);
}

#[test]
fn every_saved_checkpoint_opens_and_gives_the_variances_that_it_gave() {
    let expected: BTreeMap<String, [f64; 3]> = serde_json::from_str(&read("format-1/expected-variances")).unwrap();
    assert!(expected.len() >= 4);
    for (name, variances) in expected {
        let name = format!("format-1/{name}");
        let mut checkpoint = Checkpoint::from_json(&read(&name)).unwrap();
        assert_whole(&name, &checkpoint.to_json());
        LATER.iter().for_each(|returns| checkpoint.update(returns).unwrap());
        for (tracker, variance) in checkpoint.trackers().iter().zip(variances) {
            approx::assert_relative_eq!(tracker.variance().unwrap(), variance, max_relative = 1e-10);
        }
    }
}

#[test]
fn saved_margins_copulas_and_regressors_open_and_give_the_covariance_that_they_gave() {
    let read = |name: &str| fs::read_to_string(format!("{FOLDER}/format-2/{name}.json")).unwrap();
    let expected: BTreeMap<String, [[f64; 3]; 3]> = serde_json::from_str(&read("expected-of-margins")).unwrap();
    assert_eq!(expected.len(), 4);
    for (name, covariance) in expected {
        let mut filter = Filter::from_json(&read(&name)).unwrap();
        let [old, new] = [read(&name), filter.to_json()].map(|text| serde_json::from_str(&text).unwrap());
        assert!(is_kept(&old, &new), "{name}");
        filter
            .hold_regressors(&Vec::from_iter(filter.regressors().iter().map(|name| (name.to_string(), 1.0))))
            .unwrap();
        LATER.iter().for_each(|returns| filter.update(returns).unwrap());
        assert!(distance(&filter.covariance(), &Mat::from_fn(3, 3, |i, j| covariance[i][j])) < 1e-10, "{name}");
    }
}

/// What a model of format 3 gave when it was saved.
#[derive(serde::Deserialize)]
struct Expected {
    recorded_dates: usize,
    /// Of equal weights, at the 90% level.
    historical_value_at_risk: f64,
    /// Over five dates, among the active series.
    covariance: Vec<Vec<f64>>,
    warnings: usize,
}

#[test]
fn every_model_of_the_third_format_opens_with_its_record_and_gives_what_it_gave() {
    use comove::portfolio::{RiskOptions, RiskRequest};
    let expected: BTreeMap<String, Expected> = serde_json::from_str(&read("format-3/expected")).unwrap();
    assert_eq!(expected.len(), 7);
    for (name, expected) in expected {
        let mut filter = Filter::load(format!("{FOLDER}/format-3/{name}")).unwrap();
        name.strip_suffix(".json").iter().for_each(|stem| assert_whole(&format!("format-3/{stem}"), &filter.to_json()));
        assert_eq!(filter.recorded_dates(), expected.recorded_dates, "{name}");
        let request = RiskRequest::new().options(RiskOptions::new().level(0.9)).historical();
        let risk = request.run(&filter, None).unwrap().risk.value_at_risk;
        approx::assert_relative_eq!(risk, expected.historical_value_at_risk, max_relative = 1e-9);
        let is_active: Vec<bool> = filter.volatilities().iter().map(|volatility| !volatility.is_nan()).collect();
        for returns in LATER {
            let row =
                is_active.iter().zip(returns.iter().cycle()).map(|(&active, &x)| if active { x } else { f64::NAN });
            filter.update(&Vec::from_iter(row)).unwrap();
        }
        let forecast = filter.predict(5).unwrap();
        let active = forecast.active();
        let all = forecast.covariance();
        let found = Mat::from_fn(active.len(), active.len(), |a, b| all[(active[a], active[b])]);
        assert!(
            distance(&found, &Mat::from_fn(active.len(), active.len(), |a, b| expected.covariance[a][b])) < 1e-9,
            "{name}"
        );
        assert_eq!(forecast.warnings().len(), expected.warnings, "{name}");
    }
    let [text, binary] =
        ["json", "safetensors"].map(|form| Filter::load(format!("{FOLDER}/format-3/multiscale.{form}")));
    assert_eq!(text.unwrap().to_json(), binary.unwrap().to_json());
}
