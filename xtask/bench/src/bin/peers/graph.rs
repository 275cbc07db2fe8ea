//! Open an assembly and build its whole graph, on all cores.

use std::path::Path;

use anyhow::{Context, Result};
use dotscope::{CilObject, ValidationConfig};
use field_model::MemberKind;

use crate::checksum::{Checksum, Distinct};
use crate::side::{Clock, Side};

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

/// The graph gives an enum's `value__` as its underlying type, and not as a field.
const ENUM_VALUE: &str = "value__";

fn ours_assembly(file: &Path, clock: &mut Clock) -> Result<Checksum> {
    use MemberKind::{Constant, Enumerator, Field, StaticField};

    let graph = clock.time(|| Ok(field_model::open(file)?.graph()?))?;
    let mut fields = Distinct::default();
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
