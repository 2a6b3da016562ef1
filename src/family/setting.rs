//! One option as text: how it is read, printed and explained.

use crate::{Error, Result, error::suggestion, words::Word};

/// A type that may follow `key=`: one of some names, or a number.
pub(crate) trait Value: Copy + PartialEq + 'static {
    const NAMES: &[(&str, Self)] = &[];
    /// For a number, what kind it is and an example.
    const NUMBER: Option<(&str, &str)> = None;

    fn read(_text: &str) -> Option<Self> {
        None
    }

    fn digits(self) -> Option<String> {
        None
    }
}

macro_rules! number {
    ($type:ty, $kind:literal, $example:literal) => {
        impl Value for $type {
            const NUMBER: Option<(&str, &str)> = Some(($kind, $example));

            fn read(text: &str) -> Option<Self> {
                text.parse().ok()
            }

            fn digits(self) -> Option<String> {
                Some(self.to_string())
            }
        }
    };
}
number!(usize, "a whole number", "2");
number!(f64, "a number", "0.97");

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    /// The key alone switches it on.
    Flag,
    /// The name of the value stands alone.
    Form,
    /// `key=value`
    Keyed,
}

/// A field of a builder, with its key and its words.
pub(crate) struct Setting<'a> {
    key: String,
    syntax: Syntax,
    names: Vec<&'static str>,
    number: Option<(&'static str, &'static str)>,
    /// The text of the value, as it was when this was made.
    current: String,
    assign: Assign<'a>,
}

/// Sets the field, unless the text is no value.
type Assign<'a> = Box<dyn FnMut(&str) -> Option<()> + 'a>;

type Names<T> = Vec<(&'static str, T)>;

impl<'a> Setting<'a> {
    pub fn flag(key: &str, field: &'a mut bool, _: Names<bool>) -> Self {
        Self { syntax: Syntax::Flag, ..Self::choice(key, field, vec![("off", false), ("on", true)]) }
    }

    pub fn form<T: Copy + PartialEq>(key: &str, field: &'a mut T, names: Names<T>) -> Self {
        Self { syntax: Syntax::Form, ..Self::choice(key, field, names) }
    }

    pub fn choice<T: Copy + PartialEq>(key: &str, field: &'a mut T, names: Names<T>) -> Self {
        Self::new(key, field, names, |_| None, None)
    }

    pub fn value<T: Value>(key: &str, field: &'a mut T, mut names: Names<T>) -> Self {
        names.extend(T::NAMES);
        let digits = field.digits();
        Self { number: T::NUMBER, ..Self::new(key, field, names, T::read, digits) }
    }

    pub fn optional<T: Value>(key: &str, field: &'a mut Option<T>, mut names: Names<Option<T>>) -> Self {
        names.extend(T::NAMES.iter().map(|&(name, value)| (name, Some(value))));
        let digits = field.and_then(T::digits);
        Self { number: T::NUMBER, ..Self::new(key, field, names, |text| T::read(text).map(Some), digits) }
    }

    fn new<T: Copy + PartialEq>(
        key: &str,
        field: &'a mut T,
        names: Names<T>,
        read: fn(&str) -> Option<T>,
        digits: Option<String>,
    ) -> Self {
        let name = names.iter().find(|(_, value)| value == field).map(|(name, _)| name.to_string());
        Self {
            key: key.replace('_', "-"),
            syntax: Syntax::Keyed,
            names: names.iter().map(|(name, _)| *name).collect(),
            number: None,
            current: name.or(digits).unwrap_or_default(),
            assign: Box::new(move |text| {
                let named = names.iter().find(|(name, _)| *name == text).map(|(_, value)| *value);
                named.or_else(|| read(text)).map(|value| *field = value)
            }),
        }
    }

    /// The keys of the words that set it.
    pub fn keys(&self) -> Vec<&str> {
        if self.syntax == Syntax::Form { self.names.clone() } else { vec![&self.key] }
    }

    pub fn is_flag(&self) -> bool {
        self.syntax == Syntax::Flag
    }

    /// Takes a word with one of its keys.
    pub fn set(&mut self, Word { key, value }: Word) -> Result<()> {
        let text = match (self.syntax, value) {
            (Syntax::Keyed, value) => value.unwrap_or(""),
            (_, Some(_)) => return Err(Error::Spec(format!("`{key}` takes no value. Write just `{key}`."))),
            (Syntax::Flag, None) => "on",
            (Syntax::Form, None) => key,
        };
        (self.assign)(text).ok_or_else(|| {
            Error::Spec(match self.number {
                Some((kind, example)) => {
                    let others: String = self.names.iter().map(|name| format!(", or `{key}={name}`")).collect();
                    format!("`{key}` needs {kind}, as in `{key}={example}`{others}.")
                }
                None => format!("`{key}={text}` is not an option. {}", suggestion(text, self.names.iter().copied())),
            })
        })
    }

    /// The word that gives its value. A flag that is off has none.
    pub fn word(&self) -> Option<String> {
        match self.syntax {
            Syntax::Flag => (self.current == "on").then(|| self.key.clone()),
            Syntax::Form => Some(self.current.clone()),
            Syntax::Keyed => Some(format!("{}={}", self.key, self.current)),
        }
    }

    /// Its words, with the present value first.
    #[cfg(feature = "cli")]
    pub fn help(&self) -> String {
        let others = self.names.iter().copied().filter(|name| *name != self.current);
        let any_number = (self.number.is_some() && self.names.contains(&&*self.current)).then_some("N");
        let values = [self.current.as_str()].into_iter().chain(others).chain(any_number).collect::<Vec<_>>().join("|");
        match self.syntax {
            Syntax::Flag => self.key.clone(),
            Syntax::Form => values,
            Syntax::Keyed => format!("{}={values}", self.key),
        }
    }
}
