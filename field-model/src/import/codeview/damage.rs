//! What a damaged record costs: a warning, and a mark on the types whose members it describes.

use std::path::Path;

use codeview_leaf::Cause;

use crate::graph::{Definition, Graph, Kind, Node};
use crate::{Error, limits};

/// The error for a file of which nothing can be read.
pub(super) fn error(path: &Path, error: codeview_leaf::Error) -> Error {
    match error.cause() {
        Cause::WrongKind(_) | Cause::Stripped | Cause::FastLink => Error::unsupported(path, error),
        _ => Error::malformed(path, error),
    }
}

/// Marks each definition that needs a damaged record as incomplete, and gives the graph its warnings.
pub(super) fn spread(graph: &mut Graph, mut faults: Vec<String>) {
    let cause = |definition: Definition<'_>| {
        let lost = |ty: crate::graph::Type<'_>| match ty.innermost().node() {
            Node::Unknown(why) => {
                Some(graph.text(why)).map(|why| if why.is_empty() { "not a type".into() } else { why })
            }
            _ => None,
        };
        if definition.kind() == Kind::Enum {
            return Some(format!("its underlying type cannot be read: {}", lost(definition.underlying()?)?));
        }
        let mut placed = definition.members().filter(|member| member.kind().is_placed());
        placed
            .find_map(|member| Some(format!("the type of `{}` cannot be read: {}", member.label(), lost(member.ty())?)))
    };
    let whole = graph.definitions().filter(|definition| definition.incomplete().is_none());
    let marks: Vec<_> = whole.filter_map(|definition| Some((definition.id(), cause(definition)?))).collect();
    for (id, cause) in marks {
        if let Some(definition) = graph.definition(id) {
            faults.push(format!("{}: `{}` is incomplete: {cause}", graph.path().display(), definition.name()));
        }
        if let Some(definition) = graph.definition_mut(id) {
            definition.details_mut().incomplete = Some(cause);
        }
    }

    faults.dedup();
    if faults.len() > limits::CODEVIEW_WARNINGS {
        let more = faults.len() - limits::CODEVIEW_WARNINGS;
        faults.truncate(limits::CODEVIEW_WARNINGS);
        faults.push(format!("{}: and {more} more", graph.path().display()));
    }
    graph.warnings.extend(faults);
}
