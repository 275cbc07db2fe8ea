//! What a linker does to the types of several objects: identical definitions become one, and a type that one object
//! only declares is taken from another.

use std::hash::{DefaultHasher, Hash, Hasher};

use foldhash::HashMap;

use super::whole::Layout;
use crate::graph::{Datum, Definition, Graph, Kind, Member, Name, Node, TypeId};
use crate::walk::{Equivalence, hash, structural_hashes};

pub(super) fn merge(graph: &mut Graph, layout: &Layout, undefined: &[(TypeId, Name)]) {
    let prints = fingerprints(graph);
    for (id, definition) in definitions_elsewhere(graph, undefined) {
        graph.nodes[id.index()].node = Node::Alias(definition);
    }
    let contents = structural_hashes(graph.types(), &SameFields { prints: &prints });
    let mut first = HashMap::default();
    let mut listed = std::mem::take(&mut graph.listed);
    listed.retain(|&id| {
        let original = *first
            .entry((prints[id.index()], contents.get(&id).copied()))
            .or_insert(id);
        let is_copy = layout.unit_of(original) != layout.unit_of(id);
        if is_copy {
            graph.nodes[id.index()].node = Node::Alias(original);
        }
        !is_copy
    });
    graph.listed = listed;
    let mut seen = foldhash::HashSet::default();
    graph.typedefs.retain(|id| seen.insert(prints[id.index()]));

    // An alias must point straight at its target.
    for index in 0..graph.nodes.len() {
        if let Node::Alias(target) = graph.nodes[index].node {
            graph.nodes[index].node = Node::Alias(graph.get(target).id());
        }
    }
}

/// Two objects may mean different types by one name, and then the types that hold them differ too. Methods do not
/// count: MSVC lists only those that are used.
struct SameFields<'a> {
    prints: &'a [u64],
}

impl<'g> Equivalence<'g> for SameFields<'_> {
    fn of_definition(&self, _: Definition<'g>) -> u64 {
        0
    }

    fn of_member(&self, member: Member<'g>) -> Option<u64> {
        let print = self.prints.get(member.data.ty.index());
        member.kind().is_placed().then(|| hash(print))
    }
}

/// A name with definitions of different sizes stays undefined: nothing tells which was meant.
fn definitions_elsewhere(graph: &Graph, undefined: &[(TypeId, Name)]) -> Vec<(TypeId, TypeId)> {
    let key = |name: Name, unique_name: Name, kind: Kind| {
        (
            graph.bytes(name),
            graph.bytes(unique_name),
            kind == Kind::Union,
            kind == Kind::Enum,
        )
    };
    let mut definitions = HashMap::<_, Option<Definition<'_>>>::default();
    for definition in graph.types() {
        let known = definitions.entry(key(
            definition.data.name,
            definition.data.unique_name,
            definition.kind(),
        ));
        known
            .or_insert(Some(definition))
            .take_if(|known| known.size() != definition.size());
    }
    let resolve = |&(id, unique_name): &(TypeId, Name)| match graph.node(id) {
        Node::Declared { name, kind } => Some((
            id,
            (*definitions.get(&key(name, unique_name, kind?))?)?.id(),
        )),
        _ => None,
    };
    undefined.iter().filter_map(resolve).collect()
}

/// A hash of each node that is the same in any object. Records refer only to earlier ones, except through a forward
/// reference, which counts as its name; so one pass does it.
fn fingerprints(graph: &Graph) -> Vec<u64> {
    let mut prints = Vec::<u64>::with_capacity(graph.nodes.len());
    for (id, entry) in (0..).map(TypeId).zip(&graph.nodes) {
        let of = |id: TypeId| prints.get(id.index()).copied();
        let hasher = &mut DefaultHasher::new();
        match entry.node {
            Node::Definition { .. } => graph
                .definition(id)
                .into_iter()
                .for_each(|it| hash_definition(it, &of, hasher)),
            Node::Alias(_) => graph
                .definition(id)
                .map_or(&[][..], Definition::name_bytes)
                .hash(hasher),
            Node::Declared { name, .. } | Node::Unknown(name) => graph.bytes(name).hash(hasher),
            Node::Pointer {
                target,
                class,
                kind,
                size,
                qualifiers,
            } => (of(target), of(class), kind, size, qualifiers).hash(hasher),
            Node::SizedArray { element, size } => (of(element), size).hash(hasher),
            Node::BitField {
                storage,
                offset,
                width,
            } => (of(storage), offset, width).hash(hasher),
            Node::Modified { target, qualifiers } => (of(target), qualifiers).hash(hasher),
            Node::Typedef { name, target } => (graph.bytes(name), of(target)).hash(hasher),
            Node::Primitive { name, size, .. } => (graph.bytes(name), size).hash(hasher),
            Node::Function {
                returns,
                parameters,
                convention,
                variadic,
                this,
            } => {
                (of(returns), of(parameters), convention, variadic, this).hash(hasher);
            }
            Node::List(_) => graph
                .get(id)
                .elements()
                .for_each(|ty| list_element(ty, &of).hash(hasher)),
            _ => id.hash(hasher),
        }
        prints.push(hasher.finish());
    }
    prints
}

/// A handle has already followed a forward reference, so a named type counts as its name either way.
fn list_element(ty: crate::graph::Type<'_>, of: &dyn Fn(TypeId) -> Option<u64>) -> Option<u64> {
    let Some(definition) = ty
        .definition()
        .filter(|definition| definition.id() == ty.id())
    else {
        return of(ty.id());
    };
    let mut hasher = DefaultHasher::new();
    definition.name_bytes().hash(&mut hasher);
    Some(hasher.finish())
}

fn hash_definition(
    definition: Definition<'_>,
    of: &dyn Fn(TypeId) -> Option<u64>,
    hasher: &mut DefaultHasher,
) {
    let (graph, data) = (definition.graph(), definition.data);
    (
        definition.name_bytes(),
        graph.bytes(data.unique_name),
        data.kind,
        data.flags,
        data.size,
    )
        .hash(hasher);
    (of(data.underlying), definition.incomplete()).hash(hasher);
    for member in graph.members(data.members) {
        let number = match member.datum() {
            Datum::Offset(number) | Datum::Unsigned(number) => number,
            Datum::Signed(number) => number.cast_unsigned(),
            Datum::VbtableIndex(number) | Datum::VtableOffset(number) => number.into(),
            _ => 0,
        };
        (
            graph.bytes(member.name),
            of(member.ty),
            member.kind,
            member.access,
            member.flags,
            number,
        )
            .hash(hasher);
    }
}
