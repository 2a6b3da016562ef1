//! Errors, matrices and records as Python has them.

use comove::{Error, MessageKind, binding, data::Year, faer::Mat, faer::MatRef};
use numpy::{PyArray1, PyArray2, PyArray3, PyArrayMethods};
use pyo3::{exceptions::PyValueError, prelude::*};
use serde::{Serialize, de::DeserializeOwned};

pub type Vector<'py> = Bound<'py, PyArray1<f64>>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;
pub type Matrices<'py> = Bound<'py, PyArray3<f64>>;
/// A dictionary, or a list of them.
pub type Record<'py> = Bound<'py, PyAny>;

/// A result of the library, with its error as an exception.
pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for comove::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let message = error.message();
            let exception = match &error {
                Error::Io { source, .. } => std::io::Error::new(source.kind(), message.spelt(keyword)).into(),
                _ => PyValueError::new_err(message.spelt(keyword)),
            };
            let described = Python::attach(|py| {
                exception.value(py).setattr("kind", record(py, &message.kind)?)?;
                let options: Vec<&str> = message.options().into_iter().map(keyword_name).collect();
                exception.value(py).setattr("options", options)
            });
            described.err().unwrap_or(exception)
        })
    }
}

/// `with` is a word of the language, and the coming regressors are given by a method.
fn keyword_name(name: &str) -> &str {
    match name {
        "with" => "using",
        "future_regressors" => "set_regressors",
        _ => name,
    }
}

/// An option of the library as Python has it.
pub fn keyword(name: &str, value: Option<&str>) -> String {
    let name = keyword_name(name);
    value.map_or_else(|| format!("`{name}`"), |value| format!("{name}=\"{value}\""))
}

/// A result of the library as plain Python values.
pub fn record<'py>(py: Python<'py>, result: &impl Serialize) -> PyResult<Record<'py>> {
    Ok(binding::with_spelling(keyword, || pythonize::pythonize(py, result))?)
}

/// A request of the library, from a dictionary of its options.
pub fn request<T: DeserializeOwned>(options: &Bound<'_, PyAny>) -> PyResult<T> {
    pythonize::depythonize(options).map_err(|error| {
        let message = binding::of_kind(MessageKind::Argument, &[error.to_string()]);
        PyValueError::new_err(message[0].spelt(keyword))
    })
}

/// Some warnings, each with its `kind`, `message` and `options`.
pub fn notices<'py>(py: Python<'py>, kind: MessageKind, warnings: &[String]) -> PyResult<Record<'py>> {
    record(py, &binding::of_kind(kind, warnings))
}

/// A result as it prints.
pub fn text(result: &impl ToString) -> String {
    binding::with_spelling(keyword, || result.to_string())
}

pub fn matrix<'py>(py: Python<'py>, m: MatRef<'_, f64>) -> PyResult<Matrix<'py>> {
    let mut values = binding::room_for(m.nrows() * m.ncols()).raise()?;
    m.row_iter().for_each(|row| values.extend(row.iter().copied()));
    PyArray1::from_vec(py, values).reshape([m.nrows(), m.ncols()])
}

/// Symmetric matrices of `n` by `n`. Each is freed as soon as it is copied.
pub fn matrices(py: Python<'_>, list: Vec<Mat<f64>>, n: usize) -> PyResult<Matrices<'_>> {
    let count = list.len();
    let mut values = binding::room_for(count * n * n).raise()?;
    list.into_iter().for_each(|m| (0..n).for_each(|j| values.extend_from_slice(m.col_as_slice(j))));
    stack(py, values, n)
}

/// Symmetric matrices of `n` by `n`, one after another. numpy takes over the allocation.
pub fn stack(py: Python<'_>, values: Vec<f64>, n: usize) -> PyResult<Matrices<'_>> {
    let count = values.len() / (n * n);
    PyArray1::from_vec(py, values).reshape([count, n, n])
}

/// The value that a word names.
pub fn choose<T: Copy>(keyword: &str, word: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|(name, _)| *name == word).map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        PyValueError::new_err(format!("{keyword} is {word:?}. Choose from {}.", names.join(", ")))
    })
}

/// True counts the dates in a year from the data, and a number gives them.
#[derive(Clone, Copy, FromPyObject)]
pub enum Annualise {
    Counted(bool),
    Dates(f64),
}

impl Annualise {
    pub fn year(self, counted: impl FnOnce() -> Year) -> PyResult<Option<Year>> {
        match self {
            Self::Counted(is_wanted) => Ok(is_wanted.then(counted)),
            Self::Dates(dates) => Year::new(dates).map(Some).raise(),
        }
    }
}
