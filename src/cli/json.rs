//! JSON output, which borrows the library's results and keeps its keys in order.

use faer::{Mat, MatRef};
use serde::{Serialize, Serializer};

use crate::{Convergence, Filter, Parameter, Stop};

/// An object that is built key by key. The types of its values are erased, so one serialiser serves every command.
#[derive(Default)]
pub struct Object<'a>(Vec<(&'static str, Box<dyn erased_serde::Serialize + 'a>)>);

impl<'a> Object<'a> {
    /// The keys that open a result which comes from a filter.
    pub fn about(filter: &'a Filter) -> Self {
        Self::default()
            .with("model", filter.spec().to_string())
            .with("series", filter.series())
            .with("unit", filter.unit().to_string())
            .with("last_date", filter.last_date())
            .with_some("inactive", filter.knows_gaps().then(|| filter.inactive()))
    }

    pub fn with(mut self, key: &'static str, value: impl Serialize + 'a) -> Self {
        self.0.push((key, Box::new(value)));
        self
    }

    /// Leaves the key out if there is no value, where [`with`](Self::with) writes null.
    pub fn with_some(self, key: &'static str, value: Option<impl Serialize + 'a>) -> Self {
        value.into_iter().fold(self, |object, value| object.with(key, value))
    }

    /// Adds an array, with one object for each item.
    pub fn with_list(self, key: &'static str, objects: impl IntoIterator<Item = Self>) -> Self {
        self.with(key, Vec::from_iter(objects))
    }

    /// Adds `parameters`. If errors were asked for, each has the keys of its test, which may be null.
    pub fn with_parameters(self, parameters: Vec<Parameter>, with_errors: bool) -> Self {
        let entry = |parameter: Parameter| {
            let entry = Self::default().with("name", parameter.name.clone()).with("value", parameter.value);
            if !with_errors {
                return entry;
            }
            entry
                .with("std_error", parameter.std_error)
                .with("t_statistic", parameter.t_statistic())
                .with("p_value", parameter.p_value())
                .with("on_bound", parameter.on_bound)
        };
        self.with_list("parameters", parameters.into_iter().map(entry))
    }

    /// Adds `convergence`, which says how a search ended.
    pub fn with_convergence(self, convergence: Convergence) -> Self {
        let stop = match convergence.stop {
            Stop::NoSearch => "no_search",
            Stop::Converged => "converged",
            Stop::IterationLimit => "iteration_limit",
            Stop::Stalled => "stalled",
            Stop::Unbounded => "unbounded",
        };
        let search = Self::default()
            .with("stop", stop)
            .with("gradient", convergence.gradient)
            .with("evaluations", convergence.evaluations)
            .with("optima", convergence.optima)
            .with("starts", convergence.starts)
            .with("hits", convergence.hits);
        self.with("convergence", search)
    }
}

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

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
