//! Large arrays of numbers: lists in JSON, and tensors beside it in the binary form.
//!
//! A field opts in with `#[serde(with = "arrays")]`. `serde` hands no context down to a field, so the file that is
//! being written or read is kept per thread. The numbers then move between the file and their place without a copy.

use std::{
    cell::RefCell,
    fs::File,
    io::{self, BufWriter, Read, Seek, SeekFrom, Write},
    ops::Range,
};

use serde::{Deserialize, Deserializer, Serializer, de, ser};

pub(super) trait Input: Read + Seek {}

impl<T: Read + Seek> Input for T {}

/// A file that is being written, with the checksum of what it has so far.
pub(super) struct Output {
    pub file: BufWriter<File>,
    pub checksum: crc32fast::Hasher,
}

impl Output {
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.checksum.update(bytes);
        self.file.write_all(bytes)
    }

    fn write_numbers(&mut self, values: &[f64]) -> io::Result<()> {
        match cfg!(target_endian = "little") {
            true => self.write(bytemuck::cast_slice(values)),
            false => values.iter().try_for_each(|value| self.write(&value.to_le_bytes())),
        }
    }
}

/// Where the arrays of the binary form go, or come from.
#[derive(Default)]
pub(super) struct Tensors {
    /// Of each array that was serialised.
    pub lengths: Vec<usize>,
    /// Without it, arrays are only measured.
    pub output: Option<Output>,
    pub failure: Option<io::Error>,
    pub input: Option<Box<dyn Input>>,
    /// The bytes of each array in the input.
    pub places: Vec<Range<u64>>,
}

thread_local! {
    static TENSORS: RefCell<Option<Tensors>> = const { RefCell::new(None) };
}

impl Tensors {
    /// Serialises or deserialises with the arrays going through these tensors.
    pub fn during<T>(&mut self, work: impl FnOnce() -> T) -> T {
        /// Ends the binary form on this thread even if the work is interrupted.
        struct Restore<'a>(&'a mut Tensors);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                *self.0 = TENSORS.take().unwrap_or_default();
            }
        }
        TENSORS.set(Some(std::mem::take(self)));
        let _restore = Restore(self);
        work()
    }

    /// Adds an array, and returns its number.
    fn add<'a>(&mut self, parts: impl Iterator<Item = &'a [f64]>) -> Option<usize> {
        let mut length = 0;
        for part in parts {
            length += part.len();
            if let Some(Err(error)) = self.output.as_mut().map(|output| output.write_numbers(part)) {
                self.failure = Some(error);
                return None;
            }
        }
        self.lengths.push(length);
        Some(self.lengths.len() - 1)
    }

    /// Moves to the start of an array, and returns its length.
    fn open(&mut self, number: usize) -> Option<usize> {
        let place = self.places.get(number)?;
        self.input.as_mut()?.seek(SeekFrom::Start(place.start)).ok()?;
        usize::try_from(place.end - place.start).ok().map(|bytes| bytes / size_of::<f64>())
    }
}

fn with_tensors<T>(work: impl FnOnce(&mut Tensors) -> Option<T>) -> Option<T> {
    TENSORS.with_borrow_mut(|tensors| tensors.as_mut().and_then(work))
}

fn is_binary() -> bool {
    TENSORS.with_borrow(Option::is_some)
}

/// One array that lies in memory in several parts.
pub(crate) fn serialize_parts<'a, S: Serializer>(
    parts: impl Iterator<Item = &'a [f64]>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if !is_binary() {
        return serializer.collect_seq(parts.flatten());
    }
    let number = with_tensors(|tensors| tensors.add(parts));
    serializer.serialize_u64(number.ok_or_else(|| ser::Error::custom("an array was not written"))? as u64)
}

/// An array that is being read, part by part.
pub(crate) struct Array {
    pub length: usize,
    /// What is left of a list. A tensor is still in its file.
    listed: Option<std::vec::IntoIter<Option<f64>>>,
}

impl Array {
    pub fn open<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !is_binary() {
            let values = Vec::deserialize(deserializer)?;
            return Ok(Self { length: values.len(), listed: Some(values.into_iter()) });
        }
        let number = usize::deserialize(deserializer)?;
        let length = with_tensors(|tensors| tensors.open(number));
        Ok(Self { length: length.ok_or_else(|| de::Error::custom("an array is missing"))?, listed: None })
    }

    /// Reads the next values, which must be finite.
    pub fn fill<E: de::Error>(&mut self, part: &mut [f64]) -> Result<(), E> {
        self.fill_with_gaps(part)?;
        let is_finite = part.iter().fold(true, |all, x| all & x.is_finite());
        if is_finite { Ok(()) } else { Err(E::custom("a number is missing")) }
    }

    fn fill_with_gaps<E: de::Error>(&mut self, part: &mut [f64]) -> Result<(), E> {
        if let Some(listed) = &mut self.listed {
            part.iter_mut().zip(listed).for_each(|(slot, value)| *slot = value.unwrap_or(f64::NAN));
            return Ok(());
        }
        with_tensors(|tensors| tensors.input.as_mut()?.read_exact(bytemuck::cast_slice_mut(part)).ok())
            .ok_or_else(|| E::custom("an array could not be read"))?;
        part.iter_mut().for_each(|x| *x = f64::from_bits(u64::from_le(x.to_bits())));
        Ok(())
    }
}

pub(crate) fn serialize<S: Serializer>(values: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
    serialize_parts([values].into_iter(), serializer)
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let mut array = Array::open(deserializer)?;
    let mut values = vec![0.0; array.length];
    array.fill(&mut values).map(|()| values)
}

/// The same where NaN is a gap. JSON has `null` for it.
pub(crate) fn deserialize_with_gaps<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
    let mut array = Array::open(deserializer)?;
    let mut values = vec![0.0; array.length];
    array.fill_with_gaps(&mut values).map(|()| values)
}

/// For a field that is a list of arrays.
pub(crate) mod each {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize)]
    struct Borrowed<'a>(#[serde(with = "super")] &'a [f64]);

    #[derive(Deserialize)]
    struct Owned(#[serde(with = "super")] Vec<f64>);

    pub fn serialize<S: Serializer>(arrays: &[Vec<f64>], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(arrays.iter().map(|values| Borrowed(values)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Vec<f64>>, D::Error> {
        Ok(Vec::<Owned>::deserialize(deserializer)?.into_iter().map(|array| array.0).collect())
    }
}
