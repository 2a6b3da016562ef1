use std::{fmt, io, path::PathBuf};

use crate::message::{Message, MessageKind};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The text of each error gives the cause and, where there is one, the way out.
///
/// ```
/// use comove::{Error, Returns};
///
/// let error = Returns::from_columns(&[[0.1, f64::NAN]]).unwrap_err();
/// assert!(matches!(error, Error::Data { row: Some(2), .. }));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The data are unreadable, ambiguous, or unfit for a model.
    #[non_exhaustive]
    Data {
        /// The file, if the data came from one.
        file: Option<String>,
        /// The row, counted from 1: the line of the file, or else the row of the table.
        row: Option<usize>,
        /// The date of that row.
        date: Option<String>,
        /// The series at fault.
        series: Option<String>,
        /// The cause and the way out.
        message: String,
    },
    /// There are too few dates for what was asked.
    TooFewDates(String),
    /// A model's text form is misspelt, or its options do not go together.
    Spec(String),
    /// An argument or a supplied parameter is outside its range.
    Argument(String),
    /// A covariance matrix is singular, or a variance has left the range of `f64`.
    Singular(String),
    /// No portfolio meets the constraints.
    Infeasible(String),
    /// A size is beyond a stated limit.
    Limit(String),
    /// A saved model or checkpoint is damaged, or comes from a newer release.
    SavedFile(String),
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system reported.
        source: io::Error,
    },
}

impl Error {
    /// The error as data: its kind, and its text with the options that it refers to. See [`Message`].
    pub fn message(&self) -> Message {
        let kind = match self {
            Self::Data { .. } => MessageKind::Data,
            Self::TooFewDates(_) => MessageKind::TooFewDates,
            Self::Spec(_) => MessageKind::Spec,
            Self::Argument(_) => MessageKind::Argument,
            Self::Singular(_) => MessageKind::Singular,
            Self::Infeasible(_) => MessageKind::Infeasible,
            Self::Limit(_) => MessageKind::Limit,
            Self::SavedFile(_) => MessageKind::SavedFile,
            Self::Io { .. } => MessageKind::Io,
        };
        Message::new(kind, self.to_string())
    }

    /// A fault in the data. Chain the methods below to say where it is.
    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::Data { file: None, row: None, date: None, series: None, message: message.into() }
    }

    pub(crate) fn in_file(mut self, name: impl fmt::Display) -> Self {
        if let Self::Data { file, .. } = &mut self {
            file.get_or_insert_with(|| name.to_string());
        }
        self
    }

    /// `number` counts from 1.
    pub(crate) fn at_row(mut self, number: usize) -> Self {
        if let Self::Data { row, .. } = &mut self {
            row.get_or_insert(number);
        }
        self
    }

    pub(crate) fn on_date(mut self, when: Option<impl fmt::Display>) -> Self {
        if let (Self::Data { date: date @ None, .. }, Some(when)) = (&mut self, when) {
            *date = Some(when.to_string());
        }
        self
    }

    pub(crate) fn in_series(mut self, name: &str) -> Self {
        if let Self::Data { series, .. } = &mut self {
            series.get_or_insert_with(|| name.to_owned());
        }
        self
    }

    pub(crate) fn no_standard_errors() -> Self {
        Self::Singular("the likelihood is not smooth at this estimate, so it has no standard errors.".into())
    }

    pub(crate) fn io(path: impl Into<PathBuf>, source: io::Error) -> Self {
        Self::Io { path: path.into(), source }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Data { file, row, date, series, message } => {
                let when = match (row, date) {
                    (Some(row), Some(date)) => Some(format!("row {row} ({date})")),
                    (Some(row), None) => Some(format!("row {row}")),
                    (None, date) => date.clone(),
                };
                let place: Vec<&str> = [file, &when, series].into_iter().flatten().map(String::as_str).collect();
                if !place.is_empty() {
                    write!(f, "{}: ", place.join(", "))?;
                }
                f.write_str(message)
            }
            Self::TooFewDates(message)
            | Self::Spec(message)
            | Self::Argument(message)
            | Self::Singular(message)
            | Self::Infeasible(message)
            | Self::Limit(message)
            | Self::SavedFile(message) => f.write_str(message),
            Self::Io { path, source } => write!(f, "{}: {source}", path.display()),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io { source, .. } => Some(source),
            _ => None,
        }
    }
}

/// "Did you mean `x`?" for the known word nearest to `word`, or the whole list if none is near.
pub(crate) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    /// More words than this would bury the message.
    const MOST_LISTED: usize = 20;
    let known: Vec<&str> = known.into_iter().collect();
    let quoted: Vec<String> = near_matches(word, &known).iter().map(|near| format!("`{near}`")).collect();
    match &quoted[..] {
        [] if known.len() > MOST_LISTED => format!("Choose from {}, ...", known[..MOST_LISTED].join(", ")),
        [] => format!("Choose from {}.", known.join(", ")),
        _ => format!("Did you mean {}?", quoted.join(" or ")),
    }
}

/// The few known words that are nearest to `word`, if any is near.
pub(crate) fn near_matches<'a>(word: &str, known: &[&'a str]) -> Vec<&'a str> {
    const MOST_MATCHES: usize = 4;
    let word = word.to_lowercase();
    let distance = |other: &str| strsim::damerau_levenshtein(&word, &other.to_lowercase());
    let is_near = |other: &str| {
        distance(other) <= other.len().div_ceil(3) || (word.len() > 2 && other.to_lowercase().starts_with(&word))
    };
    let near: Vec<&str> = known.iter().copied().filter(|other| is_near(other)).collect();
    let least = near.iter().map(|other| distance(other)).min();
    near.into_iter().filter(|other| Some(distance(other)) == least).take(MOST_MATCHES).collect()
}
