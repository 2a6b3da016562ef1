//! The words of a model's text form: `key` or `key=value`.

use crate::{Error, Result, error::suggestion};

/// One option of a model.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word<'a> {
    pub key: &'a str,
    pub value: Option<&'a str>,
}

impl<'a> Word<'a> {
    pub fn new(text: &'a str) -> Self {
        match text.split_once('=') {
            Some((key, value)) => Self { key: key.trim(), value: Some(value.trim()) },
            None => Self { key: text.trim(), value: None },
        }
    }

    pub fn count(self) -> Result<usize> {
        let problem = || Error::Spec(format!("`{0}` needs a whole number, as in `{0}=2`.", self.key));
        self.value.and_then(|value| value.parse().ok()).ok_or_else(problem)
    }

    pub fn choice<T: Clone>(self, choices: &[(&str, T)]) -> Result<T> {
        let value = self.value.unwrap_or("");
        choices.iter().find(|(name, _)| *name == value).map(|(_, choice)| choice.clone()).ok_or_else(|| {
            let hint = suggestion(value, choices.iter().map(|(name, _)| *name));
            Error::Spec(format!("`{}={value}` is not an option. {hint}", self.key))
        })
    }
}

/// The words that say how options differ from their defaults.
#[derive(Default)]
pub(crate) struct Words(pub Vec<String>);

impl Words {
    pub fn count(mut self, key: &str, value: usize, default: usize) -> Self {
        self.0.extend((value != default).then(|| format!("{key}={value}")));
        self
    }

    /// The first of `choices` is the default.
    pub fn choice<T: PartialEq>(mut self, key: &str, value: T, choices: &[(&str, T)]) -> Self {
        let chosen = choices[1..].iter().find(|(_, choice)| *choice == value);
        self.0.extend(chosen.map(|(name, _)| format!("{key}={name}")));
        self
    }
}
