//! `comove sv`

use std::path::PathBuf;

use clap::Args;
use comove::{
    Convergence, Parameter, Returns,
    volatility::stochastic::{Method, StochasticVolatility, SvFit},
};
use serde::Serialize;

use crate::{
    csv::Csv,
    failure::{Failure, Outcome},
    input::{Data, apply},
    json,
    output::{self, Output},
    paths::write_rows,
    text::{Table, number},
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
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    regressors: Option<Vec<String>>,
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
    data: Data,
}

struct Estimate {
    name: String,
    parameters: Vec<Parameter>,
    convergence: Convergence,
    volatility: SvFit,
    variance: f64,
}

#[derive(Serialize)]
struct Json<'a> {
    method: String,
    unit: String,
    observations: usize,
    series: Vec<Series<'a>>,
}

#[derive(Serialize)]
struct Series<'a> {
    name: &'a str,
    parameters: Vec<json::Named<'a>>,
    variance: f64,
    kurtosis: f64,
    converged: bool,
    convergence: json::Search,
    warnings: &'a [String],
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        output::check_targets(
            &self.data.paths(),
            &[("--volatilities", &self.volatilities), ("--simulate", &self.simulate)],
        )?;
        let returns = self.data.read()?.returns;
        let estimates = self.estimate_all(&returns)?;
        out.converged = estimates.iter().all(|estimate| estimate.convergence.converged());
        self.write_files(&estimates, &returns)?;
        if !out.wants_json {
            return self.print(&estimates, &returns, out);
        }
        let series = estimates.iter().map(|estimate| Series {
            name: &estimate.name,
            parameters: json::parameters(&estimate.parameters, self.se),
            variance: estimate.variance,
            kurtosis: estimate.volatility.process().kurtosis(),
            converged: estimate.convergence.converged(),
            convergence: estimate.convergence.into(),
            warnings: estimate.volatility.warnings(),
        });
        let (method, unit) = (self.method.to_string(), returns.unit().to_string());
        out.json(&Json { method, unit, observations: returns.observations(), series: series.collect() })
    }

    fn estimate_all(&self, returns: &Returns) -> Outcome<Vec<Estimate>> {
        let (names, ones) = (self.regressors.as_deref().unwrap_or_default(), vec![1.0; returns.observations()]);
        let mut regressors = Vec::new();
        if !names.is_empty() && !self.no_constant {
            regressors.push(("constant".to_owned(), &ones[..]));
        }
        for name in names {
            regressors.push((format!("on {name}"), returns.column(returns.index_of(name)?)));
        }
        let mut estimates = Vec::new();
        for (i, name) in returns.series().iter().enumerate().filter(|(_, name)| !names.contains(name)) {
            let estimate = self.estimate(name, returns.column(i), &regressors).map_err(|mut error| {
                if let comove::Error::Data { series, .. } = &mut error {
                    // The library saw one nameless series.
                    series.take_if(|series| series == "s1");
                }
                Failure::Input(format!("{name}: {error}"))
            })?;
            estimate
                .volatility
                .warnings()
                .iter()
                .for_each(|text| output::note(format_args!("warning: {name}: {text}")));
            estimates.push(estimate);
        }
        if estimates.is_empty() {
            return Err(Failure::Input(
                "every series is a regressor. Leave one out of --regressors to explain it.".into(),
            ));
        }
        Ok(estimates)
    }

    fn estimate(&self, name: &str, returns: &[f64], regressors: &[(String, &[f64])]) -> comove::Result<Estimate> {
        let model = StochasticVolatility::new().method(self.method);
        let model = apply(model, self.first_variance, StochasticVolatility::first_variance);
        let model = if self.zero_intercept { model.zero_intercept() } else { model };
        let (mut parameters, convergence, volatility) = if regressors.is_empty() {
            let fit = model.fit(returns)?;
            (if self.se { fit.standard_errors()? } else { fit.parameters() }, fit.convergence(), fit)
        } else {
            let fit = model.fit_regression(returns, &regressors.iter().map(|pair| pair.1).collect::<Vec<_>>())?;
            (
                if self.se { fit.standard_errors()? } else { fit.parameters() },
                fit.convergence(),
                fit.volatility().clone(),
            )
        };
        parameters.iter_mut().zip(regressors).for_each(|(parameter, (label, _))| parameter.name.clone_from(label));
        Ok(Estimate { name: name.into(), parameters, convergence, variance: volatility.forecast(1)?[0], volatility })
    }

    fn write_files(&self, estimates: &[Estimate], returns: &Returns) -> Outcome {
        if let (Some(path), Some(steps)) = (&self.simulate, self.steps) {
            let draw = |(i, estimate): (usize, &Estimate)| {
                // Series get seeds far apart, so that the next --seed shares no draws with this one.
                let seed = self.seed.wrapping_add((i as u64) << 32);
                estimate.volatility.process().simulate(steps, seed).map(|series| series.returns)
            };
            let columns = estimates.iter().enumerate().map(draw).collect::<comove::Result<Vec<_>>>()?;
            output::write_file(path, &mut |file| {
                let mut csv = Csv::new(file, estimates.iter().map(|estimate| estimate.name.clone()))?;
                (0..steps).try_for_each(|t| csv.row(None, columns.iter().map(|column| column[t])))
            })?;
        }
        let Some(path) = &self.volatilities else { return Ok(()) };
        let header = estimates.iter().flat_map(|e| ["predicted", "filtered"].map(|kind| format!("{kind} {}", e.name)));
        let row = |t: usize| {
            estimates.iter().flat_map(move |e| [e.volatility.variances()[t], e.volatility.filtered_variances()[t]])
        };
        write_rows(path, returns, &header.collect::<Vec<_>>(), &mut |csv| {
            (0..returns.observations()).try_for_each(|t| csv.row_at(returns, t, row(t).map(f64::sqrt)))
        })
    }

    fn print(&self, estimates: &[Estimate], returns: &Returns, out: &mut Output) -> Outcome {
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
            table.set(i, 0, number(estimate.variance.sqrt(), 4));
            table.set(i, 1, number(estimate.volatility.process().kurtosis(), 4));
            table.set(i, 2, estimate.convergence.to_string());
        }
        out.table(&table)
    }
}
