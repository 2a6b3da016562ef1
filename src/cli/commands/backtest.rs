//! `comove backtest`

use std::path::PathBuf;

use clap::Args;

use super::{
    Annual, Data, Model, Object, Outcome, Output, Scaling, TestPeriod, apply, lists, output, progress, unless_closed,
    weights::Constraints,
};
use crate::{
    backtest::{BacktestOptions, Strategy, backtest},
    export,
    portfolio::{HedgeRequest, WeightRequest},
    report::{self, ReportOptions},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    period: TestPeriod,
    /// Trade after every so many dates, and let the weights drift in between
    #[arg(long, value_name = "N", default_value_t = 1)]
    rebalance: usize,
    /// Choose the positions for this many dates [default: those until the next rebalancing]
    #[arg(long, value_name = "H")]
    horizon: Option<usize>,
    /// Charge each trade this many basis points of its size
    #[arg(long, value_name = "BPS", allow_negative_numbers = true)]
    cost: Option<f64>,
    #[command(flatten)]
    constraints: Constraints,
    /// Test a hedge of this series, in place of weights
    #[arg(long, value_name = "NAME", conflicts_with = "Constraints")]
    hold: Option<String>,
    /// The series to hedge with [default: all the others]
    #[arg(long, value_name = "NAME,...", value_parser = lists::names, requires = "hold")]
    with: Vec<lists::Names>,
    /// Write the model's weights on each date, and each strategy's return and wealth
    #[arg(long, value_name = "CSV")]
    path: Option<PathBuf>,
    /// Write a report with charts
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    #[command(flatten)]
    scaling: Scaling,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

fn strategy(strategy: &Strategy) -> Object<'_> {
    Object::default()
        .with("name", &strategy.name)
        .with("volatility", strategy.volatility)
        .with("return", strategy.mean_return)
        .with("turnover", strategy.turnover)
        .with("max_drawdown", strategy.max_drawdown)
        .with("total_return", strategy.total_return)
        .with("volatility_p_value", strategy.volatility_test.as_ref().map(|test| test.p_value))
        .with_some("annual_volatility", strategy.annual_volatility)
        .with_some("annual_return", strategy.annual_return)
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let inputs = [self.data.paths(), self.constraints.paths()].concat();
        output::check_targets(&inputs, &[("--path", &self.path), ("--report", &self.report)])?;
        let options = self.options()?;
        let reading = self.model.read(&self.data)?;
        let returns = &reading.returns;
        let spec = self.model.spec(&reading.returns)?;
        let options = apply(options, self.annual.of(returns), BacktestOptions::annualise);
        let result = progress::watch(|report| backtest(returns, &spec, &options.clone().progress(report)))?;
        output::warn(&result.warnings);
        self.path.iter().try_for_each(|path| unless_closed(export::backtest(path, &result)))?;
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&reading.warnings);
            unless_closed(report::of_backtest(returns, &result, &options)?.save(path))?;
        }
        if !out.wants_json {
            return out.print(result);
        }
        let json = Object::default()
            .with("model", spec.to_string())
            .with("series", returns.series())
            .with("unit", returns.unit().to_string())
            .with("inactive", &result.inactive)
            .with("conclusion", result.conclusion())
            .with("test", result.test_rows.len())
            .with("refit", result.refit)
            .with("window", result.window)
            .with("rebalance", result.rebalance)
            .with("cost", result.cost)
            .with("converged", result.converged)
            .with_annual(result.year, None)
            .with("warnings", [&reading.warnings[..], &result.warnings].concat())
            .with_list("strategies", result.strategies.iter().map(strategy));
        out.json(json)
    }

    fn options<'a>(&self) -> Outcome<BacktestOptions<'a>> {
        let mut options = BacktestOptions::new().rebalance(self.rebalance);
        options = match &self.hold {
            Some(hold) => {
                let request = apply(HedgeRequest::new(hold), lists::given(&self.with), HedgeRequest::with);
                options.hedge(apply(request, self.horizon, HedgeRequest::horizon))
            }
            None => options.weights(apply(self.constraints.request()?, self.horizon, WeightRequest::horizon)),
        };
        options = apply(options, self.cost, BacktestOptions::cost);
        options = apply(options, self.scaling.scale, BacktestOptions::scale);
        Ok(options.schedule(self.period.schedule()))
    }
}
