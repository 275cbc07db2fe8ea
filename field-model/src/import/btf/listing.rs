//! The raw records, with the names that the kernel's headers give their columns.

use super::program::Program;
use super::record::{Item, Record, Text};
use super::section::Kind;
use crate::Result;
use crate::import::record::{self, Cell};
use crate::text::lossy;

pub(super) fn list(
    program: &Program<'_>,
    each: &mut dyn FnMut(record::Record) -> Result<()>,
) -> Result<()> {
    let file = program.input.bytes().as_ptr().addr();
    for own in program.table.own(|_| true) {
        let offset = own.bytes.as_ptr().addr() - file;
        let mut row = record::Record::new(own.kind().name(), Some(own.id()), Some(offset as u64));
        add_name(&mut row, own.name());
        add_columns(&mut row, own);
        row.members
            .extend(own.items().map(|item| item_row(own, item)));
        each(row)?;
    }
    for fault in &program.table.faults {
        let mut row = record::Record::new(Kind::Unknown.name(), None, None);
        row.push("error", Cell::Words(fault.clone()));
        each(row)?;
    }
    Ok(())
}

fn add_name(row: &mut record::Record, name: Text<'_>) {
    match name.get() {
        Some([]) => {}
        Some(name) => row.push("name", Cell::Text(lossy(name).into_owned())),
        None => row.push("error", Cell::Words("its name cannot be read".to_owned())),
    }
}

fn number(value: impl Into<i128>) -> Cell {
    Cell::Number(value.into())
}

fn id(value: u32) -> Cell {
    Cell::Hex(value.into())
}

fn add_columns(row: &mut record::Record, record: Record<'_>) {
    match record.kind() {
        Kind::Unknown => row.push("kind", number(record.info.number() as u32)),
        Kind::Forward => {}
        Kind::Array => {
            row.push("type", id(record.word(3)));
            row.push("index_type", id(record.word(4)));
            row.push("nelems", number(record.element_count()));
        }
        _ if record.has_target() => row.push("type", id(record.word(2))),
        _ => row.push("size", number(record.size())),
    }
    match record.kind() {
        Kind::Int => {
            let integer = record.integer();
            let flags = [
                (integer.is_signed, "SIGNED"),
                (integer.is_char, "CHAR"),
                (integer.is_bool, "BOOL"),
            ];
            let names = Vec::from_iter(flags.iter().filter(|it| it.0).map(|it| it.1));
            if !names.is_empty() {
                row.push("encoding", Cell::Words(names.join("|")));
            }
            row.push("offset", number(integer.bit_offset));
            row.push("bits", number(integer.bits));
        }
        Kind::Function | Kind::Variable => row.push("linkage", number(record.linkage())),
        Kind::DeclarationTag => row.push("component_idx", number(record.word(3).cast_signed())),
        _ => {}
    }
    if record.info.flag() {
        row.push("kind_flag", number(1));
    }
}

fn item_row(owner: Record<'_>, item: Item<'_>) -> record::Record {
    let kind = match owner.kind() {
        Kind::Struct | Kind::Union => "btf_member",
        Kind::Enum => "btf_enum",
        Kind::Enum64 => "btf_enum64",
        Kind::Prototype => "btf_param",
        _ => "btf_var_secinfo",
    };
    let mut row = record::Record::new(kind, None, None);
    if owner.kind() == Kind::DataSection {
        row.push("type", id(item.word(0)));
        row.push("offset", number(item.word(1)));
        row.push("size", number(item.word(2)));
        return row;
    }
    add_name(&mut row, item.name());
    if owner.kind().is_enum() {
        row.push("val", number(owner.value_of(item)));
        return row;
    }
    row.push("type", id(item.word(1)));
    if owner.kind().is_record() {
        let (first, width) = owner.bits_of(item);
        row.push("bit_offset", number(first));
        if width > 0 {
            row.push("bitfield_size", number(width));
        }
    }
    row
}
