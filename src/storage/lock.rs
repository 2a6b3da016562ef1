//! One writer at a time.

use std::{
    fs::{File, TryLockError},
    io,
    path::Path,
};

use super::place::Place;
use crate::{Error, Result};

/// The right to replace a saved model. Hold it from before the load until after the save, and no update is lost.
///
/// The operating system keeps the lock, so it ends when this is dropped or the process dies. Readers need none: they
/// see the old file or the new one. On Windows, where a lock would shut them out, an empty `.NAME.lock` beside the
/// file is locked in its place. That file may stay, and blocks nothing.
///
/// ```
/// use comove::{FileLock, Filter};
///
/// let folder = tempfile::tempdir().unwrap();
/// let path = folder.path().join("model.safetensors");
/// comove::models::Ewma::new().fit(&comove::datasets::exchange_rates())?.filter().save(&path)?;
///
/// let lock = FileLock::acquire(&path)?;
/// assert!(FileLock::try_acquire(&path)?.is_none());
/// let mut filter = Filter::load(&path)?;
/// filter.update(&[0.1, -0.1, 0.2, 0.0, 0.3, -0.2])?;
/// filter.save(&path)?;
/// drop(lock);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the lock ends when it is dropped"]
pub struct FileLock(Option<File>);

impl FileLock {
    /// Waits until no one else holds the lock. A file that does not exist yet has nothing to lose, and is not locked.
    ///
    /// ```
    /// # let file = tempfile::NamedTempFile::new().unwrap();
    /// let held_until_dropped = comove::FileLock::acquire(file.path())?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn acquire(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::take(path, |file| file.lock().map_err(TryLockError::Error)).map_err(|e| Error::io(path, e.into()))
    }

    /// The same without waiting: `None` if someone else holds it.
    ///
    /// ```
    /// # let file = tempfile::NamedTempFile::new().unwrap();
    /// assert!(comove::FileLock::try_acquire(file.path())?.is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn try_acquire(path: impl AsRef<Path>) -> Result<Option<Self>> {
        match Self::take(path.as_ref(), File::try_lock) {
            Ok(lock) => Ok(Some(lock)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(Error::io(path.as_ref(), error)),
        }
    }

    fn take(path: &Path, lock: fn(&File) -> Result<(), TryLockError>) -> Result<Self, TryLockError> {
        let Place::File(path) = Place::of(path).map_err(TryLockError::Error)? else { return Ok(Self(None)) };
        while path.exists() {
            let file = open(&path).map_err(TryLockError::Error)?;
            match lock(&file) {
                // A file system without locks still saves, one update at a time.
                Err(TryLockError::Error(error)) if error.kind() == io::ErrorKind::Unsupported => break,
                outcome => outcome?,
            }
            // The holder before may have put a new file in its place, whose lock is the one that counts.
            if is_current(&file, &path) {
                return Ok(Self(Some(file)));
            }
        }
        Ok(Self(None))
    }
}

impl Drop for FileLock {
    /// Closing alone would leave the lock with a child that was forked meanwhile.
    fn drop(&mut self) {
        let _ = self.0.as_ref().map(File::unlock);
    }
}

/// Some network file systems lock only what is open for writing.
#[cfg(unix)]
fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).open(path).or_else(|_| File::open(path))
}

#[cfg(unix)]
fn is_current(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |metadata: std::fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata().map(identity).ok() == path.metadata().map(identity).ok()
}

#[cfg(not(unix))]
fn open(path: &Path) -> io::Result<File> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    File::options().write(true).create(true).truncate(false).open(path.with_file_name(format!(".{name}.lock")))
}

#[cfg(not(unix))]
fn is_current(_: &File, _: &Path) -> bool {
    true
}
