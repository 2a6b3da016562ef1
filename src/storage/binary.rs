//! The binary form: a safetensors file.
//!
//! It has the tensors `array.0`, `array.1` and so on, then `json`, and last `crc32`, the checksum of all bytes before
//! it. `json` is the text form, with the number of a tensor in place of each large array.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, BufReader, BufWriter, Read, SeekFrom, Write},
    path::Path,
};

use safetensors::{
    Dtype,
    tensor::{Metadata, TensorInfo},
};

use super::arrays::{Input, Output, Tensors};

const TEXT: &str = "json";
const CHECKSUM: &str = "crc32";
/// The bytes that give the length of the header, and the multiple that the header is padded to.
pub(super) const PREFIX: usize = 8;
/// Few system calls, and still within the processor's cache.
const BUFFER: usize = 1 << 18;

pub(super) fn is_named_so(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("safetensors"))
}

/// The length of a header ends in four zero bytes, which no text has. One of them may be damaged.
pub(super) fn starts_so(prefix: &[u8]) -> bool {
    prefix.iter().skip(PREFIX / 2).filter(|&&byte| byte == 0).count() >= 3
}

fn array_name(number: usize) -> String {
    format!("array.{number}")
}

/// A value that has been measured, and so is ready to be written.
pub(super) struct Plan<'a> {
    value: &'a dyn erased_serde::Serialize,
    header: Vec<u8>,
    text: Vec<u8>,
    /// Of the whole file.
    pub bytes: u64,
}

impl<'a> Plan<'a> {
    pub fn of(value: &'a dyn erased_serde::Serialize) -> io::Result<Self> {
        let mut tensors = Tensors::default();
        let text = tensors.during(|| serde_json::to_vec(value))?;
        let arrays = tensors.lengths.iter().enumerate().map(|(k, &length)| (array_name(k), Dtype::F64, length));
        let others = [(TEXT.into(), Dtype::U8, text.len()), (CHECKSUM.into(), Dtype::U32, 1)];
        let mut end = 0;
        let mut infos = BTreeMap::new();
        for (name, dtype, length) in arrays.chain(others) {
            let start = end;
            end += length * (dtype.bitsize() / 8);
            infos.insert(name, TensorInfo { dtype, shape: vec![length], data_offsets: (start, end) });
        }
        let mut header = serde_json::to_vec(&infos)?;
        header.resize(header.len().next_multiple_of(PREFIX), b' ');
        Ok(Self { value, bytes: (PREFIX + header.len() + end) as u64, header, text })
    }

    /// The crate's own writer needs every tensor in one piece, which would take a copy of the model.
    pub fn write(&self, file: &File) -> io::Result<()> {
        let file = BufWriter::with_capacity(BUFFER, file.try_clone()?);
        let mut output = Output { file, checksum: crc32fast::Hasher::new() };
        output.write(&(self.header.len() as u64).to_le_bytes())?;
        output.write(&self.header)?;
        let mut tensors = Tensors { output: Some(output), ..Tensors::default() };
        let written = tensors.during(|| serde_json::to_writer(io::sink(), self.value));
        tensors.failure.map_or(written.map_err(io::Error::from), Err)?;
        let mut output = tensors.output.expect("it was put there above");
        output.write(&self.text)?;
        output.file.write_all(&output.checksum.finalize().to_le_bytes())?;
        output.file.flush()
    }
}

/// The text of a file and its arrays. A file that is not whole gives an error of the kind `InvalidData`.
pub(super) fn open(mut input: Box<dyn Input>) -> io::Result<(String, Tensors)> {
    let size = input.seek(SeekFrom::End(0))?;
    verify(&mut *input, size)?;
    input.rewind()?;
    let mut prefix = [0; PREFIX];
    input.read_exact(&mut prefix)?;
    let header_length = u64::from_le_bytes(prefix);
    let header: Metadata = serde_json::from_str(&read_text(&mut *input, header_length)?).map_err(invalid)?;
    let start = header_length.saturating_add(PREFIX as u64);
    if start.checked_add(header.data_len() as u64) != Some(size) {
        return Err(invalid("its length is not that of its tensors"));
    }
    let place = |name: &str, dtype: Dtype| {
        let (first, end) = header.info(name).filter(|info| info.dtype == dtype)?.data_offsets;
        Some(start + first as u64..start + end as u64)
    };
    let text = place(TEXT, Dtype::U8).ok_or_else(|| invalid("it holds other tensors"))?;
    input.seek(SeekFrom::Start(text.start))?;
    let text = read_text(&mut *input, text.end - text.start)?;
    let places = (0..).map_while(|number| place(&array_name(number), Dtype::F64)).collect();
    let input = Box::new(BufReader::with_capacity(BUFFER, input));
    Ok((text, Tensors { input: Some(input), places, ..Tensors::default() }))
}

fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

fn read_text(input: &mut dyn Input, bytes: u64) -> io::Result<String> {
    io::read_to_string(Read::take(input, bytes))
}

fn verify(input: &mut dyn Input, size: u64) -> io::Result<()> {
    let mut saved = [0; size_of::<u32>()];
    let mut left = size.saturating_sub(saved.len() as u64);
    let mut checksum = crc32fast::Hasher::new();
    let mut buffer = vec![0; BUFFER];
    input.rewind()?;
    while left > 0 {
        let part = &mut buffer[..left.min(BUFFER as u64) as usize];
        input.read_exact(part)?;
        checksum.update(part);
        left -= part.len() as u64;
    }
    input.read_exact(&mut saved)?;
    match checksum.finalize().to_le_bytes() == saved {
        true => Ok(()),
        false => {
            Err(invalid("its checksum does not match, so it was cut short, damaged, or written by another program"))
        }
    }
}
