//! The files that commands write.

use approx::assert_relative_eq;
use comove::models::Conditioning;

use super::Folder;
use crate::common::fit;

#[test]
fn dated_files_hold_each_dates_prediction_at_full_precision() {
    let folder = Folder::new();
    folder.text("fit prices.csv --covariances h.csv --correlations r.csv --volatilities v.csv --residuals z.csv");
    let fit = fit("dcc", &folder.returns());
    let (h, (header, rows)) = (&fit.covariances().unwrap()[598], folder.table("h.csv"));
    assert_eq!(header, "date,PLN:PLN,HUF:PLN,HUF:HUF,RON:PLN,RON:HUF,RON:RON");
    assert_eq!(rows[598], [h[(0, 0)], h[(1, 0)], h[(1, 1)], h[(2, 0)], h[(2, 1)], h[(2, 2)]]);
    assert_relative_eq!(folder.table("r.csv").1[598][2], fit.correlations().unwrap()[598][(2, 1)], epsilon = 1e-14);
    assert_eq!(folder.table("v.csv").1[598][1], h[(1, 1)].sqrt());
    assert_eq!(folder.table("z.csv").1[7][2], fit.standardized_residuals().unwrap()[(7, 2)]);
}

#[test]
fn smoothed_paths_say_so_in_every_header() {
    let folder = Folder::new();
    folder.text(
        "fit prices.csv --columns PLN,HUF --model ldl --states smoothed --coefficients b.csv --correlations r.csv",
    );
    let path = fit("ldl", &folder.returns().select(&["PLN", "HUF"]).unwrap()).ldl_path(Conditioning::Smoothed).unwrap();
    let (header, rows) = folder.table("b.csv");
    assert_eq!(header, r#"date,"smoothed HUF on PLN","smoothed HUF on PLN lower","smoothed HUF on PLN upper""#);
    assert_eq!(rows[9][0], path.coefficients[1][(9, 0)]);
    assert_relative_eq!(rows[9][2] - rows[9][1], 3.92 * path.deviations[1][(9, 0)], max_relative = 1e-4);
    assert_eq!(folder.table("r.csv").0, r#"date,"smoothed HUF:PLN""#);
}

#[test]
fn a_path_gives_the_returns_whose_variance_is_reported() {
    let folder = Folder::new();
    let returns = folder.returns();
    let json = folder.json("hedge prices.csv --hold PLN --with RON --path p.csv");
    let hedge = &folder.table("p.csv").1[9];
    assert_relative_eq!(hedge[2], returns.column(0)[9] - hedge[0] * returns.column(2)[9], epsilon = 1e-12);
    assert!(json["path"]["variance"].as_f64() < json["path"]["unhedged_variance"].as_f64());
    let json = folder.json("weights prices.csv --long-only --path p.csv");
    let earned: Vec<f64> = folder.table("p.csv").1.iter().map(|row| row[4]).collect();
    let deviation = comove::diagnostics::describe(&earned).unwrap().standard_deviation;
    assert_relative_eq!(json["path"]["variance"].as_f64().unwrap(), deviation.powi(2), max_relative = 1.0 / 598.0);
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let folder = Folder::new();
    folder.text("fit prices.csv --model ewma --save m.json");
    let before = [folder.read("prices.csv"), folder.read("m.json")];
    for (arguments, words) in [
        ("fit prices.csv --save ./prices.csv", "also an input"),
        ("fit prices.csv --report m.json --covariances m.json", "writes this file too"),
        ("fit prices.csv --save nowhere/m.json", "folder does not exist"),
        ("update prices.csv --from m.json --covariances m.json", "also an input"),
        ("update prices.csv --from m.json --save prices.csv", "also an input"),
        ("weights prices.csv --path prices.csv", "also an input"),
        ("hedge prices.csv --hold PLN --path prices.csv", "also an input"),
        ("diagnose prices.csv --report prices.csv", "also an input"),
        ("compare prices.csv --report prices.csv", "also an input"),
        ("track prices.csv --state prices.csv", "also an input"),
        ("sv prices.csv --volatilities prices.csv", "also an input"),
    ] {
        folder.refuses(arguments, 1, words);
    }
    assert_eq!([folder.read("prices.csv"), folder.read("m.json")], before);
}

#[test]
fn hostile_names_stay_text_and_simulated_files_read_back() {
    let folder = Folder::new();
    folder.write("odd.csv", &folder.read("prices.csv").replace("PLN,HUF,RON", "<script>,=1+1,\"a,\u{1b}[31m\"\"b\""));
    for command in
        ["fit --chart c.svg --volatilities v.csv", "diagnose --replicates 19", "compare --model ewma --model ccc"]
    {
        assert!(!folder.text(&format!("{command} odd.csv --report r.html")).contains('\u{1b}'));
        for page in [folder.read("r.html"), folder.read("c.svg")] {
            assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("NaN"), "{command}");
        }
        assert!(!folder.read("r.html").contains("//"), "a report refers to nothing outside it");
    }
    assert!(folder.read("v.csv").starts_with("date,<script>,'=1+1,\"a,"));
    folder.write("simulated.csv", &folder.text("simulate odd.csv --steps 300 --seed 5"));
    let read = |name: &str| comove::data::Reader::new().read([folder.path(name)]).unwrap().returns;
    let simulated = read("simulated.csv");
    let expected = fit("dcc", &read("odd.csv")).filter().simulate(300, 5).unwrap();
    assert_eq!((simulated.series(), simulated.matrix()), (expected.series(), expected.matrix()));
}

#[test]
fn the_library_refuses_to_export_a_path_with_another_sample() {
    let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"]).unwrap();
    let fit = comove::models::Ldl::new().fit(&returns.slice(0..300).unwrap()).unwrap();
    let path = fit.ldl_path(comove::models::Conditioning::Predicted).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("coefficients.csv");
    assert!(matches!(comove::export::ldl_coefficients(&file, &path, &returns), Err(comove::Error::Argument(_))));
    assert!(!file.exists());
    comove::export::ldl_coefficients(&file, &path, fit.returns()).unwrap();
    assert_eq!(std::fs::read_to_string(file).unwrap().lines().count(), 301);
}
