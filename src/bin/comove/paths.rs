//! The dated CSV files of covariances, correlations, volatilities and residuals.

use std::path::{Path, PathBuf};

use clap::Args;
use comove::{Error, Filter, Returns, faer::Mat, models::LdlPath};

use crate::{
    csv::Csv,
    failure::Outcome,
    output::{Target, write_file},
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
    pub residuals: Option<PathBuf>,
}

/// What is shown of a covariance matrix.
#[derive(Clone, Copy)]
enum View {
    Covariances,
    Correlations,
    Volatilities,
}

impl View {
    /// The cells of the matrix that become columns.
    fn cells(self, n: usize) -> impl Iterator<Item = (usize, usize)> {
        let columns = move |i| match self {
            Self::Covariances => 0..i + 1,
            Self::Correlations => 0..i,
            Self::Volatilities => i..i + 1,
        };
        (0..n).flat_map(move |i| columns(i).map(move |j| (i, j)))
    }

    fn header(self, series: &[String], prefix: &str) -> Vec<String> {
        let name = |(i, j): (usize, usize)| match self {
            Self::Volatilities => format!("{prefix}{}", series[i]),
            _ => format!("{prefix}{}:{}", series[i], series[j]),
        };
        self.cells(series.len()).map(name).collect()
    }

    fn values(self, h: &Mat<f64>) -> impl Iterator<Item = f64> {
        self.cells(h.nrows()).map(move |(i, j)| match self {
            Self::Covariances => h[(i, j)],
            Self::Correlations => correlation(h, i, j),
            Self::Volatilities => h[(i, i)].sqrt(),
        })
    }
}

pub fn correlation(h: &Mat<f64>, i: usize, j: usize) -> f64 {
    h[(i, j)] / (h[(i, i)].sqrt() * h[(j, j)].sqrt())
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

    fn views(&self) -> impl Iterator<Item = (View, &Path)> {
        let views = [View::Covariances, View::Correlations, View::Volatilities].into_iter().zip(self.targets());
        views.filter_map(|(view, (_, path))| Some((view, path.as_deref()?)))
    }

    pub fn is_empty(&self) -> bool {
        self.targets().iter().all(|(_, path)| path.is_none())
    }

    /// Writes what `start` predicts along the returns, one date at a time.
    pub fn write(&self, start: &Filter, returns: &Returns) -> Outcome {
        for (view, path) in self.views() {
            write_rows(path, returns, &view.header(start.series(), ""), &mut |csv| {
                walk(start, returns, &mut |t, filter, _| csv.row_at(returns, t, view.values(&filter.covariance())))
            })?;
        }
        let Some(path) = &self.residuals else { return Ok(()) };
        write_rows(path, returns, start.series(), &mut |csv| {
            walk(start, returns, &mut |t, filter, x| csv.row_at(returns, t, filter.standardize(x)?))
        })
    }

    /// Writes a path that has seen its own dates. Every header says so, lest it be taken for a forecast.
    pub fn write_hindsight(&self, states: &LdlPath, returns: &Returns) -> Outcome {
        self.views().try_for_each(|(view, path)| {
            write_rows(
                path,
                returns,
                &view.header(returns.series(), &format!("{} ", states.conditioning)),
                &mut |csv| {
                    states.covariances.iter().enumerate().try_for_each(|(t, h)| csv.row_at(returns, t, view.values(h)))
                },
            )
        })
    }
}

/// Writes a file whose rows are labelled like those of the returns.
pub fn write_rows(
    path: &Path,
    returns: &Returns,
    columns: &[String],
    rows: &mut dyn FnMut(&mut Csv) -> Outcome,
) -> Outcome {
    write_file(path, &mut |out| rows(&mut Csv::over_time(out, returns.dates().is_some(), columns.iter().cloned())?))
}

type Visitor<'a> = dyn FnMut(usize, &Filter, &[f64]) -> Outcome + 'a;

/// [`Filter::walk`], for a visitor that can fail in the ways of the command line.
pub fn walk(start: &Filter, returns: &Returns, visit: &mut Visitor) -> Outcome {
    let mut outcome = Ok(());
    let walked = start.clone().walk(returns, |t, filter, x| {
        outcome = visit(t, filter, x);
        if outcome.is_ok() { Ok(()) } else { Err(Error::Argument(String::new())) }
    });
    outcome.and_then(|()| Ok(walked.map(drop)?))
}
