//! The places where a graph holds a class that it only declares.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use crate::graph::{Definition, Global, GlobalKind, Graph, Kind, Member, Node, Type, TypeId};
use crate::layout::common_spelling;

/// A member or a variable that is of such a class, or is an array of it.
#[derive(Clone, Copy)]
pub(super) enum Use<'g> {
    Member(Definition<'g>, Member<'g>),
    Variable(Global<'g>),
}

pub(super) struct DeclaredClass<'g> {
    /// As the graph spells it.
    pub(super) name: String,
    pub(super) is_union: bool,
    pub(super) uses: Vec<Use<'g>>,
}

pub(super) struct DeclaredClasses<'g> {
    /// By their [`key`]s.
    pub(super) classes: IndexMap<String, DeclaredClass<'g>>,
}

/// The definition that a declared class takes.
pub(super) struct Choice {
    /// The [`key`] of both.
    pub(super) name: String,
    /// The position of the library's graph.
    pub(super) library: usize,
    pub(super) definition: TypeId,
}

/// The name by which a type is the same in two files, whichever compilers made them. A type that no other file can
/// name has none.
pub(super) fn key(ty: Type<'_>) -> Option<String> {
    let spelling = common_spelling(ty.graph().get(ty.id()));
    (!spelling.is_empty() && !spelling.contains("anonymous namespace")).then_some(spelling)
}

impl<'g> DeclaredClasses<'g> {
    pub(super) fn of(graph: &'g Graph, with_variables: bool) -> Self {
        let mut uses = Vec::new();
        for holder in graph.definitions() {
            for member in holder.recorded().members() {
                if member.kind().is_placed() && is_declared(member.ty().innermost()) {
                    uses.push((member.ty().innermost(), Use::Member(holder, member)));
                }
            }
        }
        for global in graph.globals().filter(|_| with_variables) {
            if global.kind() != GlobalKind::Constant && is_declared(global.ty().innermost()) {
                uses.push((global.ty().innermost(), Use::Variable(global)));
            }
        }
        let mut classes = IndexMap::<String, DeclaredClass<'g>>::new();
        let mut keys = HashMap::default();
        for (ty, place) in uses {
            let Node::Declared { name, kind } = ty.node() else {
                continue;
            };
            if let Some(key) = keys.entry(ty.id()).or_insert_with(|| key(ty)) {
                let class = classes.entry(key.clone()).or_insert_with(|| DeclaredClass {
                    name: graph.text(name).into_owned(),
                    is_union: kind == Some(Kind::Union),
                    uses: Vec::new(),
                });
                class.uses.push(place);
            }
        }
        // A file that defines a name in several ways does not tell which is meant, and no library can.
        if !classes.is_empty() {
            let defined: HashSet<_> = graph.definitions().map(Definition::name_bytes).collect();
            classes.retain(|_, class| !defined.contains(class.name.as_bytes()));
        }
        Self { classes }
    }

    pub(super) fn has_variables(&self) -> bool {
        let mut uses = self.classes.values().flat_map(|class| &class.uses);
        uses.any(|place| matches!(place, Use::Variable(_)))
    }

    /// The keys of the classes that stay declared.
    pub(super) fn names_not_in(&self, chosen: &[Choice]) -> HashSet<String> {
        let mut names: HashSet<_> = self.classes.keys().cloned().collect();
        for choice in chosen {
            names.remove(&choice.name);
        }
        names
    }
}

fn is_declared(ty: Type<'_>) -> bool {
    matches!(ty.node(), Node::Declared { kind, .. } if kind != Some(Kind::Enum))
}
