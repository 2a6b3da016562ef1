//! The flags that list numbers, which may have names.
//!
//! Commas part the items. A name may hold a comma too, as `Apple, Inc.` does, and any name may stand in double quotes.

use crate::data::names::{split, unquoted};

/// The entries in one use of a flag.
pub type Entries = Vec<Entry>;

/// `NAME=VALUE`, or a value alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: Option<String>,
    pub value: f64,
}

/// A name runs up to its `=`, whatever commas it holds.
pub fn entries(text: &str) -> Result<Entries, &'static str> {
    let lacks_value = |item: &str, _: &str| !item.contains('=') && item.trim().parse::<f64>().is_err();
    let entry = |item: &String| {
        let (name, value) =
            item.rsplit_once('=').map_or((None, &item[..]), |(name, value)| (Some(unquoted(name)), value));
        let value = value.trim().parse().ok().filter(|value: &f64| value.is_finite());
        Ok(Entry { name, value: value.ok_or("write a number such as 0.25, or a name and a number such as DAX=0.25")? })
    };
    split(text, lacks_value).iter().map(entry).collect()
}
