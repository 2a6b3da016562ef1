//! The predicted, filtered and smoothed paths that `fit` writes for an LDL model.

use std::path::{Path, PathBuf};

use clap::Args;
use comove::{
    Fit, Returns,
    models::{Conditioning, LdlPath},
};

use crate::{
    failure::{Failure, Outcome},
    input::choice,
    output,
    paths::{Paths, write_rows},
};

/// The 97.5% quantile of the normal distribution, for a band of 95%.
const BAND: f64 = 1.959_963_984_540_054;

#[derive(Args)]
pub struct States {
    /// For ldl: write the moving regression coefficients, with 95% bands
    #[arg(long, value_name = "CSV")]
    pub coefficients: Option<PathBuf>,
    /// For ldl: which returns the written paths have seen. Only predicted paths are forecasts
    #[arg(long, value_name = "KIND", default_value = "predicted", value_parser = choice(&[
        ("predicted", Conditioning::Predicted), ("filtered", Conditioning::Filtered), ("smoothed", Conditioning::Smoothed),
    ]))]
    states: Conditioning,
}

impl States {
    pub fn check(&self, paths: &Paths) -> Outcome {
        let problem = match self.states {
            Conditioning::Predicted => return Ok(()),
            _ if paths.residuals.is_some() => {
                "residuals come from predictions. Write --residuals in a run without --states."
            }
            _ if paths.is_empty() && self.coefficients.is_none() => {
                "--states chooses the path that is written. Add --coefficients, --covariances, --correlations or --volatilities."
            }
            _ => return Ok(()),
        };
        Err(Failure::Usage(problem.into()))
    }

    /// Writes the dated files of a fit of any family.
    pub fn write(&self, fit: &Fit, paths: &Paths) -> Outcome {
        let is_forecast = self.states == Conditioning::Predicted;
        if !is_forecast || self.coefficients.is_some() {
            let states = fit.ldl_path(self.states)?;
            self.coefficients.iter().try_for_each(|path| write_coefficients(path, &states, fit.returns()))?;
            if !is_forecast {
                output::note(format_args!(
                    "The paths are {}: they have seen their own dates, and are not forecasts.",
                    self.states
                ));
                return paths.write_hindsight(&states, fit.returns());
            }
        }
        if paths.is_empty() { Ok(()) } else { paths.write(&fit.initial_filter(), fit.returns()) }
    }
}

fn write_coefficients(path: &Path, states: &LdlPath, returns: &Returns) -> Outcome {
    let series = returns.series();
    let pairs = || (0..series.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let names = |(i, j): (usize, usize)| {
        ["", " lower", " upper"].map(|end| format!("{} {} on {}{end}", states.conditioning, series[i], series[j]))
    };
    let band = |t: usize, i: usize, j: usize| {
        [0.0, -BAND, BAND].map(|reach| states.coefficients[i][(t, j)] + reach * states.deviations[i][(t, j)])
    };
    write_rows(path, returns, &pairs().flat_map(names).collect::<Vec<_>>(), &mut |csv| {
        (0..returns.observations()).try_for_each(|t| csv.row_at(returns, t, pairs().flat_map(|(i, j)| band(t, i, j))))
    })
}
