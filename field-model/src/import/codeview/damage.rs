//! What a damaged record costs: a warning, and a mark on the types whose members it describes.

use codeview_leaf::Record;

use super::program::Unit;
use crate::graph::{Definition, Graph, Kind, Node};
use crate::limits;
use crate::warnings::Warnings;

/// The warning for a record whose kind no compiler writes. Nothing tells what it was, or which types needed it.
pub(super) fn unassigned_kind(record: &Record<'_>) -> String {
    format!(
        "type {}: unknown record kind {}; if it was a definition, that type is missing",
        record.index, record.leaf
    )
}

/// Warns of the damaged records that a type which is only declared may have been defined in.
pub(super) fn find_lost_definitions(unit: &Unit<'_>, faults: &mut Warnings) {
    let damage = unit.types.records().filter_map(|record| match record {
        Ok(record) if !record.leaf.is_assigned() => Some(unassigned_kind(&record)),
        Ok(record) if !record.is_definition() => None,
        record => record
            .and_then(|record| record.user_type())
            .err()
            .map(|error| error.to_string()),
    });
    faults.extend(
        damage
            .take(limits::CODEVIEW_WARNINGS)
            .map(|damage| format!("{}: {damage}", unit.label)),
    );
}

/// Marks each definition that needs a damaged record as incomplete.
pub(super) fn mark_incomplete(graph: &mut Graph, faults: &mut Warnings) {
    let cause = |definition: Definition<'_>| {
        let lost = |ty: crate::graph::Type<'_>| match ty.innermost().node() {
            Node::Unknown(why) => Some(graph.text(why)).map(|why| {
                if why.is_empty() {
                    "not a type".into()
                } else {
                    why
                }
            }),
            _ => None,
        };
        if definition.kind() == Kind::Enum {
            return Some(format!(
                "its underlying type cannot be read: {}",
                lost(definition.underlying()?)?
            ));
        }
        let mut placed = definition
            .members()
            .filter(|member| member.kind().is_placed());
        placed.find_map(|member| {
            Some(format!(
                "the type of `{}` cannot be read: {}",
                member.label(),
                lost(member.ty())?
            ))
        })
    };
    let whole = graph
        .definitions()
        .filter(|definition| definition.incomplete().is_none());
    let marks: Vec<_> = whole
        .filter_map(|definition| Some((definition.id(), cause(definition)?)))
        .collect();
    for (id, cause) in marks {
        if let Some(definition) = graph.definition(id) {
            faults.push(format!(
                "{}: `{}` is incomplete: {cause}",
                graph.path().display(),
                definition.name()
            ));
        }
        if let Some(definition) = graph.definition_mut(id) {
            definition.details_mut().incomplete = Some(cause);
        }
    }
}

/// Gives the graph its warnings, up to the limit.
pub(super) fn warn(graph: &mut Graph, faults: &Warnings) {
    graph
        .warnings
        .extend(faults.iter().take(limits::CODEVIEW_WARNINGS));
    if let more @ 1.. = faults
        .iter()
        .len()
        .saturating_sub(limits::CODEVIEW_WARNINGS)
    {
        graph
            .warnings
            .push(format!("{}: and {more} more", graph.path().display()));
    }
}
