//! Saved files: versioned JSON or its binary form, written atomically, and locked.

pub(crate) mod arrays;
mod atomic;
mod binary;
mod draft;
mod lock;
mod place;

use std::{
    fs,
    io::{self, BufWriter, Read, Write},
    path::Path,
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{Error, Result};
pub(crate) use atomic::write_atomically;
pub use lock::FileLock;
#[cfg(feature = "cli")]
pub(crate) use place::Place;

/// The most that is saved or loaded. A DCC of 5,000 series takes a quarter of this as JSON.
const MAX_BYTES: u64 = 4 << 30;
/// Few system calls for a large file, and little to allocate for a small one.
const TEXT_BUFFER: usize = 1 << 16;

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

/// A name that ends in `.safetensors` gets the binary form.
pub(crate) fn save<T: Saved>(value: &T, path: &Path) -> Result<()> {
    if binary::is_named_so(path) {
        let envelope = envelope(value);
        let plan = binary::Plan::of(&envelope).map_err(|e| Error::io(path, e))?;
        if plan.bytes > MAX_BYTES {
            return Err(too_large(path));
        }
        return atomic::write_file_atomically(path, &mut |file| plan.write(file));
    }
    write_atomically(path, &mut |out| {
        let mut out = BufWriter::with_capacity(TEXT_BUFFER, Limited { out, room: MAX_BYTES, path });
        serde_json::to_writer(&mut out, &envelope(value))?;
        out.write_all(b"\n")?;
        out.flush()
    })
}

/// The form is told by the content.
pub(crate) fn load<T: Saved>(path: &Path) -> Result<T> {
    let file = fs::File::open(path).map_err(|e| Error::io(path, e))?;
    let metadata = file.metadata().map_err(|e| Error::io(path, e))?;
    if metadata.len() > MAX_BYTES {
        return Err(too_large(path));
    }
    let value = match read(file, &metadata) {
        Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(damaged::<T>(error.to_string())),
        outcome => outcome.map_err(|e| Error::io(path, e))?,
    };
    value.and_then(checked).map_err(|e| Error::SavedFile(format!("{}: {e}", path.display())))
}

/// The text is larger than the value, and is gone before the check, which needs room of its own.
fn read<T: Saved>(mut file: fs::File, metadata: &fs::Metadata) -> io::Result<Result<T>> {
    let mut bytes = Vec::new();
    (&mut file).take(binary::PREFIX as u64).read_to_end(&mut bytes)?;
    let is_binary = binary::starts_so(&bytes);
    // A pipe cannot be read twice, so it is held whole.
    let input: Box<dyn arrays::Input> = if is_binary && metadata.is_file() {
        Box::new(file)
    } else {
        bytes.reserve_exact(metadata.len() as usize);
        file.take(MAX_BYTES).read_to_end(&mut bytes)?;
        if !is_binary {
            return Ok(str::from_utf8(&bytes).map_or_else(|_| parse(&String::from_utf8_lossy(&bytes)), parse));
        }
        Box::new(io::Cursor::new(bytes))
    };
    let (text, mut tensors) = binary::open(input)?;
    Ok(tensors.during(|| parse(&text)))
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
