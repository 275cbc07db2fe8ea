//! Open a file and build its whole graph, on all cores.

use std::path::Path;

use anyhow::{Context, Result};
use dotscope::{CilObject, ValidationConfig};
use field_model::{Graph, MemberKind};
use pdb2::{FallibleIterator, TypeData};

use crate::checksum::{Checksum, Distinct};
use crate::side::{Clock, Side};

pub const OURS_PDB: Side = Side {
    work: "graph",
    reader: "ours",
    run: ours_pdb,
};
pub const OURS_ASSEMBLY: Side = Side {
    work: "load",
    reader: "ours",
    run: ours_assembly,
};
pub const DOTSCOPE: Side = Side {
    work: "load",
    reader: "dotscope",
    run: dotscope,
};

fn build(file: &Path, clock: &mut Clock) -> Result<Graph> {
    clock.time(|| Ok(field_model::open(file)?.graph()?))
}

fn ours_pdb(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    let (graph, mut fields) = (build(file, clock)?, Distinct::default());
    for ty in graph.types() {
        for field in ty.fields() {
            fields.add_field(
                ty.name_bytes(),
                field.name_bytes(),
                field.offset().context("a field has no offset")?,
            );
        }
    }
    Ok(fields.checksum())
}

/// What the graph of a PDB must hold, by pdb2. The walk that the graph is timed against does not know owners.
pub fn fields_by_pdb2(file: &Path) -> Result<Checksum> {
    let types = pdb2::PDB::open(std::fs::File::open(file)?)?.type_information()?;
    let (mut records, mut finder, mut fields) = (types.iter(), types.finder(), Distinct::default());
    while let Some(record) = records.next()? {
        finder.update(&records);
        let (owner, mut next) = match record.parse() {
            Ok(TypeData::Class(class)) => (class.name, class.fields),
            Ok(TypeData::Union(union)) if !union.properties.forward_reference() => {
                (union.name, Some(union.fields))
            }
            _ => continue,
        };
        while let Some(index) = next.take()
            && let TypeData::FieldList(list) = finder.find(index)?.parse()?
        {
            for member in list.fields {
                if let TypeData::Member(field) = member {
                    fields.add_field(owner.as_bytes(), field.name.as_bytes(), field.offset);
                }
            }
            next = list.continuation;
        }
    }
    Ok(fields.checksum())
}

/// The graph gives an enum's `value__` as its underlying type, and not as a field.
const ENUM_VALUE: &str = "value__";

fn ours_assembly(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    use MemberKind::{Constant, Enumerator, Field, StaticField};

    let (graph, mut fields) = (build(file, clock)?, Distinct::default());
    for ty in graph.types() {
        let token = ty.origin().context("a type has no token")?.record;
        for field in ty
            .members()
            .filter(|member| matches!(member.kind(), Field | StaticField | Constant | Enumerator))
        {
            fields.add((token, field.name_bytes()));
        }
    }
    Ok(fields.checksum())
}

fn dotscope(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    const TYPE_DEF: u8 = 0x02;

    // Unless it is lenient, it refuses the core library over an array in a named attribute argument.
    let validation = ValidationConfig {
        lenient: true,
        ..ValidationConfig::disabled()
    };
    let assembly = clock.time(|| Ok(CilObject::from_path_with_validation(file, validation)?))?;
    let mut fields = Distinct::default();
    for ty in assembly
        .types()
        .all_types()
        .iter()
        .filter(|ty| ty.token.table() == TYPE_DEF)
    {
        for (_, field) in ty
            .fields
            .iter()
            .filter(|(_, field)| field.name != ENUM_VALUE)
        {
            fields.add((ty.token.value(), field.name.as_bytes()));
        }
    }
    Ok(fields.checksum())
}
