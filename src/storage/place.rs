//! What a path names, once its links are followed.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

/// The operating system gives up after about this many links too.
const MAX_LINKS: usize = 40;

pub(crate) enum Place {
    /// A file, which need not exist yet, by its one true name.
    File(PathBuf),
    /// A descriptor that this process holds open, as `/dev/stdout` is 1.
    Descriptor(u32),
    /// A device or a pipe.
    Device,
}

impl Place {
    /// It fails if the folder does not exist.
    pub fn of(path: &Path) -> io::Result<Self> {
        let own_descriptors = ["/dev/fd", "/proc/self/fd"].map(|folder| fs::canonicalize(folder).ok());
        let mut path = std::path::absolute(path)?;
        for _ in 0..MAX_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Ok(Self::Device) };
            let folder = fs::canonicalize(folder)?;
            let is_descriptor = own_descriptors.iter().flatten().any(|own| *own == folder);
            if let Some(number) = name.to_str().and_then(|name| name.parse().ok()).filter(|_| is_descriptor) {
                return Ok(Self::Descriptor(number));
            }
            let file = folder.join(name);
            match fs::read_link(&file) {
                Ok(target) => path = folder.join(target),
                Err(_) if file.exists() && !file.is_file() => return Ok(Self::Device),
                Err(_) => return Ok(Self::File(file)),
            }
        }
        Err(io::Error::other("its symbolic links lead in a circle"))
    }
}

/// Standard output (1) or standard error (2) as a file that shares its position.
#[cfg(unix)]
pub(super) fn standard_stream(number: u32) -> Option<File> {
    use std::os::fd::AsFd;
    match number {
        1 => io::stdout().as_fd().try_clone_to_owned().ok().map(File::from),
        2 => io::stderr().as_fd().try_clone_to_owned().ok().map(File::from),
        _ => None,
    }
}

#[cfg(not(unix))]
pub(super) fn standard_stream(_: u32) -> Option<File> {
    None
}
