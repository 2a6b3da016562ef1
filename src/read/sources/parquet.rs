//! The columns of a Parquet file.

use std::fmt::Display;

use jiff::{SignedDuration, civil::Time};
use parquet::{
    basic::{ConvertedType, LogicalType, TimeUnit},
    column::reader::{ColumnReader, ColumnReaderImpl},
    data_type::DataType,
    file::reader::{FileReader, SerializedFileReader},
    schema::types::ColumnDescriptor,
};

use super::bytes::check_size;
use crate::read::cells::Stamp;
use crate::read::cells::grid::{Column, Columns};
use crate::{Error, Result, read::Reader};

const MICROSECONDS_PER_DAY: i64 = 86_400_000_000;
/// The rows that are decoded between two checks of the size.
const BATCH_ROWS: usize = 1 << 12;

fn damaged(cause: impl Display) -> Error {
    Error::data(format!(
        "this is not a readable Parquet file ({cause}). Write it again, with snappy, zstd, gzip or lz4."
    ))
}

/// The decoder indexes by what the file says, and so can panic on a damaged one.
pub(crate) fn columns(file: &str, bytes: &[u8]) -> Result<Columns> {
    std::panic::catch_unwind(|| decode(file, bytes)).unwrap_or_else(|_| Err(damaged("it is damaged")))
}

fn decode(file: &str, content: &[u8]) -> Result<Columns> {
    let reader = SerializedFileReader::new(bytes::Bytes::copy_from_slice(content)).map_err(damaged)?;
    let metadata = reader.metadata();
    let schema = metadata.file_metadata().schema_descr();
    let rows: u64 = metadata.row_groups().iter().map(|group| group.num_rows().unsigned_abs()).sum();
    if rows.saturating_mul(schema.num_columns() as u64) > Reader::MAX_VALUES as u64 {
        return Err(Error::Limit(format!("{file} has more than the limit of {} values.", Reader::MAX_VALUES)));
    }
    let mut table = Columns::default();
    let mut decoder = Decoder { name: format!("{file}, once unpacked,"), size: 0 };
    // Lists and records hold no series.
    let is_flat = |column: &ColumnDescriptor| column.max_rep_level() == 0 && column.path().parts().len() == 1;
    let flat: Vec<usize> = (0..schema.num_columns()).filter(|&j| is_flat(&schema.column(j))).collect();
    let groups = (0..metadata.num_row_groups()).map(|k| reader.get_row_group(k).map_err(damaged));
    let groups = groups.collect::<Result<Vec<_>>>()?;
    for j in flat {
        let descriptor = schema.column(j);
        let meaning = Meaning::of(&descriptor);
        let mut column = meaning.empty_column();
        for group in &groups {
            decoder.append(group.get_column_reader(j).map_err(damaged)?, &descriptor, meaning, &mut column)?;
        }
        if column.rows() as u64 != rows {
            return Err(damaged("its columns differ in length"));
        }
        // pandas writes an index without a name last, and under such a one.
        let is_index = descriptor.name().starts_with("__index_level_");
        let place =
            if is_index { table.names.iter().take_while(|name| name.is_empty()).count() } else { table.names.len() };
        table.names.insert(place, if is_index { String::new() } else { descriptor.name().trim().into() });
        table.columns.insert(place, column);
    }
    Ok(table)
}

