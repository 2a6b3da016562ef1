//! A file that is written beside its place, and then takes it in one step.

use std::{
    fs::{File, Metadata},
    io,
    path::Path,
};

use tempfile::{Builder, TempPath};

const PREFIX: &str = ".comove";

pub(super) struct Draft {
    pub file: File,
    /// Where the system allows it a draft has no name, so that nothing is left if the process is killed.
    name: Option<TempPath>,
}

impl Draft {
    pub fn new(folder: &Path) -> io::Result<Self> {
        if let Some(file) = nameless::create(folder) {
            return Ok(Self { file, name: None });
        }
        let (file, name) = Builder::new().prefix(PREFIX).make_in(folder, |path| File::create_new(path))?.into_parts();
        Ok(Self { file, name: Some(name) })
    }

    /// Takes the owner and the permissions of the file that it will replace.
    pub fn inherit(&self, old: &Metadata) -> io::Result<()> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only an administrator may give a file away. Others can still keep a group that they belong to.
            let _ = fchown(&self.file, Some(old.uid()), Some(old.gid()))
                .or_else(|_| fchown(&self.file, None, Some(old.gid())));
        }
        self.file.set_permissions(old.permissions())
    }

    pub fn publish(self, folder: &Path, path: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        let mut name = match self.name {
            Some(name) => name,
            None => {
                Builder::new().prefix(PREFIX).make_in(folder, |name| nameless::link(&self.file, name))?.into_temp_path()
            }
        };
        // On Windows this replaces a file that a reader has open, which `persist` does not.
        std::fs::rename(&name, path)?;
        name.disable_cleanup(true);
        sync_name(&self.file, folder)
    }
}

/// Puts the new name on the disk, so that a power cut cannot bring the old file back.
#[cfg(unix)]
fn sync_name(_: &File, folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some folders may be written but not read, and some file systems cannot sync one.
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Windows cannot sync a folder, but flushes a file's name with the file.
#[cfg(not(unix))]
fn sync_name(file: &File, _: &Path) -> io::Result<()> {
    file.sync_all()
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::{fs::File, io, os::fd::AsRawFd, path::Path};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn alias(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        Path::new(&alias(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, alias(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::{fs::File, io, path::Path};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
