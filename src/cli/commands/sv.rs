//! `comove sv`

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::{Annual, Data, Outcome, Output, PerYear, apply, output, records::StochasticRecord, unless_closed};
use crate::{
    Parameter, Returns,
    data::Names,
    export::table::{Labels, RowLabel, write_rows, write_table},
    fit::check_simulation,
    text::{Table, number},
    volatility::stochastic::{
        Method, StochasticVolatility,
        table::{self, EachSeries, SeriesFit},
    },
};

#[derive(Args)]
pub struct Arguments {
    /// qml, smm, smm-finite, gql, wgql or gmm
    #[arg(long, default_value = "qml")]
    method: Method,
    /// Add standard errors
    #[arg(long)]
    se: bool,
    /// Regress the other series on these and a constant, with autoregressive errors (the ODDD model)
    #[arg(long, value_name = "NAME,...")]
    regressors: Vec<Names>,
    /// Leave the constant out of the regression
    #[arg(long, requires = "regressors")]
    no_constant: bool,
    /// Fix the intercept of the log variance at 0, which ties the results to one unit
    #[arg(long)]
    zero_intercept: bool,
    /// The known first variance, for smm-finite, gql and wgql [default: the mean square]
    #[arg(long, value_name = "V")]
    first_variance: Option<f64>,
    /// Write the predicted and the filtered standard deviation of each date
    #[arg(long, value_name = "CSV")]
    volatilities: Option<PathBuf>,
    /// Write returns simulated from each fitted process, independently and with zero mean
    #[arg(long, value_name = "CSV", requires = "steps")]
    simulate: Option<PathBuf>,
    /// The number of dates to simulate
    #[arg(long, value_name = "T", requires = "simulate")]
    steps: Option<usize>,
    /// The seed of that simulation
    #[arg(long, value_name = "S", default_value_t = 0, requires = "simulate")]
    seed: u64,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    data: Data,
}

#[derive(Serialize)]
struct Json<'a> {
    method: String,
    unit: String,
    observations: usize,
    series: Vec<StochasticRecord<'a>>,
    #[serde(flatten)]
    per_year: PerYear,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(
            &self.data.paths(),
            &[("--volatilities", &self.volatilities), ("--simulate", &self.simulate)],
        )?;
        let returns = self.data.read_complete()?.returns;
        self.steps.iter().try_for_each(|&steps| check_simulation(steps, returns.dimension()))?;
        let estimates = self.request(&Names::all(&self.regressors)).fit(&returns, &|fit| {
            fit.volatility
                .warnings()
                .iter()
                .for_each(|text| output::note(format_args!("warning: {}: {text}", fit.name)));
        })?;
        out.converged = estimates.iter().all(|estimate| estimate.convergence.converged());
        self.write_files(&estimates, &returns)?;
        let per_year = PerYear::new(self.annual.of(&returns), estimates.iter().map(|each| each.next_variance.sqrt()));
        if !out.wants_json {
            self.print(&estimates, &returns, out)?;
            return per_year.print(
                "the next date's volatility",
                &Vec::from_iter(estimates.iter().map(|each| &each.name)),
                out,
            );
        }
        out.json(&Json {
            method: self.method.to_string(),
            unit: returns.unit().to_string(),
            observations: returns.observations(),
            series: estimates.iter().map(|estimate| StochasticRecord::new(estimate, self.se)).collect(),
            per_year,
        })
    }

    fn request<'a>(&self, regressors: &'a [String]) -> EachSeries<'a> {
        let model = StochasticVolatility::new().method(self.method);
        let model = apply(model, self.first_variance, StochasticVolatility::first_variance);
        EachSeries {
            model: if self.zero_intercept { model.zero_intercept() } else { model },
            regressors,
            constant: !self.no_constant,
            standard_errors: self.se,
        }
    }

    fn write_files(&self, fits: &[SeriesFit], returns: &Returns) -> Outcome {
        let names: Vec<String> = fits.iter().map(|fit| fit.name.clone()).collect();
        if let (Some(path), Some(steps)) = (&self.simulate, self.steps) {
            let columns = table::simulate(fits, steps, self.seed)?;
            unless_closed(write_table(path, Labels::None, &names, &|sink| {
                (0..steps)
                    .try_for_each(|t| sink(RowLabel::None, &Vec::from_iter(columns.iter().map(|column| column[t]))))
            }))?;
        }
        let Some(path) = &self.volatilities else { return Ok(()) };
        let header = names.iter().flat_map(|name| [format!("predicted {name}"), format!("filtered {name}")]);
        let variances = fits.iter().flat_map(|fit| [fit.volatility.variances(), fit.volatility.filtered_variances()]);
        let row = |t: usize| variances.clone().map(|column| column[t].sqrt()).collect();
        unless_closed(write_rows(path, returns, &Vec::from_iter(header), &row))
    }

    fn print(&self, estimates: &[SeriesFit], returns: &Returns, out: &mut Output) -> Outcome {
        out.line("Model", format_args!("stochastic volatility, by {}", self.method))?;
        out.line("Data", format_args!("{} dates, {}", returns.observations(), returns.unit()))?;
        let names: Vec<&str> = estimates.iter().map(|estimate| estimate.name.as_str()).collect();
        // The last three parameters are those of the volatility.
        let count = estimates[0].parameters.len();
        for (title, range) in [("regression", 0..count - 3), ("log variance", count - 3..count)] {
            let columns: Vec<&str> = estimates[0].parameters[range.clone()].iter().map(|p| p.name.as_str()).collect();
            let mut table = Table::new(title, &names, &columns);
            for (i, estimate) in estimates.iter().enumerate() {
                for (j, Parameter { value, std_error, .. }) in estimate.parameters[range.clone()].iter().enumerate() {
                    let error = std_error.map_or(String::new(), |error| format!(" ({})", number(error, 2)));
                    table.set(i, j, number(*value, 5) + &error);
                }
            }
            if !range.is_empty() {
                out.table(&table)?;
            }
        }
        let mut table = Table::new("series", &names, &["next volatility", "kurtosis", "search"]);
        for (i, estimate) in estimates.iter().enumerate() {
            table.set(i, 0, number(estimate.next_variance.sqrt(), 4));
            table.set(i, 1, number(estimate.volatility.process().kurtosis(), 4));
            table.set(i, 2, estimate.convergence.to_string());
        }
        out.table(&table)
    }
}