/// What the stored values of a column stand for.
#[derive(Clone, Copy)]
enum Meaning {
    /// Numbers, once they are divided by this.
    Number(f64),
    Text,
    Day,
    Instant {
        unit: TimeUnit,
        is_utc: bool,
    },
    Time(TimeUnit),
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        use parquet::basic::Type;
        match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
            (Some(LogicalType::Timestamp(stamp)), ..) => {
                Self::Instant { unit: stamp.unit, is_utc: stamp.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(time)), ..) => Self::Time(time.unit),
            (_, ConvertedType::TIMESTAMP_MILLIS, _) => Self::Instant { unit: TimeUnit::MILLIS, is_utc: true },
            (_, ConvertedType::TIMESTAMP_MICROS, _) => Self::Instant { unit: TimeUnit::MICROS, is_utc: true },
            (.., Type::INT96) => Self::Instant { unit: TimeUnit::MICROS, is_utc: false },
            (_, ConvertedType::DATE, _) => Self::Day,
            (_, ConvertedType::DECIMAL, _) => Self::Number(10_f64.powi(column.type_scale())),
            (.., Type::BOOLEAN | Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => Self::Text,
            _ => Self::Number(1.0),
        }
    }

    fn empty_column(self) -> Column {
        match self {
            Self::Number(_) => Column::Numbers(Vec::new()),
            Self::Text => Column::Texts(Vec::new()),
            Self::Day | Self::Instant { .. } => Column::Dates(Vec::new()),
            Self::Time(_) => Column::Times(Vec::new()),
        }
    }

    fn push(self, value: Stored, column: &mut Column) {
        let microseconds = |count: i64, unit| match unit {
            TimeUnit::MILLIS => count.saturating_mul(1_000),
            TimeUnit::MICROS => count,
            TimeUnit::NANOS => count.div_euclid(1_000),
        };
        match column {
            Column::Numbers(numbers) => numbers.push(match (value, self) {
                (Stored::Real(x), _) => x,
                (Stored::Whole(count), Self::Number(divisor)) => count as f64 / divisor,
                (Stored::Bytes(digits), Self::Number(divisor)) => signed(digits) / divisor,
                _ => f64::NAN,
            }),
            Column::Texts(texts) => texts.push(match value {
                Stored::Bytes(text) => String::from_utf8_lossy(text).into(),
                _ => String::new(),
            }),
            Column::Dates(dates) => dates.push(match (value, self) {
                (Stored::Whole(count), Self::Instant { unit, is_utc }) => {
                    Stamp::at_microsecond(microseconds(count, unit), is_utc.then_some(0))
                }
                (Stored::Whole(days), _) => Stamp::at_microsecond(days.saturating_mul(MICROSECONDS_PER_DAY), None),
                _ => None,
            }),
            Column::Times(times) => times.push(match (value, self) {
                (Stored::Whole(count), Self::Time(unit)) => {
                    Time::MIN.checked_add(SignedDuration::from_micros(microseconds(count, unit))).ok()
                }
                _ => None,
            }),
        }
    }
}

/// A whole number in two's complement, with its highest byte first.
fn signed(digits: &[u8]) -> f64 {
    let sign = if digits.first().is_some_and(|&first| first >= 0x80) { -1 } else { 0 };
    digits.iter().fold(sign, |number: i128, &byte| (number << 8) | i128::from(byte)) as f64
}

#[derive(Clone, Copy)]
enum Stored<'a> {
    Null,
    Whole(i64),
    Real(f64),
    Bytes(&'a [u8]),
}

/// Counts the bytes of what it decodes, since a small file can unpack to any size.
struct Decoder {
    name: String,
    size: u64,
}

impl Decoder {
    fn append(&mut self, reader: ColumnReader, of: &ColumnDescriptor, meaning: Meaning, to: &mut Column) -> Result<()> {
        let is_optional = of.max_def_level() > 0;
        let push = &mut |value: Stored| {
            let length =
                if let Stored::Bytes(text) = value { size_of::<String>() + text.len() } else { size_of::<f64>() };
            self.size += length as u64;
            meaning.push(value, to);
            check_size(&self.name, self.size)
        };
        match reader {
            ColumnReader::BoolColumnReader(reader) => {
                each(reader, is_optional, |&x| Stored::Bytes(if x { b"true" } else { b"false" }), push)
            }
            ColumnReader::Int32ColumnReader(reader) => each(reader, is_optional, |&x| Stored::Whole(x.into()), push),
            ColumnReader::Int64ColumnReader(reader) => each(reader, is_optional, |&x| Stored::Whole(x), push),
            ColumnReader::Int96ColumnReader(reader) => {
                each(reader, is_optional, |x| Stored::Whole(x.to_micros()), push)
            }
            ColumnReader::FloatColumnReader(reader) => each(reader, is_optional, |&x| Stored::Real(x.into()), push),
            ColumnReader::DoubleColumnReader(reader) => each(reader, is_optional, |&x| Stored::Real(x), push),
            ColumnReader::ByteArrayColumnReader(reader) => each(reader, is_optional, |x| Stored::Bytes(x.data()), push),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                each(reader, is_optional, |x| Stored::Bytes(x.data()), push)
            }
        }
    }
}

/// Pushes the value of each row of one chunk.
fn each<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    is_optional: bool,
    stored: fn(&T::T) -> Stored<'_>,
    push: &mut dyn FnMut(Stored) -> Result<()>,
) -> Result<()> {
    loop {
        let mut levels = Vec::new();
        let mut values = Vec::new();
        let (rows, ..) = reader.read_records(BATCH_ROWS, Some(&mut levels), None, &mut values).map_err(damaged)?;
        if rows == 0 {
            return Ok(());
        }
        let mut values = values.iter();
        for row in 0..rows {
            let value = if is_optional && levels[row] == 0 { None } else { values.next() };
            push(value.map_or(Stored::Null, stored))?;
        }
    }
}
