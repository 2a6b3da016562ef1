//! How options are declared: as the methods of a builder, and as a struct that every front end fills.

/// Writes `pub fn method(self, arguments) -> Self` for each `method(arguments) => field = value;`.
macro_rules! setters {
    ($($(#[$doc:meta])* $method:ident($($argument:ident: $type:ty),*) => $($field:ident).+ = $value:expr;)+) => {$(
        $(#[$doc])*
        pub fn $method(mut self $(, $argument: $type)*) -> Self {
            self.$($field).+ = $value;
            self
        }
    )+};
}
pub(crate) use setters;

/// Declares the options of a request once, for every front end.
///
/// Python fills them through `serde`. The command line gets a flag of each field's name, with its comment as the help,
/// and with whatever stands in the brackets as further settings of `clap`'s `arg`. `..name: Type` flattens
/// another such struct into both. `@name: Type` is a field whose flag the command declares itself.
macro_rules! options {
    (
        $(#[$attribute:meta])*
        pub struct $name:ident {
            $($(#[$help:meta])* [$($setting:tt)*] $field:ident: $type:ty,)*
            $(@$unflagged:ident: $unflagged_type:ty,)*
            $(..$group:ident: $group_type:ty,)*
        }
    ) => {
        #[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::Args))]
        #[serde(default, deny_unknown_fields)]
        // A doc comment on a struct of flags would replace the help of its command.
        #[allow(missing_docs)]
        $(#[$attribute])*
        pub struct $name {
            $(#[serde(flatten)] #[cfg_attr(feature = "cli", command(flatten))] pub(crate) $group: $group_type,)*
            $($(#[$help])* #[cfg_attr(feature = "cli", arg(long, $($setting)*))] pub(crate) $field: $type,)*
            $(#[cfg_attr(feature = "cli", arg(skip))] pub(crate) $unflagged: $unflagged_type,)*
        }
    };
}
pub(crate) use options;

/// An option whose value is one of a few words.
#[cfg(feature = "cli")]
pub(crate) trait Worded: Copy + Send + Sync + 'static {
    const WORDS: &'static [(&'static str, Self)];
}

/// Reads such an option for `serde`.
#[cfg(feature = "cli")]
pub(crate) fn word<'de, D: serde::Deserializer<'de>, T: Worded>(deserializer: D) -> Result<Option<T>, D::Error> {
    let Some(given) = <Option<String> as serde::Deserialize>::deserialize(deserializer)? else { return Ok(None) };
    T::WORDS.iter().find(|(word, _)| *word == given).map(|pair| Some(pair.1)).ok_or_else(|| {
        let words: Vec<&str> = T::WORDS.iter().map(|pair| pair.0).collect();
        serde::de::Error::custom(format!("`{given}` is not a choice. Choose from {}.", words.join(", ")))
    })
}

/// Reads one of a few words for `clap`.
#[cfg(feature = "cli")]
pub(crate) fn choice<T: Copy + Send + Sync + 'static>(
    words: &'static [(&'static str, T)],
) -> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    PossibleValuesParser::new(words.iter().map(|(word, _)| *word))
        .try_map(move |given| words.iter().find(|(word, _)| *word == given).map(|pair| pair.1).ok_or("unknown word"))
}

/// Applies a builder's method if its value was given.
#[cfg(feature = "cli")]
pub fn apply<B, T>(builder: B, value: Option<T>, method: fn(B, T) -> B) -> B {
    value.into_iter().fold(builder, method)
}
