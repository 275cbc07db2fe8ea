//! Tells the namespaces in a name from the classes that it is nested in.
//!
//! Debug information writes both as scopes. C++ cannot declare a nested class ahead of the class around it, so an export
//! keeps only the namespaces, and `ns::Outer::Inner` becomes `ns::Outer_Inner`.

use std::borrow::Cow;

use foldhash::HashSet;

use super::{Role, Scope, identifier};
use crate::graph::{Graph, Node, TypeId};
use crate::limits;
use crate::names::unnamed::ANONYMOUS_NAMESPACES;
use crate::output::export::reserved;

pub(super) struct Namespaces<'g> {
    /// The names of all the types that the graph knows.
    types: HashSet<&'g [u8]>,
    /// The namespaces that are declared, as they are written.
    known: HashSet<String>,
}

impl<'g> Namespaces<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        let ids = (0..graph.nodes.len() as u32).map(TypeId);
        Self {
            types: ids.filter_map(|id| type_name(graph, id)).collect(),
            known: HashSet::default(),
        }
    }

    /// As [`Self::clean`], but it declares no namespace: any other scope becomes a part of the name.
    pub(super) fn clean_within_known(&self, name: &str) -> String {
        let mut rest = name;
        while let Some((first, after)) = first_scope(rest) {
            if !self
                .known
                .contains(&name[..name.len() - rest.len() + first.len()])
                || !rest[first.len()..].starts_with("::")
            {
                break;
            }
            rest = after;
        }
        [&name[..name.len() - rest.len()], &identifier(rest)].concat()
    }

    /// `name` as identifiers with `::` between them. Its namespaces are taken in `scope`, so that no type gets their names.
    pub(super) fn clean<'a>(&mut self, name: &'a str, scope: &mut Scope) -> Cow<'a, str> {
        let mut path = String::new();
        let mut rest = name;
        for _ in 0..limits::EXPORTED_NAMESPACES {
            let Some((first, after)) = first_scope(rest) else {
                break;
            };
            let full_scope = &name[..name.len() - rest.len() + first.len()];
            if self.types.contains(full_scope.as_bytes()) {
                break;
            }
            let first = identifier(first);
            path += &first;
            if reserved::in_c(&first, Role::Type) {
                path += "_";
            }
            if scope.take(&path, &[]).is_some() {
                self.known.insert(path.clone());
            }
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

fn type_name(graph: &Graph, id: TypeId) -> Option<&[u8]> {
    match graph.node(id) {
        Node::Declared { name, .. } | Node::Typedef { name, .. } => Some(graph.bytes(name)),
        Node::Definition { .. } => Some(graph.definition(id)?.name_bytes()),
        _ => None,
    }
}

/// The first scope of `name` and what follows it, if that scope could be a namespace.
fn first_scope(name: &str) -> Option<(&str, &str)> {
    let length = match ANONYMOUS_NAMESPACES
        .iter()
        .find(|&scope| name.starts_with(scope))
    {
        Some(anonymous) => anonymous.len(),
        None => name.find(|character: char| !character.is_alphanumeric() && character != '_')?,
    };
    if length == 0 {
        return None;
    }
    let (first, rest) = name.split_at(length);
    Some((first, rest.strip_prefix("::").or(rest.strip_prefix('.'))?))
}
