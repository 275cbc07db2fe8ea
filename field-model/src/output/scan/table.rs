//! Writes rows to a Parquet file and reads them back, a row group at a time.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::reader::ColumnReader;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::data_set::VERSION;
use crate::{Error, Result, Setting};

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

impl Cell<'_> {
    pub(super) fn integer(self) -> Option<u64> {
        if let Self::Integer(number) = self {
            number.try_into().ok()
        } else {
            None
        }
    }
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
            let schema = parse_message_type(&format!(
                "message row {{ {} }}",
                schema.map(declare).concat()
            ))?;
            let properties = WriterProperties::builder()
                .set_compression(Compression::SNAPPY)
                .set_statistics_enabled(EnabledStatistics::Chunk)
                .set_key_value_metadata(Some(vec![KeyValue::new(
                    "fieldmodel_scan".into(),
                    VERSION.to_string(),
                )]));
            SerializedFileWriter::new(
                File::create(&path)?,
                Arc::new(schema),
                Arc::new(properties.build()),
            )
        };
        let writer = open().map_err(|cause| failed(&path, cause))?;
        Ok(Self {
            path,
            writer,
            columns: std::array::from_fn(|_| Column::default()),
            rows: 0,
            text: 0,
        })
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
            self.write_group()
                .map_err(|cause| failed(&self.path, cause))?;
        }
        Ok(())
    }

    /// Adds the rows of the table at `path` whose first column `keep` accepts.
    pub(super) fn copy(&mut self, path: &Path, keep: impl Fn(u64) -> bool) -> Result<()> {
        read(path, |row| {
            if row.first().and_then(|id| id.integer()).is_some_and(&keep) {
                self.push(row)
            } else {
                Ok(())
            }
        })
    }

    fn write_group(&mut self) -> Result<(), ParquetError> {
        if self.rows == 0 {
            return Ok(());
        }
        (self.rows, self.text) = (0, 0);
        let mut group = self.writer.next_row_group()?;
        for column in self.columns.iter_mut().map(std::mem::take) {
            let Some(mut writer) = group.next_column()? else {
                break;
            };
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

/// Gives `each` the first `N` columns of every row. A column that an earlier release did not write is null.
pub(super) fn read<const N: usize>(
    path: &Path,
    mut each: impl FnMut([Cell<'_>; N]) -> Result<()>,
) -> Result<()> {
    let damaged = |cause| {
        Error::malformed(
            path,
            format!("{cause}; reading every file again makes the data set's rows anew"),
        )
        .mended_by(Setting::Reread)
    };
    let file = File::open(path).map_err(|cause| Error::io(path, cause))?;
    let reader = SerializedFileReader::new(file).map_err(damaged)?;
    for group in 0..reader.num_row_groups() {
        let group = reader.get_row_group(group).map_err(damaged)?;
        let mut columns: [(Vec<i16>, Vec<i64>, Vec<ByteArray>); N] =
            std::array::from_fn(|_| Default::default());
        for (number, (present, integers, texts)) in
            columns.iter_mut().enumerate().take(group.num_columns())
        {
            let read = group
                .get_column_reader(number)
                .and_then(|column| match column {
                    ColumnReader::Int64ColumnReader(mut it) => {
                        it.read_records(GROUP_ROWS, Some(present), None, integers)
                    }
                    ColumnReader::ByteArrayColumnReader(mut it) => {
                        it.read_records(GROUP_ROWS, Some(present), None, texts)
                    }
                    _ => Err(ParquetError::General(
                        "a column is neither integer nor text".into(),
                    )),
                });
            if read.map_err(damaged)?.0 as i64 != group.metadata().num_rows() {
                return Err(damaged(ParquetError::General(
                    "a row group is not as a scan writes it".into(),
                )));
            }
        }
        let mut cursors = columns
            .each_ref()
            .map(|column| (column.0.iter(), column.1.iter(), column.2.iter()));
        for _ in 0..group.metadata().num_rows() {
            each(
                cursors
                    .each_mut()
                    .map(|(present, integers, texts)| match present.next() {
                        Some(1) => match integers.next() {
                            Some(&number) => Cell::Integer(number),
                            None => texts.next().and_then(|text| text.as_utf8().ok()).into(),
                        },
                        _ => Cell::Null,
                    }),
            )?;
        }
    }
    Ok(())
}

fn failed(path: &Path, cause: ParquetError) -> Error {
    let cause = match cause {
        ParquetError::External(inner) => inner
            .downcast()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    };
    Error::io(path, cause)
}
