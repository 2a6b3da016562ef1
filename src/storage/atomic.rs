//! Atomic writes.

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::Path,
};

use crate::{Error, Result};

/// Fills a file. It may pass on an error of this crate inside [`io::Error::other`].
type Fill<'a> = dyn FnMut(&mut dyn Write) -> io::Result<()> + 'a;

/// Writes beside `path` and renames, so that a reader sees the old file or the new one, never a part.
pub(crate) fn write_atomically(path: &Path, write: &mut Fill) -> Result<()> {
    replace(path, write).map_err(|error| error.downcast().unwrap_or_else(|error| Error::io(path, error)))
}

fn replace(path: &Path, write: &mut Fill) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|m| !m.is_file()) {
        // A device or a pipe must be written to, not replaced.
        let mut out = BufWriter::new(fs::File::create(path)?);
        write(&mut out)?;
        return out.flush();
    }
    // Through a symbolic link, replace the file it points to.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new().prefix(".comove").make_in(folder, |p| fs::File::create_new(p))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    let mut out = BufWriter::new(draft.as_file_mut());
    write(&mut out)?;
    out.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
    draft.persist(path).map(drop).map_err(|e| e.error)
}
