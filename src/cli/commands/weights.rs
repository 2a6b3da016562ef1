//! `comove weights`

use std::path::{Path, PathBuf};

use clap::Args;

use super::{Object, Outcome, Output, Source, apply, output, progress, source, unless_closed, variance_in_words};
use crate::{
    Fit,
    export::csv::write_rows,
    portfolio::{Allocation, Bounds, Rule, WeightPath},
    text::{Table, number},
};

/// A longer list of holdings is sorted by weight, so that the rows which a table keeps are those that matter.
const MOST_UNSORTED: usize = 40;

#[derive(Args)]
pub struct Arguments {
    /// Hold the weights for this many dates
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Allow no short positions
    #[arg(long, group = "bounds")]
    long_only: bool,
    /// The lowest weight of any series
    #[arg(long, value_name = "W", allow_negative_numbers = true, group = "bounds")]
    min_weight: Option<f64>,
    /// The highest weight of any series
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    max_weight: Option<f64>,
    /// The expected return over the horizon, in the unit of the returns
    #[arg(long, value_name = "R", allow_negative_numbers = true, conflicts_with_all = ["bounds", "max_weight"])]
    target_return: Option<f64>,
    /// Give every series the same share of the risk
    #[arg(long, conflicts_with_all = ["min_weight", "max_weight", "target_return"])]
    risk_parity: bool,
    /// Write the weights chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with = "from")]
    path: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.source.data.paths(), &[("--path", &self.path)])?;
        let (filter, fit, ()) =
            self.source.load(out, |series, _| Ok(self.rule().check(series.len(), self.horizon)?))?;
        let Allocation { portfolio, expected_return, risk_contributions, warnings } =
            self.rule().allocate(&filter, self.horizon)?;
        output::warn(&warnings);
        let path = self.path.as_ref().zip(fit).map(|(file, fit)| self.write_path(file, &fit)).transpose()?;
        if out.wants_json {
            let achieved =
                path.map(|path| Object::default().with("variance", path.variance).with("turnover", path.turnover));
            let json = Object::about(&filter)
                .with("horizon", self.horizon)
                .with("weights", portfolio.weights)
                .with("variance", portfolio.variance)
                .with("expected_return", expected_return)
                .with("risk_contributions", risk_contributions)
                .with("warnings", warnings);
            return out.json(json.with_some("path", achieved));
        }
        source::heading(&filter, out)?;
        out.line(
            "Portfolio",
            format_args!("{}, for {}", self.rule_in_words(), source::horizon_in_words(self.horizon)),
        )?;
        out.line("Variance", variance_in_words(portfolio.variance))?;
        out.line("Expected return", number(expected_return, 4))?;
        if let Some(path) = path {
            let (variance, turnover) = (variance_in_words(path.variance), number(path.turnover, 3));
            out.line("In the sample", format_args!("variance {variance} and turnover {turnover} per date"))?;
        }
        out.table(&holdings(filter.series(), &portfolio.weights, &risk_contributions))
    }

    fn lowest(&self) -> Option<f64> {
        self.long_only.then_some(0.0).or(self.min_weight)
    }

    fn rule(&self) -> Rule {
        match (self.target_return, self.lowest(), self.max_weight) {
            _ if self.risk_parity => Rule::RiskParity,
            (Some(target), ..) => Rule::TargetReturn(target),
            (None, None, None) => Rule::MinimumVariance,
            (None, lowest, highest) => {
                let bounds = apply(Bounds::new(), lowest, Bounds::min_weight);
                Rule::Bounded(apply(bounds, highest, Bounds::max_weight))
            }
        }
    }

    fn rule_in_words(&self) -> String {
        let limits =
            [("return", self.target_return), ("weights from", self.lowest()), ("weights up to", self.max_weight)];
        let limits: String =
            limits.iter().filter_map(|(what, limit)| Some(format!(", {what} {}", (*limit)?))).collect();
        if self.risk_parity { "risk parity".to_owned() } else { format!("minimum variance{limits}") }
    }

    fn write_path(&self, file: &Path, fit: &Fit) -> Outcome<WeightPath> {
        let path = progress::watch(|_| self.rule().path(fit, self.horizon))?;
        let columns = [fit.returns().series(), &["predicted variance".into(), "portfolio return".into()]].concat();
        unless_closed(write_rows(file, fit.returns(), &columns, &|t| {
            path.weights.row(t).iter().copied().chain([path.predicted_variances[t], path.returns[t]]).collect()
        }))?;
        Ok(path)
    }
}

/// The weights, and each one's share of the variance.
pub fn holdings(series: &[String], weights: &[f64], shares: &[f64]) -> Table {
    let (mut order, mut title) = (Vec::from_iter(0..series.len()), "series");
    if order.len() > MOST_UNSORTED {
        order.sort_by(|&i, &j| weights[j].total_cmp(&weights[i]));
        title = "series, by weight";
    }
    let names: Vec<&String> = order.iter().map(|&i| &series[i]).collect();
    let mut table = Table::new(title, &names, &["weight", "share of risk"]);
    for (row, &i) in order.iter().enumerate() {
        table.set(row, 0, format!("{:.4}", weights[i]));
        // Adding zero turns the share -0 of an empty position into 0.
        table.set(row, 1, format!("{:.2}%", 100.0 * shares[i] + 0.0));
    }
    table
}
