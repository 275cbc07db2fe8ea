//! Finds the generic instances that an assembly uses, and lays them out.

use ecma335_tables::table::TypeSpec;
use foldhash::HashSet;

use super::layout::Layouts;
use super::named::Types;
use super::signature::{Context, Signatures};
use crate::graph::{Kind, Shape, Type, TypeId};
use crate::{Loss, LossKind, limits};

/// Lists the instances that the code and the members name, and then those that the fields of these name. That reaches
/// `Dictionary<int, long>.Entry`. It goes no further, as a generic type can name ever larger instances of itself.
pub(super) fn list<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    layouts: &mut Layouts,
) {
    for module in types.assemblies.own() {
        for row in types.assemblies[module].metadata.rows::<TypeSpec>() {
            match row.ty() {
                // One that names a generic parameter gives no node, as it is in no generic type here.
                Ok(ty) => _ = signatures.parsed_type(types, Context::new(module, None, None), &ty),
                Err(error) => {
                    let part = format!("TypeSpec {}", row.token());
                    let cause = format!("{part} cannot be read: {error}");
                    types.lose(LossKind::Anything, module, part, cause);
                }
            }
        }
    }
    let mut listed = HashSet::default();
    let mut seen = 0;
    for _ in 0..2 {
        let count = types.nodes.graph.nodes.len();
        for index in seen..count {
            let node = TypeId(index as u32);
            let Some(id) = types.named(node) else {
                continue;
            };
            let Some(arguments) = types[id].arguments else {
                continue;
            };
            if !is_closed(types.nodes.graph.get(arguments)) {
                continue;
            }
            let (module, ty) = match &types[id].row {
                Ok(found) => *found,
                Err(absence) => {
                    let loss = without_instances(&absence.loss);
                    types.nodes.graph.warnings.lose(loss);
                    continue;
                }
            };
            let has_fields = matches!(types[id].kind, Some(Kind::Struct | Kind::Class));
            // An instance that is laid out has a second node, which keeps its arguments.
            if !has_fields || !listed.insert((module, ty.token(), arguments)) {
                continue;
            }
            layouts.lay_out(types, signatures, id);
            if types.nodes.graph.definition(node).is_some() {
                types.nodes.graph.listed.push(node);
            } else {
                let cause = "some generic instances are not listed, as they expand past the limit";
                types.lose(LossKind::Anything, module, "unlisted instances", cause);
            }
        }
        seen = count;
    }
}

/// What else is lost with a reference that defines generic types: their instances are in no list.
fn without_instances(reference: &Loss) -> Loss {
    let mut loss = reference.clone();
    loss.kind = LossKind::Anything;
    loss.cause = format!("generic instances are left out, and {}", reference.cause);
    loss.part = format!("instances of {}", reference.part);
    loss
}

/// Whether no generic parameter occurs in a list of arguments.
fn is_closed(arguments: Type<'_>) -> bool {
    let mut waiting = Vec::from_iter(arguments.elements());
    for _ in 0..limits::TYPE_NODES {
        let Some(ty) = waiting.pop() else { return true };
        match ty
            .definition()
            .and_then(|definition| definition.instance())
            .unwrap_or(ty)
            .shape()
        {
            Shape::GenericParameter { .. } => return false,
            Shape::Instance { arguments, .. } => waiting.extend(arguments),
            Shape::Pointer { target: inner, .. }
            | Shape::Modified { target: inner, .. }
            | Shape::ManagedArray { element: inner, .. } => waiting.push(inner),
            _ => {}
        }
    }
    false
}
