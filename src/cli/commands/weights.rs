//! `comove weights`

use std::path::{Path, PathBuf};

use clap::Args;

use super::{
    Annual, Object, Outcome, Output, Scaling, Source, apply, lists, output, progress, source, unless_closed,
    variance_in_words,
};
use crate::{
    Fit,
    export::csv::write_rows,
    portfolio::{Limits, WeightPath, WeightPlan, WeightRequest},
    text::{Table, number},
};

/// A longer list of holdings is sorted by weight, so that the rows which a table keeps are those that matter.
const MOST_UNSORTED: usize = 40;

#[derive(Args)]
pub struct Constraints {
    /// Allow no short positions
    #[arg(long, conflicts_with = "min_weight")]
    long_only: bool,
    /// The lowest weight of any series
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    min_weight: Option<f64>,
    /// The highest weight of any series
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    max_weight: Option<f64>,
    /// Limits on series and on groups, in the columns name,min,max,members
    #[arg(long, value_name = "CSV")]
    limits: Option<PathBuf>,
    /// The expected return over the horizon, in the unit of the returns
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    target_return: Option<f64>,
    /// The least such return
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    min_return: Option<f64>,
    /// Add a riskless asset with this return over the horizon, in the unit of the returns
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    risk_free: Option<f64>,
    /// Give every series the same share of the risk
    #[arg(long, conflicts_with_all = ["min_weight", "max_weight", "target_return", "min_return", "risk_free", "limits", "max_turnover"])]
    risk_parity: bool,
    /// The shares of wealth that are held now, or a CSV file of them
    #[arg(long, value_name = "NAME=W,...|CSV")]
    current: Option<String>,
    /// The most that purchases and sales may add up to, as a share of wealth
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    max_turnover: Option<f64>,
    /// Minimise A/2 x the variance per year + cost x turnover [default: 1; in a backtest, costs are only charged]
    #[arg(long, value_name = "A", requires = "cost", allow_negative_numbers = true)]
    risk_aversion: Option<f64>,
}

impl Constraints {
    /// The files that these flags read.
    pub fn paths(&self) -> Vec<&Path> {
        self.limits.as_deref().into_iter().chain(self.current.as_deref().and_then(lists::file_of)).collect()
    }

    pub fn request(&self) -> Outcome<WeightRequest> {
        let mut request = if self.long_only { WeightRequest::new().long_only() } else { WeightRequest::new() };
        request = apply(request, self.min_weight, WeightRequest::min_weight);
        request = apply(request, self.max_weight, WeightRequest::max_weight);
        request = apply(request, self.limits.as_ref().map(Limits::read).transpose()?, WeightRequest::limits);
        request = apply(request, self.target_return, WeightRequest::target_return);
        request = apply(request, self.min_return, WeightRequest::min_return);
        request = apply(request, self.risk_free, WeightRequest::risk_free);
        request = apply(request, lists::holdings(&self.current)?, WeightRequest::current);
        request = apply(request, self.max_turnover, WeightRequest::max_turnover);
        request = apply(request, self.risk_aversion, WeightRequest::risk_aversion);
        Ok(if self.risk_parity { request.risk_parity() } else { request })
    }
}

#[derive(Args)]
pub struct Arguments {
    /// Hold the weights for this many dates
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    #[command(flatten)]
    constraints: Constraints,
    /// The cost of a trade in basis points of its size, which is weighed against the variance
    #[arg(long, value_name = "BPS", allow_negative_numbers = true)]
    cost: Option<f64>,
    /// Write the weights chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with = "from")]
    path: Option<PathBuf>,
    #[command(flatten)]
    scaling: Scaling,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(
            &[self.source.data.paths(), self.constraints.paths()].concat(),
            &[("--path", &self.path)],
        )?;
        let request = apply(self.constraints.request()?.horizon(self.horizon), self.cost, WeightRequest::cost);
        let request = apply(request, self.scaling.scale, WeightRequest::scale);
        let (filter, fit, ()) = self.source.load_in_unit(out, |series, unit, _| Ok(request.check(series, unit)?))?;
        let request = apply(request, self.annual.of_model(&filter, fit.as_ref()), WeightRequest::annualise);
        let plan = progress::watch(|_| request.run(&filter))?;
        output::warn(&plan.warnings);
        let path = self.path.as_ref().zip(fit).map(|(file, fit)| write_path(file, &fit, &request)).transpose()?;
        if out.wants_json {
            let achieved =
                path.map(|path| Object::default().with("variance", path.variance).with("turnover", path.turnover));
            let json = Object::about(&filter)
                .with("horizon", self.horizon)
                .with("weights", plan.weights)
                .with_some("cash", plan.cash)
                .with("variance", plan.variance)
                .with_annual(plan.year, plan.annual_volatility)
                .with("expected_return", plan.expected_return)
                .with("risk_contributions", plan.risk_contributions)
                .with_some("trades", plan.trades)
                .with_some("turnover", plan.turnover)
                .with_some("cost", plan.cost)
                .with("warnings", plan.warnings);
            return out.json(json.with_some("path", achieved));
        }
        source::heading(&filter, out)?;
        out.line("Portfolio", format_args!("{}, for {}", plan.rule, source::horizon_in_words(self.horizon)))?;
        out.line("Variance", variance_in_words(plan.variance))?;
        out.annual(plan.year, plan.annual_volatility)?;
        out.line("Expected return", number(plan.expected_return, 4))?;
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
    let Some(trades) = &plan.trades else {
        return holdings(series, ("weight", &plan.weights), &[("weight", &weight), ("share of risk", &share)]);
    };
    let current = |i: usize| format!("{:.4}", plan.weights[i] - trades[i]);
    let trade = |i: usize| if trades[i] == 0.0 { "-".to_owned() } else { format!("{:+.4}", trades[i]) };
    holdings(
        series,
        ("trade", trades),
        &[("current", &current), ("trade", &trade), ("weight", &weight), ("share of risk", &share)],
    )
}

pub fn percent(share: f64) -> String {
    // Adding zero turns the share -0 of an empty position into 0.
    format!("{:.2}%", 100.0 * share + 0.0)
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
