//! Tells the namespaces in a name from the classes that it is nested in.
//!
//! Debug information writes both as scopes. C++ cannot declare a nested class ahead of the class around it, so an export
//! keeps only the namespaces, and `ns::Outer::Inner` becomes `ns::Outer_Inner`.

use std::borrow::Cow;

use foldhash::HashSet;

use super::{Role, Scope, identifier};
use crate::graph::{Graph, Node, TypeId};
use crate::limits;
use crate::output::export::reserved;

pub(super) struct Namespaces<'g> {
    /// The names of all the types that the graph knows.
    types: HashSet<&'g [u8]>,
}

impl<'g> Namespaces<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        let name = |id| match graph.node(id) {
            Node::Declared { name, .. } | Node::Typedef { name, .. } => Some(graph.bytes(name)),
            Node::Definition { .. } => Some(graph.definition(id)?.name_bytes()),
            _ => None,
        };
        Self {
            types: (0..graph.nodes.len() as u32)
                .map(TypeId)
                .filter_map(name)
                .collect(),
        }
    }

    /// `name` as identifiers with `::` between them. Its namespaces are taken in `scope`, so that no type gets their names.
    pub(super) fn clean<'a>(&self, name: &'a str, scope: &mut Scope) -> Cow<'a, str> {
        let (mut path, mut rest) = (String::new(), name);
        for _ in 0..limits::EXPORTED_NAMESPACES {
            let Some((first, after)) = first_scope(rest) else {
                break;
            };
            if self
                .types
                .contains(&name.as_bytes()[..name.len() - rest.len() + first.len()])
            {
                break;
            }
            let first = identifier(first);
            path += &first;
            path += if reserved::in_c(&first, Role::Type) {
                "_"
            } else {
                ""
            };
            scope.take(&path, &[]);
            path += "::";
            rest = after;
        }
        if path.is_empty() {
            identifier(rest)
        } else {
            (path + &identifier(rest)).into()
        }
    }
}

/// The first scope of `name` and what follows it, if that scope could be a namespace.
fn first_scope(name: &str) -> Option<(&str, &str)> {
    let anonymous = [
        "`anonymous namespace'",
        "`anonymous-namespace'",
        "(anonymous namespace)",
    ];
    let length = match anonymous
        .iter()
        .find(|&anonymous| name.starts_with(anonymous))
    {
        Some(anonymous) => anonymous.len(),
        None => name
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|&length| length > 0)?,
    };
    let (first, rest) = name.split_at(length);
    Some((first, rest.strip_prefix("::").or(rest.strip_prefix('.'))?))
}
