//! Each command gives the library's numbers under the promised keys, and the promised exit status.

use comove::{
    diagnostics::{TwoSampleOptions, two_sample},
    portfolio::{self, Bounds, RiskOptions},
    volatility::stochastic::StochasticVolatility,
};
use serde_json::json;

use super::{Folder, matrix, numbers};
use crate::common::fit;

#[test]
fn fit_prints_the_librarys_numbers_bit_for_bit_on_any_number_of_threads() {
    let folder = Folder::new();
    let (fit, json) = (fit("dcc", &folder.returns()), folder.json("fit prices.csv --se --threads 1"));
    assert_eq!(json, folder.json("fit prices.csv --se --threads 3"));
    let expected = json!({
        "model": "dcc", "series": ["PLN", "HUF", "RON"], "observations": 599, "converged": true,
        "warnings": fit.warnings(), "log_likelihood": fit.log_likelihood().unwrap(), "aic": fit.aic().unwrap(),
        "bic": fit.bic().unwrap(),
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&json[key], value, "{key}"));
    let alpha = &fit.standard_errors().unwrap()[1];
    let expected = json!({
        "name": "PLN.alpha", "value": alpha.value, "std_error": alpha.std_error,
        "t_statistic": alpha.t_statistic(), "p_value": alpha.p_value(), "on_bound": false,
    });
    assert_eq!(json["parameters"][1], expected);
    assert_eq!(matrix(&json["covariance"]), fit.filter().covariance());
    assert_eq!(folder.text("fit prices.csv"), format!("{fit:#}"));
}

#[test]
fn the_demo_takes_input_flags_and_says_what_was_read() {
    let output = Folder::new().run("fit --demo --columns GBP,PLN --start 2010-01-01 --end 2010-12-31 --model ewma");
    assert!(String::from_utf8_lossy(&output.stderr).contains("2 series (GBP, PLN), 2010-01-05 to 2010-12-31"));
}

#[test]
fn a_saved_model_forecasts_weighs_and_hedges_as_the_library_does() {
    let folder = Folder::new();
    folder.text("fit prices.csv --save m.json");
    let filter = fit("dcc", &folder.returns()).filter();
    let forecast = folder.json("forecast --from m.json --horizon 5");
    let week = filter.horizon_covariance(5).unwrap();
    assert_eq!(matrix(&forecast["covariances"][4]), filter.forecast(5).unwrap()[4]);
    // The omega of RON is on its bound.
    assert!(forecast["long_run"].is_null());
    let long_run = fit("dcc", &folder.returns().select(&["PLN", "HUF"]).unwrap()).filter().long_run().unwrap();
    assert_eq!(matrix(&folder.json("forecast prices.csv --exclude RON")["long_run"]), long_run);
    assert!(folder.json("forecast prices.csv --model ewma")["long_run"].is_null());
    let means: Vec<f64> = filter.mean().iter().map(|mean| (0..5).map(|_| mean).sum()).collect();
    for (flags, expected) in [
        ("--threads 1", portfolio::minimum_variance(&week)),
        (
            "--long-only --max-weight 0.4",
            portfolio::bounded_minimum_variance(&week, &Bounds::long_only().max_weight(0.4)),
        ),
        ("--min-weight 0.3", portfolio::bounded_minimum_variance(&week, &Bounds::new().min_weight(0.3))),
        ("--target-return -0.1", portfolio::target_return(&week, &means, -0.1)),
        ("--risk-parity", portfolio::risk_parity(&week)),
    ] {
        let json = folder.json(&format!("weights --from m.json --horizon 5 {flags}"));
        let expected = expected.unwrap();
        assert_eq!((numbers(&json["weights"]), json["variance"].as_f64()), (expected.weights, Some(expected.variance)));
    }
    let json = folder.json("hedge --from m.json --hold HUF --horizon 5");
    let hedge = portfolio::hedge(&week, 1, &[0, 2]).unwrap();
    assert_eq!((&json["hold"], &json["with"]), (&json!("HUF"), &json!(["PLN", "RON"])));
    assert_eq!(numbers(&json["ratios"]), hedge.ratios);
    assert!(json["variance"] == hedge.variance && json["unhedged_variance"] == hedge.unhedged_variance);
    let risk = portfolio::value_at_risk(&filter, &[-1.0, 0.0, 2.0], &RiskOptions::new().level(0.95)).unwrap();
    for weights in ["-1,0,2", "RON=2,PLN=-1"] {
        let json = folder.json(&format!("risk --from m.json --level 0.95 --weights {weights}"));
        assert!(json["value_at_risk"] == risk.value_at_risk && json["expected_shortfall"] == risk.expected_shortfall);
    }
}

#[test]
fn a_full_bekk_gets_spillovers_and_an_impulse_response_by_date_or_row() {
    let folder = Folder::new();
    let fit = fit("bekk", &folder.returns().select(&["PLN", "HUF"]).unwrap());
    let run = |flags: &str| folder.json(&format!("fit prices.csv --columns PLN,HUF --model bekk --horizon 3 {flags}"));
    let json = run("--se --impulse 2000-01-05");
    assert_eq!(json["spillovers"][0]["p_value"], fit.spillovers().unwrap()[0].p_value);
    assert_eq!(matrix(&json["impulse_response"]["covariances"][2]), fit.impulse_response(2, 3).unwrap()[2]);
    assert_eq!(json["impulse_response"], run("--impulse 3")["impulse_response"]);
}

