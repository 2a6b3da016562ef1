//! Errors, matrices and records as Python has them.

use comove::{Error, faer::Mat, faer::MatRef};
use numpy::{PyArray1, PyArray2, PyArray3, PyArrayMethods};
use pyo3::{exceptions::PyValueError, prelude::*};

pub type Vector<'py> = Bound<'py, PyArray1<f64>>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;
pub type Matrices<'py> = Bound<'py, PyArray3<f64>>;
pub type Record<'py> = Bound<'py, pyo3::types::PyDict>;

/// A result of the library, with its error as an exception.
pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for comove::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| match &error {
            Error::Io { source, .. } => std::io::Error::new(source.kind(), error.to_string()).into(),
            _ => PyValueError::new_err(in_keywords(&error.to_string())),
        })
    }
}

/// Respells the flags that a message names: `--long-only` as `long_only`, and `--gaps keep` as `gaps="keep"`.
pub fn in_keywords(message: &str) -> String {
    /// The flags whose next word, in a message, is their value.
    const WITH_WORDS: [&str; 7] = ["gaps", "input", "date-order", "decimal", "sampling", "stamps", "model"];
    let is_in_word = |c: char| c.is_ascii_lowercase() || c == '-';
    let mut pieces = message.split(" --");
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (flag, rest) = piece.split_at(piece.find(|c| !is_in_word(c)).unwrap_or(piece.len()));
        let value =
            rest.strip_prefix(' ').map(|rest| rest.split_at(rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())));
        let keyword = flag.replace('-', "_");
        text += &match value {
            _ if flag.is_empty() => format!(" --{rest}"),
            Some((value, rest)) if WITH_WORDS.contains(&flag) && value.len() > 2 => {
                format!(" {keyword}=\"{value}\"{rest}")
            }
            _ => format!(" `{keyword}`{rest}"),
        };
    }
    text
}

pub fn messages(warnings: &[String]) -> Vec<String> {
    warnings.iter().map(|warning| in_keywords(warning)).collect()
}

pub fn matrix<'py>(py: Python<'py>, m: MatRef<'_, f64>) -> PyResult<Matrix<'py>> {
    let values: Vec<f64> = m.row_iter().flat_map(|row| row.iter().copied()).collect();
    PyArray1::from_vec(py, values).reshape([m.nrows(), m.ncols()])
}

/// Symmetric matrices of `n` by `n`. Each is freed as soon as it is copied.
pub fn matrices(py: Python<'_>, list: Vec<Mat<f64>>, n: usize) -> PyResult<Matrices<'_>> {
    let count = list.len();
    let mut values = Vec::with_capacity(list.len() * n * n);
    list.into_iter().for_each(|m| (0..n).for_each(|j| values.extend_from_slice(m.col_as_slice(j))));
    PyArray1::from_vec(py, values).reshape([count, n, n])
}

/// Applies a builder's method if its argument was given.
pub fn apply<B, T>(builder: B, value: Option<T>, method: fn(B, T) -> B) -> B {
    value.into_iter().fold(builder, method)
}

/// The value that a word names.
pub fn choose<T: Copy>(keyword: &str, word: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|(name, _)| *name == word).map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
        PyValueError::new_err(format!("{keyword} is {word:?}. Choose from {}.", names.join(", ")))
    })
}

/// A dictionary. `record!(py; of test: name, p_value; "rejected" => test.rejected())` takes fields, then other entries.
macro_rules! record {
    ($py:expr; $(of $source:ident: $($field:ident),+;)* $($key:literal => $value:expr),* $(,)?) => {{
        let record = pyo3::types::PyDict::new($py);
        $($(record.set_item(stringify!($field), &$source.$field)?;)+)*
        $(record.set_item($key, $value)?;)*
        PyResult::Ok(record)
    }};
}
pub(crate) use record;

/// The same for each item of a list.
pub fn records<'py, T>(
    items: impl IntoIterator<Item = T>,
    each: impl FnMut(T) -> PyResult<Record<'py>>,
) -> PyResult<Vec<Record<'py>>> {
    items.into_iter().map(each).collect()
}

pub fn parameters<'py>(py: Python<'py>, list: &[comove::Parameter]) -> PyResult<Vec<Record<'py>>> {
    records(
        list,
        |parameter| record!(py; of parameter: name, value, std_error, on_bound; "t_statistic" => parameter.t_statistic(), "p_value" => parameter.p_value()),
    )
}
