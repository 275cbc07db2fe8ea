//! The raw entries, for `records`.

use super::program::Program;
use super::unit::{Unit, Value};
use crate::import::record::{Cell, Record};
use crate::{LossKind, Result};

/// How many bytes of a block or an expression are shown.
const SHOWN_BYTES: usize = 64;

pub(super) fn list(
    program: &Program<'_>,
    each: &mut dyn FnMut(Record) -> Result<()>,
) -> Result<()> {
    for loss in program.losses.listed() {
        each(note("error", "error", &loss.to_string()))?;
    }
    let mut origin = None;
    for unit in &program.units {
        // Each file counts its offsets afresh.
        if program.origins.len() > 1 && origin.replace(unit.origin) != Some(unit.origin) {
            each(note("file", "name", &program.label(unit.origin)))?;
        }
        let mut offset = unit.header.root_offset().0;
        if let Err(cause) = entries(unit, &mut offset, each)? {
            let loss = program.loss(LossKind::Anything, unit, offset, cause);
            each(note("error", "error", &loss.to_string()))?;
        }
    }
    Ok(())
}

/// The outer error is the caller's. After an inner one, `offset` is that of the damaged entry.
fn entries(
    unit: &Unit<'_>,
    offset: &mut usize,
    each: &mut dyn FnMut(Record) -> Result<()>,
) -> Result<gimli::Result<()>> {
    let abbreviations = match unit.abbreviations() {
        Ok(abbreviations) => abbreviations,
        Err(cause) => return Ok(Err(cause)),
    };
    let string_base = unit
        .root_with(&abbreviations)
        .map_or(0, |root| root.string_base);
    let mut entries = match unit.entries(&abbreviations) {
        Ok(entries) => entries,
        // It is only a header.
        Err(_) => return Ok(Ok(())),
    };
    let mut depth = 0;
    while !entries.is_empty() {
        *offset = entries.offset();
        let entry = match entries.entry() {
            Ok(Some(entry)) => entry,
            Ok(None) => {
                depth -= 1;
                continue;
            }
            Err(cause) => return Ok(Err(cause)),
        };
        let position = unit.offset() + entry.offset().0;
        let mut record = Record::new(
            named(entry.tag().static_string(), entry.tag().0),
            position.try_into().ok(),
            None,
        );
        record.push("depth", Cell::Number(depth));
        depth += i128::from(entry.has_children());
        for attribute in entry.attrs() {
            let name = attribute.name();
            record.push(
                named(name.static_string(), name.0),
                cell(unit, string_base, attribute.value()),
            );
        }
        each(record)?;
    }
    Ok(Ok(()))
}

fn named(name: Option<&'static str>, code: u16) -> std::borrow::Cow<'static, str> {
    name.map_or_else(|| format!("{code:#06x}").into(), Into::into)
}

fn note(kind: &'static str, column: &'static str, text: &str) -> Record {
    let mut record = Record::new(kind, None, None);
    record.push(column, Cell::Text(text.to_owned()));
    record
}

fn cell<'a>(unit: &Unit<'a>, string_base: usize, value: Value<'a>) -> Cell {
    if let Some(text) = unit.string(string_base, value) {
        return Cell::Text(crate::text::lossy(text).into_owned());
    }
    let bytes = |bytes: &[u8]| {
        let shown: Vec<_> = bytes
            .iter()
            .take(SHOWN_BYTES)
            .map(|byte| format!("{byte:02x}"))
            .collect();
        Cell::Words(
            shown.join(" ")
                + if bytes.len() > SHOWN_BYTES {
                    " …"
                } else {
                    ""
                },
        )
    };
    match value {
        Value::UnitRef(offset) => Cell::Hex((unit.offset() as u64).saturating_add(offset.0 as u64)),
        Value::DebugInfoRef(offset) => Cell::Hex(offset.0 as u64),
        Value::DebugInfoRefSup(offset) => {
            Cell::Words(format!("{:#x} in the alternate file", offset.0))
        }
        Value::DebugTypesRef(gimli::DebugTypeSignature(number)) | Value::Addr(number) => {
            Cell::Hex(number)
        }
        Value::DwoId(id) => Cell::Hex(id.0),
        Value::SecOffset(offset)
        | Value::DebugLineRef(gimli::DebugLineOffset(offset))
        | Value::LocationListsRef(gimli::LocationListsOffset(offset))
        | Value::RangeListsRef(gimli::RawRangeListsOffset(offset))
        | Value::DebugAddrBase(gimli::DebugAddrBase(offset))
        | Value::DebugStrOffsetsBase(gimli::DebugStrOffsetsBase(offset)) => {
            Cell::Hex(offset as u64)
        }
        Value::DebugAddrIndex(index) => Cell::Words(format!("address {}", index.0)),
        Value::Block(block) | Value::Exprloc(gimli::Expression(block)) => bytes(block.slice()),
        Value::Flag(flag) => Cell::Words(flag.to_string()),
        Value::Sdata(number) => Cell::Number(number.into()),
        Value::FileIndex(number) => Cell::Number(number.into()),
        Value::Encoding(word) => Cell::Words(word.to_string()),
        Value::Accessibility(word) => Cell::Words(word.to_string()),
        Value::Virtuality(word) => Cell::Words(word.to_string()),
        Value::Language(word) => Cell::Words(word.to_string()),
        Value::CallingConvention(word) => Cell::Words(word.to_string()),
        Value::Inline(word) => Cell::Words(word.to_string()),
        other => other.udata_value().map_or_else(
            || Cell::Words(format!("{other:?}")),
            |it| Cell::Number(it.into()),
        ),
    }
}
