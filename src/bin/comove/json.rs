//! Views that serialise the library's results without copying them.

use comove::{
    Convergence, Parameter, Stop,
    faer::{Mat, MatRef},
};
use serde::{Serialize, Serializer, ser::SerializeMap};

/// An array of rows.
pub struct Matrix<'a>(pub MatRef<'a, f64>);

impl<'a> From<&'a Mat<f64>> for Matrix<'a> {
    fn from(matrix: &'a Mat<f64>) -> Self {
        Self(matrix.as_ref())
    }
}

impl Serialize for Matrix<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq((0..self.0.nrows()).map(|i| Row(self.0, i)))
    }
}

struct Row<'a>(MatRef<'a, f64>, usize);

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.row(self.1).iter())
    }
}

/// A parameter. It has the key `std_error`, which may be null, if errors were asked for.
pub struct Named<'a>(&'a Parameter, bool);

pub fn parameters(parameters: &[Parameter], with_errors: bool) -> Vec<Named<'_>> {
    parameters.iter().map(|parameter| Named(parameter, with_errors)).collect()
}

impl Serialize for Named<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", &self.0.name)?;
        map.serialize_entry("value", &self.0.value)?;
        if self.1 {
            map.serialize_entry("std_error", &self.0.std_error)?;
        }
        map.end()
    }
}

/// How a search ended.
#[derive(Serialize)]
pub struct Search {
    stop: &'static str,
    gradient: f64,
    evaluations: usize,
    optima: usize,
}

impl From<Convergence> for Search {
    fn from(Convergence { stop, gradient, evaluations, optima, .. }: Convergence) -> Self {
        let stop = match stop {
            Stop::NoSearch => "no_search",
            Stop::Converged => "converged",
            Stop::IterationLimit => "iteration_limit",
            _ => "stalled",
        };
        Self { stop, gradient, evaluations, optima }
    }
}
