//! Parquet output: a column of labels, and columns of doubles with nulls for empty cells.

use std::{
    io::{self, Write},
    sync::Arc,
};

use parquet::{
    basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical},
    column::writer::ColumnWriter,
    data_type::ByteArray,
    errors::Result,
    file::{properties::WriterProperties, writer::SerializedFileWriter},
    schema::types::Type,
};

/// The numbers that are held before they are written as a group of rows: 128 MB.
const GROUP_VALUES: usize = 1 << 24;

/// What the first column holds.
#[derive(Clone, Copy)]
pub(super) enum First {
    /// Dates, with their time of day.
    Microseconds,
    Count,
    Text,
}

pub(super) struct Parquet<'a> {
    out: &'a mut dyn Write,
    /// It writes to a buffer, as it asks for an output that can be sent between threads.
    writer: SerializedFileWriter<Vec<u8>>,
    width: usize,
    /// The labels and the numbers of the rows that are waiting.
    pub counts: Vec<i64>,
    pub texts: Vec<ByteArray>,
    values: Vec<f64>,
}

fn schema(first: Option<(&str, First)>, columns: &[String]) -> Result<Type> {
    let labels = first.map(|(name, kind)| {
        let (physical, logical) = match kind {
            First::Microseconds => (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MICROS))),
            First::Count => (Physical::INT64, None),
            First::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        Type::primitive_type_builder(name, physical).with_logical_type(logical).with_repetition(Repetition::REQUIRED)
    });
    let numbers = columns.iter().map(|name| Type::primitive_type_builder(name, Physical::DOUBLE));
    let fields = labels.into_iter().chain(numbers).map(|field| field.build().map(Arc::new));
    Type::group_type_builder("schema").with_fields(fields.collect::<Result<_>>()?).build()
}

impl<'a> Parquet<'a> {
    pub fn new(out: &'a mut dyn Write, first: Option<(&str, First)>, columns: &[String]) -> io::Result<Self> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
        let writer =
            SerializedFileWriter::new(Vec::new(), Arc::new(schema(first, columns)?), Arc::new(properties.build()))?;
        Ok(Self { out, writer, width: columns.len(), counts: Vec::new(), texts: Vec::new(), values: Vec::new() })
    }

    /// Takes the numbers of the row whose label was pushed last.
    pub fn row(&mut self, values: &[f64]) -> io::Result<()> {
        self.values.extend_from_slice(values);
        if self.values.len() >= GROUP_VALUES { self.write_group() } else { Ok(()) }
    }

    pub fn finish(mut self) -> io::Result<()> {
        if !(self.values.is_empty() && self.counts.is_empty()) {
            self.write_group()?;
        }
        self.out.write_all(&self.writer.into_inner()?)
    }

    fn write_group(&mut self) -> io::Result<()> {
        let mut group = self.writer.next_row_group()?;
        let mut j = 0;
        while let Some(mut column) = group.next_column()? {
            match column.untyped() {
                ColumnWriter::Int64ColumnWriter(writer) => writer.write_batch(&self.counts, None, None)?,
                ColumnWriter::ByteArrayColumnWriter(writer) => writer.write_batch(&self.texts, None, None)?,
                ColumnWriter::DoubleColumnWriter(writer) => {
                    let values = self.values.iter().skip(j).step_by(self.width).copied();
                    let levels: Vec<i16> = values.clone().map(|x| x.is_finite().into()).collect();
                    j += 1;
                    writer.write_batch(&Vec::from_iter(values.filter(|x| x.is_finite())), Some(&levels), None)?
                }
                _ => unreachable!("the schema has no other type"),
            };
            column.close()?;
        }
        group.close()?;
        self.counts.clear();
        self.texts.clear();
        self.values.clear();
        self.writer.flush()?;
        self.out.write_all(&std::mem::take(self.writer.inner_mut()))
    }
}
