//! The lists that flags take: of names, and of numbers that may have names.
//!
//! Commas part the items. A name may hold a comma too, as `Apple, Inc.` does, and any name may stand in double quotes.

use std::path::Path;

use crate::{data::Decimal, portfolio::Holdings, read::list::Figure};

/// The names in one use of a flag. A flag that may be repeated is a `Vec` of these.
pub type Names = Vec<String>;
/// The entries in one use of a flag.
pub type Entries = Vec<Entry>;

/// `NAME=VALUE`, or a value alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: Option<String>,
    pub value: f64,
}

/// The items between the commas outside quotes. `goes_on` says of an item and the next piece that they are one.
fn split(text: &str, goes_on: impl Fn(&str, &str) -> bool) -> Vec<String> {
    let mut items: Vec<String> = Vec::new();
    for piece in text.split(',') {
        let is_open = |item: &str| item.trim_start().starts_with('"') && item.matches('"').count() % 2 == 1;
        match items.last_mut() {
            Some(item) if is_open(item) || goes_on(item, piece) => item.extend([",", piece]),
            _ => items.push(piece.into()),
        }
    }
    items
}

fn quoted(name: &str) -> Option<&str> {
    name.trim().strip_prefix('"')?.strip_suffix('"')
}

fn unquoted(name: &str) -> String {
    quoted(name).map_or_else(|| name.trim().into(), |inner| inner.replace("\"\"", "\""))
}

/// A comma with a space after it belongs to the name.
pub fn names(text: &str) -> Result<Names, &'static str> {
    let is_one_name = |item: &str, next: &str| next.starts_with(' ') && quoted(item).is_none() && !next.contains('"');
    let names: Names = split(text, is_one_name).iter().map(|name| unquoted(name)).collect();
    if names.iter().any(String::is_empty) { Err("a name is empty. Write them as DAX,FTSE") } else { Ok(names) }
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

/// All the items of a flag, or `None` if it was not given.
pub fn given<T: Clone>(uses: &[Vec<T>]) -> Option<Vec<T>> {
    (!uses.is_empty()).then(|| uses.concat())
}

/// The file that a flag of holdings names, unless it lists them itself.
pub fn file_of(text: &str) -> Option<&Path> {
    Some(Path::new(text)).filter(|path| !text.contains('=') || path.is_file())
}

/// `NAME=NUMBER,...`, or the file that holds them.
pub fn holdings(text: &Option<String>) -> crate::Result<Option<Holdings>> {
    let is_bare_list = |text: &str| text.split(',').all(|item| item.trim().parse::<f64>().is_ok());
    let read = |text: &str| file_of(text).filter(|_| !is_bare_list(text)).map_or_else(|| text.parse(), Holdings::read);
    text.as_deref().map(read).transpose()
}

/// One amount of money, which may have thousands separators and a currency.
pub fn amount(text: &str) -> Result<f64, &'static str> {
    let figure = Figure::parse(text, Decimal::Point).filter(|figure| !figure.is_percentage);
    figure.map(|figure| figure.value).ok_or("write an amount such as 2500000 or 2,500,000")
}