#[test]
fn tests_and_comparisons_have_the_promised_keys() {
    let folder = Folder::new();
    let test = &folder.json("diagnose prices.csv --replicates 19")["tests"][0];
    let expected = comove::diagnostics::jarque_bera(folder.returns().column(0)).unwrap();
    assert!(test["series"] == "PLN" && test["statistic"] == expected.statistic && test["p_value"] == expected.p_value);
    let json =
        folder.json("compare prices.csv --model ogarch:factors=9 --model ewma --model ccc --test 100 --refit 100");
    let [best, second, failed] = &json["models"].as_array().unwrap()[..] else { panic!("{json}") };
    assert!(best["log_score"].as_f64() > second["log_score"].as_f64() && best["in_confidence_set"] == true);
    assert!(
        second["min_variance_volatility"].is_f64()
            && failed["model"] == "ogarch:factors=9"
            && failed["error"].is_string()
    );
}

#[test]
fn two_samples_are_taken_as_they_are_and_matched_by_name() {
    let folder = Folder::new();
    folder.write("x.csv", "a,b\n1,10\n2,30\n3,20\n4,50\n");
    folder.write("y.csv", "b,a\n15,2\n35,5\n25,1\n");
    let x = comove::faer::mat![[1.0, 10.0], [2.0, 30.0], [3.0, 20.0], [4.0, 50.0]];
    let y = comove::faer::mat![[2.0, 15.0], [5.0, 35.0], [1.0, 25.0]];
    let expected = two_sample(x.as_ref(), y.as_ref(), &TwoSampleOptions::new().replicates(99).seed(4)).unwrap();
    let json = folder.json("two-sample x.csv y.csv --replicates 99 --seed 4");
    assert!(json["statistic"] == expected.statistic && json["critical_value"] == expected.critical_value);
    assert_eq!(json["p_value"], expected.p_value);
}

#[test]
fn sv_fits_each_series_alone_or_on_regressors() {
    let folder = Folder::new();
    let returns = folder.returns();
    let model = StochasticVolatility::new();
    let series = &folder.json("sv prices.csv --columns PLN")["series"][0];
    assert!(
        series["name"] == "PLN" && series["variance"] == model.fit(returns.column(0)).unwrap().forecast(1).unwrap()[0]
    );
    let slope =
        model.fit_regression(returns.column(0), &[&[1.0; 599][..], returns.column(2)]).unwrap().coefficients()[1];
    let json = folder.json("sv prices.csv --columns PLN,RON --regressors RON");
    assert_eq!(json["series"][0]["parameters"][1], json!({"name": "on RON", "value": slope}));
}

#[test]
fn bad_input_exits_with_1_and_wrong_usage_with_2() {
    let folder = Folder::new();
    folder.write("damaged.json", "{\"format\": 1");
    folder.write("unclear.csv", "Date,A\n03/04/2021,1\n04/05/2021,2\n05/07/2021,3\n");
    for (arguments, status, words) in [
        ("fit missing.csv", 1, "missing.csv"),
        ("fit unclear.csv", 1, "--date-order"),
        ("forecast --from damaged.json", 1, "damaged.json"),
        ("forecast prices.csv --horizon 999999999", 1, "limit"),
        ("hedge prices.csv --hold PNL", 1, "Did you mean `PLN`?"),
        ("hedge prices.csv --hold PLN --with PLN", 1, "PLN is named twice"),
        ("weights prices.csv --max-weight 0.2", 1, "sum"),
        ("fit prices.csv --impulse 2000-01-08", 1, "2000-01-07 or 2000-01-10"),
        ("fit prices.csv --model dcc:asymetric", 2, "asymmetric"),
        ("fit prices.csv --demo", 2, "--demo"),
        ("fit prices.csv --threads 0", 2, "--threads"),
        ("fit prices.csv --model ldl --states smoothed", 2, "--coefficients"),
        ("forecast", 2, "--from"),
        ("forecast --from m.json --model ccc", 2, "--model"),
        ("forecast --from m.json --start 2001-01-01", 2, "--start"),
        ("weights prices.csv --risk-parity --target-return 0", 2, "--risk-parity"),
    ] {
        folder.refuses(arguments, status, words);
    }
}

#[test]
fn a_result_that_did_not_converge_is_printed_and_exits_with_3() {
    // This estimator finds no root of its equations for one of these series.
    let mut command = Folder::new().command("sv eu_stock_markets.csv --method wgql --json");
    let output = command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/datasets")).output().unwrap();
    let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(json["series"].as_array().unwrap().iter().any(|series| series["converged"] == false));
    assert_eq!(output.status.code(), Some(3));
}

#[test]
fn a_saved_model_remembers_that_its_search_did_not_converge() {
    let folder = Folder::new();
    folder.text("fit prices.csv --save model.json");
    folder.write("model.json", &folder.read("model.json").replace("\"converged\":true", "\"converged\":false"));
    let output = folder.run("weights --from model.json");
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stderr).contains("did not converge"));
}
