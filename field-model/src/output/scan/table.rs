//! Writes rows to a Parquet file, a row group at a time.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::data_set::VERSION;
use crate::{Error, Result};

/// A row group ends at either, which bounds the memory of a table.
const GROUP_ROWS: usize = 1 << 16;
const GROUP_TEXT: usize = 8 << 20;

/// What a column holds. Every column may be null.
#[derive(Clone, Copy)]
pub(super) enum ColumnType {
    Integer,
    Time,
    Text,
}

/// One value of a row.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Null,
    Integer(i64),
    Text(&'a str),
}

impl From<u64> for Cell<'_> {
    /// Only a damaged file has a size or offset of 2⁶³ or more, and it must not turn negative.
    fn from(number: u64) -> Self {
        number.try_into().map_or(Self::Null, Self::Integer)
    }
}

impl From<u32> for Cell<'_> {
    fn from(number: u32) -> Self {
        Self::Integer(number.into())
    }
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell<'_> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

#[derive(Default)]
struct Column {
    /// Parquet's definition levels: 1 for each value, 0 for each null.
    present: Vec<i16>,
    integers: Vec<i64>,
    text: Vec<u8>,
    text_ends: Vec<usize>,
}

pub(super) struct Table<const N: usize> {
    path: PathBuf,
    writer: SerializedFileWriter<File>,
    columns: [Column; N],
    rows: usize,
    text: usize,
}

impl<const N: usize> Table<N> {
    pub(super) fn create(path: PathBuf, schema: [(&str, ColumnType); N]) -> Result<Self> {
        let declare = |(name, column_type)| match column_type {
            ColumnType::Integer => format!("optional int64 {name};"),
            ColumnType::Time => format!("optional int64 {name} (TIMESTAMP(MICROS, true));"),
            ColumnType::Text => format!("optional binary {name} (STRING);"),
        };
        let open = || {
            let schema = parse_message_type(&format!("message row {{ {} }}", schema.map(declare).concat()))?;
            let properties = WriterProperties::builder()
                .set_compression(Compression::SNAPPY)
                .set_statistics_enabled(EnabledStatistics::Chunk)
                .set_key_value_metadata(Some(vec![KeyValue::new("fieldmodel_scan".into(), VERSION.to_string())]));
            SerializedFileWriter::new(File::create(&path)?, Arc::new(schema), Arc::new(properties.build()))
        };
        let writer = open().map_err(|cause| failed(&path, cause))?;
        Ok(Self { path, writer, columns: std::array::from_fn(|_| Column::default()), rows: 0, text: 0 })
    }

    pub(super) fn push(&mut self, row: [Cell<'_>; N]) -> Result<()> {
        for (column, cell) in self.columns.iter_mut().zip(row) {
            column.present.push((!matches!(cell, Cell::Null)).into());
            match cell {
                Cell::Null => {}
                Cell::Integer(number) => column.integers.push(number),
                Cell::Text(text) => {
                    column.text.extend_from_slice(text.as_bytes());
                    column.text_ends.push(column.text.len());
                    self.text += text.len();
                }
            }
        }
        self.rows += 1;
        if self.rows >= GROUP_ROWS || self.text >= GROUP_TEXT {
            self.write_group().map_err(|cause| failed(&self.path, cause))?;
        }
        Ok(())
    }

    fn write_group(&mut self) -> Result<(), ParquetError> {
        if self.rows == 0 {
            return Ok(());
        }
        (self.rows, self.text) = (0, 0);
        let mut group = self.writer.next_row_group()?;
        for column in self.columns.iter_mut().map(std::mem::take) {
            let Some(mut writer) = group.next_column()? else { break };
            match writer.untyped() {
                ColumnWriter::Int64ColumnWriter(writer) => {
                    writer.write_batch(&column.integers, Some(&column.present), None)?
                }
                ColumnWriter::ByteArrayColumnWriter(writer) => {
                    let (all, mut start) = (ByteArray::from(column.text), 0);
                    let cut = |&end: &usize| {
                        let start = std::mem::replace(&mut start, end);
                        all.slice(start, end - start)
                    };
                    let values: Vec<_> = column.text_ends.iter().map(cut).collect();
                    writer.write_batch(&values, Some(&column.present), None)?
                }
                _ => unreachable!("the schema has only integers and text"),
            };
            writer.close()?;
        }
        group.close().map(drop)
    }

    /// Completes the file, and waits until it is on the disk.
    pub(super) fn finish(mut self) -> Result<()> {
        let mut finish = || {
            self.write_group()?;
            self.writer.finish()?;
            Ok(self.writer.inner().sync_all()?)
        };
        finish().map_err(|cause| failed(&self.path, cause))
    }
}

fn failed(path: &Path, cause: ParquetError) -> Error {
    let cause = match cause {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    };
    Error::io(path, cause)
}
