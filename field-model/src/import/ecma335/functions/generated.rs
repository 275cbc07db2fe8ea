//! Finds the `LibraryImport` method behind each import that the source generator wrote.
//!
//! Unless a method needs no conversion at all, the generator gives it a body, which converts the arguments and calls a
//! local function. That function is the real import, and has a name such as `<Open>g____PInvoke|3_0`.

use ecma335_tables::coded_index::MemberForwarded;
use ecma335_tables::table::{ImplMap, MethodDef, TypeDef};
use ecma335_tables::{Handle, Metadata, Row};
use foldhash::HashMap;

use crate::import::ecma335::assemblies::module::{self, INTEROP_SERVICES};
use crate::sorting::Sort;

type Method<'a> = Handle<'a, MethodDef>;

pub(super) fn method_of<'a>(
    row: Handle<'a, ImplMap>,
) -> ecma335_tables::Result<Option<Method<'a>>> {
    match row.member()? {
        Some(MemberForwarded::Field(_)) => Ok(None),
        Some(MemberForwarded::MethodDef(method)) => row.metadata().get(method).map(Some),
        // Row 0 does not exist, so this is the error for a row that names no method.
        None => row.metadata().get(Row::new(0)).map(Some),
    }
}

/// The method that the user declared, for each generated import.
pub(super) fn declarations<'a>(metadata: &'a Metadata<'a>) -> HashMap<Row<MethodDef>, Method<'a>> {
    // Overloads share a name. The number in an import's name is that of its method among the type's members.
    let mut overloads: HashMap<(Row<TypeDef>, &str), Vec<_>> = HashMap::default();
    for import in metadata.rows().filter_map(|row| method_of(row).ok()?) {
        if let Some((owner, (name, number))) = import.owner().zip(split(import)) {
            overloads
                .entry((owner.id(), name))
                .or_default()
                .push((number, import.id()));
        }
    }
    if overloads.is_empty() {
        return HashMap::default();
    }
    overloads
        .values_mut()
        .for_each(|imports| imports.order_by(|a, b| b.cmp(a)));
    let pair = |method: Method<'a>| {
        module::attribute(
            method.custom_attributes(),
            INTEROP_SERVICES,
            "LibraryImportAttribute",
        )?;
        let name = str::from_utf8(method.name().ok()?.as_bytes())
            .ok()
            .filter(|_| method.import().is_none())?;
        Some((
            overloads.get_mut(&(method.owner()?.id(), name))?.pop()?.1,
            method,
        ))
    };
    metadata.rows().filter_map(pair).collect()
}

/// The name and the number of the method around a generated import.
fn split(import: Method<'_>) -> Option<(&str, u32)> {
    let name = str::from_utf8(import.name().ok()?.as_bytes().strip_prefix(b"<")?).ok()?;
    let (name, numbers) = name.split_once(">g____PInvoke|")?;
    Some((name, numbers.split('_').next()?.parse().ok()?))
}
