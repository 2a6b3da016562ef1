//! Saved files: versioned JSON, written atomically.

mod atomic;

use std::{fs, path::Path};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, Result};
pub(crate) use atomic::write_atomically;

/// A model of 5,000 series takes about half of this.
const MAX_BYTES: u64 = 1 << 30;

/// A type that is saved as a JSON object with `kind` and `format` keys beside its own.
pub(crate) trait Saved: Serialize + DeserializeOwned {
    /// What the file holds, in words that fit into "a saved ...".
    const KIND: &str;
    /// The latest format. Every earlier one must still open.
    const FORMAT: u32;

    /// The earliest format that holds this value.
    fn format(&self) -> u32 {
        Self::FORMAT
    }

    /// Says what is wrong, if using the value could panic or give nonsense.
    fn check(&self) -> Result<(), String>;
}

#[derive(Deserialize)]
struct Header {
    kind: String,
    format: u32,
}

pub(crate) fn to_json<T: Saved>(value: &T) -> String {
    #[derive(Serialize)]
    struct Envelope<'a, T> {
        format: u32,
        kind: &'static str,
        #[serde(flatten)]
        value: &'a T,
    }
    serde_json::to_string(&Envelope { format: value.format(), kind: T::KIND, value })
        .expect("saved types are plain structs, which always serialise")
}

pub(crate) fn from_json<T: Saved>(text: &str) -> Result<T> {
    let text = text.trim_start_matches('\u{feff}');
    let kind = T::KIND;
    let damaged =
        |cause: String| Error::SavedFile(format!("this is not a whole saved {kind}: {cause}. Save it again."));
    let header: Header = serde_json::from_str(text).map_err(|e| damaged(e.to_string()))?;
    if header.kind != kind {
        return Err(Error::SavedFile(format!("this is a saved {}, not a {kind}.", header.kind)));
    }
    if header.format > T::FORMAT {
        return Err(Error::SavedFile(format!(
            "this {kind} has format {}, and this release reads formats up to {}. Use a newer comove.",
            header.format,
            T::FORMAT
        )));
    }
    if header.format == 0 {
        return Err(damaged("there is no format 0".into()));
    }
    let value: T = serde_json::from_str(text).map_err(|e| damaged(e.to_string()))?;
    value.check().map_err(damaged)?;
    Ok(value)
}

pub(crate) fn save<T: Saved>(value: &T, path: &Path) -> Result<()> {
    write_atomically(path, &mut |file| writeln!(file, "{}", to_json(value)))
}

pub(crate) fn load<T: Saved>(path: &Path) -> Result<T> {
    let size = fs::metadata(path).map_err(|e| Error::io(path, e))?.len();
    if size > MAX_BYTES {
        return Err(Error::Limit(format!(
            "{}: {size} bytes is beyond the limit of 1 GiB for a saved file.",
            path.display()
        )));
    }
    let bytes = fs::read(path).map_err(|e| Error::io(path, e))?;
    from_json(&String::from_utf8_lossy(&bytes)).map_err(|e| Error::SavedFile(format!("{}: {e}", path.display())))
}
