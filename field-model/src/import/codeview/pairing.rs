//! Pairs forward references with their definitions by unique name, all at once.
//!
//! A whole graph decodes both records anyway. Asking the file's hash values for each would decode them again, with
//! every record that shares their bucket, and take a third of the time.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use crate::graph::{Graph, Kind, Name, Node, TypeId};
use crate::parallel;

/// The unique names that one job has met.
pub(super) struct UniqueNames {
    hasher: RandomState,
    definitions: Vec<(u64, TypeId)>,
    references: Vec<ForwardReference>,
}

struct ForwardReference {
    id: TypeId,
    unique_name: Name,
    hash: u64,
}

impl UniqueNames {
    /// All jobs must have the same `hasher`.
    pub(super) fn new(hasher: &RandomState) -> Self {
        Self {
            hasher: hasher.clone(),
            definitions: Vec::new(),
            references: Vec::new(),
        }
    }

    pub(super) fn add_definition(&mut self, id: TypeId, text: &[u8]) {
        self.definitions.push((self.hasher.hash_one(text), id));
    }

    /// Its node must be a declaration.
    pub(super) fn add_reference(&mut self, id: TypeId, text: &[u8], unique_name: Name) {
        let hash = self.hasher.hash_one(text);
        self.references.push(ForwardReference {
            id,
            unique_name,
            hash,
        });
    }

    pub(super) fn shrink(&mut self) {
        self.definitions.shrink_to_fit();
        self.references.shrink_to_fit();
    }
}

/// Resolves each reference whose unique name has exactly one definition, and returns the others in order.
pub(super) fn pair(graph: &mut Graph, mut jobs: Vec<UniqueNames>) -> Vec<TypeId> {
    let mut definitions = HashMap::default();
    definitions.reserve(jobs.iter().map(|job| job.definitions.len()).sum());
    for job in &mut jobs {
        for (hash, id) in std::mem::take(&mut job.definitions) {
            // No type stands for a name with several definitions.
            definitions
                .entry(hash)
                .and_modify(|known| *known = TypeId::NONE)
                .or_insert(id);
        }
    }
    let found: Vec<Vec<_>> = parallel::jobs(&jobs, |job| {
        let references = job.references.iter();
        references
            .map(|reference| reference.definition(graph, &definitions))
            .collect()
    });

    let mut unpaired = Vec::new();
    let references = jobs.iter().flat_map(|job| &job.references);
    for (reference, found) in references.zip(found.into_iter().flatten()) {
        match found {
            Some(definition) => graph.nodes[reference.id.index()].node = Node::Alias(definition),
            None => unpaired.push(reference.id),
        }
    }
    unpaired
}

impl ForwardReference {
    /// `definitions` are by the hashes of their unique names.
    fn definition(&self, graph: &Graph, definitions: &HashMap<u64, TypeId>) -> Option<TypeId> {
        let Node::Declared {
            kind: Some(kind), ..
        } = graph.node(self.id)
        else {
            return None;
        };
        let found = graph.definition(*definitions.get(&self.hash)?)?;
        let is_same = tag_kind(found.kind()) == tag_kind(kind)
            && graph.bytes(found.data.unique_name) == graph.bytes(self.unique_name);
        is_same.then(|| found.id())
    }
}

/// `struct X;` may be defined as `class X`, but not as a union or an enum.
pub(super) fn tag_kind(kind: Kind) -> Kind {
    match kind {
        Kind::Union | Kind::Enum => kind,
        _ => Kind::Struct,
    }
}
