//! What a linker does to the types of several objects: identical definitions become one, and a type that one object
//! only declares is taken from another.

use foldhash::{HashMap, HashSet};

use super::pairing::tag_kind;
use super::whole::NodeRanges;
use crate::graph::{Datum, Definition, Graph, Kind, Member, MemberData, Name, Node, Type, TypeId};
use crate::walk::{Equivalence, hash, structural_hashes};

pub(super) fn merge(graph: &mut Graph, ranges: &NodeRanges, undefined: &[(TypeId, Name)]) {
    let hashes = RecordHashes::new(graph);
    for (id, definition) in definitions_elsewhere(graph, undefined) {
        graph.nodes[id.index()].node = Node::Alias(definition);
    }

    let contents = structural_hashes(graph.types(), &hashes);
    let mut originals = HashMap::default();
    for id in std::mem::take(&mut graph.listed) {
        let original = *originals
            .entry((hashes.get(id), contents.get(&id)))
            .or_insert(id);
        if ranges.unit_of(original) == ranges.unit_of(id) {
            graph.listed.push(id);
        } else {
            graph.nodes[id.index()].node = Node::Alias(original);
        }
    }
    let mut seen = HashSet::default();
    graph.typedefs.retain(|&id| seen.insert(hashes.get(id)));

    // An alias must point straight at its target.
    for index in 0..graph.nodes.len() {
        if let Node::Alias(target) = graph.nodes[index].node {
            graph.nodes[index].node = Node::Alias(graph.get(target).id());
        }
    }
}

/// The definition of each `undefined` reference that has one in another object. A name with definitions of different
/// sizes stays undefined: nothing tells which was meant.
fn definitions_elsewhere(graph: &Graph, undefined: &[(TypeId, Name)]) -> Vec<(TypeId, TypeId)> {
    let mut definitions = HashMap::<_, Option<Definition<'_>>>::default();
    for definition in graph.types() {
        let key = link_name(
            graph,
            definition.data.name,
            definition.data.unique_name,
            definition.kind(),
        );
        let known = definitions.entry(key).or_insert(Some(definition));
        if known.is_some_and(|known| known.size() != definition.size()) {
            *known = None;
        }
    }
    let mut found = Vec::new();
    for &(id, unique_name) in undefined {
        if let Node::Declared {
            name,
            kind: Some(kind),
        } = graph.node(id)
            && let Some(Some(definition)) =
                definitions.get(&link_name(graph, name, unique_name, kind))
        {
            found.push((id, definition.id()));
        }
    }
    found
}

/// What a forward reference and its definition share.
fn link_name(graph: &Graph, name: Name, unique_name: Name, kind: Kind) -> (&[u8], &[u8], Kind) {
    (graph.bytes(name), graph.bytes(unique_name), tag_kind(kind))
}

/// A hash of each node that is the same in any object.
///
/// Records refer only to earlier ones, except through a forward reference, which counts as its name; so one pass does it.
struct RecordHashes(Vec<u64>);

impl RecordHashes {
    fn new(graph: &Graph) -> Self {
        let mut hashes = Self(Vec::with_capacity(graph.nodes.len()));
        for id in (0..graph.nodes.len() as u32).map(TypeId) {
            let hash = hashes.hash_node(graph, id);
            hashes.0.push(hash);
        }
        hashes
    }

    fn get(&self, id: TypeId) -> Option<u64> {
        self.0.get(id.index()).copied()
    }

    fn hash_node(&self, graph: &Graph, id: TypeId) -> u64 {
        match graph.node(id) {
            Node::Definition { .. } => graph
                .definition(id)
                .map_or(0, |definition| self.hash_definition(definition)),
            Node::Alias(_) => hash(graph.definition(id).map_or(&[][..], Definition::name_bytes)),
            Node::Declared { name, .. } | Node::Unknown(name) => hash(graph.bytes(name)),
            Node::Pointer {
                target,
                class,
                kind,
                size,
                qualifiers,
            } => hash((
                "pointer",
                self.get(target),
                self.get(class),
                kind,
                size,
                qualifiers,
            )),
            Node::SizedArray { element, size } => hash(("array", self.get(element), size)),
            Node::BitField {
                storage,
                offset,
                width,
            } => hash(("bits", self.get(storage), offset, width)),
            Node::Modified { target, qualifiers } => {
                hash(("modified", self.get(target), qualifiers))
            }
            Node::Typedef { name, target } => {
                hash(("typedef", graph.bytes(name), self.get(target)))
            }
            Node::Primitive { name, size, .. } => hash(("primitive", graph.bytes(name), size)),
            Node::Function {
                returns,
                parameters,
                convention,
                variadic,
                this,
            } => hash((
                "function",
                self.get(returns),
                self.get(parameters),
                convention,
                variadic,
                this,
            )),
            Node::List(_) => {
                let mut whole = hash("list");
                for element in graph.get(id).elements() {
                    whole = hash((whole, self.hash_element(element)));
                }
                whole
            }
            _ => hash(id),
        }
    }

    /// A handle has already followed a forward reference, so a named type counts as its name either way.
    fn hash_element(&self, ty: Type<'_>) -> Option<u64> {
        match ty.definition() {
            Some(definition) if definition.id() == ty.id() => Some(hash(definition.name_bytes())),
            _ => self.get(ty.id()),
        }
    }

    fn hash_definition(&self, definition: Definition<'_>) -> u64 {
        let graph = definition.graph();
        let data = definition.data;
        let names = (definition.name_bytes(), graph.bytes(data.unique_name));
        let underlying = self.get(data.underlying);
        let mut whole = hash((
            names,
            data.kind,
            data.flags,
            data.size,
            underlying,
            definition.incomplete(),
        ));
        for member in graph.members(data.members) {
            let declaration = (
                graph.bytes(member.name),
                member.kind,
                member.access,
                member.flags,
            );
            whole = hash((whole, declaration, self.get(member.ty), number_of(member)));
        }
        whole
    }
}

/// Two objects may mean different types by one name, and then the types that hold them differ too. Methods do not
/// count: MSVC lists only those that are used.
impl<'g> Equivalence<'g> for RecordHashes {
    fn of_definition(&self, _: Definition<'g>) -> u64 {
        0
    }

    fn of_member(&self, member: Member<'g>) -> Option<u64> {
        if !member.kind().is_placed() {
            return None;
        }
        Some(hash(self.get(member.data.ty)))
    }
}

fn number_of(member: &MemberData) -> u64 {
    match member.datum() {
        Datum::Offset(number) | Datum::Unsigned(number) => number,
        Datum::Signed(number) => number.cast_unsigned(),
        Datum::VbtableIndex(number) | Datum::VtableOffset(number) => number.into(),
        _ => 0,
    }
}
