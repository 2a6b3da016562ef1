//! `comove weights`

use std::path::{Path, PathBuf};

use clap::Args;
use comove::{
    Filter, Fit,
    faer::Mat,
    portfolio::{self, Bounds, Portfolio},
};
use serde::Serialize;

use crate::{
    failure::Outcome,
    input::apply,
    output::{self, Output},
    paths::write_rows,
    progress,
    source::{self, Heading, Source, variance_in_words},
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

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    heading: Heading<'a>,
    horizon: usize,
    weights: &'a [f64],
    variance: f64,
    expected_return: f64,
    risk_contributions: &'a [f64],
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Achieved>,
}

#[derive(Serialize)]
struct Achieved {
    variance: f64,
    turnover: f64,
}

/// The expected return of each series over the horizon.
fn means(filter: &Filter, horizon: usize) -> comove::Result<Vec<f64>> {
    Ok(filter.mean_forecast(horizon)?.col_iter().map(|steps| steps.iter().sum()).collect())
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(&self.source.data.paths(), &[("--path", &self.path)])?;
        let (filter, fit) = self.source.load(out)?;
        let covariance = source::covariance(&filter, self.horizon)?;
        let Portfolio { weights, variance, .. } = self.choose(&filter, &covariance)?;
        let shares = portfolio::risk_contributions(&covariance, &weights)?;
        let expected_return = means(&filter, self.horizon)?.iter().zip(&weights).map(|(mean, w)| mean * w).sum();
        let path = self.path.as_ref().zip(fit).map(|(path, fit)| self.write_path(path, &fit)).transpose()?;
        if out.wants_json {
            let (heading, horizon, weights) = (Heading::of(&filter), self.horizon, &weights);
            return out.json(&Json {
                heading,
                horizon,
                weights,
                variance,
                expected_return,
                risk_contributions: &shares,
                path,
            });
        }
        source::heading(&filter, out)?;
        out.line("Portfolio", format_args!("{}, for {}", self.rule(), source::horizon_in_words(self.horizon)))?;
        out.line("Variance", variance_in_words(variance))?;
        out.line("Expected return", number(expected_return, 4))?;
        if let Some(Achieved { variance, turnover }) = path {
            let achieved = variance_in_words(variance);
            out.line(
                "In the sample",
                format_args!("variance {achieved} and turnover {} per date", number(turnover, 3)),
            )?;
        }
        out.table(&holdings(filter.series(), &weights, &shares))
    }

    fn lowest(&self) -> Option<f64> {
        self.long_only.then_some(0.0).or(self.min_weight)
    }

    fn choose(&self, filter: &Filter, covariance: &Mat<f64>) -> comove::Result<Portfolio> {
        match (self.target_return, self.lowest(), self.max_weight) {
            _ if self.risk_parity => portfolio::risk_parity(covariance),
            (Some(target), ..) => portfolio::target_return(covariance, &means(filter, self.horizon)?, target),
            (None, None, None) => portfolio::minimum_variance(covariance),
            (None, lowest, highest) => {
                let bounds = apply(apply(Bounds::new(), lowest, Bounds::min_weight), highest, Bounds::max_weight);
                portfolio::bounded_minimum_variance(covariance, &bounds)
            }
        }
    }

    fn rule(&self) -> String {
        let limits =
            [("return", self.target_return), ("weights from", self.lowest()), ("weights up to", self.max_weight)];
        let limits: String =
            limits.iter().filter_map(|(what, limit)| Some(format!(", {what} {}", (*limit)?))).collect();
        if self.risk_parity { "risk parity".to_owned() } else { format!("minimum variance{limits}") }
    }

    fn write_path(&self, file: &Path, fit: &Fit) -> Outcome<Achieved> {
        // Whatever the horizon of the weights, each row is one date, and so is its predicted variance.
        let rule = |filter: &Filter| match self.choose(filter, &filter.horizon_covariance(self.horizon)?)? {
            chosen if self.horizon == 1 => Ok(chosen),
            chosen => Portfolio::new(&filter.covariance(), &chosen.weights),
        };
        let returns = fit.returns();
        let path = progress::watch(|_| portfolio::weight_path(&fit.initial_filter(), returns, &rule))?;
        let columns = [returns.series(), &["predicted variance".into(), "portfolio return".into()]].concat();
        write_rows(file, returns, &columns, &mut |csv| {
            path.weights.row_iter().enumerate().try_for_each(|(t, weights)| {
                csv.row_at(returns, t, weights.iter().copied().chain([path.predicted_variances[t], path.returns[t]]))
            })
        })?;
        Ok(Achieved { variance: path.variance, turnover: path.turnover })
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
