//! The binary, run as a script would run it.

mod contract;
mod feeds;
mod input;
mod nightly;
mod outputs;
mod readme;
mod regressors;
#[cfg(target_os = "linux")]
mod safety;
mod trading;

use std::{
    fs,
    path::PathBuf,
    process::{Command, Output},
};

use comove::faer::Mat;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::dataset_path;

/// A folder to run in. `prices.csv` holds the first 600 rows of the exchange rates PLN, HUF and RON.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let text = fs::read_to_string(dataset_path("ecb_exchange_rates")).unwrap();
        let lines = text.lines().take(601).map(|line| line.split(',').take(4).collect::<Vec<_>>().join(",") + "\n");
        folder.write("prices.csv", &lines.collect::<String>());
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The header of `prices.csv` and these of its rows.
    fn part(&self, rows: std::ops::Range<usize>) -> String {
        let text = self.read("prices.csv");
        let lines: Vec<&str> = text.split_inclusive('\n').collect();
        lines[0].to_owned() + &lines[1..][rows].concat()
    }

    fn returns(&self) -> comove::Returns {
        comove::data::Reader::new().read([self.path("prices.csv")]).unwrap().returns
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_comove"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The stdout of a command that succeeds.
    fn text(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    /// Checks that a command fails with this status and these words, and prints no result.
    fn refuses(&self, arguments: &str, status: i32, words: &str) {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{arguments}: {message}");
        assert!(message.contains(words) && output.stdout.is_empty(), "{arguments}: {message}");
    }

    /// The header of a CSV file, and the numbers after each row's label.
    fn table(&self, name: &str) -> (String, Vec<Vec<f64>>) {
        let text = self.read(name);
        let numbers = |line: &str| line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
        (text.lines().next().unwrap().to_owned(), text.lines().skip(1).map(numbers).collect())
    }
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(|x| x.as_f64().unwrap()).collect()
}

fn matrix(value: &Value) -> Mat<f64> {
    let rows: Vec<Vec<f64>> = value.as_array().unwrap().iter().map(numbers).collect();
    Mat::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}
