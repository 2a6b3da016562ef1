//! Saved files: versioned JSON, written atomically.

mod atomic;
mod draft;
mod place;

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::Path,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, Result};
pub(crate) use atomic::write_atomically;
#[cfg(feature = "cli")]
pub(crate) use place::Place;

/// The most that is saved or loaded. A DCC of 5,000 series takes an eighth of this, and most of it with ten lags.
const MAX_BYTES: u64 = 4 << 30;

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

#[derive(Serialize)]
struct Envelope<'a, T> {
    format: u32,
    kind: &'static str,
    #[serde(flatten)]
    value: &'a T,
}

fn envelope<T: Saved>(value: &T) -> Envelope<'_, T> {
    Envelope { format: value.format(), kind: T::KIND, value }
}

pub(crate) fn to_json<T: Saved>(value: &T) -> String {
    serde_json::to_string(&envelope(value)).expect("saved types are plain structs, which always serialise")
}

pub(crate) fn from_json<T: Saved>(text: &str) -> Result<T> {
    checked(parse(text)?)
}

fn damaged<T: Saved>(cause: String) -> Error {
    Error::SavedFile(format!("this is not a whole saved {}: {cause}. Save it again.", T::KIND))
}

fn checked<T: Saved>(value: T) -> Result<T> {
    value.check().map(|()| value).map_err(damaged::<T>)
}

fn parse<T: Saved>(text: &str) -> Result<T> {
    let text = text.trim_start_matches('\u{feff}');
    let kind = T::KIND;
    let damaged = damaged::<T>;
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
    serde_json::from_str(text).map_err(|e| damaged(e.to_string()))
}

fn too_large(path: &Path) -> Error {
    Error::Limit(format!(
        "{}: this is beyond the limit of {} GiB for a saved file. Use fewer series or lags.",
        path.display(),
        MAX_BYTES >> 30
    ))
}

/// A writer that fails rather than make a file that would not open.
struct Limited<'a> {
    out: &'a mut dyn Write,
    room: u64,
    path: &'a Path,
}

impl Write for Limited<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.room = self.room.checked_sub(bytes.len() as u64).ok_or_else(|| io::Error::other(too_large(self.path)))?;
        self.out.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub(crate) fn save<T: Saved>(value: &T, path: &Path) -> Result<()> {
    write_atomically(path, &mut |out| {
        let mut out = BufWriter::new(Limited { out, room: MAX_BYTES, path });
        serde_json::to_writer(&mut out, &envelope(value))?;
        out.write_all(b"\n")?;
        out.flush()
    })
}

pub(crate) fn load<T: Saved>(path: &Path) -> Result<T> {
    if fs::metadata(path).map_err(|e| Error::io(path, e))?.len() > MAX_BYTES {
        return Err(too_large(path));
    }
    let bytes = fs::read(path).map_err(|e| Error::io(path, e))?;
    let value = parse(&String::from_utf8_lossy(&bytes));
    // The text is larger than the value, and the check needs room of its own.
    drop(bytes);
    value.and_then(checked).map_err(|e| Error::SavedFile(format!("{}: {e}", path.display())))
}

#[test]
fn a_save_beyond_the_limit_fails_and_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("model.json");
    fs::write(path, "old").unwrap();
    let outcome = write_atomically(path, &mut |out| Limited { out, room: 5, path }.write_all(b"too long"));
    assert!(matches!(outcome, Err(Error::Limit(_))));
    assert_eq!(fs::read_to_string(path).unwrap(), "old");
}
