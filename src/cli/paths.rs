//! The flags that ask for dated CSV files.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{
    failure::{Failure, Outcome, unless_closed},
    output::{self, Target},
};
use crate::{
    Filter, Fit, Returns, Spec,
    builder::choice,
    export::{self, Quantity},
    models::Conditioning,
};

#[derive(Args)]
pub struct Paths {
    /// Write the covariance predicted for each date: its lower triangle, row by row
    #[arg(long, value_name = "CSV")]
    covariances: Option<PathBuf>,
    /// Write the correlation of each pair, predicted for each date
    #[arg(long, value_name = "CSV")]
    correlations: Option<PathBuf>,
    /// Write the standard deviations predicted for each date
    #[arg(long, value_name = "CSV")]
    volatilities: Option<PathBuf>,
    /// Write the standardised residuals
    #[arg(long, value_name = "CSV")]
    residuals: Option<PathBuf>,
}

impl Paths {
    pub fn targets(&self) -> [Target<'_>; 4] {
        [
            ("--covariances", &self.covariances),
            ("--correlations", &self.correlations),
            ("--volatilities", &self.volatilities),
            ("--residuals", &self.residuals),
        ]
    }

    fn quantities(&self) -> impl Iterator<Item = (Quantity, &Path)> {
        let files = [
            (Quantity::Covariances, &self.covariances),
            (Quantity::Correlations, &self.correlations),
            (Quantity::Volatilities, &self.volatilities),
        ];
        files.into_iter().filter_map(|(quantity, file)| Some((quantity, file.as_deref()?)))
    }

    pub fn is_empty(&self) -> bool {
        self.targets().iter().all(|(_, path)| path.is_none())
    }

    /// Writes what `start` predicts along the returns, one date at a time.
    pub fn write(&self, start: &Filter, returns: &Returns) -> Outcome {
        for (quantity, file) in self.quantities() {
            unless_closed(export::predictions(file, quantity, start, returns))?;
        }
        self.residuals.iter().try_for_each(|file| unless_closed(export::residuals(file, start, returns)))
    }
}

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
    pub fn check(&self, paths: &Paths, model: &Spec) -> Outcome {
        let problem = match self.states {
            Conditioning::Predicted if self.coefficients.is_none() => return Ok(()),
            Conditioning::Predicted => return Ok(model.check_ldl()?),
            _ if paths.residuals.is_some() => {
                "residuals come from predictions. Write --residuals in a run without --states."
            }
            _ if paths.is_empty() && self.coefficients.is_none() => {
                "--states chooses the path that is written. Add --coefficients, --covariances, --correlations or --volatilities."
            }
            _ => return Ok(model.check_ldl()?),
        };
        Err(Failure::Usage(problem.into()))
    }

    /// Writes the dated files of a fit of any family.
    pub fn write(&self, fit: &Fit, paths: &Paths) -> Outcome {
        let is_forecast = self.states == Conditioning::Predicted;
        if !is_forecast || self.coefficients.is_some() {
            let states = fit.ldl_path(self.states)?;
            self.coefficients
                .iter()
                .try_for_each(|path| unless_closed(export::ldl_coefficients(path, &states, fit.returns())))?;
            if !is_forecast {
                output::note(format_args!(
                    "The paths are {}: they have seen their own dates, and are not forecasts.",
                    self.states
                ));
                for (quantity, file) in paths.quantities() {
                    unless_closed(export::ldl_path(file, quantity, &states, fit.returns()))?;
                }
                return Ok(());
            }
        }
        if paths.is_empty() { Ok(()) } else { paths.write(&fit.initial_filter(), fit.returns()) }
    }
}
