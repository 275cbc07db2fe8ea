//! The rows of every table, as records.

mod blob_text;

use std::fmt::Write;

use ecma335_tables::table::FieldRva;
use ecma335_tables::{Blob, Cell as Column, ErrorKind, Metadata, TableId, Token};

use super::assemblies::container;
use crate::import::record::{Cell, Record};
use crate::input::Input;
use crate::limits::RECORD_BYTES;
use crate::{Error, Result};

pub(super) fn each(input: &Input, each: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
    let Some(contents) = container::unpack(input)? else {
        return rows(input, None, each);
    };
    for entry in &contents.readable {
        let assembly = &entry.content;
        rows(assembly, Some(&assembly.path().to_string_lossy()), each)?;
    }
    match contents.damaged.into_iter().next() {
        Some(first) => Err(first.content),
        None => Ok(()),
    }
}

/// `file` tells apart the assemblies of a container.
fn rows(
    input: &Input,
    file: Option<&str>,
    each: &mut dyn FnMut(Record) -> Result<()>,
) -> Result<()> {
    let malformed = |error| Error::unreadable(input.path(), error);
    let metadata = Metadata::salvage(input.bytes()).map_err(malformed)?;
    for row in TableId::ALL
        .iter()
        .flat_map(|&table| metadata.records(table))
    {
        let token = row.token();
        let mut record = Record::new(
            token.table().name(),
            Some(token.to_u32()),
            Some(row.file_offset() as u64),
        );
        let (mut faults, mut blob) = (Vec::new(), None);
        for (name, column) in row.columns() {
            match column {
                Column::Invalid(error) => faults.push(format!("{name}: {error}")),
                _ => record.push(name, cell(column)),
            }
            if let Column::Blob(found) = column {
                blob = Some(found);
            }
        }
        match content(&metadata, token, blob) {
            Ok(content) => content
                .into_iter()
                .for_each(|(name, cell)| record.push(name, cell)),
            Err(error) if is_elsewhere(error.kind()) => {
                record.push("not_decoded", Cell::Text(error.kind().to_string()));
            }
            Err(error) => faults.push(error.to_string()),
        }
        if !faults.is_empty() {
            record.push("error", Cell::Words(faults.join("; ")));
        }
        if let Some(file) = file {
            record.push("file", Cell::Text(file.to_owned()));
        }
        each(record)?;
    }
    metadata
        .damage()
        .map_or(Ok(()), |error| Err(malformed(error)))
}

/// Whether the row may be sound, and need what the file does not hold. A native global of zeros has no bytes in it.
fn is_elsewhere(kind: ErrorKind) -> bool {
    matches!(
        kind,
        ErrorKind::UnresolvedEnum | ErrorKind::Missing(_) | ErrorKind::UnmappedAddress(_)
    )
}

/// A column for what the row's blob or address leads to.
fn content(
    metadata: &Metadata<'_>,
    token: Token,
    blob: Option<Blob<'_>>,
) -> ecma335_tables::Result<Option<(&'static str, Cell)>> {
    if let Some(row) = token.cast::<FieldRva>() {
        return Ok(Some(("data", bytes(metadata.get(row)?.data()?))));
    }
    // A longer one is listed in part, with its length.
    let Some(blob) = blob.filter(|blob| blob.bytes().len() <= RECORD_BYTES) else {
        return Ok(None);
    };
    Ok(blob_text::decode(metadata, token, blob)?.map(|text| ("decoded", Cell::Text(text))))
}

fn cell(column: Column<'_>) -> Cell {
    match column {
        Column::Number(number) => Cell::Number(number.into()),
        Column::Flags(flags) => Cell::Hex(flags.into()),
        Column::Token(token) => Cell::Hex(token.to_u32().into()),
        Column::Null => Cell::Hex(0),
        Column::String(name) => Cell::Text(name.to_string_lossy().into_owned()),
        Column::Blob(blob) => bytes(blob),
        other => Cell::Words(other.to_string()),
    }
}

fn bytes(blob: Blob<'_>) -> Cell {
    let mut digits = String::from("[");
    blob.bytes()
        .iter()
        .take(RECORD_BYTES)
        .for_each(|byte| _ = write!(digits, "{byte:02x}"));
    if blob.bytes().len() > RECORD_BYTES {
        _ = write!(digits, "… {} bytes", blob.bytes().len());
    }
    Cell::Words(digits + "]")
}
