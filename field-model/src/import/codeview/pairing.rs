//! Pairs forward references with their definitions by unique name, all at once.
//!
//! A whole graph decodes both records anyway. Asking the file's hash values for each would decode them again, with
//! every record that shares their bucket, and take a third of the time.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use rayon::prelude::*;

use crate::graph::{Graph, Kind, Name, Node, TypeId};

/// The unique names that one job has met.
pub(super) struct UniqueNames {
    hasher: RandomState,
    definitions: Vec<(u64, TypeId)>,
    references: Vec<(u64, TypeId, Name)>,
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
    pub(super) fn add_reference(&mut self, id: TypeId, text: &[u8], name: Name) {
        self.references.push((self.hasher.hash_one(text), id, name));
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
    for (hash, id) in jobs
        .iter_mut()
        .flat_map(|job| std::mem::take(&mut job.definitions))
    {
        definitions
            .entry(hash)
            .and_modify(|several| *several = TypeId::NONE)
            .or_insert(id);
    }
    let family = |kind| (kind == Kind::Union, kind == Kind::Enum);
    let find = |&(hash, id, name): &(u64, TypeId, Name)| {
        let Node::Declared {
            kind: Some(kind), ..
        } = graph.node(id)
        else {
            return None;
        };
        let found = graph.definition(*definitions.get(&hash)?)?;
        let is_same = family(found.kind()) == family(kind)
            && graph.bytes(found.data.unique_name) == graph.bytes(name);
        is_same.then(|| found.id())
    };
    let found: Vec<Vec<_>> = jobs
        .par_iter()
        .map(|job| job.references.iter().map(find).collect())
        .collect();

    let mut unpaired = Vec::new();
    for (&(_, id, _), found) in jobs
        .iter()
        .flat_map(|job| &job.references)
        .zip(found.into_iter().flatten())
    {
        match found {
            Some(definition) => graph.nodes[id.index()].node = Node::Alias(definition),
            None => unpaired.push(id),
        }
    }
    unpaired
}
