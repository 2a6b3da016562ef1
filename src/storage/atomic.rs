//! Atomic writes.

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::Path,
};

use super::{
    draft::Draft,
    place::{Place, standard_stream},
};
use crate::{Error, Result};

/// Fills a file. It may pass on an error of this crate inside [`io::Error::other`].
type Fill<'a> = dyn FnMut(&mut dyn Write) -> io::Result<()> + 'a;

/// Writes beside `path` and renames, so that a reader sees the old file or the new one, never a part.
pub(crate) fn write_atomically(path: &Path, write: &mut Fill) -> Result<()> {
    write_file_atomically(path, &mut |file| {
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        out.flush()
    })
}

/// The same for a writer that does its own buffering.
pub(super) fn write_file_atomically(path: &Path, write: &mut dyn FnMut(&fs::File) -> io::Result<()>) -> Result<()> {
    replace(path, write).map_err(|error| error.downcast().unwrap_or_else(|error| Error::io(path, error)))
}

fn replace(path: &Path, write: &mut dyn FnMut(&fs::File) -> io::Result<()>) -> io::Result<()> {
    // What is not a file of its own is added to, never replaced or cut short.
    let append = || fs::File::options().append(true).open(path);
    let path = match Place::of(path)? {
        Place::File(path) => path,
        Place::Descriptor(number) => return write(&standard_stream(number).map_or_else(append, Ok)?),
        Place::Device => return write(&append()?),
    };
    let folder = path.parent().unwrap_or(Path::new("."));
    let draft = Draft::new(folder)?;
    fs::metadata(&path).iter().try_for_each(|old| draft.inherit(old))?;
    write(&draft.file)?;
    draft.publish(folder, &path)
}
