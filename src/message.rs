//! Warnings and errors as data: a kind, a text, and the options that the text refers to.
//!
//! The library does not know what its options are called in a front end. A text marks each one as `‹long_only›`, or
//! with a value as `‹gaps=keep›`, and a front end gives a [`Spelling`] for them.

use std::{cell::Cell, fmt};

use serde::{Serialize, Serializer};

/// What a [`Message`] is about. Scripts can rely on it where the words may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MessageKind {
    /// The data are unreadable, ambiguous or doubtful.
    Data,
    /// There are too few dates.
    TooFewDates,
    /// A model's text form is misspelt, or its options do not go together.
    Spec,
    /// An argument is outside its range.
    Argument,
    /// A covariance is singular or out of range.
    Singular,
    /// The constraints could not all be met.
    Infeasible,
    /// A size is beyond a stated limit.
    Limit,
    /// A saved file is damaged, or too new.
    SavedFile,
    /// A file could not be read or written.
    Io,
    /// The model or its fit may not suit the data.
    Model,
    /// A search did not converge.
    Convergence,
    /// A series has no forecast.
    Inactive,
    /// A figure may be read in the wrong unit.
    Unit,
    /// A figure is an approximation, or has a large simulation error.
    Approximation,
    /// The true risk is likely to be higher than the figure.
    UnderstatedRisk,
    /// The portfolio is not what was probably meant.
    Holdings,
    /// The rows are unevenly spaced, or the series are not of the same times.
    Calendar,
    /// Missing values cost dates or returns.
    Gaps,
    /// A price stands still, and so looks less risky than it is.
    Stale,
    /// A price may be wrong, or not adjusted for a split.
    Jump,
}

/// Writes an option as a front end has it, from its name and its value, if the message gives one.
pub type Spelling = fn(name: &str, value: Option<&str>) -> String;

/// A warning or an error.
///
/// ```
/// use comove::{MessageKind, data::Unit, portfolio::WeightRequest};
///
/// let error = WeightRequest::new().max_turnover(0.2).check(&["A".into()], Unit::LogPercent).unwrap_err();
/// let message = error.message();
/// assert_eq!((message.kind, message.options()), (MessageKind::Argument, vec!["current"]));
/// assert!(message.spelt(|name, _| format!(".{name}()")).ends_with("with .current()."));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// What it is about.
    pub kind: MessageKind,
    /// The cause and the way out, with each option marked as `‹name›` or `‹name=value›`.
    pub text: String,
}

impl Message {
    pub(crate) fn new(kind: MessageKind, text: impl Into<String>) -> Self {
        Self { kind, text: text.into() }
    }

    /// The names of the options that it refers to, each once.
    pub fn options(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for piece in pieces(&self.text) {
            if let Piece::Option(name, _) = piece
                && !names.contains(&name)
            {
                names.push(name);
            }
        }
        names
    }

    /// The text, with its options as a front end has them.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let error = comove::portfolio::WeightRequest::new().cost(10.0).run(&filter).unwrap_err();
    /// assert!(error.message().spelt(|name, _| name.to_uppercase()).contains("CURRENT"));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn spelt(&self, spelling: Spelling) -> String {
        spell(&self.text, spelling)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Record<'a> {
            kind: MessageKind,
            message: String,
            options: Vec<&'a str>,
        }
        Record { kind: self.kind, message: spelt(&self.text), options: self.options() }.serialize(serializer)
    }
}

/// Messages of one kind.
pub fn of_kind(kind: MessageKind, texts: &[String]) -> Vec<Message> {
    texts.iter().map(|text| Message::new(kind, text)).collect()
}

/// Each message once, as one file may serve as several lists.
pub(crate) fn distinct(messages: Vec<Message>) -> Vec<Message> {
    let is_first = |&k: &usize| !messages[..k].contains(&messages[k]);
    (0..messages.len()).filter(is_first).map(|k| messages[k].clone()).collect()
}

pub(crate) fn texts(messages: &[Message]) -> Vec<String> {
    messages.iter().map(|message| message.text.clone()).collect()
}

enum Piece<'a> {
    Text(&'a str),
    Option(&'a str, Option<&'a str>),
}

fn pieces(text: &str) -> Vec<Piece<'_>> {
    let mut parts = text.split('‹');
    let mut pieces = vec![Piece::Text(parts.next().unwrap_or_default())];
    for part in parts {
        match part.split_once('›').and_then(|(marked, rest)| Some((option(marked)?, rest))) {
            Some((option, rest)) => pieces.extend([option, Piece::Text(rest)]),
            None => pieces.extend([Piece::Text("‹"), Piece::Text(part)]),
        }
    }
    pieces
}

fn option(marked: &str) -> Option<Piece<'_>> {
    let (name, value) = marked.split_once('=').map_or((marked, None), |(name, value)| (name, Some(value)));
    let is_name = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    is_name.then_some(Piece::Option(name, value))
}

fn spell(text: &str, spelling: Spelling) -> String {
    let write = |piece| match piece {
        Piece::Text(text) => text.to_owned(),
        Piece::Option(name, value) => spelling(name, value),
    };
    pieces(text).into_iter().map(write).collect()
}

thread_local! {
    static SPELLING: Cell<Option<Spelling>> = const { Cell::new(None) };
}

/// Runs `work`, in which results that are serialised or printed on this thread have their options in this spelling.
///
/// Neither `serde` nor `Display` can pass it along as an argument.
#[cfg(feature = "cli")]
pub fn with_spelling<T>(spelling: Spelling, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Spelling>);
    impl Drop for Restore {
        fn drop(&mut self) {
            SPELLING.set(self.0);
        }
    }
    let _outer = Restore(SPELLING.replace(Some(spelling)));
    work()
}

/// A text of the library's, in the spelling of the front end that is showing it.
pub(crate) fn spelt(text: &str) -> String {
    SPELLING.get().map_or_else(|| text.to_owned(), |spelling| spell(text, spelling))
}

/// Serialises a result's messages under two keys: as sentences in `warnings`, and as data in `notices`.
pub(crate) fn as_warnings<S: Serializer>(notices: &[Message], serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Record<'a> {
        warnings: Vec<String>,
        notices: &'a [Message],
    }
    Record { warnings: notices.iter().map(|notice| spelt(&notice.text)).collect(), notices }.serialize(serializer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_marked_options_are_spelt() {
        let message = Message::new(MessageKind::Data, "‹A B› and --x fell. Use ‹gaps=keep›, ‹exclude› or ‹gaps›. ‹");
        assert_eq!(message.options(), ["gaps", "exclude"]);
        let spelt = message.spelt(|name, value| format!("[{name} {}]", value.unwrap_or("-")));
        assert_eq!(spelt, "‹A B› and --x fell. Use [gaps keep], [exclude -] or [gaps -]. ‹");
    }
}
