//! Finds the generic instances that an assembly uses, and lays them out.

use ecma335_tables::table::TypeSpec;
use foldhash::HashSet;

use super::layout::Layouts;
use super::named::Types;
use super::signature::{Context, Signatures};
use crate::graph::{Kind, Shape, Type, TypeId};
use crate::limits;

/// Lists the instances that the code and the members name, and then those that the fields of these name. That reaches
/// `Dictionary<int, long>.Entry`. It goes no further, as a generic type can name ever larger instances of itself.
pub(super) fn list<'a>(
    types: &mut Types<'a>,
    signatures: &mut Signatures<'a>,
    layouts: &mut Layouts,
) {
    for module in types.assemblies.own() {
        // One that names a generic parameter gives no node, as it is in no generic type here.
        for ty in types.assemblies[module]
            .metadata
            .rows::<TypeSpec>()
            .filter_map(|row| row.ty().ok())
        {
            signatures.parsed_type(types, Context::new(module, None, None), &ty);
        }
    }
    let (mut seen, mut listed) = (0, HashSet::default());
    for _ in 0..2 {
        let count = types.nodes.graph.nodes.len();
        for node in (std::mem::replace(&mut seen, count)..count).map(|index| TypeId(index as u32)) {
            let Some(id) = types
                .named(node)
                .filter(|&id| matches!(types[id].kind, Some(Kind::Struct | Kind::Class)))
            else {
                continue;
            };
            let Some(((module, ty), arguments)) = types[id].found().zip(types[id].arguments) else {
                continue;
            };
            // An instance that is laid out has a second node, which keeps its arguments.
            if is_closed(types.nodes.graph.get(arguments))
                && listed.insert((module, ty.token(), arguments))
            {
                layouts.lay_out(types, signatures, id);
                let graph = &mut types.nodes.graph;
                if graph.definition(node).is_some() {
                    graph.listed.push(node);
                }
            }
        }
    }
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
