//! The bytes of a file or of standard input.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use crate::read::{Reader, clean};
use crate::{Error, Result};

/// The name of standard input in messages.
const STANDARD_INPUT: &str = "standard input";

/// An open file.
pub(crate) struct Source {
    pub name: String,
    pub input: Box<dyn Read + Send>,
    /// Zero if it is not known.
    pub size: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let name = name_of(path);
        if path == Path::new("-") {
            return Ok(Self { name, input: Box::new(io::stdin()), size: 0 });
        }
        let file = File::open(path).map_err(|e| Error::io(path, e))?;
        Ok(Self { name, size: file.metadata().map_or(0, |metadata| metadata.len()), input: Box::new(file) })
    }
}

pub(crate) fn name_of(path: &Path) -> String {
    if path == Path::new("-") { STANDARD_INPUT.into() } else { path.display().to_string() }
}

/// The rest of the input, held in `buffer`. `size` is its length, if known.
pub(crate) fn read_all<'a>(name: &str, input: &mut dyn Read, size: u64, buffer: &'a mut Vec<f64>) -> Result<&'a [u8]> {
    /// The numbers by which the buffer grows when the input is longer than it said.
    const GROWTH: usize = 1 << 14;
    check_size(name, size)?;
    let mut length = 0;
    let needed = size as usize / size_of::<f64>() + 1;
    if buffer.len() < needed {
        *buffer = vec![0.0; needed];
    }
    loop {
        if length == size_of_val(&buffer[..]) {
            buffer.resize(buffer.len() + GROWTH, 0.0);
        }
        match input.read(&mut bytemuck::cast_slice_mut(buffer)[length..]) {
            Ok(0) => return Ok(&bytemuck::cast_slice(buffer)[..length]),
            Ok(count) => length += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::io(name, error)),
        }
        check_size(name, length as u64)?;
    }
}

pub(crate) fn check_size(name: &str, size: u64) -> Result<()> {
    if size > Reader::MAX_BYTES {
        let limit = Reader::MAX_BYTES >> 30;
        return Err(Error::Limit(format!("{name} is larger than the limit of {limit} GiB. Split it, or thin it out.")));
    }
    Ok(())
}

/// The name that a file gives to its only series.
pub(crate) fn stem(file: &str) -> Option<String> {
    let unpacked = [".gz", ".GZ"].iter().find_map(|ending| file.strip_suffix(ending)).unwrap_or(file);
    Path::new(unpacked).file_stem().filter(|_| file != STANDARD_INPUT).map(|stem| clean(&stem.to_string_lossy()))
}
