//! Lists the variables that have an address in the image, and the fields that belong to no type.

use ecma335_tables::flags::FieldAttributes;
use ecma335_tables::table::{Field, FieldRva, TypeDef};
use ecma335_tables::{Handle, Result};

use super::assemblies::{ModuleId, module};
use super::layout::Layouts;
use super::members::MemberReader;
use super::named::Types;
use super::signature::{Context, Signatures};
use crate::LossKind;
use crate::graph::{Datum, GlobalData, GlobalKind};

/// Adds the globals of the opened file whose full names are wanted, and lays out their types.
pub(super) fn read<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    layouts: &mut Layouts,
    is_wanted: impl Fn(&str) -> bool,
) {
    for module in types.assemblies.own() {
        let metadata = types.assemblies[module].metadata;
        let module_type = metadata.rows::<TypeDef>().next();
        let of_module = match module_type.map(|ty| ty.fields()).transpose() {
            Ok(fields) => fields,
            Err(error) => {
                let cause = format!("the variables outside any type cannot be read: {error}");
                types.lose(LossKind::Symbols, module, "<Module>", cause);
                None
            }
        };
        let in_image = metadata
            .rows::<FieldRva>()
            .map(|row| metadata.get(row.field()));
        for field in of_module
            .into_iter()
            .flatten()
            .filter(|field| field.rva().is_none())
            .map(Ok)
            .chain(in_image)
        {
            match field.and_then(|field| global(types, signatures, module, field, &is_wanted)) {
                Ok(Some(global)) => {
                    if let Some(id) = types.named(types.nodes.graph.get(global.ty).storage().id()) {
                        layouts.lay_out(types, signatures, id);
                    }
                    types.nodes.graph.globals.push(global);
                }
                Ok(None) => {}
                Err(error) => types.lose(
                    LossKind::Symbols,
                    module,
                    "globals",
                    format_args!("a global variable cannot be read: {error}"),
                ),
            }
        }
    }
}

fn global<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    module: ModuleId,
    field: Handle<'a, Field>,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<Option<GlobalData>> {
    let name = module::member_name(field.owner(), field.name()?.as_bytes())?;
    if !is_wanted(&String::from_utf8_lossy(&name)) {
        return Ok(None);
    }
    // Many rows may share one long name, and each gets a copy.
    if !signatures.spend(types, name.len() / 8) {
        types.lose(
            LossKind::Symbols,
            module,
            "names of globals",
            "the names of its global variables expand past the limit, so some are left out",
        );
        return Ok(None);
    }
    let context = Context::new(module, None, None);
    let (kind, datum) = match (field.rva(), field.owner()) {
        (Some(row), _) => (GlobalKind::Variable, Datum::Offset(row.rva().into())),
        (None, Some(owner)) if field.flags().contains(FieldAttributes::LITERAL) => (
            GlobalKind::Constant,
            MemberReader::new(types, signatures, context, owner).constant(field),
        ),
        _ => (
            GlobalKind::Variable,
            Datum::Unknown(types.nodes.graph.block().text("the runtime allocates it")),
        ),
    };
    let ty = signatures.field_type(types, context, field);
    Ok(Some(GlobalData::new(
        kind,
        types.nodes.graph.block().text(name),
        ty,
        datum,
    )))
}
