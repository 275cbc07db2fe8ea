//! Short ways to describe types, for the tests of each runtime's rules.

use super::{Declaration, Field, FieldRange, Machine, Mode, Refusal, Scalar, Shape, Storage};
use crate::{Runtime, Target};

pub(crate) const BYTE: Storage<'_> = Storage::Scalar(Scalar::Int8);
pub(crate) const SHORT: Storage<'_> = Storage::Scalar(Scalar::Int16);
pub(crate) const INT: Storage<'_> = Storage::Scalar(Scalar::Int32);
pub(crate) const LONG: Storage<'_> = Storage::Scalar(Scalar::Int64);
pub(crate) const OBJECT: Storage<'_> = Storage::Reference;

/// A runtime on x64 Linux.
pub(crate) const fn x64(runtime: Runtime) -> Machine {
    Machine {
        runtime,
        target: Target::X64,
        windows: false,
    }
}

pub(crate) fn class(mode: Mode) -> Declaration {
    Declaration {
        mode,
        ..Declaration::default()
    }
}

pub(crate) fn structure(mode: Mode) -> Declaration {
    Declaration {
        is_value: true,
        ..class(mode)
    }
}

pub(crate) fn in_order<'a>(storages: &[Storage<'a>]) -> Vec<Field<'a>> {
    storages
        .iter()
        .map(|&storage| field(None, storage))
        .collect()
}

pub(crate) fn at_offsets<'a>(fields: &[(u32, Storage<'a>)]) -> Vec<Field<'a>> {
    let fields = fields.iter();
    fields
        .map(|&(offset, storage)| field(Some(offset), storage))
        .collect()
}

fn field(offset: Option<u32>, storage: Storage<'_>) -> Field<'_> {
    Field {
        storage,
        offset,
        marshal_as: None,
    }
}

pub(crate) fn offsets(ranges: &[FieldRange]) -> Vec<u64> {
    ranges.iter().map(|range| range.offset).collect()
}

/// The managed layout that one runtime's rules give.
pub(crate) type Rules = fn(
    Machine,
    &Declaration,
    Option<&Shape>,
    &[Field<'_>],
    &mut Vec<FieldRange>,
) -> Result<Shape, Refusal>;

/// The offsets and the size of a type without a base.
pub(crate) fn layout(
    rules: Rules,
    machine: Machine,
    declaration: Declaration,
    fields: &[Field<'_>],
) -> Result<(Vec<u64>, u64), Refusal> {
    let mut ranges = Vec::new();
    let shape = rules(machine, &declaration, None, fields, &mut ranges)?;
    Ok((offsets(&ranges), shape.size))
}
