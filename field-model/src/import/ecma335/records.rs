//! The rows of every table, as records.

use std::fmt::Write;

use ecma335_tables::{Cell as Column, Metadata, TableId};

use super::container;
use crate::input::Input;
use crate::records::{Cell, Record};
use crate::{Error, Result};

/// How much of a blob is listed. Every row may name the same huge one.
const BLOB_BYTES: usize = 1024;

pub(super) fn each(input: &Input, each: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
    let Some(assemblies) = container::unpack(input, &mut Vec::new())? else { return rows(input, None, each) };
    assemblies.iter().try_for_each(|assembly| rows(assembly, Some(&assembly.path().to_string_lossy()), each))
}

/// `file` tells apart the assemblies of a container.
fn rows(input: &Input, file: Option<&str>, each: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
    let malformed = |error| Error::malformed(input.path(), error);
    let metadata = Metadata::salvage(input.bytes()).map_err(malformed)?;
    for row in TableId::ALL.iter().flat_map(|&table| metadata.records(table)) {
        let token = row.token();
        let mut record = Record::new(token.table().name(), Some(token.to_u32()), Some(row.file_offset() as u64));
        let mut faults = Vec::new();
        for (name, column) in row.columns() {
            match column {
                Column::Invalid(error) => faults.push(format!("{name}: {error}")),
                _ => record.push(name, cell(column)),
            }
        }
        if !faults.is_empty() {
            record.push("error", Cell::Words(faults.join("; ")));
        }
        if let Some(file) = file {
            record.push("file", Cell::Text(file.to_owned()));
        }
        each(record)?;
    }
    metadata.damage().map_or(Ok(()), |error| Err(malformed(error)))
}

fn cell(column: Column<'_>) -> Cell {
    match column {
        Column::Number(number) => Cell::Number(number.into()),
        Column::Flags(flags) => Cell::Hex(flags.into()),
        Column::Token(token) => Cell::Hex(token.to_u32().into()),
        Column::Null => Cell::Hex(0),
        Column::String(name) => Cell::Text(name.to_string_lossy().into_owned()),
        Column::Blob(blob) => {
            let mut digits = String::from("[");
            blob.bytes().iter().take(BLOB_BYTES).for_each(|byte| _ = write!(digits, "{byte:02x}"));
            if blob.bytes().len() > BLOB_BYTES {
                _ = write!(digits, "… {} bytes", blob.bytes().len());
            }
            Cell::Words(digits + "]")
        }
        other => Cell::Words(other.to_string()),
    }
}
