//! Prints the bases and fields of a struct or class, with their offsets and types.
//!
//! `cargo run --example layout [FILE NAME]`. Without arguments it reads a sample from the repository.

use std::error::Error;

use codeview_leaf::{Member, Pdb, TypeIndex, TypeRecord, TypeStream};

const SAMPLE: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../fixtures/codeview/sample.pdb"
);

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or(SAMPLE.into());
    let name = arguments.next().unwrap_or("Player".into());

    let file = std::fs::read(&path).map_err(|error| format!("{path}: {error}"))?;
    let types = Pdb::parse(&file)?.types()?;
    let mut found = false;
    for index in types.find(&name) {
        let TypeRecord::Class(class) = types.parse(index)? else {
            continue;
        };
        found = true;
        println!("{name}, {} bytes", class.size);
        for member in types.members(class.fields) {
            let (offset, name, ty) = match member? {
                Member::Base(base) => (base.offset, "(base)".into(), base.ty),
                Member::Data(field) => (field.offset, field.name.to_string(), field.ty),
                _ => continue,
            };
            let ty = describe(&types, ty, 0)?;
            println!(
                "{offset:#6x}  {}: {}",
                name.escape_debug(),
                ty.escape_debug()
            );
        }
    }
    if !found {
        return Err(format!("{path} defines no struct or class `{name}`").into());
    }
    Ok(())
}

/// A type in words. `depth` ends the search in a damaged file, where a pointer may point to itself.
fn describe(types: &TypeStream, index: TypeIndex, depth: u32) -> Result<String, Box<dyn Error>> {
    if let Some(primitive) = index.primitive() {
        return Ok(match primitive.pointer_size {
            Some(_) => format!("pointer to {}", primitive.name),
            None => primitive.name.into(),
        });
    }
    if depth == 32 {
        return Err(format!("type {index} nests too deeply").into());
    }
    let inner = |ty| describe(types, ty, depth + 1);
    let record = types.get(index)?;
    Ok(match record.parse()? {
        TypeRecord::Class(class) => class.name.to_string(),
        TypeRecord::Union(union) => union.name.to_string(),
        TypeRecord::Enum(enumeration) => enumeration.name.to_string(),
        TypeRecord::Pointer(pointer) => format!("pointer to {}", inner(pointer.pointee)?),
        TypeRecord::Modifier(modifier) if modifier.qualifiers.is_const() => {
            format!("const {}", inner(modifier.ty)?)
        }
        TypeRecord::Modifier(modifier) => inner(modifier.ty)?,
        TypeRecord::Array(array) => {
            format!("array of {}, {} bytes", inner(array.element)?, array.size)
        }
        TypeRecord::BitField(bits) => {
            let ty = inner(bits.ty)?;
            format!("{ty}, width {} from bit {}", bits.width, bits.position)
        }
        TypeRecord::Procedure(_) | TypeRecord::MemberFunction(_) => "function".into(),
        _ => record.leaf.to_string(),
    })
}
