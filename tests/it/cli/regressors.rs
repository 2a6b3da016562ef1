//! Regressors from files, and the table of tests.

use super::{Folder, numbers};

const FLAGS: &str = "--mean-regressors Volume --variance-regressors crisis --model ccc:margins=egarch";

/// `prices.csv` with two more columns, whose values on row `t` from 0 are `t % 7` and whether `t % 100` is 80 or more.
fn folder() -> Folder {
    let folder = Folder::new();
    let extra = |k: usize| {
        k.checked_sub(1).map_or("Volume,crisis".into(), |t| format!("{},{}", t % 7, u8::from(t % 100 >= 80)))
    };
    let lines = |keep: fn(&str) -> &str| -> Vec<String> {
        folder
            .read("prices.csv")
            .lines()
            .enumerate()
            .map(|(k, line)| format!("{},{}\n", keep(line), extra(k)))
            .collect()
    };
    folder.write("both.csv", &lines(|line| line).concat());
    folder.write("early.csv", &lines(|line| line)[..=590].concat());
    folder.write("undated.csv", &lines(|line| line.split_once(',').unwrap().1).concat());
    folder.write("apart.csv", &lines(|line| line.split_once(',').unwrap().0).concat());
    folder
}

#[test]
fn a_regressor_is_read_as_it_is_on_the_row_of_its_return() {
    let folder = folder();
    let volume: Vec<f64> = (1..600).map(|t| f64::from(t % 7)).collect();
    let crisis: Vec<f64> = (1..600).map(|t| f64::from(t % 100 >= 80)).collect();
    let returns = folder.returns().with_mean_regressor("Volume", &volume).unwrap();
    let expected =
        crate::common::fit("ccc:margins=egarch", &returns.with_variance_regressor("crisis", &crisis).unwrap());
    for files in ["both.csv", "undated.csv", "prices.csv apart.csv"] {
        let json = folder.json(&format!("fit {files} {FLAGS}"));
        assert_eq!(json["log_likelihood"], expected.log_likelihood().unwrap(), "{files}");
    }
    folder.refuses("fit both.csv --mean-regressors crises", 1, "there is no column `crises`");
    folder.write("short.csv", &folder.read("apart.csv").lines().take(500).collect::<Vec<_>>().join("\n"));
    folder.refuses(&format!("fit prices.csv short.csv {FLAGS}"), 1, "has no value");
}

#[test]
fn a_saved_model_asks_for_its_regressors() {
    let folder = folder();
    folder.text(&format!("fit early.csv {FLAGS} --save model.json"));
    folder.refuses("update prices.csv --from model.json", 1, "needed as a regressor");
    assert_eq!(folder.json("update both.csv --from model.json")["observations"], 10);
    folder.refuses("forecast --from model.json", 2, "--future-regressors Volume=0,crisis=0");
    folder.refuses("forecast --from model.json --horizon 11 --future-regressors apart.csv", 1, "has them for 10");
    let by_date = folder.json("forecast --from model.json --horizon 10 --future-regressors apart.csv");
    let held = folder.json("forecast --from model.json --horizon 10 --future-regressors crisis=1,Volume=2");
    assert_eq!((&by_date["covariances"], &by_date["means"][0]), (&held["covariances"], &held["means"][0]));
    assert_ne!(numbers(&by_date["means"][1]), numbers(&held["means"][1]));
}

#[test]
fn the_tests_of_the_parameters_are_printed_and_exported() {
    let folder = folder();
    let json = folder.json(&format!("fit both.csv {FLAGS} --se --parameters p.csv --latex p.tex"));
    let last = json["parameters"].as_array().unwrap().last().unwrap();
    let [value, error, t] = ["value", "std_error", "t_statistic"].map(|key| last[key].as_f64().unwrap());
    assert_eq!((t, &last["on_bound"]), (value / error, &false.into()));
    assert!(folder.read("p.csv").contains(&format!("RON.mean.Volume,{value:?},{error:?},{t:?},")));
    assert!(folder.read("p.tex").contains(&format!("& ${t:.2}$ &")));
    assert!(folder.text(&format!("fit both.csv {FLAGS} --se")).contains("p-value"));
}
