//! The header and rows of each image, as records.

use nano_typedef::limits::MAX_NAME_LENGTH;
use nano_typedef::rows::{Attribute, RowId};
use nano_typedef::{Argument, Image, ListedRow, SignatureId, Type, Value};

use super::images::assembly_name;
use crate::Result;
use crate::import::record::{Cell, Record};
use crate::input::Input;
use crate::text::shortened;

pub(super) fn list(input: &Input, each: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
    for image in nano_typedef::split(input.bytes()) {
        match image {
            Ok(image) => {
                each(header(&image))?;
                image
                    .records()
                    .try_for_each(|row| each(record(&image, row)))?;
            }
            Err(error) => {
                let mut record = Record::new("Assembly", None, Some(error.offset() as u64));
                record.push("error", Cell::Words(error.to_string()));
                each(record)?;
            }
        }
    }
    Ok(())
}

fn header(image: &Image<'_>) -> Record {
    let header = image.header();
    let mut record = Record::new("Assembly", None, Some(image.offset() as u64));
    record.push("name", Cell::Text(assembly_name(image).to_owned()));
    record.push("version", Cell::Words(header.version.to_string()));
    record.push("format", Cell::Words(image.format().to_string()));
    record.push("size", Cell::Number(image.bytes().len() as i128));
    record.push("header_crc", Cell::Hex(header.header_crc.into()));
    record.push("body_crc", Cell::Hex(header.body_crc.into()));
    record.push("flags", Cell::Hex(header.flags.into()));
    record.push("native_checksum", Cell::Hex(header.native_checksum.into()));
    record.push(
        "string_table_version",
        Cell::Number(header.string_table_version.into()),
    );
    for &table in image.format().tables() {
        let mut member = Record::new(table.name(), None, Some(image.table_offset(table) as u64));
        member.push("size", Cell::Number(image.table(table).len() as i128));
        if table.row_size(image.format()).is_some() {
            member.push("rows", Cell::Number(image.row_count(table).into()));
        }
        record.members.push(member);
    }
    record
}

fn record(image: &Image<'_>, row: ListedRow) -> Record {
    let mut record = Record::new(
        row.id.table().name(),
        Some(row.token.0),
        Some(row.offset as u64),
    );
    let mut first_error = None;
    for (column, value) in row.columns {
        let cell = match value {
            Value::Number(number) => Ok(Cell::Number(number.into())),
            Value::String(id) => image.name(id).map(|name| Cell::Text(name.to_owned())),
            Value::Row(row) | Value::First(row) => Ok(Cell::Hex(
                image
                    .token(row)
                    .map_or(row.index().into(), |token| token.0.into()),
            )),
            Value::Code(at) => Ok(Cell::Hex(at.0.into())),
            Value::Signature(id) => {
                record.push(column, Cell::Hex(id.0.into()));
                match decoded(image, row.id, column, id) {
                    Ok(cell) => record.push(format!("{column}_text"), cell),
                    Err(error) => first_error = first_error.or(Some(error)),
                }
                continue;
            }
            other => Ok(Cell::Words(image.value_text(other))),
        };
        match cell {
            Ok(cell) => record.push(column, cell),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    if let Some(error) = first_error {
        record.push("error", Cell::Words(error.to_string()));
    }
    record
}

/// What a column's signature says. Its row and column tell which sort it is.
fn decoded(
    image: &Image<'_>,
    row: RowId,
    column: &str,
    id: SignatureId,
) -> nano_typedef::Result<Cell> {
    /// Initial bytes can run to 64 KiB for each row.
    const BYTES_SHOWN: usize = 32;
    let text = |ty: Type| image.type_text(&ty).map(Cell::Text);
    let list = |types: Vec<Type>| bounded(types, &mut { MAX_NAME_LENGTH }, |ty, _| text(ty));
    match (row, column) {
        (RowId::TypeDef(index), _) => list(image.interfaces(&*image.row(index)?)?),
        (RowId::MethodDef(index), "locals") => list(image.locals(&*image.row(index)?)?),
        (RowId::FieldDef(index), "default_value") => {
            let bytes = image
                .default_value(&*image.row(index)?)?
                .unwrap_or_default();
            let hex: String = bytes
                .iter()
                .take(BYTES_SHOWN)
                .map(|byte| format!("{byte:02x}"))
                .collect();
            Ok(Cell::Words(if bytes.len() > BYTES_SHOWN {
                format!("{hex}… ({} bytes)", bytes.len())
            } else {
                hex
            }))
        }
        (RowId::Attribute(index), _) => arguments(image, &image.row(index)?),
        (RowId::FieldDef(_) | RowId::FieldRef(_), _) => text(image.field_type(id)?),
        (RowId::MethodDef(_) | RowId::MethodRef(_), _) => image
            .method_text("", &image.method_signature(id)?)
            .map(Cell::Text),
        (RowId::MethodSpec(_), _) => list(image.instantiation(id)?),
        _ => text(image.type_signature(id)?),
    }
}

/// Makes a list of cells until the row's text is spent. Every row may share one long list of long names.
fn bounded<T>(
    items: impl IntoIterator<Item = T>,
    left: &mut usize,
    mut cell: impl FnMut(T, &mut usize) -> nano_typedef::Result<Cell>,
) -> nano_typedef::Result<Cell> {
    let mut cells = Vec::new();
    for item in items {
        if *left == 0 {
            cells.push(Cell::Words("…".into()));
            break;
        }
        let cell = cell(item, left)?;
        *left = left.saturating_sub(
            1 + if let Cell::Text(text) = &cell {
                text.len()
            } else {
                0
            },
        );
        cells.push(cell);
    }
    Ok(Cell::List(cells))
}

fn arguments(
    image: &Image<'_>,
    attribute: &nano_typedef::Record<Attribute>,
) -> nano_typedef::Result<Cell> {
    let arguments = image.arguments(attribute)?;
    let named = arguments
        .fields
        .iter()
        .chain(&arguments.properties)
        .map(|(name, value)| (Some(*name), value));
    let all = arguments
        .fixed
        .iter()
        .map(|value| (None, value))
        .chain(named);
    bounded(
        all,
        &mut { MAX_NAME_LENGTH },
        |(name, value), left| match name {
            Some(name) => bounded([&Argument::String(name), value], left, |value, left| {
                argument(image, value, left)
            }),
            None => argument(image, value, left),
        },
    )
}

fn argument(image: &Image<'_>, value: &Argument, left: &mut usize) -> nano_typedef::Result<Cell> {
    Ok(match value {
        Argument::Bool(value) => Cell::Words(value.to_string()),
        Argument::Char(value) => Cell::Text(value.to_string()),
        Argument::Signed(value) => Cell::Number((*value).into()),
        Argument::Unsigned(value) => Cell::Number((*value).into()),
        Argument::Float(value) => Cell::Words(format!("{value:?}")),
        Argument::String(id) => Cell::Text(shortened(image.string(*id)?, MAX_NAME_LENGTH)),
        Argument::Array(values) => {
            bounded(values, left, |value, left| argument(image, value, left))?
        }
        _ => Cell::Words("dropped".into()),
    })
}
