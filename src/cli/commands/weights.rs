//! `comove weights`

use std::path::{Path, PathBuf};

use clap::Args;

use serde::Serialize;

use super::{Annual, Outcome, Output, Source, output, percent, progress, source, unless_closed, variance_in_words};
use crate::{
    Fit,
    export::table::write_rows,
    portfolio::{WeightPath, WeightPlan, WeightRequest, weights::WeightOptions},
    text::{Table, number},
};

/// A longer list of holdings is sorted by weight, so that the rows which a table keeps are those that matter.
pub const MOST_UNSORTED: usize = 40;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    options: WeightOptions,
    /// Write the weights chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with = "from")]
    path: Option<PathBuf>,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

#[derive(Serialize)]
struct Json {
    #[serde(flatten)]
    plan: WeightPlan,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<WeightPath>,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let inputs = [self.source.paths(), self.options.constraints.files()].concat();
        output::check_targets(&inputs, &[("--path", &self.path)])?;
        let mut request = WeightRequest { options: self.options.clone(), year: None };
        let (filter, fit, ()) = self.source.load_in_unit(out, |series, unit, _| Ok(request.check(series, unit)?))?;
        request.year = self.annual.of_model(&filter, fit.as_ref());
        let plan = progress::watch(|_| request.run(&filter))?;
        output::warn(&plan.warnings);
        let path = self.path.as_ref().zip(fit).map(|(file, fit)| write_path(file, &fit, &request)).transpose()?;
        if out.wants_json {
            return out.json_about(&filter, &Json { plan, path });
        }
        source::heading(&filter, out)?;
        out.line("Portfolio", format_args!("{}, for {}", plan.rule, source::horizon_in_words(plan.horizon)))?;
        out.line("Variance", variance_in_words(plan.variance))?;
        out.annual(plan.year, plan.annual_volatility)?;
        out.line("Expected return", number(plan.expected_return, 4))?;
        plan.sharpe_ratio
            .iter()
            .try_for_each(|ratio| out.line("Sharpe ratio", format_args!("{} over the horizon", number(*ratio, 3))))?;
        if let Some(tracking) = &plan.tracking {
            let per_year = tracking
                .annual_tracking_error
                .map_or(String::new(), |error| format!(", or {} per year", number(error, 4)));
            let beta = number(tracking.beta, 3);
            out.line(
                "Tracking error",
                format_args!("{}{per_year}, with a beta of {beta}", number(tracking.tracking_error, 4)),
            )?;
        }
        plan.cash.iter().try_for_each(|cash| out.line("Riskless", format_args!("{cash:.4} of wealth")))?;
        if let Some(turnover) = plan.turnover {
            let cost = plan
                .cost
                .map_or(String::new(), |cost| format!(", at a cost of {}% of wealth", number(100.0 * cost, 3)));
            out.line("Turnover", format_args!("{turnover:.4} of wealth, bought and sold{cost}"))?;
        }
        if let Some(path) = path {
            let variance = variance_in_words(path.variance);
            let turnover = number(path.turnover, 3);
            out.line("In the sample", format_args!("variance {variance} and turnover {turnover} per date"))?;
        }
        out.table(&table(filter.series(), &plan))
    }
}

fn write_path(file: &Path, fit: &Fit, request: &WeightRequest) -> Outcome<WeightPath> {
    let path = progress::watch(|_| request.path(fit))?;
    let columns = [fit.returns().series(), &["predicted variance".into(), "portfolio return".into()]].concat();
    unless_closed(write_rows(file, fit.returns(), &columns, &|t| {
        path.weights.row(t).iter().copied().chain([path.predicted_variances[t], path.returns[t]]).collect()
    }))?;
    Ok(path)
}

fn table(series: &[String], plan: &WeightPlan) -> Table {
    let weight = |i: usize| format!("{:.4}", plan.weights[i]);
    let share = |i: usize| percent(plan.risk_contributions[i]);
    let trades = plan.trades.as_deref().unwrap_or_default();
    let current = |i: usize| format!("{:.4}", plan.weights[i] - trades[i]);
    let trade = |i: usize| if trades[i] == 0.0 { "-".to_owned() } else { format!("{:+.4}", trades[i]) };
    let tracking = plan.tracking.as_ref();
    let active = |i: usize| tracking.map_or(String::new(), |tracking| format!("{:+.4}", tracking.active_weights[i]));
    let active_share =
        |i: usize| tracking.map_or(String::new(), |tracking| percent(tracking.active_risk_contributions[i]));
    let mut columns: Vec<Column> =
        if trades.is_empty() { Vec::new() } else { vec![("current", &current), ("trade", &trade)] };
    columns.extend::<[Column; 2]>([("weight", &weight), ("share of risk", &share)]);
    if tracking.is_some() {
        columns.extend::<[Column; 2]>([("active weight", &active), ("share of active risk", &active_share)]);
    }
    holdings(series, if trades.is_empty() { ("weight", &plan.weights) } else { ("trade", trades) }, &columns)
}

/// A heading, and the cell of each series.
pub type Column<'a> = (&'a str, &'a dyn Fn(usize) -> String);

/// A row for each series. Many are sorted by the named sizes.
pub fn holdings(series: &[String], (key, sizes): (&str, &[f64]), columns: &[Column]) -> Table {
    let mut order = Vec::from_iter(0..series.len());
    let mut title = "series".to_owned();
    if order.len() > MOST_UNSORTED {
        order.sort_by(|&i, &j| sizes[j].total_cmp(&sizes[i]));
        title = format!("series, by {key}");
    }
    let names: Vec<&String> = order.iter().map(|&i| &series[i]).collect();
    let mut table = Table::new(&title, &names, &Vec::from_iter(columns.iter().map(|column| column.0)));
    for (row, &i) in order.iter().enumerate() {
        columns.iter().enumerate().for_each(|(j, (_, cell))| table.set(row, j, cell(i)));
    }
    table
}
