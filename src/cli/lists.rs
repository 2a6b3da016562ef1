//! The flags that list numbers, which may have names.
//!
//! Commas part the items. A name may hold a comma too, as `Apple, Inc.` does, and any name may stand in double quotes.

use clap::Args;

use super::failure::{Failure, Outcome};
use crate::{
    data::names::{split, unquoted},
    portfolio::holdings::{Holdings, Listed, names_file},
};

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

#[derive(Args)]
pub struct Weights {
    /// One weight per series, NAME=W for those that are held, or a file of them [default: equal weights]
    #[arg(long, value_name = "W,...|CSV", allow_hyphen_values = true, value_parser = weights)]
    weights: Vec<Given>,
}

#[derive(Clone)]
enum Given {
    Entries(Entries),
    /// A file, or percentages.
    List(String),
}

fn weights(text: &str) -> Result<Given, &'static str> {
    // A file that is missing is better reported as that than as a bad number.
    let has_ending = |(_, ending): (&str, &str)| ending.len() > 1 && ending.chars().all(|c| c.is_ascii_alphabetic());
    let seems_file = !text.contains('=') && text.rsplit_once('.').is_some_and(has_ending);
    let is_list = text.contains('%') || text == "-" || seems_file || names_file(text);
    entries(text)
        .map(Given::Entries)
        .or_else(|problem| if is_list { Ok(Given::List(text.into())) } else { Err(problem) })
}

impl Weights {
    pub fn listed(&self) -> Outcome<Option<Listed<Holdings>>> {
        let mut given = Vec::new();
        for each in &self.weights {
            match each {
                Given::Entries(entries) => given.extend(entries),
                Given::List(text) if self.weights.len() == 1 => return Ok(Some(Listed::of_text(text.clone()))),
                Given::List(_) => {
                    return Err(Failure::Usage("give a file or percentages in a single --weights.".into()));
                }
            }
        }
        let names: Vec<&String> = given.iter().filter_map(|entry| entry.name.as_ref()).collect();
        if let Some(k) = (0..names.len()).find(|&k| names[..k].contains(&names[k])) {
            return Err(Failure::Usage(format!("{} has two --weights. Keep one.", names[k])));
        }
        let values = given.iter().map(|entry| entry.value);
        match names.len() {
            _ if given.is_empty() => Ok(None),
            0 => Ok(Some(Holdings::in_order(values).into())),
            count if count == given.len() => Ok(Some(Holdings::named(names.into_iter().zip(values)).into())),
            _ => Err(Failure::Usage("name all of the --weights, or none.".into())),
        }
    }
}
